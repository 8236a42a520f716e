"""The exact timing of an order of stops."""

from typing import Any

from stp.kernel.data.legs import lead, place_breaks, ready_at
from stp.kernel.data.loads import fits
from stp.kernel.data.state import AT_ONCE, IN_WINDOW, NONE, PICKUP, START, State
from stp.kernel.data.time_dependent import arrival, departure, has_traffic
from stp.kernel.jit.linking import helper, inlined
from stp.kernel.route.dirty import note_departure
from stp.kernel.route.ride_time import limit_ahead, settle_limits, shorten_rides, way_out, working_span
from stp.kernel.route.rules import keeps_rules
from stp.kernel.route.segments import Span, after_seam, arrival_at, between, last_of, whole
from stp.travel.atlas import NEVER


@helper
def find_times(state: State, vehicle: int) -> bool:
    """Whether any timing of the route keeps every limit. If so, the stops' `trial` is the earliest one."""
    return time_span(state, whole(vehicle))


@helper
def time_span(state: State, span: Span) -> bool:
    """Likewise for some of its stops, which follow on the `trial` time of the one before them.

    A forward pass starts each stop as soon as possible. That may leave a rider waiting on board for too
    long, which limits.py mends, unless the ride is too long even without any waiting.
    """
    stops, record, counters = state.stops, state.vehicles[span.vehicle], state.counters[0]
    if record.has_floating:
        place_breaks(state, span.vehicle)
    before, capacity = stops[span.before], record.capacity
    ready, load, offset, too_long = before.trial + before.service, 0, 0, False
    if span.before == 2 * span.vehicle:
        before.offset, before.trial, load = 0, ready_at(before, counters.now), before.load
        # Waiting counts toward the stop time.
        ready = max(before.start + before.service, counters.now - stops[before.next].stay)
    at = before.next
    while at != span.end:
        stop = stops[at]
        counters.work += 1
        offset += lead(state, stop)
        load += stop.change
        stop.offset = offset
        stop.trial = max(arrival(state.pace, ready + stop.stay, stop.drive), stop.earliest)
        if stop.trial > stop.latest or not fits(capacity, load):
            return False
        if stop.limit < NEVER:
            pickup = stops[at - 1]
            if offset - pickup.offset > stop.limit:
                return False
            too_long |= stop.trial - pickup.trial > stop.limit
        ready = stop.trial + stop.service
        offset += stop.service
        at = stop.next
    if counters.has_rules and not keeps_rules(state, span, False):
        return False
    if record.duty_limit < NEVER or (too_long and has_traffic(state.pace)):
        return settle_limits(state, span)
    return not too_long or shorten_rides(state.stops, span.before, last_of(state, span))


@helper
def time_change(state: State, span: Span) -> Span:
    """Times a span whose stops have changed, and those after it for as long as that moves them.

    Returns all that it has timed, with NONE for the vehicle if the route is infeasible.
    """
    vehicle, before, end = span
    state.stops[before].trial = state.stops[before].start
    while time_span(state, between(vehicle, before, end)):
        if end == NONE:
            return between(vehicle, span.before, end)
        following = state.stops[end]
        before = following.previous
        starts = max(arrival_at(state, end, state.stops[before].trial), following.earliest)
        if starts == following.start:
            return between(vehicle, span.before, end)
        if starts > following.deadline:
            break
        end = after_seam(state, vehicle, end)
    return between(NONE, NONE, NONE)


@helper
def retime(state: State, vehicle: int) -> bool:
    """Gives a changed route its earliest timing and the slacks that insertion prunes by, if it is feasible."""
    if not find_times(state, vehicle):
        return False
    state.vehicles[vehicle].is_rough = note_slacks(state, whole(vehicle))
    note_deadlines(state, whole(vehicle))
    keep_trial_times(state, whole(vehicle))
    return True


@helper
def retime_change(state: State, changed: Span) -> Span:
    """Likewise for a change within a span. Like `time_change`, it returns the stops that it has touched."""
    span = time_change(state, changed)
    if span.vehicle == NONE:
        return span
    state.vehicles[span.vehicle].is_rough |= note_slacks(state, span)
    keep_trial_times(state, span)
    return between(span.vehicle, note_deadlines(state, span), span.end)


@helper
def note_slacks(state: State, span: Span) -> bool:
    """Takes the `trial` times as the earliest, and notes how long a detour after each stop may be.

    Returns whether somebody might rather travel later.
    """
    stops = state.stops
    before = stops[span.before]
    before.spare = NEVER
    load, could_be_later = before.load, False
    while before.next != span.end:
        at = before.next
        stop = stops[at]
        state.counters[0].work += 3  # with the deadlines and the plan
        may_wait_on_board = load != 0 and stop.trial - before.trial > stop.offset - before.offset
        could_be_later |= may_wait_on_board or (stop.kind == PICKUP and AT_ONCE < stop.wanted < IN_WINDOW)
        load += stop.change
        stop.start, stop.load, stop.spare, stop.vehicle = stop.trial, load, NEVER, span.vehicle
        if stop.limit < NEVER:
            spare = stop.limit - (stop.offset - stops[at - 1].offset)
            ridden = at - 1
            while ridden != at:
                stops[ridden].spare = min(stops[ridden].spare, spare)
                ridden = stops[ridden].next
        before = stop
    return could_be_later


@helper
def note_deadlines(state: State, span: Span) -> int:
    """Goes back through the span, and on for as long as deadlines change. Returns the stop before the last that did."""
    stops = state.stops
    at, is_within = last_of(state, span), True
    while at != 2 * span.vehicle:
        stop, leave_by = stops[at], NEVER
        if stop.next != NONE:
            after = stops[stop.next]
            # The way on from a floating break depends on what comes to stand before it.
            leave_by = after.deadline if stop.floats else after.deadline - lead(state, after)
        deadline = min(stop.latest, leave_by - stop.service)
        is_within &= at != span.before
        if deadline == stop.deadline and not is_within:
            break
        stop.deadline, at = deadline, stop.previous
    return at


@helper
def keep_trial_times(state: State, span: Span) -> None:
    """Makes them the plan."""
    stops = state.stops
    at = stops[span.before].next
    while at != span.end and at != 2 * span.vehicle + 1:
        stop = stops[at]
        stop.planned, stop.departs = stop.trial, departure(state.pace, stop.trial, stop.drive)
        if state.counters[0].head_start > 0:
            _leave_early(state, stop)
        at = stop.next
    if span.end == NONE:
        stops[at].planned = _return_time(state, span.vehicle)
    stops[at].departs = departure(state.pace, stops[at].planned, stops[at].drive)
    note_departure(state, span.vehicle)


@inlined
def _return_time(state: State, vehicle: int) -> int:
    """An idle vehicle stays where it is for as long as it can."""
    tail = state.stops[2 * vehicle + 1]
    has_limit = min(tail.limit, state.vehicles[vehicle].duty_limit) < NEVER
    return max(min(tail.latest, _end_of_route(state, vehicle)), tail.trial) if has_limit else tail.latest


@inlined
def _leave_early(state: State, stop: Any) -> None:
    """A route with a limit that has not begun would get longer by it."""
    before, counters = state.stops[stop.previous], state.counters[0]
    if before.kind != START or state.stops[stop.previous + 1].limit == NEVER:
        free = max(before.planned + before.service + stop.stay, counters.now)
        stop.departs = min(
            max(stop.departs - int(counters.head_start * (stop.trial - stop.departs)), free), stop.departs
        )


@helper
def _end_of_route(state: State, vehicle: int) -> int:
    """By its limit. A break after the last ride lies outside the route, and so does all that follows."""
    first, _ = working_span(state, vehicle)
    if state.stops[state.stops[2 * vehicle + 1].previous].request < NONE:
        return NEVER
    if first == NONE:
        return state.vehicles[vehicle].duty_until
    begins = departure(state.pace, state.stops[first].planned, way_out(state, vehicle, state.stops[first]))
    return min(begins + limit_ahead(state, vehicle), state.vehicles[vehicle].duty_until)
