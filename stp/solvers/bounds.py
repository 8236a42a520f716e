"""Gives lower bounds that need no search, for when no method has found a better one."""

import numpy as np

from stp.solvers.successor.arcs import possible_arcs
from stp.solvers.successor.deciding import MOST_VERTICES
from stp.solvers.successor.graph import build_problem
from stp.solvers.task import Task


def simple_bound(task: Task) -> float:
    """Returns a lower bound on the task's value, in which every ride that is possible at all earns its reward.

    Under the objective `distance`, where all rides are required, a small task gets the assignment bound instead: each
    stop needs a successor.
    """
    vehicles, able = task.able
    bound = -float(np.maximum(task.rewards - _least_shares(task), 0)[able.any(axis=0)].sum())
    fleet, is_small = task.fleet, 0 < len(vehicles) <= MOST_VERTICES // 2 - len(task.rides)
    if fleet.objective != "distance" or not is_small or not able.any(axis=0).all():
        return bound
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415

    problem = build_problem(fleet, vehicles, task.rides)
    km = np.where(possible_arcs(problem), problem.km, task.penalty)
    km[problem.ends, problem.starts] = 0
    return float(km[linear_sum_assignment(km)].sum())


def _least_shares(task: Task) -> np.ndarray | float:
    """Returns the least that each ride adds to shared costs, which is by going straight in a full vehicle.

    It returns 0 if costs are not shared, and on a matrix, whose km may be shorter by way of another place.
    """
    fleet = task.fleet
    if not fleet.shares_costs or not fleet.atlas.is_direct:
        return 0.0
    shifts, rides = fleet.shifts(), fleet.rides(task.rides)
    least_per_km = (shifts.per_km / shifts.capacity.people).min()
    return rides.pickup.cost_rate * fleet.km(rides.pickup.place, rides.dropoff.place) * least_per_km
