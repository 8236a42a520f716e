"""Travel times from a table."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError, mapping, number, seconds_of
from stp.travel.atlas import NEVER, NO_WAY, Atlas, Geometry, round_up, tabled
from stp.travel.coordinates import StraightLines
from stp.travel.network import Network, atlas_of

LONGEST_LEG_S = 10**8
MOST_PLACES = 5_000
_FAR = 10**9  # twice this still fits 32 bits
_ROWS_IN_CACHE = 64


class TableAtlas(Atlas):
    def __init__(self, places: Iterable[str] | Atlas) -> None:
        """Another atlas gives its names and coordinates. `set_tables` must follow."""
        super().__init__(map(str, places.names) if isinstance(places, Atlas) else places)
        check_table_size(len(self.names))
        if isinstance(places, Atlas) and places.coordinates is not None:
            self._rows, self.is_geographic = places.coordinates, places.is_geographic

    def set_tables(self, seconds: NDArray[np.int32], km: NDArray[np.float64]) -> None:
        """They must be closed under shortest paths."""
        self._geometry = tabled(seconds, km)

    @property
    def geometry(self) -> Geometry:
        return self._geometry

    def seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        seconds = self.geometry.table[origins, destinations].astype(np.int64)
        return np.where(seconds == NO_WAY, NEVER, seconds)

    def km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        return self.geometry.km[origins, destinations]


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
        atlas = TableAtlas(atlas_of(places) if isinstance(places, StraightLines) else places)
        count = len(atlas.names)
        table, distances = np.full((count, count), _FAR, dtype=np.int32), np.full((count, count), np.nan)
        origins, destinations, values = entries(atlas, seconds, "seconds")
        table[origins, destinations] = round_up(values)
        if isinstance(places, StraightLines):
            distances[origins, destinations] = atlas_of(places).km(origins, destinations)
        origins, destinations, values = entries(atlas, {} if km is None else km, "km")
        distances[origins, destinations] = values
        _complete(table, distances)
        atlas.set_tables(table, distances)
        super().__init__(atlas)


def entries(atlas: Atlas, pairs: Mapping[tuple[str, str], float], field: str) -> tuple[Any, Any, Any]:
    origins, destinations, values = [], [], []
    for pair, value in mapping(pairs, field).items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"the keys of {field} must be pairs of places, not {pair!r}", field)
        try:
            origins.append(atlas.find(pair[0], "from"))
            destinations.append(atlas.find(pair[1], "to"))
            values.append(number(seconds_of(value), field, 0, LONGEST_LEG_S))
        except InputError as error:
            raise InputError(f"travel from {pair[0]!r} to {pair[1]!r}: {error}", error.field) from None
    return np.array(origins, dtype=int), np.array(destinations, dtype=int), np.array(values)


def _complete(table: NDArray[np.int32], km: NDArray[np.float64]) -> None:
    """Closes the tables in place, and says what that changed."""
    np.fill_diagonal(table, 0)
    np.fill_diagonal(km, 0)
    given = table.copy()
    _close_under_shortest_paths(table, km)
    shortened = int(((table < given) & (given < _FAR)).sum())
    filled = int(((table < given) & (given == _FAR)).sum())
    if shortened or filled:
        logging.getLogger("stp").warning(
            "Travel times: routes via other places shortened %d of the entries and filled %d missing.",
            shortened,
            filled,
        )
    km[table == _FAR] = np.nan
    table[table == _FAR] = NO_WAY


def check_table_size(places: int) -> None:
    if places > MOST_PLACES:
        raise InputError(f"a travel matrix may have at most {MOST_PLACES:,} places, not {places:,}")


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
