"""Runs the rolling horizon: stops become fixed as the clock advances, and requests come and go."""

from typing import Any

import numpy as np

from stp.kernel.data.indices import (
    dropoff_of,
    first_ride,
    has_boarded,
    head_of,
    is_break,
    is_pickup,
    pickup_of,
    tail_of,
)
from stp.kernel.data.legs import dwell_between, measure, reached_after
from stp.kernel.data.loads import people
from stp.kernel.data.state import (
    AWAITED,
    BREAK,
    DROPOFF,
    MANY,
    MOVE,
    NONE,
    PICKUP,
    REPORTED,
    RESUME,
    START,
    UNTRACKED,
    Ride,
    Rows,
    State,
    Terms,
)
from stp.kernel.data.time_dependent import arrival, departure
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.dirty import mark_dirty, mark_progress
from stp.kernel.route.insertion_bounds import next_to_leave
from stp.kernel.route.routes import take_out
from stp.kernel.route.rules import charge_riders, keeps_rules
from stp.kernel.route.schedule import find_times, note_latest_starts, note_slacks, retime
from stp.kernel.route.segments import whole
from stp.travel.atlas import NEVER

_MOST_CREDIT = 20.0  # so that a long record, good or bad, does not rule the days after it


@EntryPoint
def advance(state: State, now: int) -> None:
    _advance(state, now)


@EntryPoint
def receive(state: State, now: int, ride: Ride) -> int:
    return receive_ride(state, now, ride)


@inlined
def receive_ride(state: State, now: int, ride: Ride) -> int:
    """Advances the clock and writes the ride into an unused pair, whose pickup it returns.

    Without room, it does nothing and returns NONE.
    """
    counters = state.counters[0]
    if counters.room == 0:
        return NONE
    counters.room -= 1
    _advance(state, now)
    while state.stops[dropoff_of(counters.cursor)].vehicle != NONE:
        counters.cursor += 2
        if counters.cursor == len(state.stops):
            counters.cursor = first_ride(state)
    _write_ride(state, counters.cursor, ride)
    return counters.cursor


@EntryPoint
def write_ride(state: State, pickup: int, ride: Ride) -> None:
    _write_ride(state, pickup, ride)


@EntryPoint
def write_terms(state: State, at: int, terms: Terms) -> None:
    pickup, dropoff, counters = state.stops[at], state.stops[dropoff_of(at)], state.counters[0]
    pickup.pinned = dropoff.pinned = terms.pinned
    pickup.needs = dropoff.needs = terms.needs
    dropoff.most_stops, dropoff.cost_cap = terms.most_stops, terms.cost_cap
    pickup.reward, pickup.cost_rate, dropoff.cost_rate = terms.reward, terms.cost_rate, -terms.cost_rate
    counters.has_rules |= terms.pinned != NONE or terms.needs != 0 or terms.most_stops < MANY or terms.cost_cap < np.inf
    counters.has_cost_rates |= terms.cost_rate > 0


@helper
def _write_ride(state: State, at: int, ride: Ride) -> None:
    pickup, dropoff = state.stops[at], state.stops[dropoff_of(at)]
    pickup.kind, pickup.place, pickup.change = PICKUP, ride.origin, ride.load
    dropoff.kind, dropoff.place, dropoff.change = DROPOFF, ride.destination, -ride.load
    pickup.request = dropoff.request = ride.request
    pickup.service, dropoff.service, pickup.wanted = ride.service, ride.dropoff_service, ride.wanted
    pickup.dwell = dropoff.dwell = state.counters[0].stop_s
    pickup.floats = dropoff.floats = False
    pickup.needs = dropoff.needs = 0
    pickup.pinned = dropoff.pinned = NONE
    dropoff.most_stops, dropoff.cost_cap = MANY, np.inf
    pickup.reward = pickup.cost_rate = dropoff.cost_rate = 0.0
    pickup.limit, dropoff.limit = NEVER, min(ride.service + ride.max_ride, NEVER)
    pickup.due = pickup.latest = ride.latest_pickup
    dropoff.due = dropoff.latest = ride.latest_dropoff
    dropoff.opens, dropoff.due_limit = ride.earliest_dropoff, dropoff.limit
    pickup.late_before = dropoff.late_before = 0

    # Each time window is narrowed by what the other one and the ride limit imply.
    pickup.earliest = max(ride.earliest_pickup, ride.earliest_dropoff - dropoff.limit, state.counters[0].now)
    dropoff.earliest = max(ride.earliest_dropoff, reached_after(state, pickup, pickup.earliest, ride.destination))
    imply_latest(state, at)


@helper
def imply_latest(state: State, ride: int) -> None:
    """Narrows the ends of a ride's two time windows by what the direct drive and the ride limit imply."""
    pickup, dropoff = state.stops[ride], state.stops[dropoff_of(ride)]
    leaves_by = departure(state.traffic, dropoff.latest, seconds(state.travel, pickup.place, dropoff.place))
    pickup.latest = min(
        pickup.latest, leaves_by - dwell_between(pickup.dwell, pickup.place, dropoff.place) - pickup.service
    )
    dropoff.latest = min(dropoff.latest, pickup.latest + dropoff.limit)


@inlined
def due_by(state: State, at: int) -> int:
    """Returns the latest start that was promised for a stop. For a rider on board, the ride limit is part of it."""
    stop = state.stops[at]
    if stop.kind == DROPOFF and has_boarded(state, at):
        return min(stop.due, state.stops[pickup_of(at)].planned + stop.due_limit)
    return stop.due


@helper
def _advance(state: State, now: int) -> None:
    state.counters[0].now = now
    vehicle = next_to_leave(state, 0, now)
    while vehicle < len(state.vehicles):
        while state.vehicles[vehicle].leaves_at < now and not _is_held_back(state, vehicle):
            fix_next_stop(state, vehicle)
        vehicle = next_to_leave(state, vehicle + 1, now)


@inlined
def _is_held_back(state: State, vehicle: int) -> bool:
    return state.vehicles[vehicle].tracking >= AWAITED or _may_still_turn(state, vehicle)


@inlined
def _may_still_turn(state: State, vehicle: int) -> bool:
    counters, stop = state.counters[0], state.stops[state.stops[head_of(vehicle)].next]
    return counters.diverts and stop.kind != BREAK and arrival(state.traffic, stop.departs, stop.drive) > counters.now


@helper
def fix_next_stop(state: State, vehicle: int) -> None:
    """Makes the vehicle's next stop its head, and logs the old head."""
    stops, record = state.stops, state.vehicles[vehicle]
    head = stops[head_of(vehicle)]
    at = head.next
    stop = stops[at]
    stop.start = stop.planned
    if state.counters[0].has_rules:
        charge_riders(state, vehicle)
    begin_route(state, vehicle, NONE if is_break(stop) else stop.place, stop.departs, stop.start)
    log_head(state, head)
    record.came_from, record.arrives_at = head.place, arrival(state.traffic, stop.departs, stop.drive)
    record.unseen_s = record.arrives_at - stop.departs
    head.kind, head.request, head.place, head.change = stop.kind, stop.request, stop.place, stop.change
    head.drive, head.start, head.service = stop.drive, stop.start, stop.service
    head.planned, head.load, head.ride_slack = stop.planned, stop.load, stop.ride_slack
    head.departs, head.dwell = stop.departs, stop.dwell
    head.earliest = stop.opens if stop.kind == DROPOFF else stop.start if stop.kind == RESUME else stop.earliest
    head.due, head.late_before = due_by(state, at), stop.late_before
    head.next, stops[stop.next].previous = stop.next, head_of(vehicle)
    stop.vehicle = NONE
    if record.tracking != UNTRACKED:
        record.tracking = AWAITED if stop.request > NONE else REPORTED
    if is_pickup(at):
        stop.position, stop.meter, stops[dropoff_of(at)].floats = 0, 0.0, False
        stops[dropoff_of(at)].late_before = max(stop.start - stop.due, stop.late_before)
        _start_the_clock(stops[dropoff_of(at)], stop.start)
    mark_progress(state, vehicle)


@helper
def begin_route(state: State, vehicle: int, place: int, departs: int, starts: int) -> None:
    """Starts the clock of the vehicle's route limit, if the leg to a stop is its first.

    `place` is the stop's place, or NONE if it does not count as work, as a break does not.
    """
    record, tail = state.vehicles[vehicle], state.stops[tail_of(vehicle)]
    if tail.due_limit == NEVER or record.due_until < NEVER:
        return
    if record.duty_limit == NEVER:
        record.due_until = departs + tail.due_limit
        tail.due = min(tail.due, record.due_until)
        _start_the_clock(tail, departs)
        note_latest_starts(state, whole(vehicle))
    elif place != NONE:
        way_out = seconds(state.travel, record.home, place)
        record.due_until = departure(state.traffic, starts, way_out) + record.duty_limit
        if record.duty_until == NEVER:  # unless lateness has relaxed it
            record.duty_until = record.due_until


@helper
def log_head(state: State, head: Any) -> None:
    """Adds a head that is about to be replaced to the log, and counts a pickup toward the credit for being on time."""
    counters = state.counters[0]
    if head.kind != START and head.kind != RESUME:
        _fill(state.log[counters.logged], head)
        counters.logged += 1
    if head.kind == PICKUP and counters.noise > 0:
        credit = counters.credit + counters.late_share - (1 if head.planned > head.due else 0)
        counters.credit = max(min(credit, _MOST_CREDIT), -_MOST_CREDIT)


@helper
def make_move(state: State, vehicle: int, origin: int, place: int, departs: int, arrives: int) -> None:
    """Overwrites the head with a drive that serves nobody."""
    head, record = state.stops[head_of(vehicle)], state.vehicles[vehicle]
    head.kind, head.request, head.place, head.change = MOVE, NONE, place, 0
    head.departs, head.start, head.planned, head.service, head.dwell = departs, arrives, arrives, 0, 0
    head.earliest, head.due, head.late_before = -NEVER, NEVER, 0
    record.arrives_at, record.unseen_s = arrives, arrives - departs
    head.drive = seconds(state.travel, origin, place)
    measure(state, head, state.stops[head.next])


@EntryPoint
def fix_until_empty(state: State) -> None:
    """Fixes each route up to where its vehicle is next empty."""
    for vehicle in range(len(state.vehicles)):
        while state.stops[head_of(vehicle)].load:
            fix_next_stop(state, vehicle)


@helper
def _start_the_clock(second: Any, time: int) -> None:
    """Turns the limit on the second stop of a pair into the end of its time window, once the first stop is fixed."""
    second.latest = min(second.latest, time + second.limit)
    second.limit = NEVER


@EntryPoint
def withdraw(state: State, pickup: int) -> bool:
    """Takes out a ride that has not begun, and says whether the route is still feasible.

    A vehicle that has left for the pickup still goes there.
    """
    vehicle = state.stops[dropoff_of(pickup)].vehicle
    if state.stops[pickup].vehicle != NONE:
        take_out(state, pickup)
    else:
        head = state.stops[head_of(vehicle)]
        head.load -= state.stops[pickup].change
        if head.request == state.stops[pickup].request:  # it is not if the vehicle's state was given from outside
            head.kind, head.request, head.change = MOVE, NONE, 0
            head.service = max(state.counters[0].now - head.start, 0)
            state.vehicles[vehicle].tracking = min(state.vehicles[vehicle].tracking, REPORTED)
    take_out(state, dropoff_of(pickup))
    return keeps_rules(state, whole(vehicle), True) and retime(state, vehicle)


@EntryPoint
def narrow_window(state: State, ride: int, opens: int, closes: int) -> None:
    """Narrows the time window of a pickup that is planned within the new one. The plan stays as it is."""
    pickup, dropoff = state.stops[ride], state.stops[dropoff_of(ride)]
    pickup.earliest, pickup.latest = max(pickup.earliest, opens), min(pickup.latest, closes)
    pickup.due = min(pickup.due, closes)
    dropoff.earliest = max(dropoff.earliest, reached_after(state, pickup, pickup.earliest, dropoff.place))
    dropoff.latest = min(dropoff.latest, pickup.latest + dropoff.limit)
    if find_times(state, pickup.vehicle):
        note_slacks(state, whole(pickup.vehicle))
        note_latest_starts(state, whole(pickup.vehicle))
    mark_dirty(state, pickup.vehicle)


@EntryPoint
def list_plan(state: State, rows: Rows) -> int:
    """Writes each vehicle's stops from its head on, and returns how many there are."""
    count = 0
    for vehicle in range(len(state.vehicles)):
        at = head_of(vehicle)
        while at != NONE:
            stop = state.stops[at]
            if stop.kind < START and stop.place != NONE:
                _fill(rows[count], stop)
                count += 1
            at = stop.next
    return count


@helper
def _fill(row: Any, stop: Any) -> None:
    row.vehicle, row.kind, row.request, row.place = stop.vehicle, stop.kind, max(stop.request, NONE), stop.place
    row.departed_at, row.service_start = stop.departs, stop.planned
    row.service_end, row.load = stop.planned + stop.service, 0 if stop.kind == BREAK else people(stop.load)
