"""Keeps a saved state up to date with the live one, at a cost that follows what has changed."""

from typing import Any

from stp.kernel.data.indices import (
    has_boarded,
    head_of,
    is_dropoff,
    pickup_of,
    tail_of,
)
from stp.kernel.data.legs import lead, measure
from stp.kernel.data.state import NONE, State
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.route.dirty import mark_dirty
from stp.kernel.route.insertion_bounds import note_summary
from stp.kernel.route.routes import empty
from stp.kernel.route.schedule import find_times, note_latest_starts, note_slacks
from stp.kernel.route.segments import after_empty_point, whole


@EntryPoint
def checkpoint(state: State, saved: State) -> bool:
    """Copies into `saved` the stops that have changed since the last time. Returns False if the two differ in size."""
    if len(state.stops) != len(saved.stops) or len(state.vehicles) != len(saved.vehicles):
        return False
    counters = state.counters[0]
    vehicle = counters.first_dirty
    while vehicle != NONE:
        _clear(saved, vehicle, state.vehicles[vehicle])
        vehicle = state.vehicles[vehicle].next_dirty
    while counters.first_dirty != NONE:
        vehicle = counters.first_dirty
        record = state.vehicles[vehicle]
        if record.newly_fixed:
            _copy(state, saved, head_of(vehicle), after_empty_point(state, vehicle, head_of(vehicle)))
            _copy(state, saved, tail_of(vehicle), NONE)
        _copy(state, saved, record.dirty_from, record.dirty_until)
        record.is_dirty, record.dirty_from, record.newly_fixed = False, NONE, 0
        counters.first_dirty = record.next_dirty
        saved.vehicles[vehicle] = record
    saved.counters[0] = state.counters[0]
    return True


@helper
def _clear(saved: State, vehicle: int, record: Any) -> None:
    """Marks the saved stops that may have left the route as being in no route."""
    if record.dirty_from == head_of(vehicle) and record.dirty_until == NONE:
        empty(saved, vehicle)
        return
    at = head_of(vehicle)
    for _ in range(record.newly_fixed):
        at = saved.stops[at].next
        saved.stops[at].vehicle = NONE


@helper
def _copy(state: State, saved: State, at: int, last: int) -> None:
    while at != NONE:
        saved.stops[at] = state.stops[at]
        if is_dropoff(at) and has_boarded(state, at):  # the pickup of a rider on board
            saved.stops[pickup_of(at)] = state.stops[pickup_of(at)]
        at = NONE if at == last else state.stops[at].next


@EntryPoint
def summarise_all(state: State) -> None:
    """Rebuilds every route summary. A checkpoint leaves them out, since it is rarely gone back to."""
    for vehicle in range(len(state.vehicles) if len(state.summaries) else 0):
        note_summary(state, vehicle)


@EntryPoint
def touch(state: State, vehicle: int) -> None:
    """Marks a route as changed, after a change that was made from outside the kernel."""
    mark_dirty(state, vehicle)


@EntryPoint
def resume(state: State) -> None:
    """Completes routes that were written stop by stop. Their planned times stay as they are, whatever the rules say."""
    for vehicle in range(len(state.vehicles)):
        before = state.stops[head_of(vehicle)]
        while before.next != NONE:
            stop = state.stops[before.next]
            measure(state, before, stop)
            before = stop
        if not find_times(state, vehicle):
            _assume_planned_times(state, vehicle)
        note_slacks(state, whole(vehicle))
        note_latest_starts(state, whole(vehicle))
        mark_dirty(state, vehicle)


@helper
def _assume_planned_times(state: State, vehicle: int) -> None:
    before, offset = state.stops[head_of(vehicle)], 0
    while before.next != NONE:
        stop = state.stops[before.next]
        stop.offset, stop.trial = offset + lead(state, stop), stop.planned
        before, offset = stop, stop.offset + stop.service
