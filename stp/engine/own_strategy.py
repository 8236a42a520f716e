"""Lets a user's function decide: it gets a snapshot and a request, and the engine checks the plans that it returns."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from stp.checker.verdict import Acceptance, Refusal, Verdict
from stp.dispatch import strategy_name
from stp.dispatch.strategy import Outcome, Strategy, accepted
from stp.errors import InputError, StrategyError
from stp.fleet import NONE, Fleet, Route
from stp.fleet.diagnosis.violations import breaches
from stp.fleet.route import dropoff_of, is_pickup, ride_of
from stp.fleet.states import loading
from stp.fleet.states.adopting import route_for
from stp.fleet.states.taking import shifts_to_show
from stp.model import Request
from stp.model.rules import Violation
from stp.model.vehicle_state import VehicleState
from stp.options import Options
from stp.snapshots.loading import Situation
from stp.snapshots.snapshot import Snapshot

_METHOD = "function"


class OwnStrategy(Strategy):
    """Asks the function of the options about each ride. `knowing` must first tell it what the numbers stand for."""

    is_users_own = True
    is_patient = True
    _request_of: Callable[[int], Request]
    _pending: Mapping[int, Request]

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        assert not isinstance(options.strategy, str)
        self._function, self._name = options.strategy, strategy_name(options.strategy)

    def knowing(self, request_of: Callable[[int], Request], pending: Mapping[int, Request]) -> Self:
        twin = copy.copy(self)
        twin._request_of, twin._pending = request_of, pending  # noqa: SLF001
        return twin

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        situation = self._situation(fleet, ride)
        snapshot, request = situation.snapshot(), situation.as_bound(ride)
        try:
            answer = self._function(snapshot, request)
            if answer is None or (isinstance(answer, Verdict) and not answer):
                return self._refusal(answer, snapshot, request)
            _adopt(situation, ride, snapshot, _states_in(answer, snapshot))
        except InputError as error:
            message = f"the strategy {self._name!r}, on request {request.id!r}: {error}"
            raise StrategyError(message, "strategy") from error
        return accepted(fleet, ride, _METHOD)

    def _situation(self, fleet: Fleet, ride: int) -> Situation:
        placed = fleet.rides(np.append(fleet.movable(), ride)).request.tolist() if self._pending else ()
        pending = [request for number, request in self._pending.items() if number not in placed]
        return Situation(fleet, self._request_of, NONE, shifts_to_show(fleet), (), pending)

    def _refusal(self, answer: Verdict | None, snapshot: Snapshot, request: Request) -> Outcome:
        """Passes on the verdict of `check` on this very question. Any other no proves nothing."""
        if isinstance(answer, Refusal) and answer.question == (snapshot, request):
            return Outcome(answer.status, _METHOD, answer.cause)
        return Outcome("declined", _METHOD, f"the strategy {self._name} does not take it")


def _states_in(answer: object, asked: Snapshot) -> Sequence[VehicleState]:
    if isinstance(answer, Acceptance):
        return answer.states_after(asked)
    if not isinstance(answer, Snapshot):
        raise InputError(f"it must return a Verdict, a Snapshot or None, not {type(answer).__name__}")
    return answer.vehicles


def _adopt(situation: Situation, ride: int, before: Snapshot, after: Sequence[VehicleState]) -> None:
    """Gives the fleet the plans of these states, with their times if those can be kept. Nothing else of them counts."""
    fleet = situation.fleet
    states = zip(situation.shifts, before.vehicles, _counterparts(before.vehicles, after), strict=True)
    changed = {shift: (old, new) for shift, old, new in states if old is not new and _plan_of(old) != _plan_of(new)}
    rides = _rides_by_id(situation, ride, changed)
    _check_rides(situation.id_of(ride), rides, changed.values())
    planned = {shift: replace(old, **_plan_of(new)) for shift, (old, new) in changed.items()}
    routes = [route_for(fleet, shift, state, rides) for shift, state in planned.items()]

    trial = fleet.copy()
    if not loading.link(trial, routes):
        raise InputError(f"its plans break a promise: {_violations(situation, ride, routes, planned, before)}")
    for shift, state in planned.items():
        loading.keep_times(trial, shift, state.times)
    fleet.become(trial)


def _plan_of(state: VehicleState) -> dict[str, Any]:
    return {"plan": state.plan, "times": state.times, "breaks": state.breaks, "breaks_after": state.breaks_after}


def _counterparts(before: Sequence[VehicleState], after: Sequence[VehicleState]) -> list[VehicleState]:
    """Returns the state in `after` of each shift in `before`."""

    def shifts(states: Sequence[VehicleState]) -> list[tuple[str, int]]:
        return [(state.vehicle.id, state.vehicle.shift_start) for state in states]

    given, returned = shifts(before), shifts(after)
    if given == returned:
        return list(after)
    if differing := set(given) ^ set(returned):
        name, starts_at = min(differing)
        fault = "lacks" if (name, starts_at) in given else "has an unknown shift, namely"
        raise InputError(f"its snapshot {fault} the shift of vehicle {name!r} from {starts_at}")
    return [after[returned.index(shift)] for shift in given]


def _rides_by_id(situation: Situation, ride: int, shifts: Iterable[int]) -> dict[str, int]:
    """Returns the new ride, and those that have a stop in these shifts' routes."""
    fleet = situation.fleet
    stops = [dropoff_of(ride), *(stop for shift in shifts for stop in fleet.route(shift).stops)]
    dropoffs = np.array([stop for stop in stops if not is_pickup(stop)])
    numbers = fleet.stops(dropoffs).request.tolist()
    return {
        situation.request_of(number).id: ride_of(dropoff)
        for number, dropoff in zip(numbers, dropoffs.tolist(), strict=True)
        if number >= 0
    }


def _check_rides(newcomer: str, rides: Mapping[str, int], changes: Iterable[tuple[VehicleState, VehicleState]]) -> None:
    """Refuses plans that lose a ride, invent one, or take a rider out of a vehicle."""
    served: set[str] = set()
    for old, new in changes:
        if moved := old.on_board.keys() ^ new.on_board.keys():
            raise InputError(f"it changes whether the rider {min(moved)!r} is on board of vehicle {old.vehicle.id!r}")
        served |= {*new.plan, *new.on_board}
    if newcomer not in served:
        raise InputError("none of its plans includes the ride; to decline it, return None")
    if lost := rides.keys() - served:
        raise InputError(f"its plans break a promise: they leave out the request {min(lost)!r}")
    if unknown := served - rides.keys():
        raise InputError(f"its plans name the request {min(unknown)!r}, which was never promised")


def _violations(
    situation: Situation, ride: int, routes: Sequence[Route], planned: Mapping[int, VehicleState], before: Snapshot
) -> str:
    """Words how these routes break the rules, apart from lateness that the present routes have too."""
    promised = {request.id: request for request in (*before.requests, situation.as_bound(ride))}

    def promise_of(ride: int) -> Request:
        return promised[situation.id_of(ride)]

    def violations_of(route: Route) -> list[Violation]:
        fleet = situation.fleet.copy()
        loading.link(fleet, [route])
        return [
            Violation(rule, None if at == NONE else situation.id_of(at), fleet.roster.ids[route.vehicle], by)
            for rule, at, by in breaches(fleet, route, planned[route.vehicle], promise_of)
        ]

    present = [one for route in routes for one in violations_of(situation.fleet.route(route.vehicle))]
    tolerated = {(one.rule, one.request or one.vehicle): one.by for one in present}
    found = [one for route in routes for one in violations_of(route)]
    new = [one for one in found if one.by > tolerated.get((one.rule, one.request or one.vehicle), 0)]
    return "; ".join(map(str, new or found)) or "no timing keeps every limit"
