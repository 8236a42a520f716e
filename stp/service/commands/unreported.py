"""When a driver who reports has left a stop unreported for a while, the desk is asked what has happened."""

from collections.abc import Iterable

from stp.engine.operating import PlanUpdate, Visit
from stp.service.commands.context import CommandContext
from stp.service.store.records import BookingRecord, ShiftRecord, booking_id_of

PATIENCE_S = 900


def watch(context: CommandContext, shift: ShiftRecord, update: PlanUpdate) -> None:
    """Notes when to ask about the stop that a shift's report is now awaited for. The shift still has its old plan."""
    awaited = update.plan[0] if update.is_awaited and update.plan and update.plan[0].request is not None else None
    if awaited is None:
        ask_at = None
    elif shift.ask_at is not None and shift.plan and _is_same_stop(shift.plan[0], awaited):
        ask_at = shift.ask_at
    else:  # The update may have put the stop off already.
        due_at = min(visit.service_end for visit in (awaited, *shift.plan) if _is_same_stop(visit, awaited))
        ask_at = due_at + PATIENCE_S
    if ask_at != shift.ask_at:
        shift.update(context.db, ask_at=ask_at)


def _is_same_stop(one: Visit, other: Visit) -> bool:
    return (one.kind, one.request) == (other.kind, other.request)


def wait_afresh(context: CommandContext, shift: ShiftRecord) -> None:
    """Counts from the awaited stop's new time, now that the driver has been heard from."""
    if shift.ask_at is not None:
        shift.update(context.db, ask_at=shift.plan[0].service_end + PATIENCE_S)


def note_passed_over(context: CommandContext, engine_ids: Iterable[str]) -> None:
    query = "UPDATE bookings SET ask_at = ? WHERE id = ? AND ask_at IS NULL AND NOT is_unreported"
    context.db.executemany(query, [(context.now + PATIENCE_S, booking_id_of(engine_id)) for engine_id in engine_ids])


def ask_desk(context: CommandContext) -> None:
    """Marks each ride that has been unreported for too long, and logs that once."""
    for shift in ShiftRecord.where(context.db, "number NOT NULL AND ask_at <= ?", context.now):
        for booking in BookingRecord.where(context.db, "id = ?", booking_id_of(shift.plan[0].request or "")):
            _ask_about(context, booking)
    for booking in BookingRecord.where(context.db, "ask_at <= ?", context.now):
        booking.update(context.db, ask_at=None)
        _ask_about(context, booking)


def _ask_about(context: CommandContext, booking: BookingRecord) -> None:
    if booking.state == "booked" and booking.progress != "alighted" and not booking.is_unreported:
        booking.update(context.db, is_unreported=True)
        context.log_event("unreported", booking)
