"""These schemas describe the JSON of calls and answers. Their names and docstrings appear in /openapi.json."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from stp.model import Status
from stp.service.duties import Why
from stp.service.values.events import LoggedReportKind, ReportKind
from stp.service.views import ReasonToCall

MOST_TOGETHER = 10

_DATE_TIME = WithJsonSchema({"type": "string", "format": "date-time", "examples": ["2027-03-01T08:30:00+01:00"]})
_YEARS = range(2000, 2100)


def _seconds(value: object) -> int:
    try:
        moment = datetime.fromisoformat(value.upper()) if isinstance(value, str) else None
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None:
        raise ValueError("expected an ISO 8601 time with an offset, such as 2027-03-01T08:30:00+01:00")
    if moment.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return int(moment.astimezone(UTC).timestamp())


Moment = Annotated[int, BeforeValidator(_seconds), _DATE_TIME]
Time = Annotated[str, _DATE_TIME]
Id = Annotated[str, Field(max_length=100, pattern=r"^[^/#\x00-\x1f]*[^/#.\s\x00-\x1f][^/#\x00-\x1f]*$")]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Seconds = Annotated[int, Field(ge=0, le=7 * 86_400)]
Count = Annotated[int, Field(ge=0, le=5_000)]
Money = Annotated[float, Field(ge=0, le=1e9)]
Skills = Annotated[list[Name], Field(max_length=20)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Progress = Literal["none", "arrived", "boarded", "alighted"]
State = Literal[
    "held", "booked", "on_board", "done", "waiting", "refused", "expired", "cancelled", "no_show", "stranded"
]


class Given(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class OnEarth(Given):
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


class OnPlane(Given):
    x_km: float
    y_km: float


Place = Name | OnEarth | OnPlane


class ContactFields(Given):
    name: Annotated[str, Field(max_length=200)] | None = None
    phone: Annotated[str, Field(max_length=50)] | None = None
    note: Annotated[str, Field(max_length=1_000)] | None = None


class RideFields(ContactFields):
    earliest_pickup: Moment | None = None
    latest_pickup: Moment | None = None
    earliest_dropoff: Moment | None = None
    latest_dropoff: Moment | None = None
    max_ride_s: Seconds | None = None
    service_s: Seconds | None = None
    dropoff_service_s: Seconds | None = None
    passengers: Count | None = None
    wheelchairs: Count | None = None
    parcel: bool | None = None
    weight: Count | None = None
    max_stops: Count | None = None
    fare: Money | None = None
    detour_discount: Money | None = None
    budget: Money | None = None
    needs: Skills | None = None
    private: bool | None = None
    group: Name | None = Field(None, description="This is only a label. Rides in one list are decided together.")
    assigned_to: Name | None = Field(None, description="Only the desk may set it.")
    booked_at: Moment | None = Field(None, description="It is ignored: a ride is booked when the call arrives.")


class Ride(RideFields):
    """A ride has the fields of `stp.Request`, and says whom to call.

    Without an id it gets one, but cannot safely be sent again.
    """

    id: Id | None = None
    origin: Place
    destination: Place


class Change(RideFields):
    """A field that is left out stays as it is, and null takes one away."""

    id: Id | None = None
    origin: Place | None = None
    destination: Place | None = None


class Confirmation(ContactFields):
    offer: Id


Rides = Annotated[list[Ride], Field(min_length=1, description=f"A list has at most {MOST_TOGETHER} rides.")]


class Report(Given):
    id: Id | None = Field(None, description="An id makes it safe to send the report again.")
    kind: ReportKind
    request: Id | None = None
    seconds: Annotated[int, Field(ge=-43_200, le=43_200)] | None = None
    at: Moment | None = Field(None, description="It happened at this time, which by default is now.")
    is_total: bool = Field(False, description="If set, `seconds` includes the delays since the last report at a stop.")
    place: Place | None = Field(
        None, description="The vehicle is here. A `position` needs it, and any report may have it."
    )


class NewBreak(Given):
    earliest: Moment
    latest: Moment
    duration_s: Seconds
    place: Place | None = None
    anywhere: bool = False


class NewShift(Given):
    """A shift has the fields of `stp.Vehicle`. It comes again at the same local times on the `weekdays`."""

    id: Id
    start: Place
    end: Place | None = None
    seats: Count
    shift_start: Moment
    shift_end: Moment
    max_route_s: Seconds | None = None
    wheelchairs: Count = 0
    max_weight: Count | None = None
    max_parties: Count | None = None
    cost_per_km: Money | None = None
    breaks: list[NewBreak] = Field([], max_length=6)
    skills: Skills = []
    weekdays: list[Weekday] = Field([], max_length=7)


class Hours(Given):
    shift_start: Moment | None = None
    shift_end: Moment | None = None


class Problem(BaseModel):
    detail: str
    field: str | None = None
    code: str | None = Field(None, description="Some refusals name their cause, for a page to put into words.")


class Near(BaseModel):
    """This is the named place that is nearest to one without a name."""

    name: str
    km: float


class Position(BaseModel):
    place: Place
    near: Near | None
    at: Time


class Roadside(BaseModel):
    """The rider waits at this vehicle, which has broken down."""

    vehicle: str
    place: Place
    near: Near | None
    since: Time


class DesksNumber(BaseModel):
    phone: str | None
    dial: str | None = Field(description="This is the number as a `tel:` link needs it.")


class Windows(BaseModel):
    earliest_pickup: Time | None = None
    latest_pickup: Time | None = None
    earliest_dropoff: Time | None = None
    latest_dropoff: Time | None = None


class Alternatives(BaseModel):
    """These are the nearest time windows found that can be accepted now. They are not held."""

    earlier: Windows | None
    later: Windows | None


class Estimate(BaseModel):
    state: State
    promised_from: Time | None
    promised_until: Time | None
    pickup_at: Time | None
    dropoff_at: Time | None


class Decided(Estimate):
    id: str
    request: str
    status: Status
    reason: str
    method: str
    decided_at: Time
    vehicle: str | None
    expires_at: Time | None
    link: str | None = Field(description="This is the path of the rider's own page.")


class Answer(Decided):
    """An answer has the fields of `stp.Decision`, and the state of the booking."""

    offer: str | None = Field(description="Send this to /v1/bookings to confirm.")
    alternatives: Alternatives | None = None


class Party(BaseModel):
    passengers: int | None = None
    wheelchairs: int | None = None
    needs: list[str] = []
    name: str | None = None
    phone: str | None = None
    dial: str | None = Field(None, description="This is the number as a `tel:` link needs it.")
    note: str | None = None


class Booking(Decided, Windows, Party):
    """A booking is shown with its present estimate. What has been erased is null."""

    origin: Place | None = None
    destination: Place | None = None
    max_ride_s: int | None
    private: bool
    parcel: bool
    assigned_to: str | None
    booked_at: Time
    wanted_at: Time
    booked_by: str
    is_from_waiting_list: bool
    late_s: int
    risk: Literal["stranded", "late", "tight"] | None
    origin_near: Near | None
    destination_near: Near | None
    progress: Progress
    roadside: Roadside | None
    to_call: ReasonToCall | None = Field(description="This is the most urgent reason to call the rider or the driver.")


class RidersView(Estimate):
    origin: Place
    destination: Place
    passengers: int
    late_s: int
    origin_near: Near | None
    destination_near: Near | None
    vehicle: str | None
    has_arrived: bool
    roadside: Roadside | None
    can_cancel: bool
    desk_phone: str | None
    desk_dial: str | None


class Stop(BaseModel):
    vehicle: str
    kind: str
    request: str | None
    place: Place
    departed_at: Time
    service_start: Time
    service_end: Time
    load: int
    near: Near | None


class DriversStop(Stop, Party):
    point: OnEarth | None = Field(description="A navigation app can be sent to this point.")
    promised_from: Time | None = None
    promised_until: Time | None = None
    progress: Progress = "none"
    is_confirmed: bool = True
    roadside: Roadside | None = None
    is_overdue: bool = Field(False, description="It has gone unreported for so long that the desk has been asked.")


class LastReport(BaseModel):
    """This report can be undone."""

    id: str
    kind: LoggedReportKind
    request: str | None
    name: str | None
    seconds: int | None
    at: Time


class WaitingRider(BaseModel):
    """This vehicle comes for the rider at this time, unless both are null."""

    request: str
    name: str | None
    passengers: int
    vehicle: str | None
    pickup_at: Time | None


class Breakdown(Position):
    riders: list[WaitingRider]


class ListChange(BaseModel):
    id: int = Field(description="This is the id of the event.")
    at: Time
    why: Why
    request: str
    name: str | None
    vehicle: str | None = Field(description="A ride that has moved away has gone to this vehicle.")


class Duty(DesksNumber):
    stops: list[DriversStop]
    delay_s: int = Field(description="The delays since the last report at a stop add up to this.")
    last_report: LastReport | None
    breakdown: Breakdown | None
    changes: list[ListChange]


class Replan(BaseModel):
    id: str | None
    late: dict[str, int]
    moved: list[str]
    stranded: list[str]


class Shift(BaseModel):
    shift: int
    id: str
    start: Place
    end: Place | None = None
    seats: int
    wheelchairs: int = 0
    skills: list[str] = []
    shift_start: Time
    shift_end: Time
    repeats: bool
    state: Literal["open", "ended", "removed", "broken"]
    is_tracked: bool = Field(description="Its stops are done only when they are reported.")
    position: Position | None
    breakdown: Position | None


class ListedShift(Shift):
    weekdays: list[Weekday]


class DrivenShift(Shift):
    stops: list[Stop]


class Vehicle(BaseModel):
    id: str
    shifts: list[ListedShift]


class Day(BaseModel):
    begins_at: Time
    ends_at: Time
    shifts: list[DrivenShift]
    bookings: list[Booking]


class Event(BaseModel):
    id: int
    at: Time
    kind: str
    by: str
    booking: str | None
    vehicle: str | None
    detail: dict[str, Any]


class About(DesksNumber):
    name: str
    zone: str
    now: Time
    horizon_days: int
    role: str
    vehicle: str | None
    places: list[str]


class Backup(BaseModel):
    file: str


class Health(BaseModel):
    status: Literal["ok", "failing"]
