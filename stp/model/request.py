"""Defines a request for a ride."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from stp.errors import InputError, duration, flag, number, positive, text, whole
from stp.model.times import moment
from stp.model.vehicle import MOST_SEATS, checked_skills
from stp.travel.atlas import Place, checked_place

TIME_FIELDS = ("booked_at", "earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff")


@dataclass(frozen=True, slots=True)
class Request:
    """Describes a party that wants to travel. Times become whole seconds, and a limit of None is no limit.

    A time window bounds the start of service. `service_s` is spent at the pickup and, unless `dropoff_service_s` is
    given, again at the drop-off; the ride that `max_ride_s` limits lies between the two. Of the `passengers`,
    `wheelchairs` need a wheelchair place instead of a seat. A `parcel` has no passengers, and weighs at least 1.
    """

    id: str
    origin: Place
    destination: Place
    _: KW_ONLY
    booked_at: int | None = None
    earliest_pickup: int | None = None
    latest_pickup: int | None = None
    earliest_dropoff: int | None = None
    latest_dropoff: int | None = None
    max_ride_s: int | None = None
    service_s: int = 0
    passengers: int = 1
    wheelchairs: int = 0
    parcel: bool = False
    weight: int = 0
    max_stops: int | None = None
    fare: float | None = None
    detour_discount: float = 0.0
    budget: float | None = None
    assigned_to: str | None = None
    dropoff_service_s: int | None = None
    needs: Sequence[str] = ()
    private: bool = False
    group: str | None = None

    def __post_init__(self) -> None:
        try:
            self._validate()
        except InputError as error:
            raise InputError(f"request {self.id!r}: {error}", error.field) from None

    def _validate(self) -> None:
        store = object.__setattr__
        store(self, "id", text(self.id, "id"))
        for field in ("origin", "destination"):
            store(self, field, checked_place(getattr(self, field), field))
        for field in TIME_FIELDS:
            if (time := getattr(self, field)) is not None:
                store(self, field, moment(time, field))
        for field in ("max_ride_s", "dropoff_service_s"):
            if (seconds := getattr(self, field)) is not None:
                store(self, field, duration(seconds, field))
        store(self, "service_s", duration(self.service_s, "service_s"))
        self._validate_load()
        self._validate_terms()
        for stop, opens, closes in (
            ("pickup", self.earliest_pickup, self.latest_pickup),
            ("dropoff", self.earliest_dropoff, self.latest_dropoff),
        ):
            if opens is not None and closes is not None and closes < opens:
                raise InputError(
                    f"the window closes before it opens: latest_{stop} is {opens - closes:,} s before earliest_{stop}",
                    f"latest_{stop}",
                )

    def _validate_load(self) -> None:
        store = object.__setattr__
        if flag(self.parcel, "parcel"):
            whole(self.passengers, "passengers", 0, 1)  # 1 is only the default
            store(self, "passengers", 0)
        else:
            store(self, "passengers", whole(self.passengers, "passengers", 1, MOST_SEATS))
        store(self, "wheelchairs", whole(self.wheelchairs, "wheelchairs", 0, self.passengers))
        store(self, "weight", max(whole(self.weight, "weight", 0, MOST_SEATS), int(self.parcel)))

    def _validate_terms(self) -> None:
        store = object.__setattr__
        if self.max_stops is not None:
            store(self, "max_stops", whole(self.max_stops, "max_stops", 0, 10**6))
        if self.fare is not None:
            store(self, "fare", number(self.fare, "fare", 0))
        store(self, "detour_discount", number(self.detour_discount, "detour_discount", 0))
        if self.budget is not None:
            store(self, "budget", positive(self.budget, "budget"))
        for field in ("assigned_to", "group"):
            if (name := getattr(self, field)) is not None:
                store(self, field, text(name, field))
        if type(self.needs) is not tuple or self.needs:
            store(self, "needs", checked_skills(self.needs, "needs"))
        if flag(self.private, "private") and self.parcel:
            raise InputError("only a party of people can ride in private, and this is a parcel", "private")


def dropoff_service(request: Request) -> int:
    return request.service_s if request.dropoff_service_s is None else request.dropoff_service_s


def arrives_by(request: Request) -> bool:
    """Tells whether the rider named a time for the drop-off and none for the pickup."""
    return (
        request.earliest_pickup is None
        and request.latest_pickup is None
        and (request.earliest_dropoff is not None or request.latest_dropoff is not None)
    )


def wanted_pickup(request: Request, booked_at: int, direct_s: int) -> int:
    """Returns when the rider is ready: the earliest pickup, or what stands in for it where none is named."""
    if request.earliest_pickup is not None:
        return request.earliest_pickup
    if arrives_by(request):
        arrival = request.latest_dropoff if request.earliest_dropoff is None else request.earliest_dropoff
        assert arrival is not None
        return arrival - direct_s - request.service_s
    return booked_at


def moved_by(request: Request, seconds: int) -> Request:
    """Returns the request with all of its time windows so many seconds later."""
    times = {field: getattr(request, field) for field in TIME_FIELDS[1:]}
    return replace(request, **{field: time + seconds for field, time in times.items() if time is not None})
