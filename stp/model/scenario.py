"""Everything that a simulation needs."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from stp.errors import InputError, number, one_of, whole
from stp.model.clock import Clock
from stp.model.request import Request
from stp.model.vehicle import Vehicle, check_fleet
from stp.travel import Network

OBJECTIVES = ("served",)


@dataclass(frozen=True, repr=False)
class Scenario:
    """A network, a fleet, and requests that each have a `booked_at`.

    `horizon_s` is the planning horizon that edod is measured against. By default it runs from the first
    booking or shift to the end of the last shift. `defaults` are those of scenario.toml, for generating days.
    """

    network: Network
    vehicles: Sequence[Vehicle]
    requests: Sequence[Request]
    _: KW_ONLY
    name: str = "scenario"
    objective: str = "served"
    population: Mapping[str, float] = field(default_factory=dict)
    horizon_s: int | None = None
    clock: Clock = field(default_factory=Clock)
    defaults: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        store = object.__setattr__
        store(self, "vehicles", tuple(self.vehicles))
        store(self, "requests", tuple(self.requests))
        store(self, "population", dict(self.population))
        one_of(self.objective, "objective", OBJECTIVES)
        check_fleet(self.network, self.vehicles)
        check_requests(self.network, self.requests)
        for request in self.requests:
            if request.booked_at is None:
                raise InputError(f"request {request.id!r}: a scenario needs its booked_at", "booked_at")
        for place, people in self.population.items():
            self.network._find(place, "population")
            number(people, "population", 0)
        if self.horizon_s is not None:
            store(self, "horizon_s", whole(self.horizon_s, "horizon_s", 1))

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.name!r}: {len(self.network.places):,} places, "
            f"{len(self.vehicles):,} vehicles, {len(self.requests):,} requests>"
        )


def locate(network: Network, request: Request) -> tuple[int, int]:
    """The positions of a request's origin and destination in the network."""
    if not isinstance(request, Request):
        raise InputError(f"expected a Request, not {request!r}", "request")
    try:
        return network._find(request.origin, "origin"), network._find(request.destination, "destination")
    except InputError as error:
        raise InputError(f"request {request.id!r}: {error}", error.field) from None


def check_requests(network: Network, requests: Sequence[Request]) -> None:
    seen = set()
    for request in requests:
        locate(network, request)
        if request.id in seen:
            raise InputError(f"request id {request.id!r} is repeated", "id")
        seen.add(request.id)


def direct_seconds(network: Network, requests: Sequence[Request]) -> list[int]:
    """Each request's travel time without a detour; NEVER where there is no way."""
    origins = network._positions([request.origin for request in requests])
    destinations = network._positions([request.destination for request in requests])
    return network._seconds(origins, destinations).tolist()


def booking_time(request: Request) -> int:
    """`booked_at` of a scenario's request, which always has one."""
    assert request.booked_at is not None
    return request.booked_at
