"""The engine is given a shift's reports here, and the shifts and bookings are then brought into line with it."""

from collections.abc import Collection, Sequence

from msgspec import structs

from stp.engine.operating import DropoffBeforePickup, Report, ShiftReports, by_ride, standing_breakdown
from stp.errors import InputError
from stp.model import Replan
from stp.model.request import dropoff_service
from stp.service.clock import day_of, span_of
from stp.service.commands import plans, unreported, waiting
from stp.service.commands.context import CommandContext
from stp.service.errors import StateConflict
from stp.service.store.records import BookingRecord, RideProgress, ShiftRecord, booking_id_of, standing_reports
from stp.service.values.places import RoadsideWait

NO_CHANGE = Replan({})

_LEAST_REPAIR_S = 6 * 3_600


def follow(context: CommandContext, shift: ShiftRecord, changed: Report | None, is_undone: bool = False) -> Replan:
    """Acts on a report that has been stored or undone. With None, only the shift's `tracked_since` has changed."""
    reports = standing_reports(context.db, shift.key)
    if shift.number is None:  # The shift is over, and the desk says what became of a ride.
        _note_progress(context, shift)
        _note_times(context, reports)
        return NO_CHANGE
    breakdown, was_broken = standing_breakdown(reports), shift.state == "broken"
    lapsing = _lapsing(context, shift, breakdown)
    numbers = [later.number for later in lapsing if later.number is not None]
    known = ShiftReports(reports, changed, shift.tracked_since, numbers, is_undone)
    own = {booking.engine_id for one in (shift, *lapsing) for booking in _bookings_of(context, one)}
    try:
        followed = context.engine.follow(shift.number, known, context.now, context.deadline_s)
    except DropoffBeforePickup as error:
        raise not_boarded(booking_id_of(error.request_id)) from None
    except InputError as error:
        raise StateConflict(str(error), error.field, "no_room" if error.field == "on_board" else None) from None
    plans.apply_updates(context)

    [shift] = ShiftRecord.where(context.db, "key = ?", shift.key)
    for one in (shift, *lapsing):
        _note_state(context, one, breakdown, lapsed_with=None if one is shift else shift.key)
    _note_progress(context, shift)
    if was_broken or breakdown is not None:
        _unpin(context, own.intersection([*followed.replan.moved, *followed.replan.stranded]))
        note_roadsides(context, {*own, *plans.visits_by_ride(shift.visits)})
    _note_stranded(context)
    unreported.note_passed_over(context, followed.passed_over)
    if changed is not None:
        unreported.wait_afresh(context, shift)
    return followed.replan


def not_boarded(booking_id: str) -> StateConflict:
    return StateConflict(f"the rider of {booking_id!r} cannot have alighted before boarding", "request", "not_boarded")


def shifts_ended_by(context: CommandContext, vehicle: str, at: int) -> list[ShiftRecord]:
    """Lists the shifts that a breakdown at that time would end: those of the rest of the day, or of six hours."""
    zone = context.settings.zone
    mended_at = max(span_of(day_of(at, zone), zone)[1], at + _LEAST_REPAIR_S)
    query = "vehicle = ? AND ends_at >= ? AND starts_at < ? AND number NOT NULL AND state IN ('open', 'ended')"
    shifts = ShiftRecord.where(context.db, f"{query} ORDER BY starts_at", vehicle, at - _LEAST_REPAIR_S, mended_at)
    return [one for one in shifts if one.ends_at >= at or one.tracked_since is not None or _last_stop_ends(one) >= at]


def _last_stop_ends(shift: ShiftRecord) -> int:
    return max((visit.service_end for visit in shift.visits), default=0)


def _lapsing(context: CommandContext, shift: ShiftRecord, breakdown: Report | None) -> list[ShiftRecord]:
    """Lists the later shifts that this one's breakdown ends, or has ended. One that has reported a stop is running."""
    if shift.state == "broken" or breakdown is None:
        return ShiftRecord.where(context.db, "vehicle = ? AND lapsed_with = ?", shift.vehicle, shift.key)
    return [
        later
        for later in shifts_ended_by(context, shift.vehicle, breakdown.at)
        if later.starts_at > shift.starts_at and not by_ride(standing_reports(context.db, later.key))
    ]


def _note_state(context: CommandContext, shift: ShiftRecord, breakdown: Report | None, lapsed_with: int | None) -> None:
    if shift.number is None:
        return
    has_stopped = context.engine.has_stopped(shift.number)
    if has_stopped and breakdown is not None:
        shift.update(context.db, state="broken", ends_at=max(shift.starts_at, breakdown.at), lapsed_with=lapsed_with)
    elif not has_stopped and shift.state in ("broken", "removed"):
        shift.update(context.db, state="open", ends_at=shift.definition.shift_end, lapsed_with=None)
        waiting.note_room(context, shift.starts_at)
        if lapsed_with is None:
            context.log_event("mended", vehicle=shift.vehicle)


def _bookings_of(context: CommandContext, shift: ShiftRecord) -> list[BookingRecord]:
    return BookingRecord.where(context.db, "shift = ? AND +state IN ('held', 'booked', 'stranded')", shift.key)


def _note_progress(context: CommandContext, shift: ShiftRecord) -> None:
    """Enters in each of a shift's bookings how far the reports say that it has got."""
    reports, visits = standing_reports(context.db, shift.key), plans.visits_by_ride(shift.visits)
    for booking in _bookings_of(context, shift):
        progress = _progress(shift, booking, reports)
        is_tracked = plans.is_tracked(shift, visits.get(booking.engine_id, {}))
        if (progress, is_tracked) != (booking.progress, booking.is_tracked):
            booking.update(context.db, progress=progress, is_tracked=is_tracked)


def _note_times(context: CommandContext, reports: Sequence[Report]) -> None:
    """Enters the reported times in the bookings of a shift that the engine has forgotten."""
    for engine_id, ride in by_ride(reports).items():
        if (booking := plans.booking_of(context, engine_id)) is None or not booking.is_planned or booking.is_erased:
            continue
        if ride.boarded is not None and ride.arrived is None:
            booking.update(context.db, pickup_at=ride.boarded - booking.terms.service_s)
        if ride.alighted is not None and ride.at_destination is None:
            service_s = dropoff_service(booking.terms.as_request(engine_id, booking.booked_at))
            booking.update(context.db, dropoff_at=ride.alighted - service_s)


def _progress(shift: ShiftRecord, booking: BookingRecord, reports: Sequence[Report]) -> RideProgress:
    ride = by_ride(report for report in reports if report.request == booking.engine_id).get(booking.engine_id)
    if ride is not None and ride.is_finished:
        return "alighted"
    if ride is None or shift.state == "broken":
        return "none"
    if ride.boarded is not None:
        return "boarded"
    head = next(iter(shift.plan), None)
    is_still_there = head is not None and ride.arrived is not None and head.departed_at <= ride.arrived
    return "arrived" if is_still_there else "none"


def _unpin(context: CommandContext, engine_ids: Collection[str]) -> None:
    for booking in filter(None, (plans.booking_of(context, engine_id) for engine_id in engine_ids)):
        asked, terms = (
            structs.replace(booking.asked, assigned_to=None),
            structs.replace(booking.terms, assigned_to=None),
        )
        booking.update(context.db, asked=asked, terms=terms)


def note_roadsides(context: CommandContext, engine_ids: Collection[str], is_news: bool = True) -> None:
    """Enters in each of these rides' bookings where a breakdown has left its rider, if one has."""
    for booking in filter(None, (plans.booking_of(context, engine_id) for engine_id in sorted(engine_ids))):
        left = None if booking.is_erased else context.engine.roadside(booking.engine_id)
        wait = None if left is None else RoadsideWait(left.vehicle, left.place, left.since)
        if is_news and wait is not None and booking.roadside is None:
            context.log_event("roadside", booking, wait.vehicle)
        if wait != booking.roadside:
            booking.update(context.db, roadside=wait)


def _note_stranded(context: CommandContext) -> None:
    for booking in filter(None, (plans.booking_of(context, engine_id) for engine_id in context.engine.stranded())):
        if booking.is_planned:
            context.log_event("stranded", booking)
            plans.void_arrivals(context, booking)
            booking.update(context.db, state="stranded", vehicle=None, pickup_at=None, dropoff_at=None)
