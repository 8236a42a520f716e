"""Runs the kernel's large neighbourhood search (LNS) for the least lateness within a budget."""

from stp.fleet import Fleet, Ints
from stp.fleet.algorithms.searches import Replanning
from stp.solvers.budget import Budget

_WORK_PER_STEP, _WORK_PER_STEP_AND_STOP = 2e-5, 3e-7
_WORK_BETWEEN_CHECKS = 0.002


def lessen_lateness(
    fleet: Fleet, waiting: Ints, seed: int, budget: Budget, patience: float, makes_nobody_later: bool = False
) -> None:
    """Places the waiting rides, and then rearranges the routes for the least lateness.

    Each waiting ride that a vehicle can take gets a place, whatever the budget. The search ends after `patience` steps
    in a row have not helped. Unless it `makes_nobody_later`, it may make one ride later for the sake of others.
    """
    search = Replanning(fleet, waiting, seed, makes_nobody_later)
    work = _WORK_PER_STEP + _WORK_PER_STEP_AND_STOP * len(fleet.routed_stops())
    steps, in_vain = int(_WORK_BETWEEN_CHECKS / work) + 1, 0
    while budget and in_vain < patience and (helped := search.run(steps)) is not None:
        budget.spend(steps * work)
        in_vain = 0 if helped else in_vain + steps
    search.finish()
