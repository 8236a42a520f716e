"""Each class here is a row of one of the service's own tables."""

from dataclasses import dataclass, field
from sqlite3 import Connection
from typing import Literal

from stp.engine.operating import Report, Visit
from stp.model import Vehicle
from stp.service.store.rows import Record
from stp.service.values.answers import BookingAnswer, BookingState, ReportAnswer, RideDecision
from stp.service.values.events import EventDetail, EventKind, LoggedReportKind, Surprise
from stp.service.values.places import Position, RoadsideWait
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
    is_tracked: bool = False  # Such a ride is done only when its driver says so.
    ask_at: int | None = None  # The driver has passed over one of its stops, and the desk is asked then.
    is_unreported: bool = False  # The desk has been asked, and no report has come since.
    surprise: Surprise | None = None
    roadside: RoadsideWait | None = None  # A breakdown has last left the rider there.

    @property
    def engine_id(self) -> str:
        """The engine knows the booking's latest attempt by this id."""
        return engine_id_of(self.id, self.attempt)

    @property
    def is_planned(self) -> bool:
        return self.state in ("held", "booked")

    @property
    def has_boarded(self) -> bool:
        """A driver has reported that the rider is on board, or has alighted since."""
        return self.progress in ("boarded", "alighted")

    def has_left_by_the_clock(self, now: int) -> bool:
        """Says whether the plan has the rider picked up by now, in a vehicle that does not report."""
        return not self.is_tracked and self.pickup_at is not None and self.pickup_at + self.terms.service_s < now

    def waits_at(self, now: int) -> RoadsideWait | None:
        """Returns the broken-down vehicle at which the rider is waiting, if any."""
        is_to_be_fetched = self.state in ("booked", "stranded") and not self.has_boarded
        return self.roadside if is_to_be_fetched and not self.has_left_by_the_clock(now) else None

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
    tracked_since: int | None = None  # From then on, its stops are done only when they are reported.
    ask_at: int | None = None  # The desk is asked then, if the first stop of the plan has still not been reported.
    position: Position | None = None  # Only the latest one is kept.
    lapsed_with: int | None = None  # The breakdown of the shift with this key has ended it.

    @property
    def visits(self) -> list[Visit]:
        return [*self.passed, *self.plan]

    @property
    def standstill(self) -> Position | None:
        """The vehicle has broken down there and then, unless this is None."""
        if self.state != "broken" or self.lapsed_with is not None:
            return None
        return Position(self.visits[-1].place if self.visits else self.definition.start, self.ends_at)


@dataclass(kw_only=True)
class ReportRecord(Record):
    """A report record keeps the answer to a driver's report, so that the same report again counts only once."""

    table = "reports"

    vehicle: str
    id: str
    digest: str  # It is empty if the report was undone before it came.
    answer: ReportAnswer
    at: int


@dataclass(kw_only=True)
class ShiftReportRecord(Record):
    """This is what a driver has reported in a shift. The keys give the order in which the reports came."""

    table = "shift_reports"

    key: int | None = None
    vehicle: str
    id: str
    shift: int | None  # It is None if the vehicle was off duty.
    kind: LoggedReportKind
    at: int
    request: str | None = None  # This is the ride's id in the engine.
    seconds: int = 0
    is_total: bool = False
    position: Position | None = None  # The vehicle has broken down there.
    is_by_driver: bool = False
    starts_tracking: bool = False
    state_before: BookingState | None = None  # The report has changed its booking's state from this one.
    is_void: bool = False  # The vehicle came for a ride that has since been changed, or has gone to another vehicle.
    is_undone: bool = False

    def for_engine(self) -> Report:
        place = None if self.position is None else self.position.place
        return Report(self.kind, self.at, self.request, self.seconds, place, bool(self.is_total))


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


def standing_reports(db: Connection, shift: int | None) -> list[Report]:
    """Returns the reports that count for the shift with this key, in the order in which they came."""
    query = "shift = ? AND NOT is_undone AND NOT is_void ORDER BY key"
    return [record.for_engine() for record in ShiftReportRecord.where(db, query, shift)]


def last_report(db: Connection, vehicle: str) -> ShiftReportRecord | None:
    """Returns the vehicle's latest report that has not been undone."""
    return ShiftReportRecord.first(db, "vehicle = ? AND NOT is_undone ORDER BY key DESC", vehicle)
