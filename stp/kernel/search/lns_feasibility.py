"""Runs a large neighbourhood search (LNS) to make room for a ride that fits nowhere.

The search keeps a few rides waiting outside the routes. A ride gains priority for each step that it waits, so that in
the end it pushes out others, which may be easier to place. The idea is that of the absence counters in Christiaens and
Vanden Berghe's fleet minimisation (2020).
"""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.indices import (
    head_of,
)
from stp.kernel.data.rng import below, shuffle, uniform
from stp.kernel.data.state import NONE, Indices, State
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.route.routes import keep_changes, save, undo_changes
from stp.kernel.search.insertion import ScanStyle, apply, scan
from stp.kernel.search.ruin import moment_of, remove_neighbours, remove_strings, two_opt_star

_ROOM = 32  # for the rides that are loose in one step
_BLINKING = ScanStyle(blink=0.02)


class RepairScratch(NamedTuple):
    waiting: Indices  # the rides that are left out, and NONE where there is room for more
    absences: Indices  # by ride: one more than the steps for which it has been left out
    most_removed: int
    met: Indices  # routes along the way, each from head to tail, and then NONE
    halt: Indices  # another thread sets this one number to end the call


@LongEntryPoint
def repair(state: State, scratch: RepairScratch, until: int) -> None:
    """Searches on until no ride waits, or the `work` counter reaches `until`."""
    loose, nearest, scores = np.empty(_ROOM, np.int64), np.empty(_ROOM, np.int64), np.empty(_ROOM, np.int64)
    count, noted = _length(scratch.waiting), _length(scratch.met)
    while count and state.counters[0].work < until and not scratch.halt[0]:
        centre = scratch.waiting[below(state, count)]
        wanted = 2 + below(state, scratch.most_removed - 1)
        if uniform(state) < 0.7:
            removed = remove_strings(state, centre + below(state, 2), wanted, loose[: _ROOM // 2], nearest, scores)
        else:
            removed = remove_neighbours(state, centre, wanted, loose, scores)
        two_opt_star(state, moment_of(state, centre))

        absences = 0
        for position in range(count):
            loose[removed + position] = scratch.waiting[position]
            absences += scratch.absences[scratch.waiting[position]]
        shuffle(state, loose, removed + count)
        if uniform(state) < 0.7:
            _put_first(loose, centre)
        left_out = _recreate(state, scratch, loose, removed + count, absences)

        if left_out == NONE:
            undo_changes(state)
        else:
            if state.stops[centre].vehicle != NONE:
                noted = _note_routes(state, scratch.met, noted)
            keep_changes(state)
            count = left_out
            for position in range(len(scratch.waiting)):
                scratch.waiting[position] = loose[position] if position < count else NONE
        for position in range(count):
            scratch.absences[scratch.waiting[position]] += 1
        state.counters[0].work += 20


@helper
def _length(numbers: Indices) -> int:
    """Returns how many of the numbers come before the first NONE."""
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
def _recreate(state: State, scratch: RepairScratch, rides: Indices, count: int, most_absences: int) -> int:
    """Inserts the rides in turn, and returns how many are left out, which it moves to the front of `rides`.

    It returns NONE if they are too many, or have more than `most_absences` together.
    """
    left_out, absences = 0, 0
    for position in range(count):
        ride = rides[position]
        best = scan(state, ride, NONE, _BLINKING)
        if best.vehicle != NONE:
            save(state, best.vehicle)
            apply(state, ride, best)
            continue
        absences += scratch.absences[ride]
        if absences > most_absences or left_out == len(scratch.waiting):
            return NONE
        rides[left_out] = ride
        left_out += 1
    return left_out


@helper
def _note_routes(state: State, met: Indices, noted: int) -> int:
    """Appends the changed routes to `met` while there is room, and returns how much of it is in use."""
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved and noted + len(state.stops) <= len(met):
            at = head_of(vehicle)
            while at != NONE:
                met[noted], at = at, state.stops[at].next
                noted += 1
    return noted
