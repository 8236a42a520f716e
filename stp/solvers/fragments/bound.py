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
    rides = rides[able_vehicles(fleet, rides)[1].any(axis=0)]
    if not len(rides) or not budget:
        return len(rides)
    pickups = fleet.rides(rides).pickup
    # The grid grows with the width of the time windows, so that it is coarse enough whatever unit time is in.
    width = float(np.median(np.minimum(pickups.latest - pickups.earliest, 10**9)))
    for grid in _GRIDS_S:
        bound = most_served(fleet, rides, max(grid, int(width * grid / 1_200)), budget.share(0.5))
        if bound is not None:
            return bound
    if len(rides) <= _FEWEST_RIDES:
        return len(rides)
    early, late = np.array_split(rides[np.argsort(pickups.earliest, kind="stable")], 2)
    return served_bound(fleet, early, budget.share(0.5)) + served_bound(fleet, late, budget)
