"""These values say what a caller was told. They are stored, so that the same call again gets the same answer."""

from typing import Literal, Self

from msgspec import Struct, structs

from stp.model import Decision, Request, Status

BookingState = Literal["held", "booked", "waiting", "refused", "expired", "cancelled", "no_show", "stranded"]


class RideDecision(Struct, frozen=True, kw_only=True):
    """These are the fields of a `Decision` that the service keeps and shows."""

    decided_at: int
    status: Status
    reason: str
    method: str
    vehicle: str | None
    pickup_at: int | None
    dropoff_at: int | None
    promised_from: int | None
    promised_until: int | None

    @staticmethod
    def of(decision: Decision) -> "RideDecision":
        return RideDecision(**{name: getattr(decision, name) for name in RideDecision.__struct_fields__})

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    def as_decision(self, request_id: str) -> Decision:
        return Decision(request_id, **structs.asdict(self))


class TimeWindows(Struct, frozen=True):
    """These are a ride's time windows for its pickup and its drop-off, where None is no limit."""

    earliest_pickup: int | None
    latest_pickup: int | None
    earliest_dropoff: int | None
    latest_dropoff: int | None

    @classmethod
    def of(cls, request: Request) -> Self:
        return cls(request.earliest_pickup, request.latest_pickup, request.earliest_dropoff, request.latest_dropoff)


class OtherTimes(Struct, frozen=True):
    """These are the nearest time windows found at which a refused ride could have been accepted."""

    earlier: TimeWindows | None
    later: TimeWindows | None


class BookingAnswer(RideDecision, frozen=True, kw_only=True, omit_defaults=True):
    """An answer gives the decision on a ride, and the state in which that left its booking."""

    id: str
    request: str  # This repeats the id, under the name that a `Decision` gives it.
    state: BookingState
    offer: str | None  # While the ride is held, this id confirms it until `expires_at`.
    expires_at: int | None
    link: str | None  # This is the path of the rider's own page.
    alternatives: OtherTimes | None = None


class ReportAnswer(Struct, frozen=True):
    """This is the `Replan` that followed from the driver's report with this `id`, with rides by their booking ids."""

    id: str | None
    late: dict[str, int]
    moved: list[str]
    stranded: list[str]
