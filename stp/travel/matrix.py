"""Travel times from a table."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError, number
from stp.travel.coordinates import StraightLines
from stp.travel.network import NEVER, NO_WAY, STRAIGHT, Geometry, Network, round_up

LONGEST_LEG_S = 10**8
MOST_PLACES = 5_000
_FAR = 10**9  # twice this still fits 32 bits
_ROWS_IN_CACHE = 64


class Matrix(Network):
    """Travel times given as `{(origin, destination): seconds}`, perhaps asymmetric or with pairs missing.

    Each time is rounded up, and the table is then closed under shortest paths. `places` is a list of
    names, or a `GreatCircle` or `Plane` whose coordinates then serve for maps and for the distances
    that `km` leaves out.
    """

    def __init__(
        self,
        places: Iterable[str] | StraightLines,
        seconds: Mapping[tuple[str, str], float],
        km: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        self._set_places(places)
        count = len(self.places)
        table = np.full((count, count), _FAR, dtype=np.int32)
        self._distances = np.full((count, count), np.nan)
        origins, destinations, values = self._entries(seconds, "seconds")
        table[origins, destinations] = round_up(values)
        if isinstance(places, StraightLines):
            self._distances[origins, destinations] = places._km(origins, destinations)
        origins, destinations, values = self._entries(km or {}, "km")
        self._distances[origins, destinations] = values
        np.fill_diagonal(table, 0)
        np.fill_diagonal(self._distances, 0)

        given = table.copy()
        _close_under_shortest_paths(table, self._distances)
        shortened = int(((table < given) & (given < _FAR)).sum())
        filled = int(((table < given) & (given == _FAR)).sum())
        if shortened or filled:
            logging.getLogger("stp").warning(
                "Travel times: routes via other places shortened %d of the entries and filled %d missing.",
                shortened,
                filled,
            )
        self._distances[table == _FAR] = np.nan
        table[table == _FAR] = NO_WAY
        self._set_tables(table, self._distances)

    @classmethod
    def _of_tables(
        cls, places: Iterable[str] | StraightLines, seconds: NDArray[np.int32], km: NDArray[np.float64]
    ) -> "Matrix":
        """From the tables of a `Geometry`, which are closed already."""
        matrix = cls.__new__(cls)
        matrix._set_places(places)
        matrix._set_tables(seconds, km)
        return matrix

    def _set_places(self, places: Iterable[str] | StraightLines) -> None:
        super().__init__(places.places if isinstance(places, StraightLines) else places)
        check_table_size(len(self.places))
        if isinstance(places, StraightLines):
            self._coordinates, self._geographic = places._coordinates, places._geographic

    def _set_tables(self, seconds: NDArray[np.int32], km: NDArray[np.float64]) -> None:
        self._distances = np.ascontiguousarray(km, np.float64)
        table = np.ascontiguousarray(seconds, np.int32)
        self._geometry = Geometry(table, self._distances, np.empty((0, 3)), 0.0, 0.0, STRAIGHT)

    def _entries(self, pairs: Mapping[tuple[str, str], float], field: str) -> tuple[Any, Any, Any]:
        origins, destinations, values = [], [], []
        for (origin, destination), value in pairs.items():
            try:
                origins.append(self._find(origin, "from"))
                destinations.append(self._find(destination, "to"))
                values.append(number(value, field, 0, LONGEST_LEG_S))
            except InputError as error:
                raise InputError(f"travel from {origin!r} to {destination!r}: {error}", error.field) from None
        return np.array(origins, dtype=int), np.array(destinations, dtype=int), np.array(values)

    def _seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        seconds = self._geometry.table[origins, destinations].astype(np.int64)
        return np.where(seconds == NO_WAY, NEVER, seconds)

    def _km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        return self._distances[origins, destinations]


def check_table_size(places: int) -> None:
    if places > MOST_PLACES:
        raise InputError(f"a travel matrix or a road table may have at most {MOST_PLACES:,} places, not {places:,}")


def _close_under_shortest_paths(seconds: NDArray[np.int32], km: NDArray[np.float64]) -> None:
    """Floyd and Warshall's algorithm, in place. Distances follow the fastest path."""
    for via in range(len(seconds)):
        for first in range(0, len(seconds), _ROWS_IN_CACHE):
            rows = slice(first, first + _ROWS_IN_CACHE)
            detour = seconds[rows, via, None] + seconds[via]
            faster = detour < seconds[rows]
            if faster.any():
                np.copyto(seconds[rows], detour, where=faster)
                np.copyto(km[rows], km[rows, via, None] + km[via], where=faster)
