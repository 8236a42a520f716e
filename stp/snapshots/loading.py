"""A snapshot in the kernel's arrays, and the snapshot of such a fleet."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from stp.fleet import Fleet, RideSpec, Route
from stp.fleet.states import loading
from stp.fleet.states.taking import StateReader
from stp.model import Request
from stp.model.driving import Driving
from stp.model.limits import LimitsInForce
from stp.model.vehicle_state import VehicleState, break_positions, breaks_to_take, with_breaks_placed
from stp.snapshots.consistency import as_asked
from stp.snapshots.snapshot import Snapshot


class Situation:
    """This is a fleet together with the requests that its numbers stand for."""

    def __init__(
        self,
        fleet: Fleet,
        request_of: Callable[[int], Request],
        count: int,
        shifts: Sequence[int],
        unplaced: Sequence[int] = (),
        pending: Sequence[Request] = (),
    ) -> None:
        """`count` is the next request's number, `shifts` those that a snapshot shows, and `unplaced` the promised rides
        that are in no route."""
        self.fleet, self._request_of, self._count, self.shifts = fleet, request_of, count, shifts
        self.unplaced, self._pending = list(unplaced), pending
        self._newcomers: dict[int, Request] = {}

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.fleet, twin._newcomers = self.fleet.copy(), dict(self._newcomers)  # noqa: SLF001
        return twin

    def request_of(self, number: int) -> Request:
        """Returns the request as it was asked."""
        return self._newcomers.get(number) or self._request_of(number)

    def id_of(self, ride: int) -> str:
        return self.request_of(int(self.fleet.rides(ride).request)).id

    def receive(self, request: Request, spec: RideSpec | None = None) -> int:
        """Returns the ride of a new request, which is in no route yet. A `spec` may narrow its windows."""
        number = self._count + len(self._newcomers)
        self._newcomers[number] = request
        return int(self.fleet.receive_all([spec or self.fleet.spec(request, number)], self.unplaced)[0])

    def as_bound(self, ride: int) -> Request:
        """Returns the request of a ride that is not on board, with the windows that hold for it."""
        return StateReader(self.fleet, self.request_of).read_ride(ride)

    def snapshot(self) -> Snapshot:
        fleet, reader = self.fleet, StateReader(self.fleet, self.request_of)
        states = reader.states(self.shifts, self.unplaced)
        numbers = sorted(reader.promised)
        return Snapshot(
            fleet.network,
            fleet.now,
            states,
            [reader.promised[number] for number in numbers],
            stop_s=fleet.driving.stop_s,
            traffic=fleet.driving.traffic,
            objective=fleet.objective,
            as_asked=[reader.asked[at] for at in numbers if reader.asked[at] is not reader.promised[at]],
            late_pickups=reader.late_pickups,
            pending=self._pending,
        )

    def limits_in_force(self, waiting: Iterable[int] = ()) -> LimitsInForce:
        """Returns them for the rides in the routes, and for these `waiting` ones."""
        fleet, reader = self.fleet, StateReader(self.fleet, self.request_of, in_force=True)
        states = reader.states(self.shifts, waiting)
        return LimitsInForce(
            fleet.network, fleet.now, states, [*reader.promised.values()], *fleet.driving[:2], fleet.shares_costs
        )


class Loaded(NamedTuple):
    situation: Situation
    requests: Sequence[Request]  # as asked, by number
    broken: list[Route]  # the plans that no timing keeps within the promises; they are linked but not timed


def load(snapshot: Snapshot, driving: Driving | None = None) -> Loaded:
    """Writes the snapshot into a new fleet. `driving` may add an engine's own options to its stop time and traffic."""
    driving, promised = driving or Driving(snapshot.stop_s, snapshot.traffic), _in_order_of_retirement(snapshot)
    states = [with_breaks_placed(state, snapshot.network, driving) for state in snapshot.vehicles]
    fleet = Fleet(snapshot.network, (), snapshot.objective, driving)
    working = loading.enrol_at(fleet, states, snapshot.now)
    originals = {request.id: request for request in snapshot.as_asked}
    asked = [as_asked(one, originals[one.id]) if one.id in originals else one for one in promised]
    rides, breaks = _receive(fleet, promised, asked, states)

    for name in snapshot.late_pickups.keys() & rides.keys():
        loading.note_late_pickup(fleet, rides[name], snapshot.late_pickups[name])
    by_id = {request.id: request for request in promised}
    for shift, state in enumerate(states):
        if state.only_for is not None:
            loading.close_from(fleet, shift, len(by_id.keys() & state.only_for))
        for name in state.on_board:
            loading.board(fleet, shift, rides[name], by_id[name], state)

    plans = [loading.planned_route(shift, states[shift], rides) for shift in working]
    broken = loading.link_routes(fleet, plans, breaks, states)
    for shift in set(working) - {route.vehicle for route in broken}:
        if states[shift].times:
            loading.keep_times(fleet, shift, states[shift].times)
    if not broken:
        loading.plan_waiting(fleet)
    placed = {name for state in states for name in (*state.plan, *state.on_board)}
    unplaced = [ride for name, ride in rides.items() if name not in placed]
    situation = Situation(fleet, asked.__getitem__, len(asked), range(len(states)), unplaced, snapshot.pending)
    return Loaded(situation, asked, broken)


def _in_order_of_retirement(snapshot: Snapshot) -> Sequence[Request]:
    """Sorts the requests so that each retired vehicle may serve just the first so many, as the kernel has it."""
    closed = [set(state.only_for) for state in snapshot.vehicles if state.only_for]
    if not closed:
        return snapshot.requests
    return sorted(snapshot.requests, key=lambda request: sum(request.id not in names for names in closed))


def _receive(
    fleet: Fleet, promised: Sequence[Request], asked: Sequence[Request], states: Sequence[VehicleState]
) -> tuple[dict[str, int], list[list[int]]]:
    """Returns each request's ride by its id, and the rides of each shift's breaks."""
    specs = [_spec(fleet, number, *pair) for number, pair in enumerate(zip(promised, asked, strict=True))]
    due = [breaks_to_take(state, fleet.now) for state in states]
    for shift, (state, own) in enumerate(zip(states, due, strict=True)):
        for position, pause in zip(break_positions(state.vehicle, own), own, strict=True) if own else ():
            specs.append(fleet.break_spec(shift, position, pause.place))
    every = fleet.receive_all(specs).tolist()
    of_breaks = every[len(promised) :]
    if of_breaks:
        fleet.mark_breaks(np.array(of_breaks), [pause for own in due for pause in own])
    remaining = iter(of_breaks)
    rides = {request.id: ride for request, ride in zip(promised, every, strict=False)}
    return rides, [[next(remaining) for _ in own] for own in due]


def _spec(fleet: Fleet, number: int, promised: Request, asked: Request) -> RideSpec:
    """A rider who named only an arrival still wants to travel near it, though the promise is a pickup window."""
    spec = fleet.spec(promised, number)
    if asked is promised or asked.origin != promised.origin:
        return spec
    return spec.changed(wanted=fleet.spec(replace(asked, assigned_to=None), number).ride.wanted)
