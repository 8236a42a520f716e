"""Can these rides all be served? By branch and price, with a reward of 1 for each ride and free driving."""

import math

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.reach import able_vehicles
from stp.fleet.searches import RouteCosts
from stp.solvers.answers import INFEASIBLE, UNKNOWN, Solution
from stp.solvers.budget import Budget
from stp.solvers.columns.branching import Tree
from stp.solvers.columns.generation import Branch, ColumnGeneration

_SECONDS_PER_VEHICLE = 1e-4


def cover(fleet: Fleet, rides: Ints, budget: Budget, branch: bool = True, is_whole: bool = False) -> Solution:
    """Solves for these rides as if no others were waiting. Without `branch`, only the LP is tried.

    Unless these are all the rides in play (`is_whole`), budgets and floating breaks are relaxed, since others could
    help with those. A no then holds for any larger set of rides too.
    """
    if not is_whole:
        rides = rides[~fleet.stops(rides).floats]
    if not len(rides):
        return Solution("feasible")
    vehicles, able = able_vehicles(fleet, rides)
    if not able.any(axis=0).all():
        return INFEASIBLE
    if _SECONDS_PER_VEHICLE * len(vehicles) > budget.seconds:  # the deadline would pass while the LP is set up
        return UNKNOWN
    columns = ColumnGeneration(fleet, vehicles, rides, np.ones(len(rides)), False, is_whole)
    wanted = set(rides.tolist())
    for route in map(fleet.route, vehicles.tolist()):
        columns.add_route(route.with_only(wanted), 0.0)
        if not (is_whole and fleet.has_budgets):
            columns.add_route(route.with_only(()), 0.0)

    cutoff, nothing = 1e-4 - len(rides), np.zeros(len(rides), dtype=bool)
    if not branch:
        bound = columns.relax(Branch(nothing, nothing), len(rides), cutoff, budget).bound
        return INFEASIBLE if bound >= cutoff else UNKNOWN
    tree = Tree(columns, nothing, len(rides))
    if (routes := tree.search(cutoff, budget, dive=True)) is not None:
        is_too_slow = fleet.driving.traffic and not fleet.has_budgets and math.inf in map(RouteCosts(fleet), routes)
        return UNKNOWN if is_too_slow else Solution("feasible", routes)
    return INFEASIBLE if tree.bound >= cutoff else UNKNOWN
