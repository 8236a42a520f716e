"""The places of one fleet: the network's, those that came as coordinates, and the kernel's `Travel` between them."""

from collections.abc import Iterable

import numpy as np

from stp.errors import InputError
from stp.fleet import measuring
from stp.kernel.state import NONE, State, Travel
from stp.travel import Atlas, Place
from stp.travel.atlas import tabled
from stp.travel.road_atlas import RoadAtlas

MOST_IN_PLAY = 10_000
_LEAST_ROOM = 256


class Places:
    """Places are only ever added, so the copies of a fleet can share it.

    On roads it has tables for the places in play. When those are full, `admit` begins new ones and forgets the rest.
    """

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self._is_forked = atlas, False
        self.is_settled = atlas.geometry is not None  # whether `admit` has nothing to do
        self.travel = measuring.travel_of(atlas)

    def number(self, place: Place, field: str = "place") -> int:
        if isinstance(place, str) or place in self.atlas.numbers:
            return self.atlas.find(place, field)
        if not self._is_forked:
            self.atlas.check(place, field)
            self.is_settled = False
            self.atlas = self.atlas.fork()
            self._is_forked = True
        self.atlas.add([place], field)
        return self.atlas.numbers[place]

    def admit(self, numbers: Iterable[int], state: State) -> State:
        """The state with travel that reaches these places too, and all those in its arrays."""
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
        """A place gets its slot last of all, so an interruption loses only work."""
        travel = self.travel
        if len(travel.slots) < len(atlas.names):
            slots = np.full(2 * len(atlas.names), NONE, np.int32)
            present = travel.slots if len(travel.slots) else np.arange(len(travel.table))  # the network's own are full
            slots[: len(present)] = present
            self.travel = travel = travel.replace(slots=slots)
        new = wanted[travel.slots[wanted] == NONE]
        if not len(new):
            return
        known = np.flatnonzero(travel.slots != NONE)
        if len(known) + len(new) > len(travel.table):
            wanted = np.union1d(_in_play(state), wanted)
            known, new = wanted[travel.slots[wanted] != NONE], wanted[travel.slots[wanted] == NONE]
            travel = _with_room(travel, known, len(wanted))
        every, first = np.append(known[np.argsort(travel.slots[known])], new), len(known)
        rows, columns = (slice(first, len(every)), slice(len(every))), (slice(first), slice(first, len(every)))
        travel.table[rows], travel.km[rows] = atlas.tables(new, every)
        travel.table[columns], travel.km[columns] = atlas.tables(every[:first], new)
        travel.slots[new] = np.arange(first, len(every))
        self.travel = travel


def _in_play(state: State) -> np.ndarray:
    """Those of all stops in the arrays, since a ride that is in no route may still be waiting for one."""
    places = np.append(state.stops["place"], state.vehicles["home"])
    return np.unique(places[places != NONE])


def _with_room(travel: Travel, known: np.ndarray, in_play: int) -> Travel:
    """New tables, with only the `known` places in them so far."""
    if in_play > MOST_IN_PLAY:
        raise InputError(f"on roads, at most {MOST_IN_PLAY:,} places can be in play at once, not {in_play:,}", "places")
    size = in_play + max(in_play // 3, _LEAST_ROOM)
    pairs, slots = np.ix_(travel.slots[known], travel.slots[known]), np.full(len(travel.slots), NONE, np.int32)
    table, km = np.zeros((size, size), np.int32), np.zeros((size, size))
    table[: len(known), : len(known)], km[: len(known), : len(known)] = travel.table[pairs], travel.km[pairs]
    slots[known] = np.arange(len(known))
    return Travel(*tabled(table, km), slots)
