"""Defines the atlas, which is a network as the rest of the package sees it.

Its places go by number, and it gives the travel between many of them at once.
"""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stp.errors import InputError, listed, number, suggestion, text

NEVER = 2**50
"""This stands for the travel time where there is no way, and for the limit where there is none."""

ROUNDING_SLACK = 1e-8
"""This is taken off a time before rounding up, so that 600.0000000001 s, a floating-point error, stays 600 s."""

PACE_SLACK = 1e-6
"""This is taken off a time before rounding up where a factor of traffic has been applied, as ROUNDING_SLACK is
elsewhere.
"""

NO_WAY = -1
"""This is a table's entry for a pair of places with no way between them."""

MOST_POINTS = 4_000_000

STRAIGHT, ON_SPHERE, ON_GRID = range(3)

LARGEST_KM = 100_000

Point = tuple[float, float]
Place = str | Point
"""A place is a name, or coordinates in the network's own terms."""

_TWO_NUMBERS = re.compile(r"-?\d+\.\d+ -?\d+\.\d+( \(\d+\))?")
_IN_DEGREES, _IN_KM = {"lat": 90, "lon": 180}, {"x_km": LARGEST_KM, "y_km": LARGEST_KM}


class Geometry(NamedTuple):
    """Holds a network as flat arrays: tables of seconds and km or, if those are empty, points to measure between."""

    table: NDArray[np.int32]
    km: NDArray[np.float64]
    points: NDArray[np.float64]  # two coordinates, and then x, y and z
    km_per_unit: float
    seconds_per_km: float
    metric: int


NO_TABLES = np.empty((0, 0), np.int32), np.empty((0, 0))


def tabled(seconds: NDArray[np.int32], km: NDArray[np.float64]) -> Geometry:
    tables = np.ascontiguousarray(seconds, np.int32), np.ascontiguousarray(km, np.float64)
    return Geometry(*tables, np.empty((0, 5)), 0.0, 0.0, STRAIGHT)


def round_up(seconds: ArrayLike) -> NDArray[np.int64]:
    return np.ceil(np.asarray(seconds) - ROUNDING_SLACK).astype(np.int64)


def checked_place(value: object, field: str) -> Place:
    if isinstance(value, str):
        return text(value, field)
    if not isinstance(value, tuple | list | np.ndarray) or np.ndim(value[:0]) != 1 or len(value) != 2:
        raise InputError(f"{field} must be a non-empty string or a pair of coordinates, not {value!r}", field)
    return number(value[0], field), number(value[1], field)


def spelled(place: Place) -> str:
    """Returns a place as files and reports show it."""
    return place if isinstance(place, str) else f"{place[0]!r} {place[1]!r}"


def is_named(place: Place) -> bool:
    """Tells whether a place has a name of its own, and not merely its coordinates spelled out."""
    return isinstance(place, str) and not _TWO_NUMBERS.fullmatch(place)


class Atlas(ABC):
    """Gives the travel between places by their numbers. A place's number is its position in `names`, and arrays of
    numbers broadcast.

    A network's atlas never changes. Places that are given by coordinates go into a `fork` of it.
    """

    is_geographic = False  # whether coordinates are degrees, or else km
    is_direct = False  # whether no way by another place can have fewer km

    def __init__(self, names: Iterable[str]) -> None:
        self.names: list[Place] = [text(name, "place") for name in listed(names, "places", or_text=True)]
        self.numbers = {name: position for position, name in enumerate(self.names)}
        self._rows = np.empty(
            (0, 0)
        )  # for each place, its coordinates and what else `_rows_for` gives; then spare rows
        if not 1 <= len(self.names) <= MOST_POINTS:
            raise InputError(f"a network needs at least one place, and may have up to {MOST_POINTS:,}")
        if len(self.numbers) < len(self.names):
            repeated = next(name for position, name in enumerate(self.names) if self.numbers[name] != position)
            raise InputError(f"place {repeated!r} is repeated", "name")

    @property
    def coordinates(self) -> NDArray[np.float64] | None:
        return self._rows[: len(self.names), :2] if self._rows.size else None

    def find(self, place: Place, field: str) -> int:
        """Returns the number of a place that a user named as `field`, and refuses an unknown one."""
        try:
            return self.numbers[place]
        except (KeyError, TypeError):
            names = (name for name in self.names if isinstance(name, str))
            hint = suggestion(place, names) if len(self.names) <= 2_000 else ""
            raise InputError(f"{field} {place!r} is not a known place{hint}", field) from None

    def check(self, place: Place, field: str) -> None:
        """Refuses a name that is unknown, and coordinates that this network cannot serve."""
        if isinstance(place, str):
            self.find(place, field)
        else:
            self._rows_for([place], field)

    def degrees_of(self, place: Place) -> Point | None:
        """Returns a place's latitude and longitude, or None if the network has none."""
        if not self.is_geographic or self.coordinates is None:
            return None
        lat, lon = self.coordinates[self.numbers[place]].tolist() if isinstance(place, str) else place
        return lat, lon

    def numbered(self, places: Iterable[Place]) -> NDArray[np.int64]:
        return np.array([self.numbers[place] for place in places], dtype=np.int64)

    def fork(self) -> Self:
        """Returns a copy that places can be added to."""
        twin = copy.copy(self)
        twin.names, twin.numbers, twin._rows = list(self.names), dict(self.numbers), self._rows.copy()
        return twin

    def add(self, points: Sequence[Point], field: str) -> None:
        """Adds places by their coordinates to this atlas, which must be a fork. An interruption leaves it sound."""
        numbers = self._append(points, self._rows_for(points, field))
        self.numbers.update(zip(points, numbers, strict=True))

    def _append(self, names: Sequence[Place], rows: NDArray[np.float64]) -> range:
        first = len(self.names)
        if first + len(rows) > len(self._rows):
            self._rows = np.concatenate([self._rows[:first], np.zeros((len(rows) + first // 2, rows.shape[1]))])
        self._rows[first : first + len(rows)] = rows
        self.names.extend(names)
        return range(first, first + len(rows))

    def including(self, places: Iterable[Place], field: str = "place") -> Self:
        """Returns this atlas if it has all of these places, or else a fork that does."""
        points = [place for place in dict.fromkeys(places) if not isinstance(place, str) and place not in self.numbers]
        if not points:
            return self
        twin = self.fork()
        twin.add(points, field)
        return twin

    def of_only(self, places: Mapping[str, Place]) -> tuple["Atlas", list[int]]:
        """Returns an atlas that has these places, and their numbers in it, without copying any other place.

        `places` is keyed by the fields that name them.
        """
        if all(isinstance(place, str) for place in places.values()):
            return self, [self.find(place, field) for field, place in places.items()]
        twin = self._emptied()
        added = {
            field: self._rows_for([place], field)[0] for field, place in places.items() if not isinstance(place, str)
        }
        rows = [
            added[field] if field in added else self._rows[self.find(place, field)] for field, place in places.items()
        ]
        twin.names, twin._rows = list(places.values()), np.array(rows)
        return twin, list(range(len(places)))

    def path(self, origin: int, destination: int) -> NDArray[np.float64] | None:
        """Returns the coordinates along the way between two places, or None if they are unknown."""
        return self._rows[[origin, destination], :2] if self._rows.size else None

    def _emptied(self) -> Self:
        twin = copy.copy(self)
        twin.names, twin.numbers = [], {}
        return twin

    def _rows_for(self, points: Sequence[Point], field: str) -> NDArray[np.float64]:
        raise InputError(f"{field} {points[0]!r}: a travel matrix knows only the places that it names", field)

    def _checked_point(self, point: Any, subject: str, field: str | None = None) -> list[float]:
        axes = _IN_DEGREES if self.is_geographic else _IN_KM
        try:
            if isinstance(point, str) or not hasattr(point, "__len__") or len(point) != 2:
                raise InputError(f"expected two coordinates, not {point!r}")
            return [number(at, axis, -most, most) for at, (axis, most) in zip(point, axes.items(), strict=True)]
        except InputError as error:
            raise InputError(f"{subject}: {error}", field or error.field) from None

    @property
    @abstractmethod
    def geometry(self) -> Geometry | None:
        """Returns the network as flat arrays, or None if travel must be worked out for the places that are in play."""

    @abstractmethod
    def seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        """Returns the travel time of each pair of places, or NEVER where there is no way."""

    @abstractmethod
    def km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        """Returns the distance of each pair of places, or NaN where it is unknown."""
