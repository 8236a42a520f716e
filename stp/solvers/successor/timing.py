"""Finds a plan whose times are the model's own, for a model to which a user may have added anything.

Under traffic, and where costs are shared, the model is a relaxation. A solution that cannot be driven is then cut off
by constraints that every real plan keeps, and the model is solved again.
"""

import copy
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from stp.fleet import NONE, Fleet, Route
from stp.fleet.states.loading import keep_times
from stp.solvers.answers import Answer
from stp.solvers.cpsat import Runs
from stp.solvers.successor.cutting import present_successors
from stp.solvers.successor.graph import Problem
from stp.solvers.successor.model import Model
from stp.solvers.successor.running import route_check
from stp.travel import NEVER

_MOST_ROUNDS, _STEPS_OF_DURATION = 200, 16
_REACH_OF_A_CUT_S = 7_200  # on either side of the time that it cuts off


def solve_with_times(given: Model, fleet: Fleet, runs: Runs) -> tuple[Answer, Fleet]:
    """Returns the answer and, if that is "feasible", a copy of the fleet with the plan. The model stays as it is.

    If only the solution's times cannot be driven, the kernel's times for its routes serve too, provided that the model
    allows them. With an objective they may be worse, and are only the last resort.
    """
    model = copy.copy(given)
    model.cp = given.cp.clone()
    if not model.cp.proto.has_solution_hint():
        model.hint(_by_insertion(fleet, model.problem))
    may_stay, last_resort = route_check(fleet, is_whole=True), None
    for _ in range(_MOST_ROUNDS):
        answer, solver = runs.solve(model.cp)
        if answer != "feasible":
            return (answer, fleet) if last_resort is None else ("feasible", last_resort)
        times, paths = [solver.value(time) for time in model.time], model.paths(solver)
        slow_legs = sum(_cut_off_early_arrivals(model, fleet, path, times) for path in paths)
        paths = [path for path in paths if len(path) > 2 or _has_stops(fleet, model, path)]
        routes = [Route.along(model.problem.stops[path].tolist()) for path in paths]
        planned = fleet.copy()
        if planned.set_routes(routes):
            are_kept = [_keep_times(planned, model, path, times) for path in paths]
            if all(are_kept) and not slow_legs:
                return "feasible", planned
            if _allows(model, planned, runs):
                last_resort = planned
                if not model.cp.has_objective():
                    break
        failed = [route for route in routes if not may_stay(route)]
        for route in failed:
            model.exclude(route)
        if not (slow_legs or failed):
            break
    return ("unknown", fleet) if last_resort is None else ("feasible", last_resort)


def _by_insertion(fleet: Fleet, problem: Problem) -> dict[int, int]:
    """Returns each vertex's successor in the present plan, with those of the waiting rides inserted that fit."""
    rides, trial = problem.stops[problem.pickups], fleet.copy()
    for ride in rides[~fleet.rides(rides).is_routed].tolist():
        trial.insert(ride)
    return present_successors(trial, problem, problem.stops)


def _has_stops(fleet: Fleet, model: Model, path: Sequence[int]) -> bool:
    """Says whether the path's vehicle has stops in the present plan. If not, its shift may be over."""
    return bool(fleet.route(int(fleet.stops(model.problem.stops[path[0]]).vehicle)).stops)


def _keep_times(planned: Fleet, model: Model, path: Sequence[int], times: Sequence[int]) -> bool:
    """Plans a route for the model's times, and says whether they keep every limit."""
    stops = model.problem.stops
    is_break, vehicle = planned.stops(stops).is_break, int(planned.stops(stops[path[0]]).vehicle)
    of_rides = [times[i] for i in path[1:-1] if not is_break[i]]
    breaks = {int(stops[i]): times[i] for i in path if is_break[i] and i in model.problem.pickups}
    trial = planned.copy() if breaks else planned
    for pause, begins in breaks.items():
        trial.narrow_window(pause, begins, NEVER)
    if not keep_times(trial, vehicle, of_rides) or any(trial.stops(at).planned != breaks[at] for at in breaks):
        return False
    if breaks:
        planned.become(trial)
    return True


def _allows(model: Model, planned: Fleet, runs: Runs) -> bool:
    """Says whether the model has a solution with the routes and the times of this fleet."""
    problem, fixed = model.problem, model.cp.clone()
    fixed.clear_objective()
    fixed.clear_hints()
    stops = planned.stops(problem.stops)
    times, places = stops.planned.tolist(), stops.place
    for i, j in present_successors(planned, problem, problem.stops).items():
        fixed.add(model.successor[i, j] == 1)
        if j in problem.ends:
            begins = problem.earliest[i] if i in problem.starts else times[i]
            stay = problem.service[i] + problem.dwell[i] * (places[j] not in (places[i], NONE))
            fixed.add(model.time[j] >= int(planned.arrivals(begins + stay, places[i], places[j])))
            continue
        fixed.add(model.time[j] == times[j])
        if i in problem.starts:
            fixed.add(model.time[i] <= int(stops.departure[j]))
    return runs.solve(fixed)[0] == "feasible"


def _cut_off_early_arrivals(model: Model, fleet: Fleet, path: Sequence[int], times: Sequence[int]) -> int:
    """Adds cuts for each leg of the path that takes longer than the times allow, and counts those legs."""
    problem, count = model.problem, 0
    places, origin = fleet.stops(problem.stops).place, path[0]
    arcs: list[cp_model.IntVar] = []
    for i, j in pairwise(path):
        if not problem.floats[i]:  # a floating break is at the place of the vertex before it
            origin, arcs = i, []
        arcs.append(model.successor[i, j])
        stay = problem.service[i] + problem.dwell[i] * problem.is_elsewhere[origin, j]
        if problem.floats[j] or fleet.arrivals(times[i] + stay, places[origin], places[j]) <= times[j]:
            continue
        first = max(int(problem.earliest[i]), times[i] - _REACH_OF_A_CUT_S)
        starts = np.arange(first, min(problem.latest[i], times[i] + _REACH_OF_A_CUT_S) + 1)
        arrivals = fleet.arrivals(starts + stay, places[origin], places[j])

        # Leaving later never means arriving sooner. That is stated for this start, and for the first that is too late.
        for at in {times[i] - first, int((arrivals > times[j]).argmax())}:
            from_then_on = cp_model.Domain(int(starts[at]), NEVER)
            _if_within(model, i, from_then_on, arcs, model.time[j] >= int(arrivals[at]))
        # The leg takes at least so long from some starts. That is stated in steps, from too short up to the truth.
        durations = arrivals - starts
        steps = np.linspace(times[j] - times[i] + 1, durations[times[i] - first], _STEPS_OF_DURATION)
        for takes in np.unique(steps.round().astype(np.int64)).tolist():
            as_slow = cp_model.Domain.from_values(starts[durations >= takes].tolist())
            _if_within(model, i, as_slow, arcs, model.time[j] >= model.time[i] + takes)
        count += 1
    return count


def _if_within(
    model: Model,
    i: int,
    starts: cp_model.Domain,
    arcs: Sequence[cp_model.IntVar],
    constraint: cp_model.BoundedLinearExpression | bool,
) -> None:
    """Adds a constraint that holds if these arcs are used, and the service at vertex i has one of these starts."""
    is_within = model.cp.new_bool_var("")
    model.cp.add_linear_expression_in_domain(model.time[i], starts.complement()).only_enforce_if(~is_within)
    model.cp.add(constraint).only_enforce_if([is_within, *arcs])
