"""Holds that run out, and the waiting list."""

from stp.errors import InputError
from stp.model.clock import DAY_S
from stp.service.commands import plans
from stp.service.commands.deciding import answer_of, decide, enter_decision
from stp.service.commands.office import Office
from stp.service.store.records import Booking

_HAS_EXPIRED = "state IN ('held', 'waiting') AND expires_at <= ?"
_TIME_TO_CALL_S = 900
_RETRY_S = 900
_MOST_AT_ONCE, _GLANCE_S, _THOROUGH_S = 5, 0.03, 0.5


def together_with(office: Office, booking: Booking) -> list[Booking]:
    """Those that were asked for with it and are in the same state, in their order."""
    others = Booking.where(
        office.db, "batch = ? AND +state = ? AND owner = ?", booking.batch, booking.state, booking.owner
    )
    return sorted(others, key=lambda one: (one.id != one.batch, one.wanted_at))


def has_expired(office: Office) -> bool:
    return Booking.first(office.db, _HAS_EXPIRED, office.now) is not None


def expire(office: Office) -> None:
    for booking in Booking.where(office.db, _HAS_EXPIRED, office.now):
        was_held, booking.state, booking.ended_at = booking.state == "held", "expired", office.now
        booking.save(office.db)
        office.tell("expired", booking)
        if was_held:
            office.engine.release(booking.ticket, office.now)
            note_room(office, booking.wanted_at)


def note_room(office: Office, around: int | None = None) -> None:
    """The waiting list is worth another try: near that time, or all of it."""
    query = "UPDATE bookings SET tried_at = NULL WHERE state = 'waiting' AND (?1 IS NULL OR abs(wanted_at - ?1) < ?2)"
    office.db.execute(query, [around, DAY_S // 2])


def offer_room(office: Office, around: int) -> None:
    """The first in line get a quick try before any new caller can take the place. Idle time sees to the rest."""
    note_room(office, around)
    query = "state = 'waiting' AND abs(wanted_at - ?) < ? GROUP BY batch ORDER BY min(booked_at) LIMIT ?"
    for booking in Booking.where(office.db, query, around, DAY_S // 2, _MOST_AT_ONCE):
        _try(office, booking, _GLANCE_S, tried_at=None)


def next_in_line(office: Office) -> Booking | None:
    query = "state = 'waiting' AND coalesce(tried_at, 0) <= ? ORDER BY coalesce(tried_at, 0), booked_at"
    return Booking.first(office.db, query, office.now - _RETRY_S)


def try_next(office: Office) -> bool:
    """Whether there was anybody to try."""
    if booking := next_in_line(office):
        _try(office, booking, _THOROUGH_S, tried_at=office.now)
    return booking is not None


def _try(office: Office, first: Booking, deadline_s: float, tried_at: int | None) -> None:
    bookings = together_with(office, first)
    for booking in bookings:
        booking.attempt, booking.tried_at = booking.attempt + 1, tried_at
    try:
        decisions = decide(office, bookings, deadline_s)
    except InputError:  # such as a pin to a vehicle that has no shift any more
        decisions = []
    for booking, decision in zip(bookings, decisions, strict=False):
        if decision.accepted:
            enter_decision(booking, decision)
            # A vehicle should not wait long for a rider who has not answered.
            seconds = min(_TIME_TO_CALL_S, (decisions[0].pickup_at or 0) - office.now)
            booking.state, booking.expires_at = "held", office.now + max(seconds, office.settings.hold_s)
            booking.answer = answer_of(booking)
            office.tell("offered", booking, expires_at=booking.expires_at)
    for booking in bookings:
        booking.save(office.db)
    plans.follow(office)
