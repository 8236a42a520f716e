"""Finding the rules that keep a ride out, by lifting them one at a time and asking again."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from stp.checker.promises import situation_of
from stp.dispatch.exact import Exact
from stp.errors import LARGEST
from stp.fleet.operations.delays import late_rides
from stp.model import Request
from stp.model.request import TIME_FIELDS
from stp.model.rules import Rule, named
from stp.model.vehicle import MOST_SEATS
from stp.model.vehicle_state import VehicleState, has_set_out
from stp.options import Options
from stp.snapshots.loading import Situation
from stp.snapshots.snapshot import Snapshot

_EFFORT = 0.04  # of the decision that follows each lifting
_LONGER_SHIFT_S = 10**7

Case = tuple[Snapshot, Request]


class Blame(NamedTuple):
    """Lifting any one of the `rules` lets the ride in. With `is_joint`, it takes all of them."""

    rules: tuple[Rule, ...]
    is_joint: bool = False

    def added_to(self, reason: str) -> str:
        if not self.rules:
            return reason
        return f"{reason}; it would fit but for {named(self.rules, 'and' if self.is_joint else 'or')}"


def blame(situation: Situation, request: Request, deadline: float = math.inf) -> Blame:
    """Each rule that it names has been shown to matter by a plan. On a hard day, its short searches may miss one."""
    case = situation.snapshot(), request
    fits = partial(_fits, sum(late_rides(situation.fleet).values()), deadline)
    if fits(case):
        return Blame(())
    lifted = {rule: looser for rule, lift in _LIFTS.items() if (looser := lift(*case)) != case}
    if rules := tuple(rule for rule, looser in lifted.items() if fits(looser)):
        return Blame(rules)
    needed = list(lifted)
    if not fits(_without(needed, case)):
        return Blame(("no_way",) if _lacks_a_way(*case) else ())
    for rule in reversed(lifted):
        if fits(_without(fewer := [other for other in needed if other != rule], case)):
            needed = fewer
    return Blame(tuple(needed), is_joint=True)


def _fits(lateness: int, deadline: float, case: Case) -> bool:
    """Says whether a plan is found in which the promised rides are no later than that."""
    situation = situation_of(case[0], deadline)
    fleet, ride = situation.fleet, situation.receive(case[1])
    if sum(late_rides(fleet).values()) > lateness:
        return False
    return Exact(Options(effort=_EFFORT), fleet).decide(fleet, ride, deadline).status == "accepted"


def _without(rules: Iterable[Rule], case: Case) -> Case:
    for rule in rules:
        case = _LIFTS[rule](*case)
    return case


def _lacks_a_way(snapshot: Snapshot, request: Request) -> bool:
    def has_ways(state: VehicleState) -> bool:
        places = state.place, request.origin, request.destination, state.vehicle.end or request.destination
        return None not in map(snapshot.network.seconds, places, places[1:])

    return bool(snapshot.vehicles) and not any(map(has_ways, snapshot.vehicles))


def _of_the_ride(**lifted: Any) -> Callable[[Snapshot, Request], Case]:
    return lambda snapshot, request: (snapshot, replace(request, **lifted))


def _of_all_rides(**lifted: Any) -> Callable[[Snapshot, Request], Case]:
    def lift(snapshot: Snapshot, request: Request) -> Case:
        def lifted_from(one: Request) -> Request:
            return one if all(getattr(one, field) == lifted[field] for field in lifted) else replace(one, **lifted)

        return replace(snapshot, requests=map(lifted_from, snapshot.requests)), lifted_from(request)  # type: ignore[arg-type]

    return lift


def _of_the_states(lift: Callable[[VehicleState], VehicleState]) -> Callable[[Snapshot, Request], Case]:
    return lambda snapshot, request: (replace(snapshot, vehicles=tuple(map(lift, snapshot.vehicles))), request)


def _of_the_vehicles(**lifted: Any) -> Callable[[Snapshot, Request], Case]:
    return _of_the_states(lambda state: replace(state, vehicle=replace(state.vehicle, **lifted)))


def _lift_capacity(field: str, is_used: Callable[[Request], object]) -> Callable[[Snapshot, Request], Case]:
    """Leaves a capacity alone that no ride uses, which saves a search."""
    lift = _of_the_vehicles(**{field: MOST_SEATS})
    return lambda snapshot, request: (
        lift(snapshot, request) if any(map(is_used, (request, *snapshot.requests))) else (snapshot, request)
    )


def _lift_budget(snapshot: Snapshot, request: Request) -> Case:
    return snapshot, replace(request, budget=LARGEST) if str(snapshot.objective) == "shared_cost" else request


def _lift_breaks(state: VehicleState) -> VehicleState:
    return replace(state, breaks=(), breaks_after=()) if state.breaks else state


def _lift_route_limit(state: VehicleState) -> VehicleState:
    return replace(state, vehicle=replace(state.vehicle, max_route_s=None), route_ends_by=None)


def _lift_shifts(snapshot: Snapshot, request: Request) -> Case:
    """Lets each vehicle begin now, and work on until its next shift or for as long as it takes."""
    states = []
    for state in snapshot.vehicles:
        vehicle = state.vehicle
        starts = [other.vehicle.shift_start for other in snapshot.vehicles if other.vehicle.id == vehicle.id]
        later = [start for start in starts if start > vehicle.shift_start]
        hours = {"shift_end": min(later, default=min(max(vehicle.shift_end, snapshot.now) + _LONGER_SHIFT_S, LARGEST))}
        free_at = state.free_at
        if vehicle.shift_start == min(starts) and not has_set_out(state):
            free_at = hours["shift_start"] = min(vehicle.shift_start, snapshot.now)
        states.append(replace(state, vehicle=replace(vehicle, **hours), free_at=free_at, only_for=None))  # type: ignore[arg-type]
    return replace(snapshot, vehicles=tuple(states)), request


def _lift_stop_time(snapshot: Snapshot, request: Request) -> Case:
    states = (one if one.ready_at is None else replace(one, free_at=one.ready_at) for one in snapshot.vehicles)
    return replace(snapshot, vehicles=tuple(states), stop_s=0), request


def _lift_promises(snapshot: Snapshot, request: Request) -> Case:
    """Gives each rider back the pickup window that was asked for."""
    originals, requests = {one.id: one for one in snapshot.as_asked}, []
    for one in snapshot.requests:
        if (asked := originals.get(one.id)) and asked.origin == one.origin:
            one = replace(one, earliest_pickup=asked.earliest_pickup, latest_pickup=asked.latest_pickup)
        requests.append(one)
    return replace(snapshot, requests=tuple(requests)), request


_LIFTS: dict[Rule, Callable[[Snapshot, Request], Case]] = {
    "time_window": _of_the_ride(**dict.fromkeys(TIME_FIELDS[1:])),
    "max_ride_s": _of_all_rides(max_ride_s=None),
    "seats": _of_the_vehicles(seats=MOST_SEATS),
    "wheelchairs": _lift_capacity("wheelchairs", lambda request: request.wheelchairs),
    "max_weight": _of_the_vehicles(max_weight=None),
    "max_parties": _of_the_vehicles(max_parties=None),
    "max_stops": _of_all_rides(max_stops=None),
    "needs": _of_the_ride(needs=()),
    "assigned_to": _of_the_ride(assigned_to=None),
    "private": _of_all_rides(private=False),
    "budget": _lift_budget,
    "breaks": _of_the_states(_lift_breaks),
    "shift": _lift_shifts,
    "max_route_s": _of_the_states(_lift_route_limit),
    "stop_s": _lift_stop_time,
    "traffic": lambda snapshot, request: (replace(snapshot, traffic=None), request),
    "promise_s": _lift_promises,
}
