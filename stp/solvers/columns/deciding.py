"""Can these rides all be served? By branch and price, with a reward of 1 for each ride and free driving."""

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.reach import able_vehicles
from stp.solvers.answers import INFEASIBLE, UNKNOWN, Solution
from stp.solvers.budget import Budget
from stp.solvers.columns.branching import Tree
from stp.solvers.columns.generation import Branch, ColumnGeneration

_SECONDS_PER_VEHICLE = 1e-4


def cover(fleet: Fleet, rides: Ints, budget: Budget, branch: bool = True, with_budgets: bool = False) -> Solution:
    """Solves for these rides as if no others were waiting. Without `branch`, only the LP is tried.

    A no holds for any larger set of rides too, unless it is `with_budgets`, which others could help to meet.
    """
    vehicles, able = able_vehicles(fleet, rides)
    if not able.any(axis=0).all():
        return INFEASIBLE
    if _SECONDS_PER_VEHICLE * len(vehicles) > budget.seconds:  # the deadline would pass while the LP is set up
        return UNKNOWN
    columns = ColumnGeneration(fleet, vehicles, rides, np.ones(len(rides)), False, with_budgets)
    wanted = set(rides.tolist())
    for route in map(fleet.route, vehicles.tolist()):
        columns.add_route(route.with_only(wanted), 0.0)
        if not (with_budgets and fleet.has_budgets):
            columns.add_route(route.with_only(()), 0.0)

    cutoff, nothing = 1e-4 - len(rides), np.zeros(len(rides), dtype=bool)
    if not branch:
        bound = columns.relax(Branch(nothing, nothing), len(rides), cutoff, budget).bound
        return INFEASIBLE if bound >= cutoff else UNKNOWN
    tree = Tree(columns, nothing, len(rides))
    if (routes := tree.search(cutoff, budget, dive=True)) is not None:
        return Solution("feasible", routes)
    return INFEASIBLE if tree.bound >= cutoff else UNKNOWN
