"""What drivers report, and what follows from it for the plan."""

import json
from contextlib import suppress
from typing import Literal, NamedTuple

from stp.engine.operating import Visit
from stp.errors import InputError
from stp.model import Replan
from stp.service.clock import day_of, span_of
from stp.service.commands import plans, waiting
from stp.service.commands.bookings import digest_of
from stp.service.commands.office import Office
from stp.service.errors import Conflict, Unknown
from stp.service.reading import check_vehicle, was_given_to
from stp.service.store.records import Booking, Event, Facts, Progress, Shift, id_of

Kind = Literal["arrived", "boarded", "alighted", "no_show", "delay", "breakdown"]

_ORDER: tuple[Progress, ...] = ("none", "arrived", "boarded", "alighted")
_UNNOTICED_S = 45
_AHEAD_S = 2 * 3_600  # a report is not about a shift or a stop that lies further off
_LEAST_REPAIR_S = 6 * 3_600
MOST_LATE_S = 3 * 3_600  # or a rider at the roadside would be planned for tomorrow
_NOTHING = Replan({})


class Report(NamedTuple):
    kind: Kind
    id: str | None = None
    request: str | None = None
    seconds: int | None = None
    at: int | None = None  # when it happened, if it could not be sent at once


def report(office: Office, vehicle: str, told: Report) -> Facts:
    """With an id, the same report again is answered as before, and not counted again."""
    check_vehicle(office.db, vehicle, office.caller)
    digest, query = digest_of(told), "SELECT digest, answer FROM reports WHERE vehicle = ? AND id = ?"
    if earlier := office.db.execute(query, [vehicle, told.id]).fetchone():
        if earlier[0] != digest:
            raise Conflict(f"the id {told.id!r} is taken by another report", "id")
        return json.loads(earlier[1])
    if (told.seconds is not None) != (told.kind == "delay"):
        raise InputError("a delay needs its seconds, and no other report takes them", "seconds")
    if told.request is None and told.kind not in ("delay", "breakdown"):
        raise InputError(f"the report {told.kind} needs the request that it is about", "request")

    if told.kind == "breakdown":
        replan = _breakdown(office, vehicle)
    elif told.seconds is not None:
        replan = _delay(office, vehicle, told.seconds)
    else:
        replan = _at_stop(office, vehicle, told)
    answer = {"id": told.id, **_as_seen(office, vehicle, replan)}
    if told.id is not None:
        values = [vehicle, told.id, digest, json.dumps(answer), office.now]
        office.db.execute("INSERT INTO reports VALUES (?, ?, ?, ?, ?)", values)
    return answer


def _as_seen(office: Office, vehicle: str, replan: Replan) -> Facts:
    """A driver hears only of the vehicle's own riders."""

    def may_see(ticket: str) -> bool:
        return office.caller.role != "driver" or was_given_to(office.db, id_of(ticket), vehicle)

    return {
        "late": {id_of(ticket): seconds for ticket, seconds in replan.late.items() if may_see(ticket)},
        "moved": [id_of(ticket) for ticket in replan.moved if may_see(ticket)],
        "stranded": [id_of(ticket) for ticket in replan.stranded if may_see(ticket)],
    }


def _shifts_ahead(office: Office, vehicle: str, starts_before: int) -> list[Shift]:
    query = "vehicle = ? AND ends_at >= ? AND starts_at < ? AND number NOT NULL AND state IN ('open', 'ended')"
    shifts = Shift.where(office.db, f"{query} ORDER BY starts_at", vehicle, office.now - _LEAST_REPAIR_S, starts_before)
    return [one for one in shifts if max([one.ends_at, *(stop.service_end for stop in one.visits)]) >= office.now]


def _delay(office: Office, vehicle: str, seconds: int) -> Replan:
    if not _shifts_ahead(office, vehicle, office.now + _AHEAD_S):
        office.tell("delay_off_duty", vehicle=vehicle, seconds=seconds)
        return _NOTHING
    office.tell("delay", vehicle=vehicle, seconds=seconds)
    return office.engine.delay(vehicle, seconds, office.now, deadline_s=office.deadline_s)


def _breakdown(office: Office, vehicle: str) -> Replan:
    """It is out for the rest of the day."""
    zone = office.settings.zone
    mended_at = max(span_of(day_of(office.now, zone), zone)[1], office.now + _LEAST_REPAIR_S)
    if not (shifts := _shifts_ahead(office, vehicle, mended_at)):
        return _NOTHING
    office.tell("breakdown", vehicle=vehicle)
    for shift in shifts:
        shift.state, shift.ends_at = "broken", max(shift.starts_at, office.now)
        shift.save(office.db)
    replan = office.engine.break_down(vehicle, mended_at, MOST_LATE_S, office.now, office.deadline_s)
    unpinned = Booking.where(office.db, f"shift IN ({', '.join('?' * len(shifts))})", *(one.key for one in shifts))
    for booking in unpinned:
        if booking.ticket in (*replan.moved, *replan.stranded):
            booking.asked.pop("assigned_to", None)
            booking.terms["assigned_to"] = None
        if booking.ticket in replan.stranded and booking.is_planned:
            office.tell("stranded", booking)
            booking.state, booking.vehicle, booking.pickup_at, booking.dropoff_at = "stranded", None, None, None
        booking.save(office.db)
    return replan


def _at_stop(office: Office, vehicle: str, told: Report) -> Replan:
    """A report about a ride that has since been cancelled, or that is further on, is only recorded."""
    booking = Booking.first(office.db, "id = ?", told.request)
    if booking is None or not was_given_to(office.db, booking.id, vehicle):
        raise Unknown(f"the vehicle {vehicle!r} has no ride {told.request!r}", "request")
    at = min(office.now if told.at is None else told.at, office.now)
    is_on_board = booking.progress in ("boarded", "alighted")
    if told.kind == "no_show" and is_on_board:
        raise Conflict(f"the ride {booking.id!r} has been picked up", "request")
    if booking.is_planned and (booking.pickup_at or 0) > office.now + _AHEAD_S:
        raise Conflict(f"the ride {booking.id!r} is not due for more than two hours", "request")
    kind = "alighted" if told.kind == "arrived" and is_on_board and at >= _boarded_at(office, booking) else told.kind
    office.tell(kind, booking, vehicle, reported_at=at)
    if not booking.is_planned or (kind != "no_show" and _ORDER.index(kind) <= _ORDER.index(booking.progress)):
        return _NOTHING

    office.engine.advance(office.now)
    if kind in ("arrived", "boarded"):
        _keep_in(office, booking, vehicle)
    plans.follow(office)
    [booking] = Booking.where(office.db, "id = ?", booking.id)
    if booking.vehicle != vehicle:
        office.tell("misplaced", booking, reported_by=vehicle)
        return _NOTHING
    seconds = _lateness(office, booking, "dropoff" if kind == "alighted" else "pickup", at, told.kind == "arrived")
    if kind == "no_show":
        booking.state, booking.ended_at = "no_show", office.now
    else:
        booking.progress = kind  # type: ignore[assignment]
    booking.save(office.db)
    replan = _delay(office, vehicle, seconds) if abs(seconds) > _UNNOTICED_S else _NOTHING
    if kind == "no_show":
        office.engine.release(booking.ticket, office.now)
        waiting.note_room(office, booking.wanted_at)
    return replan


def _boarded_at(office: Office, booking: Booking) -> int:
    """An arrival after that is one at the destination."""
    events = Event.where(office.db, "booking = ? AND +kind = 'boarded'", booking.id)
    return min((event.detail["reported_at"] for event in events), default=0)


def _keep_in(office: Office, booking: Booking, vehicle: str) -> None:
    """The plan may not have the vehicle at the rider's door yet, and must not send another."""
    if booking.vehicle != vehicle or (booking.pickup_at or 0) >= office.now:
        with suppress(InputError):
            office.engine.assign(booking.ticket, vehicle, office.now, deadline_s=office.deadline_s)


def _lateness(office: Office, booking: Booking, stop: str, at: int, is_arrival: bool) -> int:
    """By how much the vehicle will be free later than planned, at the stop that the plan has got to."""
    [shift] = Shift.where(office.db, "key = ?", booking.shift)
    fixed = [visit for visit in shift.visits if visit.departed_at < office.now and visit.kind != "end"]
    wanted = (stop, booking.ticket)
    since: list[Visit] = next((fixed[place:] for place, visit in enumerate(fixed) if visit[:2] == wanted), [])
    if not since:
        return 0
    free_at = at + (since[0].service_end - since[0].service_start if is_arrival else 0)
    planned, real = since[-1].service_end, office.engine.free_after(since, free_at)
    return real - planned if planned >= office.now else max(real - office.now, 0)
