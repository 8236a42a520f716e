"""These values say what a caller asks for, and on which terms the ride is then decided."""

from collections.abc import Iterable
from typing import NamedTuple, Self, TypeVar

from msgspec import Struct, structs

from stp.errors import InputError
from stp.model import Request
from stp.travel import Place


class Contact(Struct, frozen=True, omit_defaults=True):
    """A contact says whom to call about a ride. The engine never sees it."""

    name: str | None = None
    phone: str | None = None
    note: str | None = None


class AskedRide(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """These are the fields of a `Request` as the caller gave them, with None for each that was left out."""

    origin: Place | None = None
    destination: Place | None = None
    earliest_pickup: int | None = None
    latest_pickup: int | None = None
    earliest_dropoff: int | None = None
    latest_dropoff: int | None = None
    max_ride_s: int | None = None
    service_s: int | None = None
    passengers: int | None = None
    wheelchairs: int | None = None
    parcel: bool | None = None
    weight: int | None = None
    max_stops: int | None = None
    fare: float | None = None
    detour_discount: float | None = None
    budget: float | None = None
    assigned_to: str | None = None
    dropoff_service_s: int | None = None
    needs: tuple[str, ...] | None = None
    private: bool | None = None
    group: str | None = None

    def as_request(self, request_id: str, booked_at: int) -> Request:
        """Returns a checked request, which has the defaults of `Request` for the fields that were left out."""
        if self.origin is None or self.destination is None:
            raise InputError("a ride needs its origin and its destination", "origin")
        return Request(request_id, booked_at=booked_at, **{name: getattr(self, name) for name in given_fields(self)})


class RideTerms(Struct, frozen=True, kw_only=True):
    """These are the fields of the `Request` that was decided, which has the scenario's defaults too.

    Once the booking is erased, it has no `origin`, `destination`, `needs` or `group`.
    """

    origin: Place | None = None
    destination: Place | None = None
    earliest_pickup: int | None
    latest_pickup: int | None
    earliest_dropoff: int | None
    latest_dropoff: int | None
    max_ride_s: int | None
    service_s: int
    passengers: int
    wheelchairs: int
    parcel: bool
    weight: int
    max_stops: int | None
    fare: float | None
    detour_discount: float
    budget: float | None
    assigned_to: str | None
    dropoff_service_s: int | None
    needs: tuple[str, ...] = ()
    private: bool
    group: str | None = None

    @classmethod
    def of(cls, request: Request) -> Self:
        return cls(**{name: getattr(request, name) for name in cls.__struct_fields__})

    def as_request(self, request_id: str, booked_at: int) -> Request:
        return Request(request_id, booked_at=booked_at, **structs.asdict(self))


class BookingInput(NamedTuple):
    """A booking input is one ride as a caller sends it. If it has no id, the service makes one up."""

    id: str | None
    asked: AskedRide
    contact: Contact


class BookingChange(NamedTuple):
    """A change sets the named fields to their values in `asked` and `contact`, where None takes a field away."""

    asked: AskedRide
    asked_fields: tuple[str, ...]
    contact: Contact
    contact_fields: tuple[str, ...]


Fields = TypeVar("Fields", AskedRide, Contact)


def given_fields(value: AskedRide | Contact) -> list[str]:
    """Names the fields of a value that are not None."""
    return [name for name in value.__struct_fields__ if getattr(value, name) is not None]


def with_fields(old: Fields, new: Fields, names: Iterable[str]) -> Fields:
    """Returns a copy of `old` that has the named fields of `new`."""
    return structs.replace(old, **{name: getattr(new, name) for name in names})
