"""Can these rides all be served? By branch and price, with a reward of 1 for each ride and free driving."""

import numpy as np

from stp.exact.branching import Tree
from stp.exact.budget import Budget
from stp.exact.columns import Branch, ColumnGeneration
from stp.exact.problem import Ints, able_vehicles
from stp.exact.successor import Solution
from stp.kernel.fleet import Fleet

_SECONDS_PER_VEHICLE = 1e-4


def cover(fleet: Fleet, rides: Ints, budget: Budget, branch: bool = True, with_budgets: bool = False) -> Solution:
    """Solves for these rides as if no others were waiting. Without `branch`, only the LP is tried.

    A no holds for any larger set of rides too, unless it is `with_budgets`, which others could help to meet.
    """
    vehicles, able = able_vehicles(fleet, rides)
    if not able.any(axis=0).all():
        return Solution("infeasible", [])
    if _SECONDS_PER_VEHICLE * len(vehicles) > budget.seconds:  # the deadline would pass while the LP is set up
        return Solution("unknown", [])
    columns = ColumnGeneration(fleet, vehicles, rides, np.ones(len(rides)), False, with_budgets)
    stops, wanted = fleet.state.stops, set(rides.tolist())
    for vehicle in vehicles.tolist():
        route = fleet.route(vehicle)
        fixed = {at for at in route if at < fleet.first_ride or stops["vehicle"][at & ~1] < 0}
        kept = [at for at in route if at in fixed or at & ~1 in wanted]
        columns.add_route(kept, 0.0)
        if not (with_budgets and fleet.has_budgets):
            columns.add_route([at for at in route if at in fixed], 0.0)

    cutoff, nothing = 1e-4 - len(rides), np.zeros(len(rides), dtype=bool)
    if not branch:
        bound = columns.relax(Branch(nothing, nothing), len(rides), cutoff, budget).bound
        return Solution("infeasible" if bound >= cutoff else "unknown", [])
    tree = Tree(columns, nothing, len(rides))
    if (routes := tree.search(cutoff, budget, dive=True)) is not None:
        return Solution("feasible", [list(route) for route in routes])
    return Solution("infeasible" if tree.bound >= cutoff else "unknown", [])
