"""Chooses among a route's feasible timings, and so where the vehicle waits. The order of its stops stays as it is.

A rider who named only an arrival travels as near to it as the others allow, and nobody waits on board who could board
later. It works by narrowing time windows for a moment and asking for the earliest timing, so it cannot break a rule.
"""

from typing import Any

import numpy as np

from stp.kernel.data.indices import (
    dropoff_of,
    has_boarded,
    head_of,
    is_break,
    pickup_of,
    tail_of,
)
from stp.kernel.data.legs import arrival_at
from stp.kernel.data.state import AT_ONCE, DROPOFF, IN_WINDOW, NONE, PICKUP, Indices, State
from stp.kernel.data.time_dependent import departure
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import allocating, helper, inlined
from stp.kernel.route.ride_time import has_wait
from stp.kernel.route.risk import route_risk
from stp.kernel.route.schedule import keep_trial_times, time_segment
from stp.kernel.route.segments import Segment, between, is_divisible, last_of, whole

_SAFE_SPREADS = 2.5


@EntryPoint
def plan_times(state: State) -> None:
    plan_changed_routes(state)


@EntryPoint
def keep_times(state: State, vehicle: int, times: Indices) -> bool:
    """Plans a timed route for these starts of service, if they keep every limit. Breaks have no entry among them."""
    order, count, at = np.empty(len(times), np.int64), 0, state.stops[head_of(vehicle)].next
    while at != tail_of(vehicle):
        if not is_break(state.stops[at]):
            if count == len(times):
                return False
            order[count], count = at, count + 1
        at = state.stops[at].next
    if count < len(times):
        return False
    earliest = np.empty(count, np.int64)
    for position in range(count):
        stop = state.stops[order[position]]
        earliest[position], stop.earliest = stop.earliest, max(stop.earliest, times[position])
    is_kept = time_segment(state, whole(vehicle))
    for position in range(count):
        stop = state.stops[order[position]]
        is_kept &= stop.trial == times[position]
        stop.earliest = earliest[position]
    if is_kept:
        keep_trial_times(state, whole(vehicle))
        state.vehicles[vehicle].needs_waiting_plan = False
    return is_kept


@allocating
def plan_changed_routes(state: State) -> None:
    """Chooses the planned times of each changed route that needs it."""
    vehicle = state.counters[0].first_dirty
    while vehicle != NONE:
        if state.vehicles[vehicle].needs_waiting_plan:
            plan_route(state, vehicle)
        vehicle = state.vehicles[vehicle].next_dirty


@allocating
def plan_route(state: State, vehicle: int) -> None:
    plan_segment(state, whole(vehicle))


@allocating
def plan_segment(state: State, segment: Segment) -> int:
    """Chooses the segment's planned times, piece by piece.

    It returns the end of the last piece, which may lie beyond that of the segment.
    """
    vehicle, before = segment.vehicle, segment.before
    state.vehicles[vehicle].needs_waiting_plan, state.vehicles[vehicle].may_be_nearer = False, True
    is_done = False
    while not is_done:
        piece = _piece_after(state, vehicle, before)
        count, at = 0, state.stops[before].next
        while at != piece.end and at != tail_of(vehicle):
            is_done |= at == segment.end
            count, at = count + 1, state.stops[at].next
        if before != head_of(vehicle):
            state.stops[before].trial = state.stops[before].planned
        _plan_piece(state, piece, count)
        is_done |= piece.end == NONE or piece.end == segment.end
        before = last_of(state, piece)
    return piece.end


@helper
def _piece_after(state: State, vehicle: int, before: int) -> Segment:
    """Returns the stops after `before`, up to an empty point that nobody could be put off across.

    Only a rider who names an arrival may push later stops.
    """
    if not is_divisible(state, vehicle):
        return whole(vehicle)
    at, may_push = state.stops[before].next, False
    while at != tail_of(vehicle):
        stop = state.stops[at]
        may_push |= arrives_by(stop)
        at = stop.next
        is_empty_point = stop.load == 0 and at != tail_of(vehicle)
        if is_empty_point and (
            not may_push or arrival_at(state, state.stops[at], stop.latest + stop.service) <= state.stops[at].earliest
        ):
            return between(vehicle, before, at)
    return between(vehicle, before, NONE)


@allocating
def _plan_piece(state: State, piece: Segment, count: int) -> None:
    if not time_segment(state, piece):
        return
    scratch = np.empty(4 * count, np.int64)
    order, earliest = scratch[:count], scratch[count : 2 * count]
    latest, safe = scratch[2 * count : 3 * count], scratch[3 * count :]
    at = piece.before
    for position in range(count):
        at = state.stops[at].next
        order[position], earliest[position], latest[position] = at, state.stops[at].earliest, state.stops[at].latest
    _keep_slack(state, piece.vehicle, order, safe)
    _plan(state, piece, order, earliest, safe)
    for position in range(count):
        state.stops[order[position]].latest = latest[position]


@helper
def _keep_slack(state: State, vehicle: int, order: Indices, latest: Indices) -> None:
    """Narrows the time windows, so that nobody is put off to where they could well be late."""
    if state.counters[0].noise > 0:
        route_risk(state, vehicle)
    for position in range(len(order)):
        stop = state.stops[order[position]]
        stop.latest = latest[position] = max(stop.trial, stop.latest - int(_SAFE_SPREADS * stop.spread))


@inlined
def arrives_by(stop: Any) -> bool:
    """Says whether the stop is the pickup of a rider who named only an arrival."""
    return stop.kind == PICKUP and AT_ONCE < stop.wanted < IN_WINDOW


@helper
def _plan(state: State, piece: Segment, order: Indices, earliest: Indices, latest: Indices) -> None:
    """Puts pickups off toward named arrivals and to cut waiting on board, and then restores the time windows."""
    stops = state.stops
    _hold_the_impatient(state, order)
    for position in range(len(order) - 1, -1, -1):
        if arrives_by(stops[order[position]]):
            _put_off(state, piece, order[position])
    for position in range(len(order)):
        if stops[order[position]].kind == PICKUP:
            _cut_waiting(state, piece, order[position], latest[position])

    for position in range(len(order)):
        stop = stops[order[position]]
        stop.earliest, stop.latest = earliest[position], latest[position]
    _slide_pickups(state, order)
    keep_trial_times(state, piece)


@helper
def _hold_the_impatient(state: State, order: Indices) -> None:
    """Narrows the time windows of those who must not be put off for others.

    They are the riders who are on board or want to leave at once. Nobody is put off past a named arrival either.
    """
    for at in order:
        stop = state.stops[at]
        is_on_board = stop.kind == DROPOFF and has_boarded(state, at)
        if is_on_board or (stop.kind == PICKUP and stop.wanted == AT_ONCE):
            stop.latest = stop.trial
        elif stop.kind == DROPOFF and arrives_by(state.stops[pickup_of(at)]):
            stop.latest = min(stop.latest, max(stop.trial, state.stops[pickup_of(at)].wanted))


@helper
def _cut_waiting(state: State, piece: Segment, at: int, latest: int) -> None:
    """Lets the rider board as late as still arrives at the same time. No later rider may then put that off."""
    pickup, dropoff = state.stops[at], state.stops[dropoff_of(at)]
    dropoff.latest = dropoff.trial
    if has_wait(state, at, dropoff_of(at)):
        pickup.latest = latest
        _put_off(state, piece, at)


@helper
def _put_off(state: State, piece: Segment, at: int) -> None:
    """Makes the pickup as late as is feasible, which is mostly as late as the time windows within its ride allow."""
    pickup = state.stops[at]
    works, too_late, ridden = pickup.trial, pickup.latest + 1, at
    while ridden != dropoff_of(at):
        ridden = state.stops[ridden].next
        too_late = min(too_late, state.stops[ridden].latest - (state.stops[ridden].offset - pickup.offset) + 1)
    attempt, is_timed = too_late - 1, True
    while attempt > works:
        pickup.earliest = attempt
        is_timed = time_segment(state, piece)
        works, too_late = (attempt, too_late) if is_timed else (works, attempt)
        attempt = (works + too_late) // 2
    pickup.earliest = works
    if not is_timed:
        time_segment(state, piece)


@helper
def _slide_pickups(state: State, order: Indices) -> None:
    """Moves any waiting that is left directly after a pickup to before it. That only shortens rides."""
    for position in range(len(order) - 2, -1, -1):
        stop, after = state.stops[order[position]], state.stops[order[position + 1]]
        if stop.kind == PICKUP and has_wait(state, order[position], order[position + 1]):
            in_time = departure(state.traffic, after.trial, after.drive) - after.dwell_before - stop.service
            stop.trial = max(stop.trial, min(stop.latest, in_time))
