"""Solves static problems, in which every request is known at the start."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import Any

import numpy as np

from stp.dispatch.strategy import Outcome, accepted
from stp.engine.ledger import LedgerEntry
from stp.errors import InputError, flag, one_of, positive, seconds_of, whole
from stp.fleet import Fleet, Ints, Route, compiling, dropoff_of
from stp.fleet.diagnosis.causes import cause_by_itself
from stp.fleet.diagnosis.obstacles import obstacle
from stp.model import Scenario
from stp.model.scenario import booking_time, check_scenario, driving_of, known_at_start
from stp.solvers.bounds import simple_bound
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import cover
from stp.solvers.fragments.bound import served_bound
from stp.solvers.freight.insertion import follow_sequences
from stp.solvers.methods import METHODS
from stp.solvers.required import serve_required
from stp.solvers.task import Task
from stp.study.result import Result

_WORK, _WORK_ALONE = 10.0, 0.05
_MOST_PLACES_TO_TABULATE = 1_500


def solve(
    scenario: Scenario,
    method: str = "auto",
    *,
    seconds: float | None = None,
    effort: float = 1.0,
    seed: int = 0,
    feasibility_only: bool = False,
    per_gap: int = 1,
) -> Result:
    """Returns the best plan found with every request known. Its summary adds `objective`, a valid `bound`, and
    `status`.

    `seconds` limits the wall-clock time. Without it, `effort` scales a budget of work, and the result repeats
    exactly. `feasibility_only` asks for any plan that serves every request. `per_gap` is for the method `freight`.
    """
    check_scenario(scenario)
    if scenario.gtfs is not None:
        raise InputError("solve knows no times of booking, so it cannot keep a GTFS feed's rules; use simulate", "gtfs")
    optimise = METHODS[one_of(method, "method", METHODS)]
    work = _WORK * positive(effort, "effort") if seconds is None else math.inf
    seconds = math.inf if seconds is None else positive(seconds_of(seconds), "seconds")
    if method == "freight" and (scenario.objective != "profit" or flag(feasibility_only, "feasibility_only")):
        raise InputError("the method freight needs the objective profit, and has no feasibility-only mode", "method")
    kernel = ("insertion", "costs", "repair", "annealing", "compact", "labelling", "fragments")
    extras = {"grasp": method.startswith("grasp"), "walks": method == "auto" and scenario.objective == "distance"}
    compiling.load(*kernel, *(part for part, is_used in extras.items() if is_used))  # which must not count as time
    budget = Budget(work, monotonic() + 0.97 * seconds)
    scenario, fleet, rides = _set_up(scenario)

    all_required = flag(feasibility_only, "feasibility_only") or scenario.objective == "distance"
    start = fleet.copy()
    if method == "freight" and not (follows := follow_sequences(fleet, rides, whole(per_gap, "per_gap", 1, 1_000))):
        return _without_plan(scenario, method, start, rides, follows is False, None)
    waiting = rides[~fleet.rides(rides).is_routed]
    required = fleet.rides(waiting).is_pinned | all_required
    groups = _groups(scenario, rides)
    for group in groups:  # where one ride must be served, so must its group
        if fleet.rides(group).is_pinned.any():
            required |= np.isin(waiting, group)
    task = Task(fleet, waiting.tolist(), required.tolist(), whole(seed, "seed", 0, 2**63 - 1))
    task.groups = [group for group in groups if np.isin(group, waiting[~required]).all()]
    serve_required(task, budget)
    if task.is_infeasible:
        return _without_plan(scenario, method, start, rides, True, None)
    task.raise_bound(simple_bound(task))
    if task.missing:
        return _without_plan(
            scenario, method, start, rides, False, None if feasibility_only else _bound(task, fleet, rides)
        )

    most = len(rides)
    if not len(task.able[0]):  # there is nothing to choose
        task.raise_bound(task.value)
    elif not feasibility_only:
        if scenario.objective == "served":
            most = served_bound(task.fleet, rides, budget.share(0.15).part(_WORK))
        optimise(task, budget)
    is_optimal = (task.is_solved and not feasibility_only) or not len(rides)
    result = _result(
        scenario, method, task.fleet, rides, {"status": "optimal" if is_optimal else "feasible", "bound": None}
    )
    bound = min(_bound(task, fleet, rides), most) if scenario.objective == "served" else _bound(task, fleet, rides)
    value = result.summary["objective"]
    result.summary["bound"] = value if is_optimal else (min if scenario.objective == "distance" else max)(bound, value)
    return result


def follow_routes(scenario: Scenario, orders: Mapping[str, Sequence[str]]) -> Result | None:
    """Returns the static plan in which each vehicle serves the requests that `orders` lists for it.

    Each request is named twice, at its pickup and at its drop-off. The result is None if no timing keeps the rules.
    """
    scenario, fleet, rides = _set_up(scenario)
    if set(Counter(name for order in orders.values() for name in order).values()) - {2}:
        return None
    next_stop = {request.id: ride for request, ride in zip(scenario.requests, rides.tolist(), strict=True)}
    listed = []
    for vehicle, order in orders.items():
        stops = []
        for name in order:
            stops.append(next_stop[name])
            next_stop[name] = dropoff_of(next_stop[name])
        listed.append(Route(fleet.roster.numbers[vehicle], tuple(stops)))
    figures = {"status": "feasible", "bound": None}
    return _result(scenario, "given", fleet, rides, figures) if fleet.set_routes(listed) else None


def _set_up(scenario: Scenario) -> tuple[Scenario, Fleet, Ints]:
    scenario = known_at_start(scenario)
    fleet = Fleet(scenario.network, scenario.vehicles, scenario.objective, driving_of(scenario))
    fleet.tabulate(_MOST_PLACES_TO_TABULATE)
    if scenario.requests:
        fleet.advance(booking_time(scenario.requests[0]))
    rides = fleet.receive_all([fleet.spec(request, number) for number, request in enumerate(scenario.requests)])
    return scenario, fleet, rides


def _groups(scenario: Scenario, rides: Ints) -> list[Ints]:
    members = defaultdict(list)
    for request, ride in zip(scenario.requests, rides.tolist(), strict=True):
        if request.group is not None:
            members[request.group].append(ride)
    return [np.array(group) for group in members.values()]


def _bound(task: Task, fleet: Fleet, rides: Ints) -> float:
    """Returns the task's bound, in the objective's own terms."""
    if fleet.objective == "distance":
        return task.bound
    required = rides[np.isin(rides, task.rides[task.required])]
    if fleet.objective == "served":  # driving costs less than one ride is worth
        return min(len(required) + math.floor(1 - (task.bound + 0.5) / task.worth), len(rides))
    return float(fleet.rides(required).reward.sum() - task.bound)


def _without_plan(
    scenario: Scenario, method: str, fleet: Fleet, rides: Ints, is_proved: bool, bound: float | None
) -> Result:
    figures = {"status": "infeasible" if is_proved else "unknown", "objective": None, "bound": bound}
    return _result(scenario, method, fleet, rides, figures)


def _result(scenario: Scenario, method: str, fleet: Fleet, rides: Ints, figures: dict[str, Any]) -> Result:
    reason = {
        "infeasible": "no plan serves all the requests that must be served",
        "unknown": "no plan was found for the requests that must be served",
    }.get(figures["status"], "the best plan found leaves it out")
    is_choice = figures["status"] == "optimal"
    left_out = Outcome(
        "declined" if is_choice else "not_found", "solve", "the best plan leaves it out" if is_choice else reason
    )
    waiting = rides[~fleet.rides(rides).is_routed]
    outcomes = (
        accepted(fleet, ride, "solve") if fleet.rides(ride).is_routed else _impossible(fleet, ride, waiting) or left_out
        for ride in rides.tolist()
    )
    entries = [
        LedgerEntry(request, outcome, fleet.now) for request, outcome in zip(scenario.requests, outcomes, strict=True)
    ]
    return Result(scenario, method, entries, fleet, figures)


def _impossible(fleet: Fleet, ride: int, waiting: Ints) -> Outcome | None:
    """Returns a proved rejection if no plan could serve the ride, whatever else it left out, and otherwise None."""
    if reason := obstacle(fleet, ride, waiting):
        return Outcome("infeasible", "screening", reason)
    movable = fleet.movable()
    breaks = movable[fleet.rides(movable).is_break]
    if len(breaks) and not fleet.has_sequences and (reason := cause_by_itself(fleet, ride)):
        is_alone = len(waiting) == 1 and len(movable) == len(breaks)
        is_proved = cover(fleet, np.append(ride, breaks), Budget(_WORK_ALONE), is_whole=is_alone).answer == "infeasible"
        return Outcome("infeasible", "routes", reason) if is_proved else None
    return None
