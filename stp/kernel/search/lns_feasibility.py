"""Ruin and recreate, to make room for a ride that fits nowhere.

The search keeps a few rides waiting outside the routes. A ride gains weight for each step that it waits,
so that in the end it pushes out others, which may be easier to place. The idea is that of the absence
counters in Christiaens and Vanden Berghe's fleet minimisation (2020).
"""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.rng import below, shuffle, uniform
from stp.kernel.data.state import NONE, Indices, State
from stp.kernel.jit.entry import LongEntry
from stp.kernel.jit.linking import helper
from stp.kernel.route.routes import keep_changes, save, undo_changes
from stp.kernel.search.insertion import apply, scan
from stp.kernel.search.ruin import moment_of, remove_neighbours, remove_strings, swap_ends

_ROOM = 32  # for the rides that are loose in one step
_BLINK = 0.02


class Walk(NamedTuple):
    waiting: Indices  # the rides that are left out, and NONE where there is room for more
    most_removed: int
    met: Indices  # routes along the way, each from head to tail, and then NONE
    halt: Indices  # another thread sets this one number to end the call


@LongEntry
def repair(state: State, walk: Walk, until: int) -> None:
    """Searches on until nothing waits, or the `work` reaches `until`. Before the first call, set `misses` to 1."""
    loose, nearest, scores = np.empty(_ROOM, np.int64), np.empty(_ROOM, np.int64), np.empty(_ROOM, np.int64)
    count, noted = _length(walk.waiting), _length(walk.met)
    while count and state.counters[0].work < until and not walk.halt[0]:
        centre = walk.waiting[below(state, count)]
        wanted = 2 + below(state, walk.most_removed - 1)
        if uniform(state) < 0.7:
            removed = remove_strings(state, centre + below(state, 2), wanted, loose[: _ROOM // 2], nearest, scores)
        else:
            removed = remove_neighbours(state, centre, wanted, loose, scores)
        swap_ends(state, moment_of(state, centre))

        weight = 0
        for position in range(count):
            loose[removed + position] = walk.waiting[position]
            weight += state.stops[walk.waiting[position]].misses
        shuffle(state, loose, removed + count)
        if uniform(state) < 0.7:
            _put_first(loose, centre)
        left_out = _recreate(state, loose, removed + count, weight, len(walk.waiting))

        if left_out == NONE:
            undo_changes(state)
        else:
            if state.stops[centre].vehicle != NONE:
                noted = _note_routes(state, walk.met, noted)
            keep_changes(state)
            count = left_out
            for position in range(len(walk.waiting)):
                walk.waiting[position] = loose[position] if position < count else NONE
        for position in range(count):
            state.stops[walk.waiting[position]].misses += 1
        state.counters[0].work += 20


@helper
def _length(numbers: Indices) -> int:
    length = 0
    while length < len(numbers) and numbers[length] != NONE:
        length += 1
    return length


@helper
def _put_first(rides: Indices, ride: int) -> None:
    position = 0
    while rides[position] != ride:
        position += 1
    rides[0], rides[position] = ride, rides[0]


@helper
def _recreate(state: State, rides: Indices, count: int, most_weight: int, most_left_out: int) -> int:
    """Inserts the rides in turn, and returns how many are left at the front of `rides`; NONE if too many."""
    left_out, weight = 0, 0
    for position in range(count):
        ride = rides[position]
        best = scan(state, ride, NONE, False, _BLINK)
        if best.vehicle != NONE:
            save(state, best.vehicle)
            apply(state, ride, best)
            continue
        weight += state.stops[ride].misses
        if weight > most_weight or left_out == most_left_out:
            return NONE
        rides[left_out] = ride
        left_out += 1
    return left_out


@helper
def _note_routes(state: State, met: Indices, noted: int) -> int:
    """Those that have changed, while there is room."""
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved and noted + len(state.stops) <= len(met):
            at = 2 * vehicle
            while at != NONE:
                met[noted], at = at, state.stops[at].next
                noted += 1
    return noted
