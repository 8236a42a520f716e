"""Bounds the labelling around a given sequence of rides, where other rides go into the gaps.

With one stop in each gap, detours add up. If there is also room for at most two more rides at a time, a dynamic program
over those pairs gives the least that the rest of a route can cost. It ignores time and lets a ride come twice, so it is
a bound, and tight enough to rule out nearly every label.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.costs import leg_cost, riders_cost
from stp.kernel.data.indices import (
    head_of,
    is_pickup,
    tail_of,
)
from stp.kernel.data.loads import LANES, MASKS, fits
from stp.kernel.data.state import MANY, NONE, Floats, Indices, State
from stp.kernel.data.time_dependent import at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.functions import allocating, helper, inlined
from stp.kernel.pricing.labels import Labels

_LARGEST_TABLE = 2**24


class Gaps(NamedTuple):
    """Holds the costs of a given sequence's gaps. Without a sequence, there are none.

    Gap g follows the g-th stop of the sequence, where the head is stop 0.
    """

    ends: Indices  # the stop after each
    ride_index: Indices  # by stop, its ride's position in the subproblem's `rides`
    plain: Floats  # each one's cost with no stop in it
    # What a stop adds less its ride's dual, by gap, by ride, and by pickup or drop-off.
    added: Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]
    # The least cost from a gap on, by gap and by two rides on board. The last index stands for no ride.
    rest: Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]


@allocating
def make_gaps(state: State, vehicle: int, rides: Indices, duals: Floats) -> Gaps:
    stops, per_gap, count, at = state.stops, state.counters[0].most_per_gap, 0, head_of(vehicle)
    while per_gap < MANY and at != tail_of(vehicle):
        count, at = count + 1, stops[at].next
    size = len(rides) + 1
    is_bounded = per_gap == 1 and count * size**2 < _LARGEST_TABLE and _holds_two_at_most(state, vehicle, rides)
    gaps = Gaps(
        np.empty(count, np.int64),
        np.empty(len(stops) if count else 0, np.int64),
        np.empty(count),
        np.empty((count, len(rides), 2)),
        np.empty(((count + 1) * is_bounded, size, size)),
    )
    _note_costs(state, vehicle, rides, duals, gaps)
    if is_bounded:
        _note_the_rest(gaps)
    return gaps


@helper
def _holds_two_at_most(state: State, vehicle: int, rides: Indices) -> bool:
    """Says whether at most two more rides can be on board after any gap.

    Three rides take at least three times the least that any of them takes of each capacity.
    """
    three = 0
    for part in range(len(LANES)):
        least = 2**11  # so that three of them stay within a lane
        for ride in rides:
            least = min(least, state.stops[ride].change >> LANES[part] & MASKS[part])
        three += 3 * least << LANES[part]
    stop = state.stops[head_of(vehicle)]
    while stop.next != tail_of(vehicle):
        after = state.stops[stop.next]
        if fits(state.vehicles[vehicle].capacity, three) and fits(
            state.vehicles[vehicle].capacity - three, max(stop.load, after.load)
        ):
            return False
        stop = after
    return True


@helper
def _note_costs(state: State, vehicle: int, rides: Indices, duals: Floats, gaps: Gaps) -> None:
    stops, at, cost_rate = state.stops, head_of(vehicle), 0.0
    for gap in range(len(gaps.ends)):
        gaps.ends[gap] = stops[at].next
        after = stops[gaps.ends[gap]]
        gaps.plain[gap] = leg_cost(state, vehicle, stops[at].place, after.place, after.drive)
        gaps.plain[gap] += riders_cost(state, gaps.ends[gap], after.drive, 0.0, cost_rate)
        gaps.ride_index[gaps.ends[gap]] = NONE
        for ride_index in range(len(rides)):
            for end in range(2):
                gaps.ride_index[rides[ride_index] + end] = ride_index
                cost = _detour_cost(state, vehicle, at, rides[ride_index] + end, cost_rate)
                gaps.added[gap, ride_index, end] = cost - (0.0 if end else duals[ride_index])
        at, cost_rate = gaps.ends[gap], cost_rate + after.cost_rate


@helper
def _note_the_rest(gaps: Gaps) -> None:
    """Fills `gaps.rest` by dynamic programming, from the last gap to the first."""
    rest, added, none = gaps.rest, gaps.added, gaps.added.shape[1]
    for gap in range(len(gaps.ends), -1, -1):
        for one in range(none + 1):
            for other in range(one, none + 1):
                if gap == len(gaps.ends) or one == other != none:
                    rest[gap, one, other] = rest[gap, other, one] = 0.0 if one == none else np.inf
                    continue
                least = rest[gap + 1, one, other]
                if one != none:
                    least = min(least, added[gap, one, 1] + rest[gap + 1, none, other])
                if other != none:
                    least = min(least, added[gap, other, 1] + rest[gap + 1, one, none])
                for new in range(none if other == none else 0):
                    least = min(least, added[gap, new, 0] + rest[gap + 1, one, new])
                rest[gap, one, other] = rest[gap, other, one] = gaps.plain[gap] + least


@inlined
def least_to_come(gaps: Gaps, labels: Labels, old: int, at: int) -> float:
    """Returns a lower bound on what the label's route adds from here on, if `at` is its next stop."""
    label, ride_index, none = labels.records[old], gaps.ride_index[at], gaps.added.shape[1]
    if label.extras:
        return -np.inf
    added = 0.0 if ride_index == NONE else gaps.added[label.gap, ride_index, at % 2]
    if not len(gaps.rest):
        return np.inf if added == np.inf else -np.inf
    one, other = ride_index if ride_index != NONE and is_pickup(at) else none, none
    for slot in range(1, label.slots):
        on_board = gaps.ride_index[labels.slots[old, slot].stop]
        if on_board != NONE and on_board != ride_index:
            if other != none:
                return np.inf
            one, other = on_board, one
    return gaps.plain[label.gap] + added + gaps.rest[label.gap + 1, one, other]


@inlined
def _detour_cost(state: State, vehicle: int, previous: int, at: int, cost_rate: float) -> float:
    """Returns what stop `at` adds to the cost as the only one after `previous`; infinite if it does not fit there."""
    before, stop = state.stops[previous], state.stops[at]
    after = state.stops[before.next]
    there, back = seconds(state.travel, before.place, stop.place), seconds(state.travel, stop.place, after.place)
    there_s, back_s = at_least(state.traffic, there), at_least(state.traffic, back)
    start = max(before.start + before.service + there_s, stop.earliest)
    delay = there_s + stop.service + back_s - at_least(state.traffic, after.drive)
    if start > stop.latest or start + stop.service + back_s > after.latest_start or delay > before.ride_slack:
        return np.inf
    detour = there + stop.service + back - after.drive
    legs = leg_cost(state, vehicle, before.place, stop.place, there)
    legs += leg_cost(state, vehicle, stop.place, after.place, back)
    return legs - leg_cost(state, vehicle, before.place, after.place, after.drive) + cost_rate * detour
