"""Draws random points and times, the same on every version of Python."""

from collections.abc import Sequence
from typing import TypeVar

from stp.errors import whole
from stp.model.scenario import MOST_REQUESTS
from stp.model.vehicle import MOST_VEHICLES
from stp.study.reshape import random_stream

T = TypeVar("T")
Point = tuple[float, float]


class Draw:
    def __init__(self, seed: int, purpose: str) -> None:
        self._stream = random_stream(seed, purpose)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._stream.random()

    def point(self, width: float, height: float, corner: Point = (0, 0)) -> Point:
        return round(corner[0] + self.between(0, width), 4), round(corner[1] + self.between(0, height), 4)

    def one_of(self, items: Sequence[T]) -> T:
        return items[int(self.between(0, len(items)))]


def vehicle_count(count: int) -> int:
    return whole(count, "vehicles", 1, MOST_VEHICLES)


def request_count(count: int, field: str = "requests") -> int:
    return whole(count, field, 0, MOST_REQUESTS)
