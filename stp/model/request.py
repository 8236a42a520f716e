"""A request for a ride."""

from dataclasses import KW_ONLY, dataclass

from stp.errors import InputError, text, whole
from stp.model.vehicle import MOST_SEATS

TIME_FIELDS = ("booked_at", "earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff")


@dataclass(frozen=True, slots=True)
class Request:
    """A party that wants to travel. Times are whole seconds, and a limit of None is no limit.

    A window bounds the start of service. `service_s` is spent at the pickup and again at the
    drop-off; the ride that `max_ride_s` limits lies between the two.
    """

    id: str
    origin: str
    destination: str
    _: KW_ONLY
    booked_at: int | None = None
    earliest_pickup: int | None = None
    latest_pickup: int | None = None
    earliest_dropoff: int | None = None
    latest_dropoff: int | None = None
    max_ride_s: int | None = None
    service_s: int = 0
    passengers: int = 1

    def __post_init__(self) -> None:
        try:
            self._validate()
        except InputError as error:
            raise InputError(f"request {self.id!r}: {error}", error.field) from None

    def _validate(self) -> None:
        store = object.__setattr__
        for field in ("id", "origin", "destination"):
            store(self, field, text(getattr(self, field), field))
        for field in TIME_FIELDS:
            if (time := getattr(self, field)) is not None:
                store(self, field, whole(time, field))
        if self.max_ride_s is not None:
            store(self, "max_ride_s", whole(self.max_ride_s, "max_ride_s", 0))
        store(self, "service_s", whole(self.service_s, "service_s", 0))
        store(self, "passengers", whole(self.passengers, "passengers", 1, MOST_SEATS))
        for stop, opens, closes in (
            ("pickup", self.earliest_pickup, self.latest_pickup),
            ("dropoff", self.earliest_dropoff, self.latest_dropoff),
        ):
            if opens is not None and closes is not None and closes < opens:
                raise InputError(
                    f"the window closes before it opens: latest_{stop} is {opens - closes:,} s before earliest_{stop}",
                    f"latest_{stop}",
                )


def arrives_by(request: Request) -> bool:
    """Whether the rider named a time for the drop-off and none for the pickup."""
    return (
        request.earliest_pickup is None
        and request.latest_pickup is None
        and (request.earliest_dropoff is not None or request.latest_dropoff is not None)
    )


def wanted_pickup(request: Request, booked_at: int, direct_s: int) -> int:
    """When the rider is ready: the earliest pickup, or what stands in for it where none is named."""
    if request.earliest_pickup is not None:
        return request.earliest_pickup
    if arrives_by(request):
        arrival = request.latest_dropoff if request.earliest_dropoff is None else request.earliest_dropoff
        assert arrival is not None
        return arrival - direct_s - request.service_s
    return booked_at
