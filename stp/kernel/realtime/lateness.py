"""Times the routes that cannot keep every promise.

A stop's `due` and `due_limit` are what was promised. Its `latest` and `limit` are relaxed just as far as its route
needs, so all other code sees a feasible route, and can make nobody later still.
"""

from stp.kernel.data.indices import dropoff_of, has_boarded, head_of, is_break, pickup_of, tail_of
from stp.kernel.data.legs import arrival_at, earliest_start, head_ready, place_breaks, reached_after
from stp.kernel.data.loads import fits
from stp.kernel.data.state import DROPOFF, NONE, PICKUP, RESUME, Indices, State
from stp.kernel.data.time_dependent import departure
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.realtime.horizon import due_by, imply_latest
from stp.kernel.route.dirty import mark_dirty
from stp.kernel.route.ride_time import working_stops
from stp.kernel.route.rules import keeps_rules
from stp.kernel.route.schedule import find_times, note_latest_starts, note_slacks, retime
from stp.kernel.route.segments import whole
from stp.travel.atlas import NEVER


@EntryPoint
def relax_route(state: State, vehicle: int) -> bool:
    return relax(state, vehicle, True)


@helper
def relax(state: State, vehicle: int, is_forced: bool) -> bool:
    """Retimes a route with as little lateness as its order allows, and says whether that worked.

    The breaks, the end of the shift and the route limit give way only if `is_forced`.
    """
    if not time_loosely(state, vehicle, is_forced):
        return False
    at = state.stops[head_of(vehicle)].next
    while at != NONE:
        if state.stops[at].kind == PICKUP:
            imply_latest(state, at)
        at = state.stops[at].next
    record = state.vehicles[vehicle]
    record.shift_end = max(record.due_end, state.stops[tail_of(vehicle)].latest)
    return retime(state, vehicle)


@helper
def time_loosely(state: State, vehicle: int, is_forced: bool) -> bool:
    """Finds a route's `trial` times with the riders' limits relaxed as needed, and says whether that worked.

    The driver's limits give way only if `is_forced`.
    """
    if state.vehicles[vehicle].has_floating:
        place_breaks(state, vehicle)
    if is_forced:
        _restore_route_limit(state, vehicle)
    if not _start_at_once(state, vehicle, is_forced):
        return False
    if state.counters[0].has_rules and not keeps_rules(state, whole(vehicle), is_forced):
        return False
    if find_times(state, vehicle):
        return True
    _start_at_once(state, vehicle, is_forced)
    _allow_longer_rides(state, vehicle)
    home_at = state.stops[tail_of(vehicle)].trial
    if find_times(state, vehicle):
        return True
    if is_forced:
        _allow_longer_route(state, vehicle, home_at)
    return is_forced and find_times(state, vehicle)


@helper
def _start_at_once(state: State, vehicle: int, is_forced: bool) -> bool:
    """Times each stop as early as it can be and widens its time window to that, and says whether it could."""
    stops, head = state.stops, state.stops[head_of(vehicle)]
    ready, load = head_ready(state, head), head.load
    at = head.next
    while at != NONE:
        stop = stops[at]
        stop.vehicle, load = vehicle, load + stop.change
        if stop.kind in (DROPOFF, RESUME) and has_boarded(state, at):
            stop.earliest = stop.opens
        elif stop.kind == DROPOFF:
            stop.limit = stop.due_limit
        stop.trial = earliest_start(state, stop, ready)
        if stop.trial >= NEVER // 2 or not fits(state.vehicles[vehicle].capacity, load):
            return False
        if is_forced or not is_drivers(state, at):
            stop.latest = max(due_by(state, at), stop.trial)
        elif stop.trial > stop.latest:
            return False
        ready, at = stop.trial + stop.service, stop.next
    return True


@inlined
def is_drivers(state: State, at: int) -> bool:
    """Says whether the stop is the driver's own: a break, or the end of the shift."""
    return is_break(state.stops[at]) or state.stops[at].next == NONE


@helper
def _allow_longer_rides(state: State, vehicle: int) -> None:
    """Raises each ride limit to what the ride takes, once its pickup is put off by the wait that would follow it."""
    after = state.stops[tail_of(vehicle)]
    while after.previous != head_of(vehicle):
        at = after.previous
        stop = state.stops[at]
        if stop.kind == PICKUP:
            in_time = departure(state.traffic, after.trial, after.drive) - after.dwell_before - stop.service
            stop.trial = max(stop.trial, min(stop.latest, in_time))
            dropoff = state.stops[dropoff_of(at)]
            dropoff.limit = max(dropoff.limit, dropoff.trial - stop.trial)
        after = stop


@inlined
def _restore_route_limit(state: State, vehicle: int) -> None:
    record, tail = state.vehicles[vehicle], state.stops[tail_of(vehicle)]
    if record.duty_limit < NEVER:
        record.duty_until = record.due_until
    elif record.due_until == NEVER:
        tail.limit = tail.due_limit


@helper
def _allow_longer_route(state: State, vehicle: int, home_at: int) -> None:
    """Relaxes the limit on the route, so that the vehicle may reach its end at the given time."""
    record, tail = state.vehicles[vehicle], state.stops[tail_of(vehicle)]
    if record.duty_limit < NEVER:
        record.duty_until = home_at
    if tail.limit < NEVER:
        tail.limit, tail.latest = NEVER, home_at


@EntryPoint
def hold_to_plan(state: State, vehicle: int) -> None:
    """Narrows each relaxed limit of a planned route to the plan, or to the promise if the plan keeps that.

    The plan stays as it is. Nothing that is decided later can then make a stop later than both.
    """
    stops, record = state.stops, state.vehicles[vehicle]
    before, tail = stops[head_of(vehicle)], stops[tail_of(vehicle)]
    while before.next != tail_of(vehicle):
        at = before.next
        stop = stops[at]
        stop.latest = min(stop.latest, max(due_by(state, at), stop.planned))
        if stop.kind == DROPOFF and not has_boarded(state, at):
            stop.limit = min(stop.limit, max(stop.due_limit, stop.planned - stops[pickup_of(at)].planned))
            imply_latest(state, pickup_of(at))
        before = stop
    ready = head_ready(state, before) if tail.previous == head_of(vehicle) else before.planned + before.service
    home_at = arrival_at(state, tail, ready)
    tail.latest = min(tail.latest, max(tail.due, home_at))
    if record.duty_until < NEVER:
        _hold_duty_to_plan(state, vehicle)
    record.shift_end, tail.planned = max(record.due_end, tail.latest), min(tail.planned, tail.latest)
    tail.departs = departure(state.traffic, tail.planned, tail.drive)
    if find_times(state, vehicle):
        note_slacks(state, whole(vehicle))
        note_latest_starts(state, whole(vehicle))
    mark_dirty(state, vehicle)


@helper
def _hold_duty_to_plan(state: State, vehicle: int) -> None:
    """Narrows the limit on the route of a vehicle with breaks. The breaks at the end of the route do not count."""
    record, (_, last) = state.vehicles[vehicle], working_stops(state, vehicle)
    if last == NONE:
        record.duty_until = record.due_until
        return
    ends_at = reached_after(state, state.stops[last], state.stops[last].planned, state.stops[tail_of(vehicle)].place)
    record.duty_until = min(record.duty_until, max(record.due_until, ends_at) if record.due_until < NEVER else ends_at)


@inlined
def late_by(state: State, at: int) -> tuple[int, int]:
    """Returns for a drop-off how late its ride begins, and how late or overlong it ends, by the `trial` times."""
    pickup, dropoff = state.stops[pickup_of(at)], state.stops[at]
    if pickup.vehicle == NONE:
        return dropoff.late_before, max(dropoff.trial - due_by(state, at), 0)
    too_long = dropoff.trial - pickup.trial - dropoff.due_limit
    return max(pickup.trial - pickup.due, dropoff.late_before), max(dropoff.trial - dropoff.due, too_long, 0)


@EntryPoint
def list_late(state: State, requests: Indices, seconds: Indices) -> int:
    """Writes the rides that are not over, and are past their promise as planned. Returns how many there are."""
    count = 0
    for vehicle in range(len(state.vehicles)):
        at = head_of(vehicle)
        while at != NONE:
            stop, late = state.stops[at], 0
            stop.trial = stop.planned
            if stop.kind == DROPOFF and at != head_of(vehicle):
                begins, ends = late_by(state, at)
                late = max(begins, ends)
            elif stop.kind == DROPOFF and stop.planned >= state.counters[0].now:
                late = max(stop.planned - stop.due, stop.late_before)
            if late > 0:
                requests[count], seconds[count] = stop.request, late
                count += 1
            at = stop.next
    return count
