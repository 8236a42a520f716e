"""Changing the order of stops. A route that was changed must be retimed."""

import numpy as np

from stp.kernel.data.costs import route_cost
from stp.kernel.data.legs import measure
from stp.kernel.data.state import NONE, Indices, State
from stp.kernel.jit.entry import Entry
from stp.kernel.jit.linking import helper, inlined
from stp.kernel.route.schedule import find_times, retime


@inlined
def link(state: State, first: int, second: int) -> None:
    before, after = state.stops[first], state.stops[second]
    before.next, after.previous = second, first
    measure(state, before, after)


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
def go_on_with(state: State, vehicle: int, sequel: int) -> None:
    """In an excerpt, ends the route where the later stops of vehicle `sequel` begin. Then link its tail anew."""
    tail, source = state.stops[2 * vehicle + 1], state.vehicles[sequel]
    state.vehicles[vehicle].sequel, tail.place, tail.latest = sequel, source.sequel_place, source.sequel_by


@helper
def empty(state: State, vehicle: int) -> None:
    """Marks the route's stops as being in no route, before it is linked anew."""
    at = state.stops[2 * vehicle].next
    while at != 2 * vehicle + 1:
        state.stops[at].vehicle = NONE
        at = state.stops[at].next


@helper
def save(state: State, vehicle: int) -> None:
    """Remembers the route's order, unless it is remembered already."""
    if not state.vehicles[vehicle].saved:
        state.vehicles[vehicle].saved = True
        state.vehicles[vehicle].saved_sequel = state.vehicles[vehicle].sequel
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
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            empty(state, vehicle)
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            state.vehicles[vehicle].saved = False
            if state.vehicles[vehicle].kin != 0:
                go_on_with(state, vehicle, state.vehicles[vehicle].saved_sequel)
            at = 2 * vehicle
            while state.stops[at].saved_next != NONE:
                state.counters[0].work += 3  # with saving and emptying
                link(state, at, state.stops[at].saved_next)
                at = state.stops[at].saved_next
            retime(state, vehicle)


@Entry
def list_path(state: State, vehicle: int, stops: Indices) -> int:
    """Writes the route from head to tail, and returns its length."""
    count, at = 0, 2 * vehicle
    while at != NONE:
        stops[count], at = at, state.stops[at].next
        count += 1
    return count


@Entry
def set_routes(state: State, order: Indices) -> bool:
    """Links and times routes that are listed one after another, each from head to tail.

    A ride that was in one of these routes and is not listed is left out. One that is in another route is refused.
    """
    for head in order:
        if head < 2 * len(state.vehicles) and head % 2 == 0:
            empty(state, head // 2)
    for at in order:
        if at >= 2 * len(state.vehicles) and state.stops[at].vehicle != NONE:
            return False
    feasible = True
    for position in range(len(order)):
        at = order[position]
        if at < 2 * len(state.vehicles) and at % 2:
            feasible &= retime(state, at // 2)
        else:
            link(state, at, order[position + 1])
    return feasible


@Entry
def cost_of_order(state: State, order: Indices) -> float:
    """The cost of one route from head to tail; infinite if it is infeasible. It spoils the state's other routes."""
    for position in range(len(order) - 1):
        link(state, order[position], order[position + 1])
    return route_cost(state, order[0] // 2) if find_times(state, order[0] // 2) else np.inf
