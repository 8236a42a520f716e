"""Bounds that are always at hand, for when no better one is."""

import numpy as np

from stp.exact.arcs import possible_arcs
from stp.exact.neighbourhood import MOST_VERTICES
from stp.exact.problem import build_problem
from stp.kernel.loads import SEATS, WHEELCHAIRS, in_lane
from stp.kernel.state import NONE
from stp.optimise.task import Task
from stp.travel import Matrix


def simple_bound(task: Task) -> float:
    """Every ride that is possible at all earns its reward. If all are required, each stop also needs a successor."""
    vehicles, able = task.able
    bound = -float(np.maximum(task.rewards - _least_shares(task), 0)[able.any(axis=0)].sum())
    fleet, is_small = task.fleet, 0 < len(vehicles) <= MOST_VERTICES // 2 - len(task.rides)
    if fleet.objective != "distance" or not is_small or not able.any(axis=0).all():
        return bound
    from scipy.optimize import linear_sum_assignment

    problem = build_problem(fleet, vehicles, task.rides)
    places = fleet.state.stops["place"][problem.stops]
    km = np.where(places == NONE, 0, fleet.network._km(places[:, None], places))
    km = np.where(possible_arcs(problem), km, task.penalty)
    km[problem.ends, problem.starts] = 0
    return float(km[linear_sum_assignment(km)].sum())


def _least_shares(task: Task) -> np.ndarray | float:
    """What each ride costs the objective if it goes straight, in a full vehicle. A matrix's km may have short cuts."""
    fleet = task.fleet
    if not fleet.has_budgets or isinstance(fleet.network, Matrix):
        return 0.0
    records, pickups, dropoffs = fleet.state.vehicles, fleet.state.stops[task.rides], fleet.state.stops[task.rides + 1]
    places = in_lane(records["capacity"], SEATS) + in_lane(records["capacity"], WHEELCHAIRS)
    return (
        pickups["weight"] * fleet.network._km(pickups["place"], dropoffs["place"]) * (records["per_km"] / places).min()
    )
