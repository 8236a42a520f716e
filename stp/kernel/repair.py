"""Ruin and recreate, to make room for a ride that fits nowhere.

The search keeps a few rides waiting outside the routes. A ride gains weight for each step that it waits,
so that in the end it pushes out others, which may be easier to place. The idea is that of the absence
counters in Christiaens and Vanden Berghe's fleet minimisation (2020).
"""

import numpy as np

from stp.kernel.chance import below, shuffle, uniform
from stp.kernel.helpers import helper
from stp.kernel.insertion import apply, scan
from stp.kernel.jit import Entry
from stp.kernel.routes import keep_changes, save, undo_changes
from stp.kernel.ruin import moment_of, remove_neighbours, swap_ends
from stp.kernel.state import NONE, Indices, State

MOST_REMOVED = 12
MOST_WAITING = 3
BLINK = 0.15
SWAPS = 4


@Entry
def repair(state: State, waiting: Indices, count: int, steps: int) -> int:
    """Searches on with the first `count` rides of `waiting` left out, and returns how many still are.

    Unless that is 0, the routes lack some rides: pass in a copy. Before the first call, set every `misses` to 1.
    """
    stops = state.stops
    loose = np.empty(MOST_REMOVED + MOST_WAITING, np.int64)
    scores = np.empty(MOST_REMOVED, np.int64)
    for _ in range(steps):
        centre = waiting[below(state, count)]
        removed = remove_neighbours(state, centre, 2 + below(state, MOST_REMOVED - 1), loose, scores)
        for _ in range(SWAPS):
            swap_ends(state, moment_of(state, centre))

        weight = 0
        for position in range(count):
            loose[removed + position] = waiting[position]
            weight += stops[waiting[position]].misses
        shuffle(state, loose, removed + count)
        if uniform(state) < 0.5:
            _put_first(loose, centre)
        left_out = _recreate(state, loose, removed + count, weight)

        if left_out == NONE:
            undo_changes(state)
        else:
            keep_changes(state)
            count = left_out
            if count == 0:
                break
        for position in range(count):
            if left_out != NONE:
                waiting[position] = loose[position]
            stops[waiting[position]].misses += 1
    return count


@helper
def _put_first(rides: Indices, ride: int) -> None:
    position = 0
    while rides[position] != ride:
        position += 1
    rides[0], rides[position] = ride, rides[0]


@helper
def _recreate(state: State, rides: Indices, count: int, most_weight: int) -> int:
    """Inserts the rides in turn, and returns how many are left at the front of `rides`; NONE if too many."""
    left_out, weight = 0, 0
    for position in range(count):
        ride = rides[position]
        best = scan(state, ride, NONE, False, BLINK)
        if best.vehicle != NONE:
            save(state, best.vehicle)
            apply(state, ride, best)
            continue
        weight += state.stops[ride].misses
        if weight > most_weight or left_out == MOST_WAITING:
            return NONE
        rides[left_out] = ride
        left_out += 1
    return left_out
