"""A report at a ride's stop is checked here against its booking, and may bring that booking back or end it."""

from stp.engine.operating import Report, by_ride
from stp.model import Replan
from stp.service.commands import plans, waiting
from stp.service.commands.context import CommandContext
from stp.service.commands.following import NO_CHANGE, follow, not_boarded
from stp.service.errors import Gone, StateConflict, Unknown
from stp.service.reading import was_given_to
from stp.service.store.records import BookingRecord, ShiftRecord, ShiftReportRecord, standing_reports
from stp.service.values.events import EventDetail, Surprise

_AHEAD_S = 2 * 3_600  # A report is never about a ride that lies further off.
_NO_SHOW_AHEAD_S = 900  # Nobody can be missed sooner than this before the time window opens.
_ROADSIDE_AHEAD_S = 300  # A vehicle can reach a rider at the roadside so much sooner than was first planned.
_GIVEN_UP = ("cancelled", "expired", "no_show")


def shift_for(context: CommandContext, vehicle: str, report: Report) -> ShiftRecord | None:
    """Returns the shift that a report is about, or None if the vehicle was off duty."""
    if ShiftRecord.first(context.db, "vehicle = ? AND number NOT NULL", vehicle) is None:
        return None
    context.engine.advance(context.now)
    plans.apply_updates(context)
    return ShiftRecord.first(context.db, "number = ?", context.engine.shift_for(vehicle, report))


def store(context: CommandContext, shift: ShiftRecord, record: ShiftReportRecord) -> None:
    """Adds a report to a shift's own, and has the shift tracked from then on if the report calls for that."""
    record.shift = shift.key
    record.save(context.db)
    if record.starts_tracking and (shift.tracked_since is None or record.at < shift.tracked_since):
        shift.update(context.db, tracked_since=record.at)


def receive(context: CommandContext, record: ShiftReportRecord, booking_id: str) -> Replan:
    shift, booking = _shift_and_booking(context, record, booking_id)
    record.request = booking.engine_id
    ride = by_ride([*standing_reports(context.db, shift.key), record.for_engine()])[booking.engine_id]
    is_anothers = booking.shift != shift.key and booking.progress != "none"
    if booking.roadside is not None:  # Any other vehicle has come to the origin, by a list that is out of date.
        is_anothers |= record.vehicle not in (booking.vehicle, booking.roadside.vehicle)
    _check(record, shift, booking, has_boarded_here=ride.boarded is not None)
    _check_roadside_no_show(context, record, booking)
    is_at_destination = record.kind == "arrived" and ride.boarded is not None and record.at > ride.boarded
    kind = "alighted" if is_at_destination else record.kind
    context.log_event(kind, booking, record.vehicle, EventDetail(reported_at=record.at))
    if kind == "arrived" and is_anothers:  # The ride stays with the vehicle that has it.
        record.is_void, record.starts_tracking = True, False
        store(context, shift, record)
        return NO_CHANGE

    surprise = _surprise(record, booking)
    _change_state(context, record, booking)
    _void_other_calls(context, shift, booking)
    booking.update(context.db, ask_at=None, is_unreported=False)
    store(context, shift, record)
    replan = follow(context, shift, record.for_engine())
    [booking] = BookingRecord.where(context.db, "id = ?", booking.id)
    if surprise is not None and booking.vehicle == record.vehicle:
        booking.update(context.db, surprise=surprise)
        context.log_event(surprise, booking)
    if record.kind == "no_show":
        waiting.note_room(context, booking.wanted_at)
    return replan


def _shift_and_booking(
    context: CommandContext, record: ShiftReportRecord, booking_id: str
) -> tuple[ShiftRecord, BookingRecord]:
    vehicle, booking = record.vehicle, BookingRecord.first(context.db, "id = ?", booking_id)
    if booking is None or not booking.decision.accepted or not was_given_to(context.db, booking_id, vehicle):
        raise Unknown(f"the vehicle {vehicle!r} has no ride {booking_id!r}", "request")
    if booking.is_erased:
        raise Gone(f"the ride {booking_id!r} has been erased", "request")
    shift = ShiftRecord.first(context.db, "key = ? AND vehicle = ? AND number IS NULL", booking.shift, vehicle)
    if shift is None and context.engine.knows(booking.engine_id):
        shift = shift_for(context, vehicle, Report(record.kind, record.at, booking.engine_id))
    if shift is None or (
        shift.number is not None and record.at < shift.starts_at - _AHEAD_S and booking.shift != shift.key
    ):
        raise StateConflict(
            f"the shift in which {vehicle!r} had the ride {booking_id!r} is over", "request", "too_late"
        )
    [booking] = BookingRecord.where(context.db, "id = ?", booking_id)  # The clock may have moved it.
    return shift, booking


def _check(record: ShiftReportRecord, shift: ShiftRecord, booking: BookingRecord, has_boarded_here: bool) -> None:
    """Refuses a report that cannot be true."""
    name = f"the ride {booking.id!r}"
    promised_from = booking.decision.promised_from or booking.wanted_at
    opens = min(promised_from, booking.pickup_at or promised_from)
    was_left_by_it = booking.roadside is not None and shift.state == "broken" and record.at <= shift.ends_at
    if record.kind == "no_show" and (booking.has_boarded or has_boarded_here):
        raise StateConflict(f"{name} has been picked up", "request", "picked_up")
    is_taken = booking.has_boarded and booking.shift != shift.key
    if is_taken and (record.kind == "alighted" or (record.kind == "boarded" and not was_left_by_it)):
        raise StateConflict(f"{name} has been picked up by {booking.vehicle!r}", "request", "other_vehicle")
    if record.kind == "alighted" and shift.number is None and not has_boarded_here:  # The engine checks the others.
        raise not_boarded(booking.id)
    if record.at < opens - _AHEAD_S:
        raise StateConflict(f"{name} is not due for more than two hours", "request", "too_early")
    if record.kind == "no_show" and record.at < opens - _NO_SHOW_AHEAD_S:
        minutes = (opens - record.at) // 60
        raise StateConflict(f"the rider of {booking.id!r} is not due for {minutes} minutes", "request", "too_early")


def _check_roadside_no_show(context: CommandContext, record: ShiftReportRecord, booking: BookingRecord) -> None:
    """Refuses a no-show from a driver who has looked at the origin for a rider who waits at the roadside."""
    left = context.engine.roadside(booking.engine_id) if record.kind == "no_show" else None
    if left is None or booking.state in _GIVEN_UP:
        return
    due_at = min(left.latest_pickup, booking.pickup_at or left.latest_pickup)
    had_it_before = (
        "SELECT 1 FROM events WHERE booking = ?1 AND vehicle = ?2 "
        "AND at < (SELECT max(at) FROM events WHERE booking = ?1 AND +kind = 'roadside')"
    )
    may_be_at_origin = (
        record.is_by_driver and context.db.execute(had_it_before, [booking.id, record.vehicle]).fetchone()
    )
    if may_be_at_origin or booking.vehicle != record.vehicle or record.at < due_at - _ROADSIDE_AHEAD_S:
        cause = f"the ride {booking.id!r} has been picked up, and its rider waits where {left.vehicle!r} broke down"
        raise StateConflict(cause, "request", "picked_up")


def _surprise(record: ShiftReportRecord, booking: BookingRecord) -> Surprise | None:
    """Says what the desk must hear, if this rider turns out to be on board of this vehicle."""
    if record.kind != "boarded":
        return None
    if booking.state in _GIVEN_UP:
        is_own_no_show = booking.state == "no_show" and booking.vehicle == record.vehicle
        return None if is_own_no_show else "boarded_though_cancelled"
    return "boarded_though_moved" if booking.vehicle != record.vehicle else None


def _change_state(context: CommandContext, record: ShiftReportRecord, booking: BookingRecord) -> None:
    """Makes a booking of any ride whose rider is on board, and ends the ride of one who has not come."""
    if record.kind == "boarded" and booking.state in (*_GIVEN_UP, "held"):
        record.state_before = booking.state
        booking.update(context.db, state="booked", kind="booking", expires_at=None, ended_at=None)
    elif record.kind == "no_show" and booking.state not in _GIVEN_UP:
        record.state_before = booking.state
        booking.update(context.db, state="no_show", ended_at=context.now)


def _void_other_calls(context: CommandContext, shift: ShiftRecord, booking: BookingRecord) -> None:
    """Lets it no longer count that other vehicles have come for this rider in vain."""
    query = (
        "UPDATE shift_reports SET is_void = TRUE WHERE request = ?1 AND shift != ?2 AND kind IN ('arrived', 'no_show') "
        "AND shift NOT IN (SELECT shift FROM shift_reports WHERE request = ?1 AND kind = 'boarded' AND NOT is_undone)"
    )
    if booking.state not in _GIVEN_UP:
        context.db.execute(query, [booking.engine_id, shift.key])


def undo(context: CommandContext, shift: ShiftRecord, record: ShiftReportRecord, booking: BookingRecord) -> Replan:
    """Gives a booking the state that it had before a report, which has just been marked as undone."""
    if record.kind == "no_show" and record.state_before is not None and booking.state == "no_show":
        booking.update(context.db, state=record.state_before, ended_at=None)
    replan = follow(context, shift, record.for_engine(), is_undone=True)
    [booking] = BookingRecord.where(context.db, "id = ?", booking.id)
    if record.kind == "boarded" and not booking.has_boarded:
        booking.update(context.db, surprise=None)
        if record.state_before in _GIVEN_UP:
            booking.update(context.db, state=record.state_before, ended_at=context.now)
    if booking.state in _GIVEN_UP:
        context.engine.release(booking.engine_id, context.now)
    return replan
