"""Takes travel times from a table."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stp.errors import InputError, mapping, number, seconds_of
from stp.travel.atlas import NEVER, NO_WAY, Atlas, Geometry, round_up, tabled
from stp.travel.coordinates import StraightLines
from stp.travel.network import Network, atlas_of, network_of
from stp.travel.tables import is_table, square_table

LONGEST_LEG_S = 10**8
MOST_PLACES = 5_000
_FAR = 10**9  # twice this still fits 32 bits
_CELLS_IN_CACHE, _ENTRIES_AT_ONCE = 2**16, 2**18

Travel = Mapping[tuple[str, str], float] | Sequence[Sequence[float | None]] | ArrayLike


class TableAtlas(Atlas):
    def __init__(self, places: Iterable[str] | Atlas) -> None:
        """Takes the places as names, or takes the names and coordinates of another atlas. `set_tables` must follow."""
        super().__init__(map(str, places.names) if isinstance(places, Atlas) else places)
        check_table_size(len(self.names))
        if isinstance(places, Atlas) and places.coordinates is not None:
            self._rows, self.is_geographic = places.coordinates, places.is_geographic

    def set_tables(self, seconds: NDArray[np.int32], km: NDArray[np.float64]) -> None:
        """Sets the tables of seconds and km, which must be closed under shortest paths."""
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
    """Holds travel times, which may be asymmetric or have pairs missing.

    `seconds` and `km` are each `{(origin, destination): value}`, or a nested list, an array or a DataFrame with a row
    for each origin, and None or NaN for no way. Rows and columns are in the order of `places`, unless they have labels.

    Each time is rounded up, and the table is then closed under shortest paths. `places` is a list of
    names, or a `GreatCircle` or `Plane` whose coordinates then serve for maps and for the distances
    that `km` leaves out.
    """

    def __init__(
        self,
        places: Iterable[str] | StraightLines,
        seconds: Travel,
        km: Travel | None = None,
    ) -> None:
        km = {} if km is None else km
        if isinstance(places, set | frozenset) and (is_table(seconds) or is_table(km)):
            raise InputError("places must be a list in the order of the table's rows, and a set has none", "places")
        atlas = TableAtlas(atlas_of(places) if isinstance(places, StraightLines) else places)
        _fill(atlas, places, _given_entries(atlas, seconds, "seconds"), _given_entries(atlas, km, "km"))
        super().__init__(atlas)


class Entries(NamedTuple):
    """Holds a value for each of some pairs of places, which go by number."""

    origins: Any
    destinations: Any
    values: Any


def matrix_of(places: Iterable[str] | StraightLines, seconds: Entries, km: Entries) -> Matrix:
    """Makes a `Matrix` from entries that have been checked."""
    atlas = TableAtlas(atlas_of(places) if isinstance(places, StraightLines) else places)
    _fill(atlas, places, seconds, km)
    return network_of(Matrix, atlas)


def _fill(atlas: TableAtlas, places: object, seconds: Entries, km: Entries) -> None:
    count = len(atlas.names)
    table, distances = np.full((count, count), _FAR, dtype=np.int32), np.full((count, count), np.nan)
    for first in range(0, len(seconds.values), _ENTRIES_AT_ONCE):
        origins, destinations, values = (part[first : first + _ENTRIES_AT_ONCE] for part in seconds)
        table[origins, destinations] = round_up(values)
        if isinstance(places, StraightLines):
            distances[origins, destinations] = atlas_of(places).km(origins, destinations)
    distances[km.origins, km.destinations] = km.values
    _complete(table, distances)
    atlas.set_tables(table, distances)


def _given_entries(atlas: Atlas, given: Any, field: str) -> Entries:
    if not is_table(given):
        return entries(atlas, given, field)
    table = square_table(given, [str(name) for name in atlas.names], field, LONGEST_LEG_S)
    has_value = ~np.isnan(table)
    origins, destinations = (places.astype(np.int16) for places in np.nonzero(has_value))
    return Entries(origins, destinations, table[has_value])


def entries(atlas: Atlas, pairs: Mapping[tuple[str, str], float], field: str) -> Entries:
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
    return Entries(np.array(origins, dtype=int), np.array(destinations, dtype=int), np.array(values))


def _complete(table: NDArray[np.int32], km: NDArray[np.float64]) -> None:
    """Closes the tables under shortest paths in place, and logs what that changed."""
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
    """Runs Floyd and Warshall's algorithm in place. Distances follow the fastest path.

    A block of rows goes by each place of another block in turn, so that both stay in the processor's cache.
    """
    count = len(seconds)
    is_short = 2 * int(seconds.max()) <= np.iinfo(np.int16).max  # which halves the work
    table: Any = seconds.astype(np.int16) if is_short else seconds
    size = max(_CELLS_IN_CACHE * (2 if is_short else 1) // count, 1)
    blocks = [slice(first, min(first + size, count)) for first in range(0, count, size)]
    for vias in blocks:
        onward = []
        for via in range(vias.start, vias.stop):
            onward.append((via, table[via].copy(), km[via].copy()))
            _go_by(table[vias], km[vias], onward[-1:])
        for rows in blocks:
            if rows != vias:
                _go_by(table[rows], km[rows], onward)
    seconds[:] = table


def _go_by(seconds: Any, km: Any, onward: Sequence[tuple[int, Any, Any]]) -> None:
    """Shortens some rows by way of each place, which comes with the seconds and the km from it."""
    width, detour, is_faster = seconds.shape[1], np.empty_like(seconds), np.empty(seconds.shape, bool)
    for via, onward_s, onward_km in onward:
        np.add(seconds[:, via, None], onward_s, out=detour)
        faster = np.flatnonzero(np.less(detour, seconds, out=is_faster))
        if len(faster):
            rows = faster // width
            seconds.ravel()[faster] = detour.ravel()[faster]
            km.ravel()[faster] = km[:, via][rows] + onward_km[faster - rows * width]
