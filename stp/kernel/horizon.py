"""The rolling horizon: stops become fixed as the clock advances, and requests come and go."""

from typing import Any

import numpy as np

from stp.kernel.jit import Entry, helper
from stp.kernel.legs import reached_after, stay
from stp.kernel.limits import way_out
from stp.kernel.loads import people
from stp.kernel.pace import departure
from stp.kernel.routes import take_out
from stp.kernel.rules import charge_riders, keeps_rules
from stp.kernel.schedule import find_times, note_departure, note_slacks, retime
from stp.kernel.state import BREAK, DROPOFF, MANY, MOVE, NONE, PICKUP, RESUME, START, Ride, Rows, State, Terms
from stp.kernel.travel import seconds
from stp.travel.atlas import NEVER


@Entry
def advance(state: State, now: int) -> None:
    _advance(state, now)


@Entry
def receive(state: State, now: int, ride: Ride) -> int:
    """Advances the clock and writes the ride into an unused pair, whose pickup it returns.

    Without room, it does nothing and returns NONE.
    """
    counters = state.counters[0]
    if counters.room == 0:
        return NONE
    counters.room -= 1
    _advance(state, now)
    while state.stops[counters.cursor + 1].vehicle != NONE:
        counters.cursor += 2
        if counters.cursor == len(state.stops):
            counters.cursor = 2 * len(state.vehicles)
    _write_ride(state, counters.cursor, ride)
    return counters.cursor


@Entry
def write_ride(state: State, pickup: int, ride: Ride) -> None:
    _write_ride(state, pickup, ride)


@Entry
def write_terms(state: State, at: int, terms: Terms) -> None:
    pickup, dropoff, counters = state.stops[at], state.stops[at + 1], state.counters[0]
    pickup.pinned = dropoff.pinned = terms.pinned
    pickup.needs = dropoff.needs = terms.needs
    dropoff.most_stops, dropoff.budget = terms.most_stops, terms.budget
    pickup.reward, pickup.weight, dropoff.weight = terms.reward, terms.weight, -terms.weight
    counters.has_rules |= terms.pinned != NONE or terms.needs != 0 or terms.most_stops < MANY or terms.budget < np.inf
    counters.has_weights |= terms.weight > 0


@helper
def _write_ride(state: State, at: int, ride: Ride) -> None:
    pickup, dropoff = state.stops[at], state.stops[at + 1]
    pickup.kind, pickup.place, pickup.change = PICKUP, ride.origin, ride.load
    dropoff.kind, dropoff.place, dropoff.change = DROPOFF, ride.destination, -ride.load
    pickup.request = dropoff.request = ride.request
    pickup.service, dropoff.service, pickup.wanted = ride.service, ride.dropoff_service, ride.wanted
    pickup.linger = dropoff.linger = state.counters[0].stop_s
    pickup.floats = dropoff.floats = False
    pickup.needs = dropoff.needs = 0
    pickup.pinned = dropoff.pinned = NONE
    dropoff.most_stops, dropoff.budget = MANY, np.inf
    pickup.reward = pickup.weight = dropoff.weight = 0.0
    pickup.limit, dropoff.limit = NEVER, min(ride.service + ride.max_ride, NEVER)

    # Each window is narrowed by what the other one and the ride limit imply.
    leaves_by = departure(state.pace, ride.latest_dropoff, seconds(state.travel, ride.origin, ride.destination))
    pickup.earliest = max(ride.earliest_pickup, ride.earliest_dropoff - dropoff.limit, state.counters[0].now)
    pickup.latest = min(
        ride.latest_pickup, leaves_by - stay(pickup.linger, ride.origin, ride.destination) - ride.service
    )
    dropoff.earliest = max(ride.earliest_dropoff, reached_after(state, pickup, pickup.earliest, ride.destination))
    dropoff.latest = min(ride.latest_dropoff, pickup.latest + dropoff.limit)


@helper
def _advance(state: State, now: int) -> None:
    state.counters[0].now = now
    for vehicle in range(len(state.vehicles)):
        while state.vehicles[vehicle].leaves_at < now:
            fix_next_stop(state, vehicle)


@helper
def fix_next_stop(state: State, vehicle: int) -> None:
    """Makes the vehicle's next stop its head, and logs the head before."""
    stops, counters, record = state.stops, state.counters[0], state.vehicles[vehicle]
    head = stops[2 * vehicle]
    at = head.next
    stop = stops[at]
    stop.start = stop.planned
    if counters.has_rules:
        charge_riders(state, vehicle)
    if record.duty_limit < NEVER and record.duty_until == NEVER and stop.request >= NONE:
        record.duty_until = departure(state.pace, stop.start, way_out(state, vehicle, stop)) + record.duty_limit
    if head.kind == START:
        _start_the_clock(stops[2 * vehicle + 1], stop.departs)
    elif head.kind != RESUME:
        _fill(state.log[counters.logged], head)
        counters.logged += 1
    head.kind, head.request, head.place, head.change = stop.kind, stop.request, stop.place, stop.change
    head.drive, head.start, head.service = stop.drive, stop.start, stop.service
    head.planned, head.load, head.spare = stop.planned, stop.load, stop.spare
    head.departs, head.linger = stop.departs, stop.linger
    head.next, stops[stop.next].previous = stop.next, 2 * vehicle
    stop.vehicle = NONE
    if at % 2 == 0:
        stop.position, stop.meter, stops[at + 1].floats = 0, 0.0, False
        _start_the_clock(stops[at + 1], stop.start)
    note_departure(state, vehicle)


@Entry
def fix_until_empty(state: State) -> None:
    for vehicle in range(len(state.vehicles)):
        while state.stops[2 * vehicle].load:
            fix_next_stop(state, vehicle)


@helper
def _start_the_clock(second: Any, time: int) -> None:
    """Once the first stop of a pair is fixed, the limit on the second is a deadline."""
    second.latest = min(second.latest, time + second.limit)
    second.limit = NEVER


@Entry
def withdraw(state: State, pickup: int) -> bool:
    """Takes out a ride that has not begun. A vehicle that has left for its pickup still goes there."""
    vehicle = state.stops[pickup + 1].vehicle
    if state.stops[pickup].vehicle != NONE:
        take_out(state, pickup)
    else:
        head = state.stops[2 * vehicle]
        head.load -= head.change
        head.kind, head.request, head.change = MOVE, NONE, 0
        head.service = max(state.counters[0].now - head.start, 0)
    take_out(state, pickup + 1)
    return keeps_rules(state, vehicle, True) and retime(state, vehicle)


@Entry
def narrow_window(state: State, ride: int, opens: int, closes: int) -> None:
    """Of a pickup that is planned within it. The plan stays as it is."""
    pickup, dropoff = state.stops[ride], state.stops[ride + 1]
    pickup.earliest, pickup.latest = max(pickup.earliest, opens), min(pickup.latest, closes)
    dropoff.earliest = max(dropoff.earliest, reached_after(state, pickup, pickup.earliest, dropoff.place))
    dropoff.latest = min(dropoff.latest, pickup.latest + dropoff.limit)
    if find_times(state, pickup.vehicle + 0):
        note_slacks(state, pickup.vehicle + 0)
    note_departure(state, pickup.vehicle + 0)


@Entry
def list_plan(state: State, rows: Rows) -> int:
    """Writes each vehicle's stops from its head on, and returns how many there are."""
    count = 0
    for vehicle in range(len(state.vehicles)):
        at = 2 * vehicle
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
