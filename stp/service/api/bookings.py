"""The routes for offers and bookings."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request
from pydantic import Discriminator, Tag

from stp.errors import InputError
from stp.service import reading, views
from stp.service.api import schemas
from stp.service.api.context import ByBooker, ByRider, Call
from stp.service.api.schemas import Answer, Confirmation, Contact, Ride, Rides
from stp.service.commands import bookings
from stp.service.commands.bookings import Answers, Wish
from stp.service.commands.office import Office
from stp.service.errors import TooLarge
from stp.service.store.records import Booking, Facts, read

router = APIRouter(tags=["bookings"])

_MOST_LISTED = 500


def _shape(body: object) -> str:
    return (
        "[rides]" if isinstance(body, list) else "[offer]" if isinstance(body, dict) and "offer" in body else "[ride]"
    )


_Ride = Annotated[Ride, Tag("[ride]")]
_Rides = Annotated[Rides, Tag("[rides]")]
Asked = Annotated[_Ride | _Rides, Discriminator(_shape), Body()]
Ordered = Annotated[_Ride | _Rides | Annotated[Confirmation, Tag("[offer]")], Discriminator(_shape), Body()]


def _parts(call: Call, given: Contact) -> tuple[Facts, Facts]:
    """What the engine is to know, and whom to call."""
    facts = {name: value for name, value in call.given(given).items() if name not in ("id", "booked_at", "offer")}
    contact = {name: facts.pop(name) for name in Contact.model_fields if name in facts}
    return facts, contact


async def _ask(call: Call, request: Request, body: Ride | list[Ride], kind: bookings.Kind) -> Any:
    rides = body if isinstance(body, list) else [body]
    if len(rides) > schemas.MOST_TOGETHER:
        raise TooLarge(f"at most {schemas.MOST_TOGETHER} rides can be asked for together")
    wishes = [Wish(ride.id, *map(bookings.without_none, _parts(call, ride))) for ride in rides]

    def work(office: Office, wants_advice: bool) -> Answers:
        return bookings.ask(office, wishes, kind, wants_advice and kind != "waiting")

    answers = await request.app.state.adviser.answers(call, work, is_asked=kind == "offer", keeps=kind == "booking")
    for answer in answers:
        request.app.state.metrics.decisions.labels(answer["status"]).inc()
    return call.shown(answers if isinstance(body, list) else answers[0])


@router.post("/v1/offers", response_model=Answer | list[Answer])
async def offer(call: ByBooker, request: Request, body: Asked) -> Any:
    """Holds a ride for a short time, or says why not and which times would work. A list is held all or none."""
    return await _ask(call, request, body, "offer")


@router.post("/v1/bookings", response_model=Answer | list[Answer])
async def book(call: ByBooker, request: Request, body: Ordered) -> Any:
    """Books a ride, or all or none of a list, or confirms an offer. The same id and content get the same answer."""
    if not isinstance(body, Confirmation):
        return await _ask(call, request, body, "booking")
    contact = bookings.without_none(_parts(call, body)[1])
    answers = await call.change(lambda office: bookings.confirm(office, body.offer, contact))
    return call.shown(answers if len(answers) > 1 else answers[0])


@router.post("/v1/waiting-list", response_model=Answer | list[Answer])
async def wait(call: ByBooker, request: Request, body: Asked) -> Any:
    """Tries the ride now and again until its time has passed. A place found is held, with the event `offered`."""
    return await _ask(call, request, body, "waiting")


@router.get("/v1/bookings", response_model=list[schemas.Booking])
def list_bookings(
    call: ByBooker,
    search: Annotated[str, Query(max_length=200, description="An id, or part of a name or telephone number.")] = "",
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> Any:
    """Up to 500 that have not been erased, the latest ride first."""
    matches = "?2 = '' OR id = ?2 OR instr(folded(json_extract(contact, '$.name', '$.phone')), folded(json_array(?2)))"
    query = (
        f"is_erased = FALSE AND (?1 IS NULL OR owner = ?1) AND ({matches}) ORDER BY wanted_at DESC LIMIT ?3 OFFSET ?4"
    )
    owner = None if call.caller.role == "desk" else call.caller.label
    found = read(call.file, Booking, query, owner, search.strip(), _MOST_LISTED, offset)
    return call.shown([views.booking_view(booking, call.now) for booking in found])


def _view(call: Call, name: str) -> Any:
    with call.file.reading() as db:
        booking = reading.own_booking(db, name, call.caller)
    return call.shown(views.booking_view(booking, call.now))


@router.get("/v1/bookings/{id}", response_model=schemas.Booking)
async def show_booking(call: ByBooker, id: str) -> Any:
    """The promise and the present estimate."""
    return _view(call, id)


@router.patch("/v1/bookings/{id}", response_model=Answer)
async def amend(call: ByBooker, request: Request, id: str, body: schemas.Change) -> Any:
    """Unless the change is accepted, the booking stands as it was. `assigned_to` moves and pins it, and null unpins."""
    if body.id not in (None, id):
        raise InputError("a booking's id cannot change", "id")
    changes, contact = _parts(call, body)

    def work(office: Office, wants_advice: bool) -> Answers:
        return bookings.amend(office, id, changes, contact, wants_advice)

    [answer] = await request.app.state.adviser.answers(call, work, is_asked=True, keeps=False)
    return call.shown(answer)


@router.delete("/v1/bookings/{id}", response_model=schemas.Booking)
async def cancel(call: ByBooker, id: str) -> Any:
    """Cancels a booking, gives up an offer, or leaves the waiting list."""
    await call.change(lambda office: bookings.cancel(office, reading.own_booking(office.db, id, office.caller)))
    return _view(call, id)


@router.get("/r/{key}/ride", response_model=schemas.RidersView, openapi_extra={"security": []})
async def show_own_ride(call: ByRider, key: str) -> Any:
    """For the rider, whose link stands in for a token."""
    with call.file.reading() as db:
        booking = reading.linked_booking(db, key)
    return call.shown(views.rider_view(booking, call.now))


@router.delete("/r/{key}/ride", response_model=schemas.RidersView, openapi_extra={"security": []})
async def cancel_own_ride(call: ByRider, key: str) -> Any:
    await call.change(lambda office: bookings.cancel(office, reading.linked_booking(office.db, key)))
    return await show_own_ride(call, key)
