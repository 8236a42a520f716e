"""An order of stops for one vehicle. It is a plain value: `Fleet.set_routes` says whether it is feasible."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

Numbers = TypeVar("Numbers", int, Any)  # one, or an array of them


def head_of(vehicle: Numbers) -> Numbers:
    """The stop that stands for the end of the vehicle's fixed partial route."""
    return 2 * vehicle


def tail_of(vehicle: Numbers) -> Numbers:
    """The stop that stands for the end of its shift."""
    return 2 * vehicle + 1


def dropoff_of(ride: Numbers) -> Numbers:
    return ride + 1


def ride_of(stop: Numbers) -> Numbers:
    return stop & ~1


def is_pickup(stop: int) -> bool:
    """Or a head, which begins a route as a pickup begins a ride."""
    return stop % 2 == 0


class Route(NamedTuple):
    vehicle: int
    stops: tuple[int, ...] = ()  # between its head and its tail

    @classmethod
    def along(cls, path: Sequence[int]) -> "Route":
        return cls(path[0] // 2, tuple(path[1:-1]))

    @classmethod
    def one_by_one(cls, vehicle: int, rides: Sequence[int]) -> "Route":
        return cls(vehicle, tuple(stop for ride in rides for stop in (ride, dropoff_of(ride))))

    @property
    def path(self) -> tuple[int, ...]:
        """With the head and the tail."""
        return (head_of(self.vehicle), *self.stops, tail_of(self.vehicle))

    @property
    def arcs(self) -> Iterator[tuple[int, int]]:
        return pairwise(self.path)

    @property
    def rides(self) -> list[int]:
        """Those that it picks up, and so not the riders on board."""
        return [stop for stop in self.stops if is_pickup(stop)]

    def without(self, *rides: int) -> "Route":
        gone = set(rides)
        return Route(self.vehicle, tuple(stop for stop in self.stops if ride_of(stop) not in gone))

    def with_only(self, rides: Container[int]) -> "Route":
        """The riders on board stay too."""
        return self.without(*(ride for ride in self.rides if ride not in rides))
