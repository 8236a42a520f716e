"""Finds the few promised rides that make a new one impossible."""

from typing import NamedTuple

import numpy as np

from stp.fleet import Fleet, Ints
from stp.solvers.answers import Answer
from stp.solvers.budget import Budget
from stp.solvers.cliques import find_clique
from stp.solvers.columns.deciding import cover
from stp.solvers.neighbours import neighbours, widening

_MOST_RIDES, _MOST_RIDES_FOR_A_CLIQUE = 80, 200
_SHARE_OF_ONE_CHECK = 0.25


class Conflict(NamedTuple):
    """Holds rides that no plan serves together with the new one. If `minimal`, dropping any of them leaves a plan."""

    rides: Ints
    minimal: bool


def find_conflict(fleet: Fleet, ride: int, budget: Budget) -> Conflict:
    """Returns as small a conflict as the budget allows, by a deletion filter.

    It starts from the ride's smallest clique that has too few vehicles, if there is one, as a person can follow that
    argument. The ride must have been proved impossible, so that all the movable rides are a conflict.
    """
    others, each = neighbours(fleet, ride)[1:], budget.work * _SHARE_OF_ONE_CHECK
    is_break = fleet.rides(others).is_break
    breaks, others = others[is_break], others[~is_break]

    def verdict(some: Ints) -> Answer:
        is_whole = len(some) == len(others) or not fleet.shares_costs
        return cover(fleet, np.concatenate([[ride], breaks, some]), budget.part(each), is_whole=is_whole).answer

    if verdict(others[:0]) == "infeasible":
        return Conflict(others[:0], True)
    if (clique := find_clique(fleet, ride, budget, _MOST_RIDES_FOR_A_CLIQUE)) is not None:
        conflict = others[np.isin(others, clique)]
    else:
        slices = (some for some in widening(others, 5) if len(some) <= _MOST_RIDES and budget)
        conflict = next((some for some in slices if verdict(some) == "infeasible"), None)
    if conflict is None:
        return Conflict(others, False)

    # Drop the farthest first, in runs that halve until each ride has been tried by itself.
    length, minimal = max(len(conflict) // 4, 1), True
    while True:
        end = before = len(conflict)
        while end > 0:
            rest = np.delete(conflict, slice(max(end - length, 0), end))
            answer = verdict(rest) if budget else "unknown"
            conflict = rest if answer == "infeasible" else conflict
            minimal &= length > 1 or answer != "unknown"
            end -= length
        # Where a break floats, dropping one ride can make another needless that was needed when it was tried.
        if length == 1 and not (fleet.stops(breaks).floats.any() and len(conflict) < before):
            return Conflict(conflict, minimal)
        length = max(length // 2, 1)
