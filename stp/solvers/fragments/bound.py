"""Bounds how many rides any plan can serve."""

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.fragments.program import most_served

_GRIDS_S = (60, 180)
_FEWEST_RIDES = 12


def served_bound(fleet: Fleet, rides: Ints, budget: Budget) -> int:
    """Returns an upper bound on how many of these rides can be served, from the fragment LP.

    Where that LP is too large, the day is split in two, and each half has the whole fleet.
    """
    bound = bound_as_a_whole(fleet, rides, budget)
    return bound_by_halves(fleet, rides, budget) if bound is None else bound


def bound_as_a_whole(fleet: Fleet, rides: Ints, budget: Budget) -> int | None:
    """Returns the bound of one fragment LP on all these rides, or None if that is too large for the budget."""
    rides = _possible(fleet, rides)
    if not len(rides) or not budget:
        return None if len(rides) else 0
    pickups = fleet.rides(rides).pickup
    # The grid grows with the width of the time windows, so that it is coarse enough whatever unit time is in.
    width = float(np.median(np.minimum(pickups.latest - pickups.earliest, 10**9)))
    for grid in _GRIDS_S:
        bound = most_served(fleet, rides, max(grid, int(width * grid / 1_200)), budget.share(0.5))
        if bound is not None:
            return bound
    return None


def bound_by_halves(fleet: Fleet, rides: Ints, budget: Budget) -> int:
    """Returns the sum of `served_bound` for the earlier and the later half of these rides."""
    rides = _possible(fleet, rides)
    if len(rides) <= _FEWEST_RIDES or not budget:
        return len(rides)
    early, late = np.array_split(rides[np.argsort(fleet.rides(rides).pickup.earliest, kind="stable")], 2)
    return served_bound(fleet, early, budget.share(0.5)) + served_bound(fleet, late, budget)


def _possible(fleet: Fleet, rides: Ints) -> Ints:
    """Returns those of the rides that some vehicle could serve with nothing else to do."""
    return rides[able_vehicles(fleet, rides)[1].any(axis=0)]
