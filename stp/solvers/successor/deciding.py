"""Asks the successor model about the rides near a new one, so that its size need not be the day's.

Dropping the other rides makes the problem easier, so a no is a proof. Fixing them makes it harder, so a yes is a plan.
With every ride in the neighbourhood the two are the same, and either answer is final.
"""

from typing import Any

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.reach import able_vehicles
from stp.solvers.answers import INFEASIBLE, UNKNOWN, Solution
from stp.solvers.budget import Budget
from stp.solvers.successor.building import PARAMETERS, Blueprint
from stp.solvers.successor.cutting import CutRoutes, present_successors
from stp.solvers.successor.graph import build_problem, riders_in
from stp.solvers.successor.pairs import without_blocked_vehicles
from stp.solvers.successor.running import RouteCheck, route_check, run_model
from stp.solvers.successor.symmetry import interchangeable

MOST_VERTICES = 1_200
"""Past this many vertices, building the model takes longer than any budget for solving it."""

_MOST_OTHER_VEHICLES = 12
_SETTINGS: dict[str, Any] = {"work_per_unit": 1.3, **PARAMETERS}


def solve_alone(fleet: Fleet, rides: Ints, budget: Budget, polish: float = 0.0) -> Solution:
    """Solves for these rides as if no others were waiting. The routes leave the others out."""
    is_whole = bool(np.isin(fleet.movable(), rides).all())
    if not is_whole:  # the others could take a floating break to a better place
        rides = rides[~fleet.stops(rides).floats]
    if 2 * len(rides) > MOST_VERTICES:
        return UNKNOWN
    vehicles, able = able_vehicles(fleet, rides)
    if not able.any(axis=0).all():
        return INFEASIBLE
    if _vertices(fleet, vehicles, rides) > MOST_VERTICES:
        return UNKNOWN
    problem = without_blocked_vehicles(build_problem(fleet, vehicles, rides))
    blueprint = Blueprint(fleet, problem, [] if polish else interchangeable(fleet, problem))
    return _solve(fleet, blueprint, route_check(fleet, is_whole), budget, polish)


def solve_in_place(fleet: Fleet, rides: Ints, budget: Budget, polish: float = 0.0) -> Solution:
    """Solves for these rides while the other stops keep their order. The first of the rides is the new one.

    That order may change only among the legs that overlap these rides' time windows. The answer is never
    "infeasible", since moving other rides might help.
    """
    able, _ = able_vehicles(fleet, rides[:1])
    if not len(able):
        return UNKNOWN
    approach = fleet.seconds(fleet.shifts(able).head.place, fleet.rides(rides[0]).pickup.place)
    nearest = able[np.argsort(approach, kind="stable")[:_MOST_OTHER_VEHICLES]]
    vehicles = np.union1d(nearest, fleet.rides(rides[1:]).vehicle)
    cut = CutRoutes(fleet, vehicles, rides)
    if _vertices(fleet, vehicles, cut.rides) > MOST_VERTICES:
        return UNKNOWN

    problem = without_blocked_vehicles(cut.narrowed(build_problem(fleet, vehicles, cut.rides)))
    groups = [] if polish else cut.interchangeable(problem)
    blueprint, may_stay = Blueprint(fleet, problem, groups, *cut.arcs(problem, groups)), route_check(fleet, True)
    answer, routes = _solve(fleet, blueprint, lambda route: may_stay(cut.whole(route)), budget, polish)
    return Solution(answer, [cut.whole(route) for route in routes]) if answer == "feasible" else UNKNOWN


def _solve(fleet: Fleet, blueprint: Blueprint, may_stay: RouteCheck, budget: Budget, polish: float) -> Solution:
    """Looks for any plan, and then spends up to `polish` in work on one with less driving."""
    if blueprint.is_impossible:
        return INFEASIBLE
    if blueprint.work >= budget.work or not budget.affords(blueprint.work):
        return UNKNOWN
    model = blueprint.build()
    model.hint(present_successors(fleet, model.problem, model.problem.stops))
    answer, solver = run_model(model, may_stay, budget, **_SETTINGS)
    if answer == "feasible" and polish:
        model.minimise_driving(solver)
        polished, better = run_model(model, may_stay, Budget(polish, budget.deadline), **_SETTINGS)
        solver = better if polished == "feasible" else solver
    return Solution(answer, model.routes(solver) if answer == "feasible" else [])


def _vertices(fleet: Fleet, vehicles: Ints, rides: Ints) -> int:
    """Returns how many vertices a problem with these vehicles and rides would have."""
    return 2 * len(vehicles) + 2 * len(rides) + len(riders_in(fleet, vehicles))
