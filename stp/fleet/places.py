"""Numbers a fleet's places, both the network's and those that came as coordinates, and holds travel between them."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from stp.errors import InputError
from stp.fleet import measuring
from stp.fleet.views import Floats, Ints
from stp.kernel.data.state import NONE, State, Travel
from stp.travel import Atlas, Place
from stp.travel.atlas import tabled
from stp.travel.coordinates import LineAtlas
from stp.travel.road_atlas import RoadAtlas

MOST_IN_PLAY = 10_000
_LEAST_ROOM = 256
_LEGS_REMEMBERED = 4_096
_NO_PLACES = np.empty(0, np.int64)


class Places:
    """Holds a fleet's places. They are only ever added to, so the copies of a fleet can share them.

    On roads it has tables for the places in play. When those are full, `admit` begins new ones and forgets the rest.
    """

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self._is_forked = atlas, False
        self.has_all_travel = atlas.geometry is not None  # whether `admit` has nothing to do
        self.travel = measuring.travel_of(atlas)
        self._spare, self._owns_tables = _NO_PLACES, True

    @cached_property
    def _stopping_points(self) -> Callable[[int, int], tuple[Floats, list[Place]]]:
        return lru_cache(_LEGS_REMEMBERED)(lambda *leg: cast(RoadAtlas, self.atlas).stopping_points(*leg))

    def frozen(self) -> "Places":
        """Returns a copy that admits no more places, and so leaves the shared tables alone."""
        twin = copy.copy(self)
        twin.has_all_travel = True
        return twin

    def apart(self) -> "Places":
        """Returns a copy that may admit places on another thread.

        It makes its own tables once it has to add to them.
        """
        twin = Places.__new__(Places)
        twin.atlas = self.atlas.fork() if self._is_forked else self.atlas
        twin.has_all_travel, twin.travel = self.has_all_travel, self.travel.replace(slots=self.travel.slots.copy())
        twin._is_forked, twin._spare, twin._owns_tables = self._is_forked, self._spare, False
        return twin

    def number(self, place: Place, field: str = "place") -> int:
        """Returns the number of a place, and gives one to coordinates that are new. `field` is named in an error."""
        if isinstance(place, str) or place in self.atlas.numbers:
            return self.atlas.find(place, field)
        if not self._is_forked:
            self.atlas.check(place, field)
        self._fork()
        self.atlas.add([place], field)
        return self.atlas.numbers[place]

    def passing(self, origins: Ints, destinations: Ints, driven_s: Ints, drives: Ints) -> Ints:
        """Returns the places where vehicles can first turn, after so many seconds of these drives.

        On straight lines, the numbers hold only until the next call, unless they are given to `keep`.
        """
        if isinstance(self.atlas, RoadAtlas):
            legs = zip(origins.tolist(), destinations.tolist(), driven_s.tolist(), strict=True)
            return np.array([self._next_node(*leg) for leg in legs], np.int64)
        self._fork()
        assert isinstance(self.atlas, LineAtlas)
        if (lacking := len(origins) - len(self._spare)) > 0:
            self._spare = np.append(self._spare, self.atlas.add_spare(lacking))
        spare = self._spare[: len(origins)]
        self.atlas.put(spare, self.atlas.between(origins, destinations, driven_s / np.maximum(drives, 1)))
        return np.where(driven_s >= drives, destinations, spare)

    def standing(self, origin: int, destination: int, driven_s: int, drive: int) -> int:
        """Returns a lasting number for where one vehicle can first stop, after so many seconds of a drive.

        The numbers that `passing` gave still hold afterwards.
        """
        if isinstance(self.atlas, RoadAtlas):
            return self._next_node(origin, destination, driven_s)
        if not isinstance(self.atlas, LineAtlas) or driven_s >= drive:
            return destination
        [point] = self.atlas.between([origin], [destination], np.array([driven_s / drive])).tolist()
        return self.number(tuple(point))

    def keep(self, numbers: Ints) -> Ints:
        """Returns lasting numbers for the places that `passing` gave."""
        kept, coordinates = numbers.astype(np.int64), self.atlas.coordinates
        for position in np.flatnonzero(np.isin(numbers, self._spare)).tolist():
            assert coordinates is not None
            kept[position] = self.number(tuple(coordinates[numbers[position]].tolist()))
        return kept

    def _next_node(self, origin: int, destination: int, driven_s: int) -> int:
        seconds, places = self._stopping_points(origin, destination)
        position = int(np.searchsorted(seconds, driven_s))
        return self.number(places[position]) if position < len(places) else destination

    def _fork(self) -> None:
        """Takes a copy of the network's atlas to add places to, unless it has one."""
        if not self._is_forked:
            self.has_all_travel = False
            self.atlas = self.atlas.fork()
            self._is_forked = True

    def admit(self, numbers: Iterable[int], state: State) -> State:
        """Returns the state with travel that reaches these places too, and all those in its arrays."""
        atlas = self.atlas
        if not isinstance(atlas, RoadAtlas):
            if (geometry := atlas.geometry) is not None and (
                geometry.points is not self.travel.points or len(self.travel.table)
            ):
                self.travel = measuring.travel_of(atlas, 0)
        else:
            wanted = np.array(list(numbers), np.int64)
            if state.travel is not self.travel:  # another copy has added places since, and may have forgotten ours
                wanted = np.append(wanted, _in_play(state))
            self._add_to_tables(atlas, np.unique(wanted[wanted != NONE]), state)
        return state if state.travel is self.travel else state.replace(travel=self.travel)

    def _add_to_tables(self, atlas: RoadAtlas, wanted: np.ndarray, state: State) -> None:
        """Adds the wanted places to the tables.

        A place gets its slot last of all, so an interruption loses only work.
        """
        travel = self.travel
        if len(travel.slots) < len(atlas.names):
            slots = np.full(2 * len(atlas.names), NONE, np.int32)
            # the network's own tables have a row for every place
            present = travel.slots if len(travel.slots) else np.arange(len(travel.table))
            slots[: len(present)] = present
            self.travel = travel = travel.replace(slots=slots)
        new = wanted[travel.slots[wanted] == NONE]
        if not len(new):
            return
        known = np.flatnonzero(travel.slots != NONE)
        if len(known) + len(new) > len(travel.table) or not self._owns_tables:
            wanted = np.union1d(_in_play(state), wanted)
            known, new = wanted[travel.slots[wanted] != NONE], wanted[travel.slots[wanted] == NONE]
            travel = _with_room(travel, known, len(wanted))
        every, first = np.append(known[np.argsort(travel.slots[known])], new), len(known)
        rows, columns = (slice(first, len(every)), slice(len(every))), (slice(first), slice(first, len(every)))
        travel.table[rows], travel.km[rows] = atlas.tables(new, every)
        travel.table[columns], travel.km[columns] = atlas.tables(every[:first], new)
        travel.slots[new] = np.arange(first, len(every))
        self.travel, self._owns_tables = travel, True


def _in_play(state: State) -> np.ndarray:
    """Returns the places of all stops in the arrays, since a ride that is in no route may still be waiting for one."""
    places = np.append(state.stops["place"], state.vehicles["home"])
    return np.unique(places[places != NONE])


def _with_room(travel: Travel, known: np.ndarray, in_play: int) -> Travel:
    """Returns new tables with room for more than `in_play` places, which so far hold only the `known` ones."""
    if in_play > MOST_IN_PLAY:
        raise InputError(f"on roads, at most {MOST_IN_PLAY:,} places can be in play at once, not {in_play:,}", "places")
    size = in_play + max(in_play // 3, _LEAST_ROOM)
    pairs, slots = np.ix_(travel.slots[known], travel.slots[known]), np.full(len(travel.slots), NONE, np.int32)
    table, km = np.zeros((size, size), np.int32), np.zeros((size, size))
    table[: len(known), : len(known)], km[: len(known), : len(known)] = travel.table[pairs], travel.km[pairs]
    slots[known] = np.arange(len(known))
    return Travel(*tabled(table, km), slots)
