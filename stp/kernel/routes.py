"""Changing the order of stops. A route that was changed must be retimed."""

from stp.kernel.jit import Entry, helper, inlined
from stp.kernel.schedule import retime
from stp.kernel.state import NONE, Indices, State
from stp.kernel.travel import seconds


@inlined
def link(state: State, first: int, second: int) -> None:
    before, after = state.stops[first], state.stops[second]
    before.next, after.previous = second, first
    after.drive = seconds(state.travel, before.place, after.place)


@helper
def put_after(state: State, before: int, stop: int) -> None:
    link(state, stop, state.stops[before].next)
    link(state, before, stop)


@helper
def take_out(state: State, at: int) -> None:
    stop = state.stops[at]
    link(state, stop.previous, stop.next)
    stop.vehicle = NONE


@helper
def save(state: State, vehicle: int) -> None:
    """Remembers the route's order, unless it is remembered already."""
    if not state.vehicles[vehicle].saved:
        state.vehicles[vehicle].saved = True
        at = 2 * vehicle
        while at != NONE:
            stop = state.stops[at]
            stop.saved_next = stop.next
            at = stop.next


@helper
def keep_changes(state: State) -> None:
    for vehicle in range(len(state.vehicles)):
        state.vehicles[vehicle].saved = False


@helper
def undo_changes(state: State) -> None:
    """Restores the saved routes. Stops that were in no route before keep a stale `vehicle`."""
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            state.vehicles[vehicle].saved = False
            at = 2 * vehicle
            while state.stops[at].saved_next != NONE:
                link(state, at, state.stops[at].saved_next)
                at = state.stops[at].saved_next
            retime(state, vehicle)


@Entry
def set_routes(state: State, order: Indices) -> bool:
    """Links and times routes that are listed one after another, each from head to tail."""
    feasible = True
    for position in range(len(order)):
        at = order[position]
        if at < 2 * len(state.vehicles) and at % 2:
            feasible &= retime(state, at // 2)
        else:
            link(state, at, order[position + 1])
    return feasible
