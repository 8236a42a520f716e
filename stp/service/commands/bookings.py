"""These commands make offers and bookings, and change and cancel them."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from stp.engine.advice import Inquiry
from stp.errors import InputError
from stp.model import Decision
from stp.model.request import TIME_FIELDS
from stp.service.commands import plans, waiting
from stp.service.commands.context import CommandContext
from stp.service.commands.deciding import (
    PreparedRide,
    answer_of,
    beyond_horizon,
    decide,
    declined_if_unproved,
    enter_acceptance,
    prepare,
    prepare_again,
)
from stp.service.errors import Forbidden, Gone, StateConflict
from stp.service.reading import own_booking
from stp.service.store.digests import digest_of
from stp.service.store.records import BookingKind, BookingRecord, engine_id_of
from stp.service.values.answers import BookingAnswer, RideDecision
from stp.service.values.events import EventDetail
from stp.service.values.rides import BookingChange, BookingInput, Contact, RideTerms, given_fields, with_fields


class RefusedRide(NamedTuple):
    """Other times are worth looking for, for the ride at this position among those that were asked for."""

    position: int
    inquiry: Inquiry


class Answers(NamedTuple):
    """A call gets an answer for each of its rides, and advice on at most one of them."""

    each: list[BookingAnswer]
    refused: RefusedRide | None = None


def ask(context: CommandContext, inputs: Sequence[BookingInput], kind: BookingKind, wants_advice: bool) -> Answers:
    """Decides rides that are all accepted or all refused. The same inputs again get the answers that they had."""
    ids = _checked_ids(inputs)
    if any(one.asked.assigned_to is not None for one in inputs):
        _check_may_pin(context)
    digest = digest_of(inputs)
    earlier = [BookingRecord.first(context.db, "id = ?", booking_id) for booking_id in ids]
    repeated = [one for one in earlier if one and (one.digest, one.owner) == (digest, context.caller.label)]
    if len(repeated) == len(ids) and (answers := _answers_to_repeat(context, repeated, kind)):
        return Answers(answers)

    attempts = [_next_attempt(context, old) for old in earlier]
    rides = [
        prepare(context, engine_id_of(booking_id, attempt), given.asked, context.now)
        for booking_id, attempt, given in zip(ids, attempts, inputs, strict=True)
    ]
    decisions = decide(context, rides, context.deadline_s)
    answers = []
    for booking_id, attempt, given, ride, decision in zip(ids, attempts, inputs, rides, decisions, strict=True):
        booking = BookingRecord(
            id=booking_id,
            attempt=attempt,
            owner=context.caller.label,
            kind=kind,
            batch=ids[0],
            digest=digest,
            asked=given.asked,
            terms=RideTerms.of(ride.request),
            contact=given.contact,
            wanted_at=ride.wanted_at,
            booked_at=context.now,
            decision=RideDecision.of(decision),
        )
        answers.append(_enter(context, booking, decision, rides))
    return Answers(answers, _worth_advice(context, rides, decisions) if wants_advice else None)


def _checked_ids(inputs: Sequence[BookingInput]) -> list[str]:
    ids = [one.id or secrets.token_hex(5) for one in inputs]
    if len(set(ids)) < len(ids):
        raise InputError("an id is repeated among these rides", "id")
    if len({one.id is None for one in inputs}) > 1:
        raise InputError("give each of these rides an id, or none of them", "id")
    return ids


def _check_may_pin(context: CommandContext) -> None:
    if context.caller.role != "desk":
        raise Forbidden("only the desk may choose the vehicle", "assigned_to")


def _answers_to_repeat(
    context: CommandContext, bookings: list[BookingRecord], kind: BookingKind
) -> list[BookingAnswer] | None:
    """Returns the answers to rides that are asked for again, or None if they are to be decided anew."""
    first = bookings[0]
    if kind == "booking" and first.state == "held":
        return confirm(context, first.id, Contact())
    if first.kind == "booking" or first.state in ("held", "waiting"):
        if first.state == "waiting" and kind != "waiting":
            raise StateConflict(f"the ride {first.id!r} is on the waiting list", "id")
        return [_stored_answer(booking) for booking in bookings]
    return None


def _stored_answer(booking: BookingRecord) -> BookingAnswer:
    if booking.answer is None:
        raise Gone(f"the ride {booking.id!r} has been erased", "offer")
    return booking.answer


def _next_attempt(context: CommandContext, old: BookingRecord | None) -> int:
    """Lets a caller use the id of an own offer that came to nothing again, as for one of the suggested times."""
    if old is None:
        return 0
    is_over = old.state in ("refused", "expired", "cancelled")
    if not is_over or old.kind == "booking" or old.owner != context.caller.label:
        raise StateConflict(f"the id {old.id!r} is taken by another ride, or by this one with other content", "id")
    return old.attempt + 1


def _enter(
    context: CommandContext, booking: BookingRecord, decision: Decision, together: Sequence[PreparedRide]
) -> BookingAnswer:
    """Stores a new booking in the state that its decision gives it, and returns its answer."""
    if decision.accepted:
        enter_acceptance(booking, decision)
    if decision.accepted and booking.kind == "booking":
        booking.state = "booked"
    elif decision.accepted:
        booking.state, booking.expires_at = "held", context.now + context.settings.hold_s
    elif booking.kind == "waiting":
        booking.state, booking.tried_at = "waiting", context.now
        booking.expires_at = min(ride.request.latest_pickup or ride.wanted_at for ride in together) + 1
    booking.answer = answer_of(booking, booking.decision)
    booking.save(context.db)
    context.log_event(booking.state, booking)
    return booking.answer


def _worth_advice(
    context: CommandContext, rides: Sequence[PreparedRide], decisions: Sequence[Decision]
) -> RefusedRide | None:
    """Finds the first ride that was refused for its own sake, and not for its group's or for the booking horizon."""
    if beyond_horizon(context, max(ride.wanted_at for ride in rides)) is not None:
        return None
    for position, decision in enumerate(decisions):
        if not decision.accepted and decision.method != "group":
            return RefusedRide(position, context.engine.inquiry(rides[position].request, context.now))
    return None


def keep_advice(context: CommandContext, answer: BookingAnswer) -> None:
    """Stores an answer that has since been given its other times, so that the same call again gets those too."""
    booking = BookingRecord.first(context.db, "id = ?", answer.id)
    if booking is None or booking.answer is None:
        return
    if booking.answer.decided_at == answer.decided_at and booking.state == answer.state:
        booking.answer = answer
        booking.save(context.db)


def confirm(context: CommandContext, offer: str, contact: Contact) -> list[BookingAnswer]:
    """Makes bookings of an offer and of the others that were offered together with it."""
    first = own_booking(context.db, offer, context.caller)
    bookings = waiting.together_with(context, first)
    if first.kind == "booking":
        return [_stored_answer(booking) for booking in bookings]
    if first.state == "expired":
        raise Gone(f"the offer {offer!r} has expired; ask again", "offer")
    if first.state != "held":
        raise StateConflict(f"no place is held for {offer!r}: it is {first.state}", "offer")
    for booking in bookings:
        booking.kind, booking.state, booking.expires_at = "booking", "booked", None
        booking.contact = with_fields(booking.contact, contact, given_fields(contact))
        as_now_planned = structs.replace(
            booking.decision, vehicle=booking.vehicle, pickup_at=booking.pickup_at, dropoff_at=booking.dropoff_at
        )
        booking.answer = answer_of(booking, as_now_planned)
        booking.save(context.db)
        context.log_event("booked", booking)
    return [_stored_answer(booking) for booking in bookings]


def amend(context: CommandContext, booking_id: str, change: BookingChange, wants_advice: bool) -> Answers:
    """Changes a booking. Unless the engine accepts the change, the booking stands as it was."""
    booking = own_booking(context.db, booking_id, context.caller)
    if "assigned_to" in change.asked_fields:
        _check_may_pin(context)
    changed = tuple(name for name in change.asked_fields if getattr(change.asked, name) != getattr(booking.asked, name))
    if booking.is_erased or (changed and not booking.is_planned):
        state = "erased" if booking.is_erased else booking.state
        raise StateConflict(f"the ride {booking_id!r} cannot be changed: it is {state}", "id")
    if changed and booking.has_boarded:
        raise StateConflict(f"the ride {booking_id!r} cannot be changed: it has been picked up", "id")

    new = replace(
        booking,
        asked=with_fields(booking.asked, change.asked, changed),
        contact=with_fields(booking.contact, change.contact, change.contact_fields),
    )
    if changed:
        ride = prepare_again(context, new)
        decision = _decide_change(context, new, ride, is_only_pinned=changed == ("assigned_to",))
        if not decision.accepted:
            context.log_event("change_refused", booking, detail=EventDetail(fields=changed))
            refused = None
            if wants_advice and beyond_horizon(context, ride.wanted_at) is None:
                under_another_id = replace(ride.request, id=f"{booking.engine_id}#changed")
                refused = RefusedRide(0, context.engine.inquiry(under_another_id, context.now))
            return Answers([answer_of(booking, RideDecision.of(decision))], refused)
        new.decision = RideDecision.of(decision)  # Its vehicle and its estimate follow with the plan updates.
        waiting.note_room(context, booking.wanted_at)
        if {"origin", *TIME_FIELDS}.intersection(changed):
            plans.void_arrivals(context, new)
    new.save(context.db)
    context.log_event("changed", new, detail=EventDetail(fields=changed + change.contact_fields))
    return Answers([answer_of(new, new.decision)])


def _decide_change(
    context: CommandContext, booking: BookingRecord, ride: PreparedRide, is_only_pinned: bool
) -> Decision:
    if (refusal := beyond_horizon(context, ride.wanted_at)) is not None:
        return refusal
    engine, request = context.engine, ride.request
    try:
        if is_only_pinned:
            return engine.assign(request.id, request.assigned_to, context.now, deadline_s=context.deadline_s)
        decision = engine.amend(request, context.now, deadline_s=context.deadline_s)
        return declined_if_unproved(context, decision, [request])
    except InputError as error:
        raise _as_conflict(error, booking) from None


def cancel(context: CommandContext, booking: BookingRecord) -> None:
    """Cancels a booking, unless that has been done already.

    An offer, or a place on the waiting list, is given up with those that were asked for together with it.
    """
    if booking.state == "cancelled":
        return
    if booking.has_boarded:
        raise StateConflict(f"the ride {booking.id!r} cannot be cancelled: it has been picked up", "id")
    if booking.state in ("refused", "expired", "no_show"):
        raise StateConflict(f"the ride {booking.id!r} cannot be cancelled: it is {booking.state}", "id")
    frees_room = booking.is_planned
    for one in waiting.together_with(context, booking) if booking.state in ("held", "waiting") else [booking]:
        try:
            if one.state in ("held", "stranded") or _is_surely_waiting(one, context.now):
                context.engine.release(one.engine_id, context.now)
            elif one.state == "booked":
                context.engine.cancel(one.engine_id, context.now)
        except InputError as error:
            raise _as_conflict(error, one) from None
        one.state, one.ended_at = "cancelled", context.now
        one.save(context.db)
        context.log_event("cancelled", one)
    if frees_room:
        waiting.offer_room(context, booking.wanted_at)


def _is_surely_waiting(booking: BookingRecord, now: int) -> bool:
    """Says whether a booked rider has yet to be fetched, although the engine may count the ride as picked up."""
    return booking.state == "booked" and (bool(booking.is_tracked) or booking.waits_at(now) is not None)


def _as_conflict(error: InputError, booking: BookingRecord) -> InputError:
    if error.field != "id":
        return error
    return StateConflict(f"it is too late for that: by the plan, the ride {booking.id!r} has been picked up", "id")
