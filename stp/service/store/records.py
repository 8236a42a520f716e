"""Each class here is a row of one of the service's own tables."""

from dataclasses import dataclass, field
from typing import Literal

from stp.engine.operating import Visit
from stp.model import Vehicle
from stp.service.store.rows import Record
from stp.service.values.answers import BookingAnswer, BookingState, ReportAnswer, RideDecision
from stp.service.values.events import EventDetail, EventKind
from stp.service.values.rides import AskedRide, Contact, RideTerms

BookingKind = Literal["offer", "waiting", "booking"]
RideProgress = Literal["none", "arrived", "boarded", "alighted"]


@dataclass(kw_only=True)
class BookingRecord(Record):
    """A booking record is kept for each ride that was asked for, whatever became of it."""

    table = "bookings"

    id: str
    attempt: int  # The engine has decided this id so many times before.
    owner: str
    kind: BookingKind  # An offer becomes a booking when it is confirmed.
    batch: str  # Rides that were asked for together all have the id of the first one here.
    digest: str  # It tells the same call again from another call with the same id.
    asked: AskedRide
    terms: RideTerms
    contact: Contact
    state: BookingState = "refused"
    link: str | None = None  # This is the secret in the path of the rider's own page.
    wanted_at: int  # The rider is ready to be picked up then.
    booked_at: int
    answer: BookingAnswer | None = None  # The same call gets it again, until the booking is erased.
    decision: RideDecision  # An accepted change replaces it.
    expires_at: int | None = None  # The hold, or the place on the waiting list, runs out then.
    ended_at: int | None = None
    tried_at: int | None = None  # On the waiting list, it is None if room has come free since the last try.
    shift: int | None = None  # This is the key of a `ShiftRecord`.
    vehicle: str | None = None
    pickup_at: int | None = None
    dropoff_at: int | None = None
    progress: RideProgress = "none"
    is_erased: bool = False

    @property
    def engine_id(self) -> str:
        """The engine knows the booking's latest attempt by this id."""
        return engine_id_of(self.id, self.attempt)

    @property
    def is_planned(self) -> bool:
        return self.state in ("held", "booked")

    @property
    def link_path(self) -> str | None:
        return self.link and f"/r/{self.link}"


def engine_id_of(booking_id: str, attempt: int) -> str:
    """Gives each attempt at a booking an id of its own, because the engine decides an id only once."""
    return f"{booking_id}#{attempt}" if attempt else booking_id


def booking_id_of(engine_id: str) -> str:
    return engine_id.partition("#")[0]


@dataclass(kw_only=True)
class PatternRecord(Record):
    """A pattern stands for shifts that are yet to be added to the engine.

    Without `weekdays` it is one shift. With them it comes again on those days, and its times count from midnight.
    """

    table = "patterns"

    key: int | None = None
    vehicle: str
    definition: Vehicle = field(metadata={"column": "facts"})
    weekdays: list[int]
    next_day: str  # This is the first day for which no shift has been made from it.


@dataclass(kw_only=True)
class ShiftRecord(Record):
    """A shift record holds a copy of the shift's stops, so that reading them needs no engine.

    A shift that was ended or has broken down has its real end in `ends_at`, and its intended one in `definition`.
    """

    table = "shifts"

    key: int | None = None
    vehicle: str
    definition: Vehicle = field(metadata={"column": "facts"})
    pattern: int | None = None
    starts_at: int
    ends_at: int
    number: int | None  # The engine knows the shift by this number, until compaction drops it.
    state: Literal["open", "ended", "removed", "broken"] = "open"
    passed: list[Visit] = field(default_factory=list)
    plan: list[Visit] = field(default_factory=list)

    @property
    def visits(self) -> list[Visit]:
        return [*self.passed, *self.plan]


@dataclass(kw_only=True)
class ReportRecord(Record):
    """A report record is kept for each driver's report that has an id, so that it counts only once."""

    table = "reports"

    vehicle: str
    id: str
    digest: str
    answer: ReportAnswer
    at: int


@dataclass(kw_only=True)
class EventRecord(Record):
    """An event record says who changed what. It holds no rider's name, number or place."""

    table = "events"

    key: int | None = None
    at: int
    kind: EventKind
    actor: str
    booking: str | None = None
    owner: str | None = None
    vehicle: str | None = None
    detail: EventDetail
