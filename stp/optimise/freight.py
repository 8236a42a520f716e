"""Li et al.'s freight insertion: each taxi's passengers are given in order, and parcels go into the gaps."""

import math

from stp.exact.budget import Budget
from stp.exact.problem import Ints
from stp.kernel.fleet import Fleet
from stp.kernel.insertion import insert
from stp.kernel.state import NONE
from stp.optimise.decomposition import Decomposition
from stp.optimise.freight_program import FreightProgram
from stp.optimise.local_search import insert_worthwhile, local_search
from stp.optimise.methods import CLOSE_ENOUGH, close_the_gap
from stp.optimise.task import Task

_DIVES = 6


def follow_sequences(fleet: Fleet, rides: Ints, per_gap: int) -> bool | None:
    """Routes the assigned rides in their order. False if that is impossible, None if a break found no gap."""
    pinned, breaks = fleet.state.stops["pinned"][rides], fleet.movable()
    fleet.state.counters["most_per_gap"], fleet.state.counters["has_rules"] = per_gap, True
    orders = (
        [2 * vehicle, *(at for ride in rides[pinned == vehicle].tolist() for at in (ride, ride + 1)), 2 * vehicle + 1]
        for vehicle in range(len(fleet.vehicles))
    )
    if not fleet.set_routes(orders):
        return False
    return all(insert(fleet.state, at, NONE, False)[0] != NONE for at in breaks.tolist()) or None


def insert_freight(task: Task, budget: Budget) -> None:
    per_gap, decomposition = int(task.fleet.state.counters["most_per_gap"][0]), Decomposition(task)
    bound, prices = FreightProgram(task.fleet, task.rides[~task.required], per_gap).solve(budget.share(0.3))
    task.raise_bound(task.value + bound)
    decomposition.start_from(prices)
    insert_worthwhile(task)
    local_search(task, budget.share(0.03).part(0.002 * len(task.rides)), sample=decomposition.add_plan)
    decomposition.relax(budget.share(0.2), CLOSE_ENOUGH, exactly=False)
    decomposition.dive(0, budget.share(0.2))
    decomposition.relax(budget.share(0.5 if per_gap == 1 else 0.2), CLOSE_ENOUGH)
    diving = budget.share(0.4)
    for skip in range(_DIVES):
        decomposition.dive(skip, diving)
    decomposition.choose(budget.share(0.2))
    if decomposition.root.bound > -math.inf:
        close_the_gap(task, decomposition, budget.share(0.85))
    if not task.is_settled:
        local_search(task, budget, heat=0.2)
