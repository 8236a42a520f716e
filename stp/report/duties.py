"""Works out how each shift really went: when it ended, whether it broke down, and why it made each stop."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stp.model import Event, Request, Stop, Vehicle
from stp.model.event import WITHDRAWALS
from stp.model.request import moved_by
from stp.model.scenario import changes_of
from stp.report.record import RunRecord
from stp.travel import NEVER, Place

_ACTIONS = {"pickup": "Pick up", "dropoff": "Set down", "break": "Break", "end": "End of shift"}
_IN_VAIN = {"no_show": "No-show", "cancel": "Cancelled", "amend": "Booking changed", "assign": "Booking moved"}
BROKE_DOWN, HELD_UP = "Broke down", "Held up"


class Visit(NamedTuple):
    """Holds a stop with what happened there, in words. A drive in vain has the `request` that it was for."""

    stop: Stop
    action: str
    request: str | None


class Duty(NamedTuple):
    """Describes a shift as it was worked, with overtime or an early end. After a breakdown it has `broken_from`."""

    shift: Vehicle
    visits: list[Visit]
    start: int
    end: int
    broken_from: int | None


def duties_of(record: RunRecord) -> list[Duty]:
    """Returns the shifts by vehicle and then by time, without those that lapsed because the vehicle left the fleet."""
    times = {(event.event, event.id): event.at for event in record.scenario.events}
    known = _drives_in_vain(record) | _rescues(record.run.stops)
    duties = []
    for shift, stops in record.routes:
        leaves, breaks_down = times.get(("leave", shift.id)), times.get(("breakdown", shift.id))
        if leaves is not None and leaves < shift.shift_start and not stops:
            continue
        start = min(shift.shift_start, stops[0].departed_at) if stops else shift.shift_start
        finishes = stops[-1].service_end if stops else start
        end = max(shift.shift_end if leaves is None else min(shift.shift_end, leaves), finishes)
        visits = [known.get(stop) or visit for stop, visit in zip(stops, _plain(record, shift, stops), strict=True)]
        broken_from = None
        if breaks_down is not None and breaks_down <= end:
            broken_from = max(breaks_down, finishes)
            if stops and stops[-1].kind == "move" and finishes >= breaks_down:
                visits[-1] = Visit(stops[-1], BROKE_DOWN, None)
        duties.append(Duty(shift, visits, start, end, broken_from))
    return duties


def _plain(record: RunRecord, shift: Vehicle, stops: Sequence[Stop]) -> Iterator[Visit]:
    """Yields each stop with the action that the route itself shows."""
    diverts = record.options is not None and record.options.divert
    repositions = record.strategy == "anticipate"
    place = shift.start
    for stop, following in zip(stops, [*stops[1:], None], strict=False):
        if stop.kind != "move":
            action = _ACTIONS[stop.kind]
        elif stop.place == place and stop.service_end > stop.departed_at:
            action = HELD_UP
        elif diverts and (not repositions or (following is not None and following.departed_at == stop.service_start)):
            action = "Change course"
        else:
            action = "Drive on to"
        yield Visit(stop, action, stop.request)
        place = stop.place


def _rescues(stops: Sequence[Stop]) -> dict[Stop, Visit]:
    """Finds the pickups of riders who had boarded another vehicle before."""
    rescues, boarded = {}, set()
    for stop in sorted((stop for stop in stops if stop.kind == "pickup"), key=lambda stop: stop.service_start):
        if stop.request in boarded:
            rescues[stop] = Visit(stop, "Pick up after a breakdown", stop.request)
        boarded.add(stop.request)
    return rescues


def _drives_in_vain(record: RunRecord) -> dict[Stop, Visit]:
    """Finds the moves that were pickups until their rides were withdrawn or changed.

    A move names no request, so it is matched by its place and time.
    """
    moves: dict[Place, list[Stop]] = defaultdict(list)
    for stop in record.run.stops:
        if stop.kind == "move":
            moves[stop.place].append(stop)
    found: dict[Stop, Visit] = {}
    for event, request, vehicle in _lost_pickups(record) if moves else ():
        if fitting := [stop for stop in moves[request.origin] if stop not in found and _fits(stop, event, request)]:
            stop = min(fitting, key=lambda stop: _misfit(stop, request, vehicle))
            found[stop] = Visit(stop, _IN_VAIN[event.event], request.id)
    return found


def _lost_pickups(record: RunRecord) -> Iterator[tuple[Event, Request, str | None]]:
    """Yields each event that took a pickup out of a route, with the request and its vehicle as they were before."""
    accepted = {decision.request: decision for decision in record.run.decisions if decision.accepted}
    vehicles = {name: decision.vehicle for name, decision in accepted.items()}
    requests = {request.id: request for request in record.scenario.requests}
    requests |= {name: moved_by(requests[name], one.shift_s) for name, one in accepted.items() if one.shift_s}
    for event, decision in zip(changes_of(record.scenario), record.run.changes, strict=False):
        if decision.accepted:
            yield event, requests[event.id], vehicles.get(event.id)
            requests[event.id], vehicles[event.id] = event.request or requests[event.id], decision.vehicle
    rode = {stop.request for stop in record.run.stops}
    for event in record.scenario.events:
        if event.event in WITHDRAWALS and event.id in accepted and event.id not in rode:
            yield event, requests[event.id], vehicles[event.id]


def _fits(stop: Stop, event: Event, request: Request) -> bool:
    """Tells whether the stop can be the request's pickup, for which the vehicle had left when the event happened."""
    opens = request.booked_at if request.earliest_pickup is None else request.earliest_pickup
    if opens is not None and stop.service_start < opens:
        return False
    return event.at is None or (
        stop.departed_at <= event.at and (event.event == "no_show" or event.at <= stop.service_end)
    )


def _misfit(stop: Stop, request: Request, vehicle: str | None) -> tuple[int, bool, bool, int]:
    """Ranks the stops that can be a request's pickup. The likeliest has the least rank."""
    closes = NEVER if request.latest_pickup is None else request.latest_pickup
    is_too_short = stop.service_end - stop.service_start < request.service_s
    return max(stop.service_start - closes, 0), is_too_short, stop.vehicle != vehicle, stop.service_start
