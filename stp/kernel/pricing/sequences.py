"""Labelling around a given sequence of rides, where other rides go into the gaps.

With one stop a gap, detours add up. If there is also room for at most two more rides at a time, a dynamic program
over those pairs gives the least that the rest of a route can cost. It ignores time and lets a ride come twice, so it
is a bound, and tight enough to rule out nearly every label.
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
    """Gap g follows the g-th stop of the sequence, where the head is 0. Without a sequence, there are none."""

    ends: Indices  # the stop after each
    choice: Indices  # by stop, its ride's position among those offered
    plain: Floats  # each one's cost with no stop in it
    added: Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]  # by gap, ride and end; less the prize
    rest: Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]  # by gap and two rides on board; the last is none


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
    """After each gap. Three rides take at least three times the least that any of them takes of each capacity."""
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
        gaps.choice[gaps.ends[gap]] = NONE
        for choice in range(len(rides)):
            for end in range(2):
                gaps.choice[rides[choice] + end] = choice
                cost = _detour_cost(state, vehicle, at, rides[choice] + end, cost_rate)
                gaps.added[gap, choice, end] = cost - (0.0 if end else duals[choice])
        at, cost_rate = gaps.ends[gap], cost_rate + after.cost_rate


@helper
def _note_the_rest(gaps: Gaps) -> None:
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
    """A bound on what the label's route adds from here on, if `at` is its next stop."""
    label, choice, none = labels.records[old], gaps.choice[at], gaps.added.shape[1]
    if label.extras:
        return -np.inf
    added = 0.0 if choice == NONE else gaps.added[label.gap, choice, at % 2]
    if not len(gaps.rest):
        return np.inf if added == np.inf else -np.inf
    one, other = choice if choice != NONE and is_pickup(at) else none, none
    for slot in range(1, label.slots):
        on_board = gaps.choice[labels.slots[old, slot].stop]
        if on_board != NONE and on_board != choice:
            if other != none:
                return np.inf
            one, other = on_board, one
    return gaps.plain[label.gap] + added + gaps.rest[label.gap + 1, one, other]


@inlined
def _detour_cost(state: State, vehicle: int, previous: int, at: int, cost_rate: float) -> float:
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
