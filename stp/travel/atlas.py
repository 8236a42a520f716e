"""A network as the rest of the package sees it: places by number, and travel between many of them at once."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stp.errors import InputError, listed, suggestion, text

NEVER = 2**50
"""The travel time where there is no way, and the limit where there is none."""

ROUNDING_SLACK = 1e-8
"""Taken off before rounding up, so that 600.0000000001 s of floating-point noise stays 600 s."""

NO_WAY = -1
"""A table's entry for a pair with no way between them."""

MOST_POINTS = 4_000_000

STRAIGHT, ON_SPHERE, ON_GRID = range(3)


class Geometry(NamedTuple):
    """A network as flat arrays: tables of seconds and km or, if those are empty, points to measure between."""

    table: NDArray[np.int32]
    km: NDArray[np.float64]
    points: NDArray[np.float64]
    km_per_unit: float
    seconds_per_km: float
    metric: int


def round_up(seconds: ArrayLike) -> NDArray[np.int64]:
    return np.ceil(np.asarray(seconds) - ROUNDING_SLACK).astype(np.int64)


class Atlas(ABC):
    """A place's number is its position in `names`. Arrays of numbers broadcast."""

    coordinates: NDArray[np.float64] | None = None
    is_geographic = False  # whether they are degrees, or else km
    geometry: Geometry

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(text(name, "place") for name in listed(names, "places", or_text=True))
        self.numbers = {name: number for number, name in enumerate(self.names)}
        if not 1 <= len(self.names) <= MOST_POINTS:
            raise InputError(f"a network needs at least one place, and may have up to {MOST_POINTS:,}")
        if len(self.numbers) < len(self.names):
            repeated = next(name for number, name in enumerate(self.names) if self.numbers[name] != number)
            raise InputError(f"place {repeated!r} is repeated", "name")

    def find(self, place: str, field: str) -> int:
        """The number of a place that a user named as `field`."""
        try:
            return self.numbers[place]
        except (KeyError, TypeError):
            hint = suggestion(place, self.names) if len(self.names) <= 2_000 else ""
            raise InputError(f"{field} {place!r} is not a known place{hint}", field) from None

    def numbered(self, places: Iterable[str]) -> NDArray[np.int64]:
        return np.array([self.numbers[place] for place in places], dtype=np.int64)

    def path(self, origin: int, destination: int) -> NDArray[np.float64] | None:
        """The coordinates along the way, if they are known."""
        return None if self.coordinates is None else self.coordinates[[origin, destination]]

    @abstractmethod
    def seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        """NEVER where there is no way."""

    @abstractmethod
    def km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        """NaN where it is unknown."""
