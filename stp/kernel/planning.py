"""Choosing among a route's feasible timings. The order of its stops stays as it is.

A rider who named only an arrival travels as near to it as the others allow, and nobody waits on board who could board
later. It works by narrowing windows for a moment and asking for the earliest timing, so it cannot break a rule.
"""

from typing import Any

import numpy as np

from stp.kernel.helpers import allocating, helper, inlined
from stp.kernel.jit import Entry
from stp.kernel.limits import has_wait
from stp.kernel.pace import departure
from stp.kernel.risk import route_risk
from stp.kernel.schedule import find_times, keep_trial_times
from stp.kernel.state import AT_ONCE, DROPOFF, IN_WINDOW, NONE, PICKUP, Indices, State

_SAFE_SPREADS = 2.5


@Entry
def plan_times(state: State) -> None:
    plan_changed_routes(state)


@allocating
def plan_changed_routes(state: State) -> None:
    vehicle = state.counters[0].first_changed
    while vehicle != NONE:
        if state.vehicles[vehicle].is_rough:
            plan_route(state, vehicle)
        vehicle = state.vehicles[vehicle].next_changed


@allocating
def plan_route(state: State, vehicle: int) -> None:
    state.vehicles[vehicle].is_rough, state.vehicles[vehicle].may_be_nearer = False, True
    count, at = 0, state.stops[2 * vehicle].next
    while at != 2 * vehicle + 1:
        count, at = count + 1, state.stops[at].next
    order, earliest, latest = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    if not find_times(state, vehicle):
        return
    at = 2 * vehicle
    for position in range(count):
        at = state.stops[at].next
        order[position], earliest[position], latest[position] = at, state.stops[at].earliest, state.stops[at].latest
    safe = np.empty(count, np.int64)
    _keep_slack(state, vehicle, order, safe)
    _plan(state, vehicle, order, earliest, safe)
    for position in range(count):
        state.stops[order[position]].latest = latest[position]


@helper
def _keep_slack(state: State, vehicle: int, order: Indices, latest: Indices) -> None:
    """Narrows the windows, so that nobody is put off to where they could well be late."""
    if state.counters[0].noise > 0:
        route_risk(state, vehicle)
    for position in range(len(order)):
        stop = state.stops[order[position]]
        stop.latest = latest[position] = max(stop.trial, stop.latest - int(_SAFE_SPREADS * stop.spread))


@inlined
def arrives_by(stop: Any) -> bool:
    return stop.kind == PICKUP and AT_ONCE < stop.wanted < IN_WINDOW


@helper
def _plan(state: State, vehicle: int, order: Indices, earliest: Indices, latest: Indices) -> None:
    stops = state.stops
    _hold_the_impatient(state, order)
    for position in range(len(order) - 1, -1, -1):
        if arrives_by(stops[order[position]]):
            _put_off(state, vehicle, order[position])
    for position in range(len(order)):
        if stops[order[position]].kind == PICKUP:
            _cut_waiting(state, vehicle, order[position], latest[position])

    for position in range(len(order)):
        stop = stops[order[position]]
        stop.earliest, stop.latest = earliest[position], latest[position]
    _slide_pickups(state, order)
    keep_trial_times(state, vehicle)


@helper
def _hold_the_impatient(state: State, order: Indices) -> None:
    """Those who are on board or want to leave at once are not put off for others, nor anyone past a named arrival."""
    for at in order:
        stop = state.stops[at]
        is_on_board = stop.kind == DROPOFF and state.stops[at - 1].vehicle == NONE
        if is_on_board or (stop.kind == PICKUP and stop.wanted == AT_ONCE):
            stop.latest = stop.trial
        elif stop.kind == DROPOFF and arrives_by(state.stops[at - 1]):
            stop.latest = min(stop.latest, max(stop.trial, state.stops[at - 1].wanted))


@helper
def _cut_waiting(state: State, vehicle: int, at: int, latest: int) -> None:
    """Lets the rider board as late as still arrives at the same time. No later rider may then put that off."""
    pickup, dropoff = state.stops[at], state.stops[at + 1]
    dropoff.latest = dropoff.trial
    if has_wait(state, at, at + 1):
        pickup.latest = latest
        _put_off(state, vehicle, at)


@helper
def _put_off(state: State, vehicle: int, at: int) -> None:
    """Makes the pickup as late as is feasible: mostly as late as the windows within its ride allow."""
    pickup = state.stops[at]
    works, too_late, ridden = pickup.trial, pickup.latest + 1, at
    while ridden != at + 1:
        ridden = state.stops[ridden].next
        too_late = min(too_late, state.stops[ridden].latest - (state.stops[ridden].offset - pickup.offset) + 1)
    attempt, is_timed = too_late - 1, True
    while attempt > works:
        pickup.earliest = attempt
        is_timed = find_times(state, vehicle)
        works, too_late = (attempt, too_late) if is_timed else (works, attempt)
        attempt = (works + too_late) // 2
    pickup.earliest = works
    if not is_timed:
        find_times(state, vehicle)


@helper
def _slide_pickups(state: State, order: Indices) -> None:
    """What waiting is left directly after a pickup moves before it. That only shortens rides."""
    for position in range(len(order) - 2, -1, -1):
        stop, after = state.stops[order[position]], state.stops[order[position + 1]]
        if stop.kind == PICKUP and has_wait(state, order[position], order[position + 1]):
            in_time = departure(state.pace, after.trial, after.drive) - after.stay - stop.service
            stop.trial = max(stop.trial, min(stop.latest, in_time))
