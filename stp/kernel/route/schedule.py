"""Times an order of stops exactly."""

from typing import Any

from stp.kernel.data.indices import (
    head_of,
    is_break,
    pickup_of,
    tail_of,
)
from stp.kernel.data.legs import earliest_start, head_ready, lead, place_breaks, ready_at
from stp.kernel.data.loads import fits
from stp.kernel.data.state import AT_ONCE, IN_WINDOW, NONE, PICKUP, START, State
from stp.kernel.data.time_dependent import departure, has_traffic
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.dirty import mark_dirty
from stp.kernel.route.ride_time import delay_for_limits, limit_ahead, shorten_rides, way_out, working_stops
from stp.kernel.route.rules import keeps_rules
from stp.kernel.route.segments import Segment, after_empty_point, between, last_of, whole
from stp.travel.atlas import NEVER


@helper
def find_times(state: State, vehicle: int) -> bool:
    """Says whether any timing of the route keeps every rule. If so, the stops' `trial` times are the earliest one."""
    return time_segment(state, whole(vehicle))


@helper
def time_segment(state: State, segment: Segment) -> bool:
    """Says whether any timing of a segment keeps every rule, and writes the earliest into the `trial` times.

    The segment follows on the `trial` time of the stop before it. A forward pass starts each stop as soon as possible.
    That may leave a rider waiting on board for too long, which ride_time.py mends, unless the ride is too long even
    without any waiting.
    """
    stops, record, counters = state.stops, state.vehicles[segment.vehicle], state.counters[0]
    if record.has_floating:
        place_breaks(state, segment.vehicle)
    before, capacity = stops[segment.before], record.capacity
    ready, load, offset, too_long = before.trial + before.service, 0, 0, False
    if segment.before == head_of(segment.vehicle):
        before.offset, before.trial, load = 0, ready_at(before, counters.now), before.load
        ready = head_ready(state, before)
    at = before.next
    while at != segment.end:
        stop = stops[at]
        counters.work += 1
        offset += lead(state, stop)
        load += stop.change
        stop.offset = offset
        stop.trial = earliest_start(state, stop, ready)
        if stop.trial > stop.latest or not fits(capacity, load):
            return False
        if stop.limit < NEVER:
            pickup = stops[pickup_of(at)]
            if offset - pickup.offset > stop.limit:
                return False
            too_long |= stop.trial - pickup.trial > stop.limit
        ready = stop.trial + stop.service
        offset += stop.service
        at = stop.next
    if counters.has_rules and not keeps_rules(state, segment, False):
        return False
    if record.duty_limit < NEVER or (too_long and has_traffic(state.traffic)):
        return delay_for_limits(state, segment)
    return not too_long or shorten_rides(state.stops, segment.before, last_of(state, segment))


@helper
def time_change(state: State, segment: Segment) -> Segment:
    """Times a segment whose stops have changed, and the stops after it for as long as that moves them.

    It returns all that it has timed, with NONE for the vehicle if the route is infeasible.
    """
    vehicle, before, end = segment
    state.stops[before].trial = state.stops[before].start
    while time_segment(state, between(vehicle, before, end)):
        if end == NONE:
            return between(vehicle, segment.before, end)
        following = state.stops[end]
        before = following.previous
        starts = earliest_start(state, following, state.stops[before].trial + state.stops[before].service)
        if starts == following.start:
            return between(vehicle, segment.before, end)
        if starts > following.latest_start:
            break
        end = after_empty_point(state, vehicle, end)
    return between(NONE, NONE, NONE)


@helper
def retime(state: State, vehicle: int) -> bool:
    """Says whether a changed route is feasible, and if so updates its times, latest starts and ride slacks."""
    if not find_times(state, vehicle):
        return False
    state.vehicles[vehicle].needs_waiting_plan = note_slacks(state, whole(vehicle))
    note_latest_starts(state, whole(vehicle))
    keep_trial_times(state, whole(vehicle))
    return True


@helper
def retime_change(state: State, changed: Segment) -> Segment:
    """Updates a route's times, latest starts and ride slacks after a change within a segment.

    It returns the stops that it has touched, with NONE for the vehicle if the route is infeasible.
    """
    segment = time_change(state, changed)
    if segment.vehicle == NONE:
        return segment
    state.vehicles[segment.vehicle].needs_waiting_plan |= note_slacks(state, segment)
    keep_trial_times(state, segment)
    return between(segment.vehicle, note_latest_starts(state, segment), segment.end)


@helper
def note_slacks(state: State, segment: Segment) -> bool:
    """Takes the `trial` times as the earliest starts, and notes each stop's load and ride slack.

    It returns whether somebody might rather travel later.
    """
    stops = state.stops
    before = stops[segment.before]
    before.ride_slack = NEVER
    load, could_be_later = before.load, False
    while before.next != segment.end:
        at = before.next
        stop = stops[at]
        state.counters[0].work += 3  # this includes the latest starts and the plan
        may_wait_on_board = load != 0 and stop.trial - before.trial > stop.offset - before.offset
        could_be_later |= may_wait_on_board or (stop.kind == PICKUP and AT_ONCE < stop.wanted < IN_WINDOW)
        load += stop.change
        stop.start, stop.load, stop.ride_slack, stop.vehicle = stop.trial, load, NEVER, segment.vehicle
        if stop.limit < NEVER:
            ride_slack = stop.limit - (stop.offset - stops[pickup_of(at)].offset)
            ridden = pickup_of(at)
            while ridden != at:
                stops[ridden].ride_slack = min(stops[ridden].ride_slack, ride_slack)
                ridden = stops[ridden].next
        before = stop
    return could_be_later


@helper
def note_latest_starts(state: State, segment: Segment) -> int:
    """Updates the latest starts backward through the segment, and before it for as long as they change.

    It returns the stop before the earliest one that it has updated.
    """
    stops = state.stops
    at, is_within = last_of(state, segment), True
    while at != head_of(segment.vehicle):
        stop, leave_by = stops[at], NEVER
        if stop.next != NONE:
            after = stops[stop.next]
            # The leg from a floating break depends on which stop comes to stand before it.
            leave_by = after.latest_start if stop.floats else after.latest_start - lead(state, after)
        latest_start = min(stop.latest, leave_by - stop.service)
        is_within &= at != segment.before
        if latest_start == stop.latest_start and not is_within:
            break
        stop.latest_start, at = latest_start, stop.previous
    return at


@helper
def keep_trial_times(state: State, segment: Segment) -> None:
    """Makes the segment's `trial` times the plan, and sets when the vehicle leaves for each stop."""
    stops = state.stops
    at = stops[segment.before].next
    while at != segment.end and at != tail_of(segment.vehicle):
        stop = stops[at]
        stop.planned, stop.departs = stop.trial, departure(state.traffic, stop.trial, stop.drive)
        if state.counters[0].head_start > 0:
            _leave_early(state, stop)
        at = stop.next
    if segment.end == NONE:
        stops[at].planned = _return_time(state, segment.vehicle)
    stops[at].departs = departure(state.traffic, stops[at].planned, stops[at].drive)
    mark_dirty(state, segment.vehicle)


@inlined
def _return_time(state: State, vehicle: int) -> int:
    """Returns when the vehicle is planned to reach its end. An idle one stays where it is for as long as it can."""
    tail = state.stops[tail_of(vehicle)]
    has_limit = min(tail.limit, state.vehicles[vehicle].duty_limit) < NEVER
    return max(min(tail.latest, _end_of_route(state, vehicle)), tail.trial) if has_limit else tail.latest


@inlined
def _leave_early(state: State, stop: Any) -> None:
    """Gives the vehicle a head start for this stop, unless that would lengthen a limited route that has not begun."""
    before, counters = state.stops[stop.previous], state.counters[0]
    if before.kind != START or state.stops[tail_of(stop.vehicle)].limit == NEVER:
        free = max(before.planned + before.service + stop.dwell_before, counters.now)
        stop.departs = min(
            max(stop.departs - int(counters.head_start * (stop.trial - stop.departs)), free), stop.departs
        )


@helper
def _end_of_route(state: State, vehicle: int) -> int:
    """Returns when the route must end by its limit.

    A break after the last ride lies outside the route, and so does all that follows it.
    """
    first, _ = working_stops(state, vehicle)
    if is_break(state.stops[state.stops[tail_of(vehicle)].previous]):
        return NEVER
    if first == NONE:
        return state.vehicles[vehicle].duty_until
    begins = departure(state.traffic, state.stops[first].planned, way_out(state, vehicle, state.stops[first]))
    return min(begins + limit_ahead(state, vehicle), state.vehicles[vehicle].duty_until)
