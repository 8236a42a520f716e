"""Keeping a second state up with the first, at a cost that follows what has changed."""

from typing import Any

from stp.kernel.data.legs import lead, measure
from stp.kernel.data.state import NONE, State
from stp.kernel.jit.entry import Entry
from stp.kernel.jit.linking import helper
from stp.kernel.route.dirty import note_departure
from stp.kernel.route.insertion_bounds import note_sketch
from stp.kernel.route.routes import empty
from stp.kernel.route.schedule import find_times, note_deadlines, note_slacks
from stp.kernel.route.segments import after_seam, whole


@Entry
def checkpoint(state: State, saved: State) -> bool:
    """Copies the stops that have changed since the last time. False if the two differ in size."""
    if len(state.stops) != len(saved.stops) or len(state.vehicles) != len(saved.vehicles):
        return False
    counters = state.counters[0]
    vehicle = counters.first_changed
    while vehicle != NONE:
        _clear(saved, vehicle, state.vehicles[vehicle])
        vehicle = state.vehicles[vehicle].next_changed
    while counters.first_changed != NONE:
        vehicle = counters.first_changed
        record = state.vehicles[vehicle]
        if record.newly_fixed:
            _copy(state, saved, 2 * vehicle, after_seam(state, vehicle, 2 * vehicle))
            _copy(state, saved, 2 * vehicle + 1, NONE)
        _copy(state, saved, record.changed_from, record.changed_until)
        record.is_changed, record.changed_from, record.newly_fixed = False, NONE, 0
        counters.first_changed = record.next_changed
        saved.vehicles[vehicle] = record
    saved.counters[0] = state.counters[0]
    return True


@helper
def _clear(saved: State, vehicle: int, record: Any) -> None:
    """Marks the stops that may have left the route."""
    if record.changed_from == 2 * vehicle and record.changed_until == NONE:
        empty(saved, vehicle)
        return
    at = 2 * vehicle
    for _ in range(record.newly_fixed):
        at = saved.stops[at].next
        saved.stops[at].vehicle = NONE


@helper
def _copy(state: State, saved: State, at: int, last: int) -> None:
    while at != NONE:
        saved.stops[at] = state.stops[at]
        if at % 2 and state.stops[at - 1].vehicle == NONE:  # the pickup of a rider on board
            saved.stops[at - 1] = state.stops[at - 1]
        at = NONE if at == last else state.stops[at].next


@Entry
def sketch_all(state: State) -> None:
    """A checkpoint leaves the sketches out, since it is rarely gone back to."""
    for vehicle in range(len(state.vehicles) if len(state.sketches) else 0):
        note_sketch(state, vehicle)


@Entry
def touch(state: State, vehicle: int) -> None:
    """Notes a change that was made from outside the kernel."""
    note_departure(state, vehicle)


@Entry
def resume(state: State) -> None:
    """Completes routes that were written stop by stop. Their planned times stay as they are, whatever the rules say."""
    for vehicle in range(len(state.vehicles)):
        before = state.stops[2 * vehicle]
        while before.next != NONE:
            stop = state.stops[before.next]
            measure(state, before, stop)
            before = stop
        if not find_times(state, vehicle):
            _assume_planned_times(state, vehicle)
        note_slacks(state, whole(vehicle))
        note_deadlines(state, whole(vehicle))
        note_departure(state, vehicle)


@helper
def _assume_planned_times(state: State, vehicle: int) -> None:
    before, offset = state.stops[2 * vehicle], 0
    while before.next != NONE:
        stop = state.stops[before.next]
        stop.offset, stop.trial = offset + lead(state, stop), stop.planned
        before, offset = stop, stop.offset + stop.service
