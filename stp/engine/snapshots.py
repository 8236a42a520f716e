"""A snapshot out of an engine, and a new engine's state from one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from stp.checker.promises import situation_of
from stp.dispatch import Outcome
from stp.engine import batches, calls, recovery
from stp.engine.checks import checked_time
from stp.engine.journal import LEFT_OVER, OBSERVE, RESUME, JournalEntry
from stp.engine.ledger import LedgerEntry, Roadside
from stp.engine.queries import ahead
from stp.engine.setup import Setup, checked_setup
from stp.engine.state import EngineState
from stp.errors import InputError, instance
from stp.fleet import NONE
from stp.fleet.states.taking import shifts_to_show
from stp.model import Request, Vehicle
from stp.model.vehicle import check_fleet, service_start
from stp.model.vehicle_state import VehicleState, breaks_to_take, has_set_out
from stp.snapshots.loading import Situation
from stp.snapshots.snapshot import Snapshot

_OWN_TO_A_SNAPSHOT = ("stop_s", "traffic", "objective")


def situation_in(state: EngineState) -> Situation:
    """Returns a view of a state that has caught up with the clock. It shares the state's fleet."""
    ledger, pending = state.ledger, [*state.pending_requests().values()]
    return Situation(
        state.fleet, lambda number: ledger.entry(number).request, ledger.count, shifts_to_show(state.fleet), (), pending
    )


def snapshot(state: EngineState, now: int | None) -> Snapshot:
    if now is None:
        now = min(0, state.options.opening) if state.now is None else state.now
    situation = situation_in(draft := ahead(state, checked_time(state, now)))
    situation.unplaced = recovery.receive_stranded(draft, sorted(draft.stranded)).tolist()
    return situation.snapshot()


def resumed(snapshot: Snapshot, given: Mapping[str, Any]) -> EngineState:
    """Returns the state of an engine that goes on from the snapshot, with these options."""
    setup = _setup_for(instance(snapshot, Snapshot, "snapshot"), given)
    situation = situation_of(snapshot, driving=setup.driving)
    state = EngineState(setup, situation.fleet)
    state.now = snapshot.now
    promised = {request.id: request for request in snapshot.requests}
    for number in range(len(promised)):
        asked = situation.request_of(number)
        _enter(state, asked, promised[asked.id], snapshot.late_pickups.get(asked.id, 0))
    state.journal += _beginning(state, snapshot)
    for request in snapshot.pending:
        _wait_again(state, request)
    return state


def _beginning(state: EngineState, snapshot: Snapshot) -> Iterator[JournalEntry]:
    """Yields what a result needs to know of the snapshot from which the engine goes on."""
    now, in_service = snapshot.now, {own.vehicle.id for own in snapshot.vehicles if own.only_for is None}
    for shift, own in zip(state.fleet.roster.vehicles, snapshot.vehicles, strict=True):
        rest = _rest_of(shift, own, snapshot)
        yield JournalEntry(now, RESUME, shift.id, shift=rest)
        yield from (JournalEntry(now, LEFT_OVER, name) for name in own.on_board)
        if state.fleet.is_disrupted or rest is shift:
            yield JournalEntry(now, OBSERVE, shift.id)
        if shift.id not in in_service and shift.shift_end >= now:
            yield JournalEntry(now, "leave", shift.id)
    for number in sorted(state.stranded):
        yield JournalEntry(now, LEFT_OVER, state.ledger.entry(number).request.id)


def _rest_of(shift: Vehicle, own: VehicleState, snapshot: Snapshot) -> Vehicle:
    """Returns the rest of the shift as one that starts where the vehicle stands, or `shift` if that is too late."""
    breaks = [
        pause if pause.anywhere else replace(pause, place=pause.place or shift.start)
        for pause in breaks_to_take(replace(own, vehicle=shift), snapshot.now)
    ]
    limit = None if has_set_out(own) else shift.max_route_s  # it counts from before the snapshot
    try:
        starts_at = max(shift.shift_start, min(snapshot.now, shift.shift_end))
        rest = replace(shift, start=own.place, shift_start=starts_at, breaks=breaks, max_route_s=limit)
        check_fleet(snapshot.network, [rest], snapshot.traffic)
    except InputError:
        return shift
    return rest


def _setup_for(snapshot: Snapshot, given: Mapping[str, Any]) -> Setup:
    own = {name: getattr(snapshot, name) for name in _OWN_TO_A_SNAPSHOT}
    setup = checked_setup(snapshot.network, (), may_be_empty=True, **{**own, **given})
    for name in own:
        if str(getattr(setup.options, name)) != str(own[name]):
            raise InputError(f"the snapshot's promises were made with its own {name}; change it there", name)
    vehicles = [state.vehicle for state in snapshot.vehicles]
    options = replace(setup.options, objective=snapshot.objective)
    return Setup(snapshot.network, vehicles, replace(options, opening=service_start(vehicles)) if vehicles else options)


def _enter(state: EngineState, asked: Request, promised: Request, late_before: int) -> None:
    """Enters a promised ride in the ledger. One that is in no route is stranded."""
    fleet, now, number = state.fleet, state.fleet.now, state.ledger.count
    outcome = Outcome("accepted", "snapshot", "", NONE, now, now)
    if (ride := fleet.ride_of_request(number)) is not None:
        view = fleet.rides(ride)
        outcome = outcome._replace(
            vehicle=int(view.vehicle), pickup_at=int(view.pickup.planned), dropoff_at=int(view.dropoff.planned)
        )
    window = promised.earliest_pickup, promised.latest_pickup
    if window[1] is not None and window != (asked.earliest_pickup, asked.latest_pickup):
        outcome = outcome._replace(promise=(min(now, window[1]) if window[0] is None else window[0], window[1]))
    asked_at = now if asked.booked_at is None else min(asked.booked_at, now)
    quota = state.admission.share(asked, asked_at) if state.admission else 0
    entry = LedgerEntry(asked, outcome, now, 0.0, asked_at, quota)
    if asked.origin != promised.origin:
        limits = fleet.spec(promised, number).ride
        since = now if promised.earliest_pickup is None else promised.earliest_pickup
        roadside = Roadside("", promised.origin, since, limits.latest_pickup, limits.latest_dropoff, late_before)
        entry = entry._replace(roadside=(roadside,))
    state.ledger.add(entry)
    state.quota_used += quota
    if ride is None:
        recovery.strand(state, number)


def _wait_again(state: EngineState, request: Request) -> None:
    """An engine without batches decides the request at once."""
    now, number = state.fleet.now, state.ledger.count
    if not state.period_s:
        calls.book(state, request, now, math.inf)
        return
    asked_at = now if request.booked_at is None else min(request.booked_at, now)
    quota = state.admission.share(request, asked_at) if state.admission else 0
    state.ledger.add(LedgerEntry(request, batches.PENDING, asked_at, asked_at=asked_at, quota=quota))
    state.quota_used += quota
    batches.hold(state, number, state.spec(request, number, asked_at))
