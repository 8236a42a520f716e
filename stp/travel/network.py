"""What every kind of network offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stp.errors import InputError, suggestion, text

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


class Network(ABC):
    """Named places, and travel times between them that obey the triangle inequality.

    Create a `GreatCircle`, a `Plane` or a `Matrix`. Members with an underscore serve the rest of
    the package, which refers to a place by its position in `places`.
    """

    _coordinates: NDArray[np.float64] | None = None
    _geographic = False
    _geometry: Geometry

    def __init__(self, places: Iterable[str]) -> None:
        self.places = tuple(text(name, "place") for name in places)
        self._index = {name: position for position, name in enumerate(self.places)}
        if not 1 <= len(self.places) <= MOST_POINTS:
            raise InputError(f"a network needs at least one place, and may have up to {MOST_POINTS:,}")
        if len(self._index) < len(self.places):
            repeated = next(name for at, name in enumerate(self.places) if self._index[name] != at)
            raise InputError(f"place {repeated!r} is repeated", "name")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.places):,} places>"

    def seconds(self, origin: str, destination: str) -> int | None:
        """The travel time, rounded up; None if there is no way."""
        seconds = int(self._seconds(self._find(origin, "origin"), self._find(destination, "destination")))
        return None if seconds >= NEVER else seconds

    def km(self, origin: str, destination: str) -> float | None:
        """The distance driven; None if there is no way, or the network knows no distances."""
        km = float(self._km(self._find(origin, "origin"), self._find(destination, "destination")))
        return km if np.isfinite(km) else None

    def _find(self, place: str, field: str) -> int:
        try:
            return self._index[place]
        except KeyError:
            hint = suggestion(place, self.places) if len(self.places) <= 2_000 else ""
            raise InputError(f"{field} {place!r} is not a known place{hint}", field) from None

    def _positions(self, places: Iterable[str]) -> NDArray[np.int64]:
        return np.array([self._index[place] for place in places], dtype=np.int64)

    def _path(self, origin: int, destination: int) -> NDArray[np.float64] | None:
        """The coordinates along the way, if they are known."""
        return None if self._coordinates is None else self._coordinates[[origin, destination]]

    def _tabulated(self, most_places: int) -> Geometry:
        """The geometry, with tables if there are at most this many places."""
        return self._geometry

    @abstractmethod
    def _seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        """Travel times between positions, which broadcast; NEVER where there is no way."""

    @abstractmethod
    def _km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        """Distances between positions, which broadcast; NaN where unknown."""
