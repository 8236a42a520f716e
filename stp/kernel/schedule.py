"""The exact timing of an order of stops."""

from typing import Any

from stp.kernel.jit import helper, inlined
from stp.kernel.loads import fits
from stp.kernel.rules import keeps_rules
from stp.kernel.state import NONE, State, Stops
from stp.travel.atlas import NEVER


@inlined
def ready_at(stop: Any, now: int) -> int:
    """The earliest that the vehicle can leave this stop."""
    return max(stop.start + stop.service, now)


@helper
def find_times(state: State, vehicle: int) -> bool:
    """Whether any timing of the route keeps every limit. If so, the stops' `trial` is the earliest one.

    A forward pass starts each stop as soon as possible. That may leave a rider waiting on board for too
    long, which `_shorten_rides` mends, unless the ride is too long even without any waiting.
    """
    stops = state.stops
    head = stops[2 * vehicle]
    capacity = state.vehicles[vehicle].capacity
    ready = ready_at(head, state.counters[0].now)
    head.offset, head.trial = 0, ready
    load, offset, too_long = head.load, 0, False
    at = head.next
    while at != NONE:
        stop = stops[at]
        offset += stop.drive
        load += stop.change
        stop.offset = offset
        stop.trial = max(ready + stop.drive, stop.earliest)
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
    return not too_long or _shorten_rides(stops, 2 * vehicle + 1)


@helper
def _shorten_rides(stops: Stops, tail: int) -> bool:
    """Delays each pickup just enough for its ride limit, along with the stops up to its drop-off.

    Such a delay never moves that drop-off or anything after it, so one pass from the back is enough.
    """
    at = tail
    while at != NONE:
        dropoff = stops[at]
        if dropoff.limit < NEVER and dropoff.trial - stops[at - 1].trial > dropoff.limit:
            base = dropoff.trial - dropoff.limit - stops[at - 1].offset
            delayed = at - 1
            while delayed != at:
                stop = stops[delayed]
                stop.trial = max(stop.trial, base + stop.offset)
                if stop.trial > stop.latest:
                    return False
                delayed = stop.next
        at = dropoff.previous
    return True


@helper
def retime(state: State, vehicle: int) -> bool:
    """Gives a changed route its earliest timing and the slacks that insertion prunes by, if it is feasible."""
    if not find_times(state, vehicle):
        return False
    note_slacks(state, vehicle)
    _plan_times(state, vehicle)
    note_departure(state, vehicle)
    return True


@helper
def note_slacks(state: State, vehicle: int) -> None:
    """Takes the `trial` times as the earliest, and notes how far each stop can give way."""
    stops = state.stops
    head = stops[2 * vehicle]
    head.spare = NEVER
    load = head.load
    at = head.next
    while at != NONE:
        stop = stops[at]
        load += stop.change
        stop.start, stop.load, stop.spare, stop.vehicle = stop.trial, load, NEVER, vehicle
        if stop.limit < NEVER:
            spare = stop.limit - (stop.offset - stops[at - 1].offset)
            ridden = at - 1
            while ridden != at:
                stops[ridden].spare = min(stops[ridden].spare, spare)
                ridden = stops[ridden].next
        at = stop.next

    at, leave_by = 2 * vehicle + 1, NEVER
    while at != 2 * vehicle:
        stop = stops[at]
        stop.deadline = min(stop.latest, leave_by - stop.service)
        leave_by = stop.deadline - stop.drive
        at = stop.previous


@inlined
def _plan_times(state: State, vehicle: int) -> None:
    """Every stop is as early as it can be. An idle vehicle stays where it is for as long as it can."""
    stops = state.stops
    first, tail = stops[stops[2 * vehicle].next], stops[2 * vehicle + 1]
    stop = first
    while stop.next != NONE:
        stop.planned = stop.start
        stop = stops[stop.next]
    begins = NEVER if first.next == NONE else first.planned - first.drive
    tail.planned = min(tail.latest, begins + tail.limit)


@inlined
def note_departure(state: State, vehicle: int) -> None:
    """Every change to a route ends here."""
    first, record = state.stops[state.stops[2 * vehicle].next], state.vehicles[vehicle]
    record.leaves_at = NEVER if first.next == NONE else first.planned - first.drive
    if not record.is_changed:
        record.is_changed, record.next_changed = True, state.counters[0].first_changed
        state.counters[0].first_changed = vehicle
