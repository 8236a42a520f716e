"""Asks the successor model about the rides near a new one, so that its size need not be the day's.

Dropping the other rides makes the problem easier, so a no is a proof. Fixing them makes it harder, so a yes is a plan.
With every ride in the neighbourhood the two are the same, and either answer is final.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from stp.fleet import Bools, Fleet, Ints, dropoff_of
from stp.fleet.reach import able_vehicles
from stp.solvers.answers import INFEASIBLE, UNKNOWN, Solution
from stp.solvers.budget import Budget
from stp.solvers.successor.arcs import possible_arcs
from stp.solvers.successor.graph import Problem, build_problem, riders_in
from stp.solvers.successor.model import SuccessorModel
from stp.solvers.successor.running import run_model

MOST_VERTICES = 1_200
"""Past this many vertices, building the model takes longer than any budget for solving it."""

_MOST_OTHER_VEHICLES = 12

# There is no objective to bound, and on these models the LP and a long presolve cost more than they save.
_PARAMETERS = {"linearization_level": 0, "cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
_MOST_OVERHEAD = 3  # building a model may take this multiple of the work that solving it may
_SECONDS_PER_ARC = 2e-4


def solve_alone(fleet: Fleet, rides: Ints, budget: Budget, polish: float = 0.0) -> Solution:
    """Solves for these rides as if no others were waiting. The routes leave the others out."""
    if not np.isin(fleet.movable(), rides).all():  # the others could take a floating break to a better place
        rides = rides[~fleet.stops(rides).floats]
    if 2 * len(rides) > MOST_VERTICES:
        return UNKNOWN
    vehicles, able = able_vehicles(fleet, rides)
    if not able.any(axis=0).all():
        return INFEASIBLE
    if _vertices(fleet, vehicles, rides) > MOST_VERTICES:
        return UNKNOWN
    problem = build_problem(fleet, vehicles, rides)
    return _solve(fleet, problem, budget, _present_successors(fleet, problem, problem.stops), None, polish)


def solve_in_place(fleet: Fleet, rides: Ints, budget: Budget, polish: float = 0.0) -> Solution:
    """Solves for these rides while the other stops keep their order. The first of the rides is the new one.

    That order may change only among the legs that overlap these rides' time windows.
    """
    able, _ = able_vehicles(fleet, rides[:1])
    approach = fleet.seconds(fleet.shifts(able).head.place, fleet.rides(rides[0]).pickup.place)
    nearest = able[np.argsort(approach, kind="stable")[:_MOST_OTHER_VEHICLES]]
    vehicles = np.union1d(nearest, fleet.rides(rides[1:]).vehicle)
    movable = fleet.movable()
    everyone = np.append(rides[0], movable[np.isin(fleet.rides(movable).vehicle, vehicles)])
    if not len(able) or _vertices(fleet, vehicles, everyone) > MOST_VERTICES:
        return UNKNOWN

    problem = build_problem(fleet, vehicles, everyone)
    free = np.isin(problem.stops, np.concatenate([rides, dropoff_of(rides)]))
    kept = _present_successors(fleet, problem, problem.stops[~free])
    hint = _present_successors(fleet, problem, problem.stops)
    return _solve(fleet, problem, budget, hint, _arcs_around(fleet, problem, free, kept), polish)


def _solve(
    fleet: Fleet,
    problem: Problem,
    budget: Budget,
    hint: Mapping[int, int],
    allowed: Bools | None = None,
    polish: float = 0.0,
) -> Solution:
    """Looks for any plan, and then spends up to `polish` in work on one with less driving.

    `hint` gives the vertices' present successors, and `allowed` restricts the arcs.
    """
    arcs = possible_arcs(problem)
    if allowed is not None:
        arcs &= allowed
    # CP-SAT's circuit would skip a vertex without arcs in silence, and an empty domain is an invalid model.
    has_successor, has_predecessor = arcs.sum(axis=1) > 0, arcs.sum(axis=0) > 0
    has_successor[problem.ends] = has_predecessor[problem.starts] = True
    if not (has_successor & has_predecessor & (problem.earliest <= problem.latest)).all():
        return INFEASIBLE

    if arcs.sum() * _SECONDS_PER_ARC > min(budget.seconds, _MOST_OVERHEAD * budget.work):
        return UNKNOWN
    model = SuccessorModel(problem, arcs)
    model.hint(hint)
    answer, solver = run_model(model, fleet, budget, **_PARAMETERS)
    if answer == "feasible" and polish:
        model.minimise_driving(solver)
        polished, better = run_model(model, fleet, Budget(polish, budget.deadline), **_PARAMETERS)
        solver = better if polished == "feasible" else solver
    return Solution(answer, model.routes(solver) if answer == "feasible" else [])


def _vertices(fleet: Fleet, vehicles: Ints, rides: Ints) -> int:
    """Returns how many vertices a problem with these vehicles and rides would have."""
    return 2 * len(vehicles) + 2 * len(rides) + len(riders_in(fleet, vehicles))


def _present_successors(fleet: Fleet, problem: Problem, among: Ints) -> dict[int, int]:
    """Returns each vertex's successor in the present plan, skipping the stops that are not in `among`."""
    vertex = {stop: position for position, stop in enumerate(problem.stops.tolist())}
    wanted = set(among.tolist())
    successors: dict[int, int] = {}
    for vehicle in fleet.stops(problem.stops[problem.starts]).vehicle.tolist():
        route = fleet.route(vehicle).path
        successors.update(pairwise(vertex[stop] for stop in route if stop in wanted))
    return successors


def _arcs_around(fleet: Fleet, problem: Problem, free: Bools, kept: dict[int, int]) -> Bools:
    """Returns the arcs to allow: the `kept` legs, and all among the free stops and the kept legs at their times."""
    vertices = fleet.stops(problem.stops)
    before, after = np.array(list(kept.items())).T
    opens, closes = problem.earliest[free].min(), problem.latest[free].max()
    meanwhile = (vertices.soonest[before] <= closes) & (vertices.latest_start[after] >= opens)
    exits, entries = free.copy(), free.copy()
    exits[before[meanwhile]] = entries[after[meanwhile]] = True
    allowed = exits[:, None] & entries
    allowed[before, after] = True
    return allowed
