"""These commands end the holds that have run out, and try the rides on the waiting list again."""

from stp.errors import InputError
from stp.model.clock import DAY_S
from stp.service.commands import plans
from stp.service.commands.context import CommandContext
from stp.service.commands.deciding import answer_of, decide, enter_acceptance, prepare_again
from stp.service.store.records import BookingRecord
from stp.service.values.events import EventDetail

_HAS_EXPIRED = "state IN ('held', 'waiting') AND expires_at <= ?"
_TIME_TO_CALL_S = 900  # A place that was found is held so long, for the desk to call the rider.
_RETRY_S = 900
_MOST_AT_ONCE = 5
_QUICK_DEADLINE_S, _THOROUGH_DEADLINE_S = 0.03, 0.5


def together_with(context: CommandContext, booking: BookingRecord) -> list[BookingRecord]:
    """Lists a booking and those that were asked for with it and are in the same state, in their order."""
    others = BookingRecord.where(
        context.db, "batch = ? AND +state = ? AND owner = ?", booking.batch, booking.state, booking.owner
    )
    return sorted(others, key=lambda one: (one.id != one.batch, one.wanted_at))


def has_expired(context: CommandContext) -> bool:
    return BookingRecord.first(context.db, _HAS_EXPIRED, context.now) is not None


def expire(context: CommandContext) -> None:
    for booking in BookingRecord.where(context.db, _HAS_EXPIRED, context.now):
        was_held, booking.state, booking.ended_at = booking.state == "held", "expired", context.now
        booking.save(context.db)
        context.log_event("expired", booking)
        if was_held:
            context.engine.release(booking.engine_id, context.now)
            note_room(context, booking.wanted_at)


def note_room(context: CommandContext, around: int | None = None) -> None:
    """Marks the waiting rides as worth another try: those within half a day of `around`, or else all of them."""
    query = "UPDATE bookings SET tried_at = NULL WHERE state = 'waiting' AND (?1 IS NULL OR abs(wanted_at - ?1) < ?2)"
    context.db.execute(query, [around, DAY_S // 2])


def offer_room(context: CommandContext, around: int) -> None:
    """Gives the first waiting rides a quick try, before a new caller can take the room. Idle time sees to the rest."""
    note_room(context, around)
    query = "state = 'waiting' AND abs(wanted_at - ?) < ? GROUP BY batch ORDER BY min(booked_at) LIMIT ?"
    for booking in BookingRecord.where(context.db, query, around, DAY_S // 2, _MOST_AT_ONCE):
        _try(context, booking, _QUICK_DEADLINE_S, tried_at=None)


def next_in_line(context: CommandContext) -> BookingRecord | None:
    query = "state = 'waiting' AND coalesce(tried_at, 0) <= ? ORDER BY coalesce(tried_at, 0), booked_at"
    return BookingRecord.first(context.db, query, context.now - _RETRY_S)


def try_next(context: CommandContext) -> bool:
    """Tries the next ride on the waiting list, and returns whether there was one."""
    if booking := next_in_line(context):
        _try(context, booking, _THOROUGH_DEADLINE_S, tried_at=context.now)
    return booking is not None


def _try(context: CommandContext, first: BookingRecord, deadline_s: float, tried_at: int | None) -> None:
    bookings = together_with(context, first)
    for booking in bookings:
        booking.attempt, booking.tried_at = booking.attempt + 1, tried_at
    try:
        decisions = decide(context, [prepare_again(context, booking) for booking in bookings], deadline_s)
    except InputError:  # A ride may, for example, be pinned to a vehicle that has no shift any more.
        decisions = []
    for booking, decision in zip(bookings, decisions, strict=False):
        if decision.accepted:
            enter_acceptance(booking, decision)
            # A vehicle should not wait long for a rider who has not answered.
            seconds = min(_TIME_TO_CALL_S, (decisions[0].pickup_at or 0) - context.now)
            booking.state, booking.expires_at = "held", context.now + max(seconds, context.settings.hold_s)
            booking.answer = answer_of(booking, booking.decision)
            context.log_event("offered", booking, detail=EventDetail(expires_at=booking.expires_at))
    for booking in bookings:
        booking.save(context.db)
    plans.apply_updates(context)
