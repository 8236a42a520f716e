"""These commands take drivers' reports, and change the plan as they require."""

from contextlib import suppress
from typing import NamedTuple

from msgspec import structs

from stp.engine.operating import Visit
from stp.errors import InputError
from stp.model import Replan
from stp.service.clock import day_of, span_of
from stp.service.commands import plans, waiting
from stp.service.commands.context import CommandContext
from stp.service.errors import StateConflict, Unknown
from stp.service.reading import check_vehicle, was_given_to
from stp.service.store.digests import digest_of
from stp.service.store.records import BookingRecord, EventRecord, ReportRecord, RideProgress, ShiftRecord, booking_id_of
from stp.service.values.answers import ReportAnswer
from stp.service.values.events import EventDetail, ReportKind

_ORDER: tuple[RideProgress, ...] = ("none", "arrived", "boarded", "alighted")
_UNNOTICED_S = 45  # A stop that is made within so many seconds of its plan changes nothing.
_AHEAD_S = 2 * 3_600  # A report is never about a shift or a stop that lies further off.
_LEAST_REPAIR_S = 6 * 3_600
MOST_LATE_S = 3 * 3_600  # Without this limit, a rider at the roadside would be planned for tomorrow.
_NO_CHANGE = Replan({})


class DriverReport(NamedTuple):
    """A driver reports what has happened. The fields keep their order, because the stored digests depend on it."""

    kind: ReportKind
    id: str | None = None
    request: str | None = None
    seconds: int | None = None
    at: int | None = None  # It happened then, if the report could not be sent at once.


def receive(context: CommandContext, vehicle: str, report: DriverReport) -> ReportAnswer:
    """Acts on a driver's report. If it has an id, the same report again is answered as before and counts only once."""
    check_vehicle(context.db, vehicle, context.caller)
    digest = digest_of(report)
    if earlier := ReportRecord.first(context.db, "vehicle = ? AND id = ?", vehicle, report.id):
        if earlier.digest != digest:
            raise StateConflict(f"the id {report.id!r} is taken by another report", "id")
        return earlier.answer
    if (report.seconds is not None) != (report.kind == "delay"):
        raise InputError("a delay needs its seconds, and no other report takes them", "seconds")
    if report.request is None and report.kind not in ("delay", "breakdown"):
        raise InputError(f"the report {report.kind} needs the request that it is about", "request")

    if report.kind == "breakdown":
        replan = _breakdown(context, vehicle)
    elif report.seconds is not None:
        replan = _delay(context, vehicle, report.seconds)
    else:
        replan = _at_stop(context, vehicle, report)
    answer = _answer(context, vehicle, report, replan)
    if report.id is not None:
        ReportRecord(vehicle=vehicle, id=report.id, digest=digest, answer=answer, at=context.now).save(context.db)
    return answer


def _answer(context: CommandContext, vehicle: str, report: DriverReport, replan: Replan) -> ReportAnswer:
    """Tells the caller what has changed. A driver hears only of the vehicle's own riders."""

    def may_see(engine_id: str) -> bool:
        return context.caller.role != "driver" or was_given_to(context.db, booking_id_of(engine_id), vehicle)

    return ReportAnswer(
        id=report.id,
        late={booking_id_of(engine_id): seconds for engine_id, seconds in replan.late.items() if may_see(engine_id)},
        moved=[booking_id_of(engine_id) for engine_id in replan.moved if may_see(engine_id)],
        stranded=[booking_id_of(engine_id) for engine_id in replan.stranded if may_see(engine_id)],
    )


def _shifts_ahead(context: CommandContext, vehicle: str, starts_before: int) -> list[ShiftRecord]:
    query = "vehicle = ? AND ends_at >= ? AND starts_at < ? AND number NOT NULL AND state IN ('open', 'ended')"
    shifts = ShiftRecord.where(
        context.db, f"{query} ORDER BY starts_at", vehicle, context.now - _LEAST_REPAIR_S, starts_before
    )
    return [one for one in shifts if max([one.ends_at, *(stop.service_end for stop in one.visits)]) >= context.now]


def _delay(context: CommandContext, vehicle: str, seconds: int) -> Replan:
    if not _shifts_ahead(context, vehicle, context.now + _AHEAD_S):
        context.log_event("delay_off_duty", vehicle=vehicle, detail=EventDetail(seconds=seconds))
        return _NO_CHANGE
    context.log_event("delay", vehicle=vehicle, detail=EventDetail(seconds=seconds))
    return context.engine.delay(vehicle, seconds, context.now, deadline_s=context.deadline_s)


def _breakdown(context: CommandContext, vehicle: str) -> Replan:
    """Takes a vehicle out of service for the rest of the day, and for at least six hours."""
    zone = context.settings.zone
    mended_at = max(span_of(day_of(context.now, zone), zone)[1], context.now + _LEAST_REPAIR_S)
    if not (shifts := _shifts_ahead(context, vehicle, mended_at)):
        return _NO_CHANGE
    context.log_event("breakdown", vehicle=vehicle)
    for shift in shifts:
        shift.state, shift.ends_at = "broken", max(shift.starts_at, context.now)
        shift.save(context.db)
    replan = context.engine.break_down(vehicle, mended_at, context.now, context.deadline_s)
    unpinned = BookingRecord.where(
        context.db, f"shift IN ({', '.join('?' * len(shifts))})", *(one.key for one in shifts)
    )
    for booking in unpinned:
        if booking.engine_id in (*replan.moved, *replan.stranded):
            booking.asked = structs.replace(booking.asked, assigned_to=None)
            booking.terms = structs.replace(booking.terms, assigned_to=None)
        if booking.engine_id in replan.stranded and booking.is_planned:
            context.log_event("stranded", booking)
            booking.state, booking.vehicle, booking.pickup_at, booking.dropoff_at = "stranded", None, None, None
        booking.save(context.db)
    return replan


def _at_stop(context: CommandContext, vehicle: str, report: DriverReport) -> Replan:
    """Acts on a report at a ride's stop. If the ride has been cancelled or has got further, it is only logged."""
    booking = BookingRecord.first(context.db, "id = ?", report.request)
    if booking is None or not was_given_to(context.db, booking.id, vehicle):
        raise Unknown(f"the vehicle {vehicle!r} has no ride {report.request!r}", "request")
    at = min(context.now if report.at is None else report.at, context.now)
    is_on_board = booking.progress in ("boarded", "alighted")
    if report.kind == "no_show" and is_on_board:
        raise StateConflict(f"the ride {booking.id!r} has been picked up", "request")
    if booking.is_planned and (booking.pickup_at or 0) > context.now + _AHEAD_S:
        raise StateConflict(f"the ride {booking.id!r} is not due for more than two hours", "request")
    kind = (
        "alighted" if report.kind == "arrived" and is_on_board and at >= _boarded_at(context, booking) else report.kind
    )
    context.log_event(kind, booking, vehicle, EventDetail(reported_at=at))
    if not booking.is_planned or (kind != "no_show" and _ORDER.index(kind) <= _ORDER.index(booking.progress)):
        return _NO_CHANGE

    context.engine.advance(context.now)
    if kind in ("arrived", "boarded"):
        _keep_in(context, booking, vehicle)
    plans.apply_updates(context)
    [booking] = BookingRecord.where(context.db, "id = ?", booking.id)
    if booking.vehicle != vehicle:
        context.log_event("misplaced", booking, detail=EventDetail(reported_by=vehicle))
        return _NO_CHANGE
    seconds = _lateness(context, booking, "dropoff" if kind == "alighted" else "pickup", at, report.kind == "arrived")
    if kind == "no_show":
        booking.state, booking.ended_at = "no_show", context.now
    else:
        booking.progress = kind  # type: ignore[assignment]
    booking.save(context.db)
    replan = _delay(context, vehicle, seconds) if abs(seconds) > _UNNOTICED_S else _NO_CHANGE
    if kind == "no_show":
        context.engine.release(booking.engine_id, context.now)
        waiting.note_room(context, booking.wanted_at)
    return replan


def _boarded_at(context: CommandContext, booking: BookingRecord) -> int:
    """Returns when the rider was reported to have boarded. An arrival after that is one at the destination."""
    events = EventRecord.where(context.db, "booking = ? AND +kind = 'boarded'", booking.id)
    return min((event.detail.reported_at or 0 for event in events), default=0)


def _keep_in(context: CommandContext, booking: BookingRecord, vehicle: str) -> None:
    """Pins a ride to the vehicle that is at its door, which the plan may not know yet, so that no other is sent."""
    if booking.vehicle != vehicle or (booking.pickup_at or 0) >= context.now:
        with suppress(InputError):
            context.engine.assign(booking.engine_id, vehicle, context.now, deadline_s=context.deadline_s)


def _lateness(context: CommandContext, booking: BookingRecord, stop: str, at: int, is_arrival: bool) -> int:
    """Returns how much later than planned the vehicle will be free at its last fixed stop."""
    [shift] = ShiftRecord.where(context.db, "key = ?", booking.shift)
    fixed = [visit for visit in shift.visits if visit.departed_at < context.now and visit.kind != "end"]
    wanted = (stop, booking.engine_id)
    since: list[Visit] = next(
        (fixed[position:] for position, visit in enumerate(fixed) if (visit.kind, visit.request) == wanted), []
    )
    if not since:
        return 0
    free_at = at + (since[0].service_end - since[0].service_start if is_arrival else 0)
    planned, real = since[-1].service_end, context.engine.free_after(since, free_at)
    return real - planned if planned >= context.now else max(real - context.now, 0)
