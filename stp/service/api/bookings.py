"""These routes make, show, change and cancel offers and bookings."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Request
from pydantic import Discriminator, Tag

from stp.errors import InputError
from stp.service import reading, views
from stp.service.api import parsing, schemas
from stp.service.api.advising import Adviser
from stp.service.api.call import ApiCall, ByBooker, ByRider
from stp.service.api.schemas import Answer, Confirmation, Ride, Rides
from stp.service.commands import bookings
from stp.service.commands.bookings import Answers
from stp.service.commands.context import CommandContext
from stp.service.errors import TooLarge
from stp.service.store.records import BookingKind, BookingRecord
from stp.service.store.rows import read

router = APIRouter(tags=["bookings"])

_MOST_LISTED = 500


def _shape(body: object) -> str:
    """Tells which schema a body is meant to follow, so that an error names a field of that schema."""
    if isinstance(body, list):
        return "[rides]"
    return "[offer]" if isinstance(body, dict) and "offer" in body else "[ride]"


_Ride = Annotated[Ride, Tag("[ride]")]
_Rides = Annotated[Rides, Tag("[rides]")]
RidesBody = Annotated[_Ride | _Rides, Discriminator(_shape), Body()]
BookingBody = Annotated[_Ride | _Rides | Annotated[Confirmation, Tag("[offer]")], Discriminator(_shape), Body()]


async def _ask(call: ApiCall, request: Request, body: Ride | list[Ride], kind: BookingKind) -> Answer | list[Answer]:
    rides = body if isinstance(body, list) else [body]
    if len(rides) > schemas.MOST_TOGETHER:
        raise TooLarge(f"at most {schemas.MOST_TOGETHER} rides can be asked for together")
    inputs = [parsing.booking_input(ride, call.atlas) for ride in rides]

    def command(context: CommandContext, wants_advice: bool) -> Answers:
        return bookings.ask(context, inputs, kind, wants_advice and kind != "waiting")

    adviser: Adviser = request.app.state.adviser
    answers = await adviser.answers(call, command, expects_advice=kind == "offer", keeps_advice=kind == "booking")
    for answer in answers:
        request.app.state.metrics.decisions.labels(answer.status).inc()
    shown = [call.present.answer(answer) for answer in answers]
    return shown if isinstance(body, list) else shown[0]


@router.post("/v1/offers")
async def offer(call: ByBooker, request: Request, body: RidesBody) -> Answer | list[Answer]:
    """Holds a ride for a short time, or says why not and which times would work. A list is held whole or not at all."""
    return await _ask(call, request, body, "offer")


@router.post("/v1/bookings")
async def book(call: ByBooker, request: Request, body: BookingBody) -> Answer | list[Answer]:
    """Books a ride, or all or none of a list, or confirms an offer. The same id and content get the same answer."""
    if not isinstance(body, Confirmation):
        return await _ask(call, request, body, "booking")
    answers = await call.change(lambda context: bookings.confirm(context, body.offer, parsing.contact(body)))
    shown = [call.present.answer(answer) for answer in answers]
    return shown if len(shown) > 1 else shown[0]


@router.post("/v1/waiting-list")
async def wait(call: ByBooker, request: Request, body: RidesBody) -> Answer | list[Answer]:
    """Tries the ride now and again until its time has passed. A place found is held, with the event `offered`."""
    return await _ask(call, request, body, "waiting")


@router.get("/v1/bookings")
def list_bookings(
    call: ByBooker,
    search: Annotated[str, Query(max_length=200, description="Give an id, or part of a name or phone number.")] = "",
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> list[schemas.Booking]:
    """Lists up to 500 bookings that have not been erased, with the latest ride first."""
    matches = "?2 = '' OR id = ?2 OR instr(folded(json_extract(contact, '$.name', '$.phone')), folded(json_array(?2)))"
    query = (
        f"is_erased = FALSE AND (?1 IS NULL OR owner = ?1) AND ({matches}) ORDER BY wanted_at DESC LIMIT ?3 OFFSET ?4"
    )
    owner = None if call.caller.role == "desk" else call.caller.label
    found = read(call.file, BookingRecord, query, owner, search.strip(), _MOST_LISTED, offset)
    return [call.present.booking(views.booking_view(booking, call.now)) for booking in found]


@router.get("/v1/bookings/{id}")
async def show_booking(call: ByBooker, id: str) -> schemas.Booking:
    """Shows a booking with its promise and its present estimate."""
    with call.file.reading() as db:
        booking = reading.own_booking(db, id, call.caller)
    return call.present.booking(views.booking_view(booking, call.now))


@router.patch("/v1/bookings/{id}")
async def amend(call: ByBooker, request: Request, id: str, body: schemas.Change) -> Answer:
    """Unless the change is accepted, the booking stands as it was. `assigned_to` moves and pins it, and null unpins."""
    if body.id not in (None, id):
        raise InputError("a booking's id cannot change", "id")
    change = parsing.booking_change(body, call.atlas)

    def command(context: CommandContext, wants_advice: bool) -> Answers:
        return bookings.amend(context, id, change, wants_advice)

    adviser: Adviser = request.app.state.adviser
    [answer] = await adviser.answers(call, command, expects_advice=True, keeps_advice=False)
    return call.present.answer(answer)


@router.delete("/v1/bookings/{id}")
async def cancel(call: ByBooker, id: str) -> schemas.Booking:
    """Cancels a booking, gives up an offer, or leaves the waiting list."""
    await call.change(lambda context: bookings.cancel(context, reading.own_booking(context.db, id, context.caller)))
    return await show_booking(call, id)


@router.get("/r/{key}/ride", openapi_extra={"security": []})
async def show_own_ride(call: ByRider, key: str) -> schemas.RidersView:
    """Shows a ride to its rider, whose link stands in for a token."""
    with call.file.reading() as db:
        booking = reading.linked_booking(db, key)
    return call.present.own_ride(views.booking_view(booking, call.now))


@router.delete("/r/{key}/ride", openapi_extra={"security": []})
async def cancel_own_ride(call: ByRider, key: str) -> schemas.RidersView:
    await call.change(lambda context: bookings.cancel(context, reading.linked_booking(context.db, key)))
    return await show_own_ride(call, key)
