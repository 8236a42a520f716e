"""The exact timing of an order of stops."""

from typing import Any

from stp.kernel.helpers import helper, inlined
from stp.kernel.legs import lead, place_breaks, ready_at
from stp.kernel.limits import limit_ahead, settle_limits, shorten_rides, way_out, working_span
from stp.kernel.loads import fits
from stp.kernel.pace import arrival, departure, has_traffic
from stp.kernel.rules import keeps_rules
from stp.kernel.state import AT_ONCE, IN_WINDOW, NONE, PICKUP, START, State
from stp.travel.atlas import NEVER


@helper
def find_times(state: State, vehicle: int) -> bool:
    """Whether any timing of the route keeps every limit. If so, the stops' `trial` is the earliest one.

    A forward pass starts each stop as soon as possible. That may leave a rider waiting on board for too
    long, which limits.py mends, unless the ride is too long even without any waiting.
    """
    stops, record, now = state.stops, state.vehicles[vehicle], state.counters[0].now
    if record.has_floating:
        place_breaks(state, vehicle)
    head, capacity = stops[2 * vehicle], record.capacity
    head.offset, head.trial = 0, ready_at(head, now)
    ready = max(head.start + head.service, now - stops[head.next].stay)  # waiting counts toward the stop time
    load, offset, too_long = head.load, 0, False
    at = head.next
    while at != NONE:
        stop = stops[at]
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
    if state.counters[0].has_rules and not keeps_rules(state, vehicle, False):
        return False
    if record.duty_limit < NEVER or (too_long and has_traffic(state.pace)):
        return settle_limits(state, vehicle)
    return not too_long or shorten_rides(stops, 2 * vehicle + 1)


@helper
def retime(state: State, vehicle: int) -> bool:
    """Gives a changed route its earliest timing and the slacks that insertion prunes by, if it is feasible."""
    if not find_times(state, vehicle):
        return False
    state.vehicles[vehicle].is_rough = note_slacks(state, vehicle)
    keep_trial_times(state, vehicle)
    return True


@helper
def note_slacks(state: State, vehicle: int) -> bool:
    """Takes the `trial` times as the earliest, and notes how far each stop can give way.

    Returns whether somebody might rather travel later.
    """
    stops = state.stops
    before = stops[2 * vehicle]
    before.spare = NEVER
    load, could_be_later = before.load, False
    while before.next != NONE:
        at = before.next
        stop = stops[at]
        may_wait_on_board = load != 0 and stop.trial - before.trial > stop.offset - before.offset
        could_be_later |= may_wait_on_board or (stop.kind == PICKUP and AT_ONCE < stop.wanted < IN_WINDOW)
        load += stop.change
        stop.start, stop.load, stop.spare, stop.vehicle = stop.trial, load, NEVER, vehicle
        if stop.limit < NEVER:
            spare = stop.limit - (stop.offset - stops[at - 1].offset)
            ridden = at - 1
            while ridden != at:
                stops[ridden].spare = min(stops[ridden].spare, spare)
                ridden = stops[ridden].next
        before = stop

    at, leave_by = 2 * vehicle + 1, NEVER
    while at != 2 * vehicle:
        stop = stops[at]
        stop.deadline = min(stop.latest, leave_by - stop.service)
        at = stop.previous
        # The way on from a floating break depends on what comes to stand before it.
        leave_by = stop.deadline if stops[at].floats else stop.deadline - lead(state, stop)
    return could_be_later


@helper
def keep_trial_times(state: State, vehicle: int) -> None:
    """Makes them the plan. An idle vehicle stays where it is for as long as it can."""
    stops = state.stops
    stop, tail = stops[stops[2 * vehicle].next], stops[2 * vehicle + 1]
    while stop.next != NONE:
        stop.planned, stop.departs = stop.trial, departure(state.pace, stop.trial, stop.drive)
        if state.counters[0].head_start > 0:
            _leave_early(state, stop)
        stop = stops[stop.next]
    has_limit = min(tail.limit, state.vehicles[vehicle].duty_limit) < NEVER
    tail.planned = max(min(tail.latest, _end_of_route(state, vehicle)), tail.trial) if has_limit else tail.latest
    tail.departs = departure(state.pace, tail.planned, tail.drive)
    note_departure(state, vehicle)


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


@inlined
def note_departure(state: State, vehicle: int) -> None:
    """Every change to a route ends here."""
    first, record = state.stops[state.stops[2 * vehicle].next], state.vehicles[vehicle]
    record.leaves_at = NEVER if first.next == NONE else first.departs
    if not record.is_changed:
        record.is_changed, record.next_changed = True, state.counters[0].first_changed
        state.counters[0].first_changed = vehicle
