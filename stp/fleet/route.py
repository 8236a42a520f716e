"""Defines an order of stops for one vehicle. It is a plain value: `Fleet.set_routes` says whether it is feasible."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from stp.kernel.data.indices import dropoff_of, head_of, is_pickup, ride_of, tail_of, vehicle_of

__all__ = ["Route", "dropoff_of", "head_of", "is_pickup", "ride_of", "tail_of"]


class Route(NamedTuple):
    vehicle: int
    stops: tuple[int, ...] = ()  # between its head and its tail

    @classmethod
    def along(cls, path: Sequence[int]) -> "Route":
        """Makes a route from a path that runs from a head to its tail."""
        return cls(vehicle_of(path[0]), tuple(path[1:-1]))

    @classmethod
    def one_by_one(cls, vehicle: int, rides: Sequence[int]) -> "Route":
        """Makes a route that serves these rides in order, each by itself."""
        return cls(vehicle, tuple(stop for ride in rides for stop in (ride, dropoff_of(ride))))

    @property
    def path(self) -> tuple[int, ...]:
        """Returns the stops, including the head and the tail."""
        return (head_of(self.vehicle), *self.stops, tail_of(self.vehicle))

    @property
    def arcs(self) -> Iterator[tuple[int, int]]:
        return pairwise(self.path)

    @property
    def rides(self) -> list[int]:
        """Returns the rides that the route picks up, which leaves out the riders on board."""
        return [stop for stop in self.stops if is_pickup(stop)]

    def without(self, *rides: int) -> "Route":
        gone = set(rides)
        return Route(self.vehicle, tuple(stop for stop in self.stops if ride_of(stop) not in gone))

    def with_only(self, rides: Container[int]) -> "Route":
        """Returns the route with only these of the rides that it picks up. The riders on board stay too."""
        return self.without(*(ride for ride in self.rides if ride not in rides))
