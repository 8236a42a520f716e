"""Offers, bookings, changes and cancellations."""

import hashlib
import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from stp.engine.advice import Inquiry
from stp.errors import InputError
from stp.model import Decision
from stp.service.commands import waiting
from stp.service.commands.deciding import (
    answer_of,
    beyond_horizon,
    decide,
    enter_decision,
    enter_terms,
    facts_of,
    request_of,
)
from stp.service.commands.office import Office
from stp.service.errors import Conflict, Forbidden, Gone
from stp.service.reading import own_booking
from stp.service.store.records import Booking, Facts

Kind = Literal["offer", "waiting", "booking"]


class Wish(NamedTuple):
    id: str | None
    asked: Facts
    contact: Facts


class Answers(NamedTuple):
    each: list[Facts]
    refused: tuple[int, Inquiry] | None = None  # which one is worth advice


def ask(office: Office, wishes: Sequence[Wish], kind: Kind, wants_advice: bool) -> Answers:
    """For rides that are all taken, or none."""
    ids = [wish.id or secrets.token_hex(5) for wish in wishes]
    if len(set(ids)) < len(ids):
        raise InputError("an id is repeated among these rides", "id")
    if len({wish.id is None for wish in wishes}) > 1:
        raise InputError("give each of these rides an id, or none of them", "id")
    for wish in wishes:
        _check_pin(office, wish.asked)
    digest = digest_of([(wish.id, wish.asked, wish.contact) for wish in wishes])
    earlier = [Booking.first(office.db, "id = ?", name) for name in ids]
    repeated = [one for one in earlier if one and (one.digest, one.owner) == (digest, office.caller.label)]
    if len(repeated) == len(ids) and (answers := _again(office, repeated, kind)):
        return Answers(answers)

    bookings = []
    for name, wish, old in zip(ids, wishes, earlier, strict=True):
        if old is not None and not _is_spent_offer(office, old):
            raise Conflict(f"the id {name!r} is taken by another ride, or by this one with other content", "id")
        attempt = 0 if old is None else old.attempt + 1
        own = Booking(
            id=name,
            owner=office.caller.label,
            kind=kind,
            batch=ids[0],
            digest=digest,
            asked=wish.asked,
            contact=wish.contact,
        )
        bookings.append(replace(own, attempt=attempt, booked_at=office.now))
    decisions = decide(office, bookings, office.deadline_s)
    for booking, decision in zip(bookings, decisions, strict=True):
        _enter(office, booking, decision, bookings)
    refused = _inquiry(office, bookings, decisions) if wants_advice else None
    return Answers([booking.answer for booking in bookings], refused)


def digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def _check_pin(office: Office, asked: Facts) -> None:
    if asked.get("assigned_to") is not None and office.caller.role != "desk":
        raise Forbidden("only the desk may choose the vehicle", "assigned_to")


def _again(office: Office, bookings: list[Booking], kind: Kind) -> list[Facts] | None:
    """The answers to the same rides asked for again, or None if they are to be decided anew."""
    first = bookings[0]
    if kind == "booking" and first.state == "held":
        return confirm(office, first.id, {})
    if first.kind == "booking" or first.state in ("held", "waiting"):
        if first.state == "waiting" and kind != "waiting":
            raise Conflict(f"the ride {first.id!r} is on the waiting list", "id")
        return [booking.answer for booking in bookings]
    return None


def _is_spent_offer(office: Office, booking: Booking) -> bool:
    """Its id may be used again, as for one of the times that were suggested."""
    is_over = booking.state in ("refused", "expired", "cancelled")
    return is_over and booking.kind != "booking" and booking.owner == office.caller.label


def _enter(office: Office, booking: Booking, decision: Decision, all_of_them: Sequence[Booking]) -> None:
    enter_decision(booking, decision)
    if decision.accepted and booking.kind == "booking":
        booking.state = "booked"
    elif decision.accepted:
        booking.state, booking.expires_at = "held", office.now + office.settings.hold_s
    elif booking.kind == "waiting":
        booking.state, booking.tried_at = "waiting", office.now
        booking.expires_at = min(one.terms["latest_pickup"] or one.wanted_at for one in all_of_them) + 1
    booking.answer = answer_of(booking)
    booking.save(office.db)
    office.tell(booking.state, booking)


def _inquiry(office: Office, bookings: Sequence[Booking], decisions: Sequence[Decision]) -> tuple[int, Inquiry] | None:
    for position, decision in enumerate(decisions):
        if not decision.accepted and decision.method not in ("group", "horizon"):
            return position, office.engine.inquiry(request_of(office, bookings[position]), office.now)
    return None


def keep_advice(office: Office, answer: Facts) -> None:
    """So that asking again gives the same."""
    booking = Booking.first(office.db, "id = ?", answer["id"])
    if (
        booking is not None
        and booking.answer["decided_at"] == answer["decided_at"]
        and booking.state == answer["state"]
    ):
        booking.answer = answer
        booking.save(office.db)


def confirm(office: Office, offer: str, contact: Facts) -> list[Facts]:
    """With the others that were offered together with it."""
    first = own_booking(office.db, offer, office.caller)
    bookings = waiting.together_with(office, first)
    if first.kind == "booking":
        return [booking.answer for booking in bookings]
    if first.state == "expired":
        raise Gone(f"the offer {offer!r} has expired; ask again", "offer")
    if first.state != "held":
        raise Conflict(f"no place is held for {offer!r}: it is {first.state}", "offer")
    for booking in bookings:
        booking.kind, booking.state, booking.expires_at = "booking", "booked", None
        booking.contact |= contact
        estimate = {name: getattr(booking, name) for name in ("vehicle", "pickup_at", "dropoff_at")}
        booking.answer = answer_of(booking) | estimate
        booking.save(office.db)
        office.tell("booked", booking)
    return [booking.answer for booking in bookings]


def amend(office: Office, name: str, changes: Facts, contact: Facts, wants_advice: bool) -> Answers:
    """None takes a field away. Unless the change is accepted, the booking stands as it was."""
    booking = own_booking(office.db, name, office.caller)
    if "assigned_to" in changes:
        _check_pin(office, {"assigned_to": ""})
    asked = without_none(booking.asked | changes)
    changed = [field for field in changes if json.dumps(asked.get(field)) != json.dumps(booking.asked.get(field))]
    if booking.is_erased or (changed and not booking.is_planned):
        raise Conflict(
            f"the ride {name!r} cannot be changed: it is {'erased' if booking.is_erased else booking.state}", "id"
        )
    if changed and booking.progress in ("boarded", "alighted"):
        raise Conflict(f"the ride {name!r} cannot be changed: it has been picked up", "id")

    new = replace(booking, asked=asked, contact=without_none(booking.contact | contact))
    if changed:
        decision = _decide_change(office, new, changed)
        if not decision.accepted:
            office.tell("change_refused", booking, fields=changed)
            is_worth_advice = wants_advice and decision.method != "horizon"
            other = replace(request_of(office, new), id=f"{booking.ticket}#changed")
            refused = (0, office.engine.inquiry(other, office.now)) if is_worth_advice else None
            return Answers([answer_of(booking, facts_of(decision))], refused)
        new.decision = facts_of(decision)  # its vehicle and estimates follow the plan
        waiting.note_room(office, booking.wanted_at)
    new.save(office.db)
    office.tell("changed", new, fields=[*changed, *contact])
    return Answers([answer_of(new)])


def _decide_change(office: Office, booking: Booking, changed: Sequence[str]) -> Decision:
    if not {"origin", "destination"} <= booking.asked.keys():
        raise InputError("a ride needs its origin and its destination", "origin")
    engine, request = office.engine, request_of(office, booking)
    enter_terms(office, booking, request)
    if (objection := beyond_horizon(office, booking.wanted_at)) is not None:
        return objection
    try:
        if changed == ["assigned_to"]:
            return engine.assign(booking.ticket, request.assigned_to, office.now, deadline_s=office.deadline_s)
        return engine.amend(request, office.now, deadline_s=office.deadline_s)
    except InputError as error:
        raise _as_conflict(error, booking) from None


def cancel(office: Office, booking: Booking) -> None:
    """Also an offer or a place on the waiting list, with those asked for together with it. Again, it does nothing."""
    if booking.state == "cancelled":
        return
    if booking.progress in ("boarded", "alighted") and booking.state != "stranded":
        raise Conflict(f"the ride {booking.id!r} cannot be cancelled: it has been picked up", "id")
    if booking.state in ("refused", "expired", "no_show"):
        raise Conflict(f"the ride {booking.id!r} cannot be cancelled: it is {booking.state}", "id")
    frees_room = booking.is_planned
    for one in waiting.together_with(office, booking) if booking.state in ("held", "waiting") else [booking]:
        try:
            if one.state == "booked":
                office.engine.cancel(one.ticket, office.now)
            elif one.state == "held":
                office.engine.release(one.ticket, office.now)
        except InputError as error:
            raise _as_conflict(error, one) from None
        one.state, one.ended_at = "cancelled", office.now
        one.save(office.db)
        office.tell("cancelled", one)
    if frees_room:
        waiting.offer_room(office, booking.wanted_at)


def _as_conflict(error: InputError, booking: Booking) -> InputError:
    if error.field != "id":
        return error
    return Conflict(f"it is too late for that: by the plan, the ride {booking.id!r} has been picked up", "id")


def without_none(facts: Mapping[str, object]) -> Facts:
    return {name: value for name, value in facts.items() if value is not None}
