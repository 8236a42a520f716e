"""A bound on how many rides any plan can serve."""

import numpy as np

from stp.exact.budget import Budget
from stp.exact.flow import most_served
from stp.exact.problem import Ints, able_vehicles
from stp.kernel.fleet import Fleet

_GRIDS_S = (60, 180)
_FEWEST_RIDES = 12


def served_bound(fleet: Fleet, rides: Ints, budget: Budget) -> int:
    """By the fragment LP. Where that is too large, the day is cut in two, each half with the whole fleet."""
    rides = rides[able_vehicles(fleet, rides)[1].any(axis=0)]
    if not len(rides) or not budget:
        return len(rides)
    stops = fleet.state.stops
    # A grid must be coarse enough for the windows, whatever unit time is in.
    width = float(np.median(np.minimum(stops["latest"][rides] - stops["earliest"][rides], 10**9)))
    for grid in _GRIDS_S:
        bound = most_served(fleet, rides, max(grid, int(width * grid / 1_200)), budget.share(0.5))
        if bound is not None:
            return bound
    if len(rides) <= _FEWEST_RIDES:
        return len(rides)
    early, late = np.array_split(rides[np.argsort(stops["earliest"][rides], kind="stable")], 2)
    return served_bound(fleet, early, budget.share(0.5)) + served_bound(fleet, late, budget)
