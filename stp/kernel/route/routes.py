"""Changes the order of stops. A route that was changed must be retimed."""

import numpy as np

from stp.kernel.data.costs import route_cost
from stp.kernel.data.indices import (
    first_ride,
    head_of,
    is_dropoff,
    is_pickup,
    tail_of,
    vehicle_of,
)
from stp.kernel.data.legs import measure
from stp.kernel.data.state import NONE, Indices, State
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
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
def set_suffix(state: State, vehicle: int, suffix: int) -> None:
    """Ends a subproblem's route where the suffix of vehicle `suffix` begins. The caller must link its tail anew."""
    tail, source = state.stops[tail_of(vehicle)], state.vehicles[suffix]
    state.vehicles[vehicle].suffix, tail.place, tail.latest = suffix, source.suffix_place, source.suffix_by


@helper
def empty(state: State, vehicle: int) -> None:
    """Marks the route's stops as being in no route, before it is linked anew."""
    at = state.stops[head_of(vehicle)].next
    while at != tail_of(vehicle):
        state.stops[at].vehicle = NONE
        at = state.stops[at].next


@helper
def save(state: State, vehicle: int) -> None:
    """Saves the route's order for `undo_changes`, unless it is saved already."""
    if not state.vehicles[vehicle].saved:
        state.vehicles[vehicle].saved = True
        state.vehicles[vehicle].saved_suffix = state.vehicles[vehicle].suffix
        at = head_of(vehicle)
        while at != NONE:
            stop = state.stops[at]
            stop.saved_next = stop.next
            at = stop.next


@helper
def keep_changes(state: State) -> None:
    """Keeps every route as it is, and forgets the saved orders."""
    for vehicle in range(len(state.vehicles)):
        state.vehicles[vehicle].saved = False


@helper
def undo_changes(state: State) -> None:
    """Restores and retimes every route that has been saved."""
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            empty(state, vehicle)
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            state.vehicles[vehicle].saved = False
            if state.vehicles[vehicle].vehicle_class != 0:
                set_suffix(state, vehicle, state.vehicles[vehicle].saved_suffix)
            at = head_of(vehicle)
            while state.stops[at].saved_next != NONE:
                state.counters[0].work += 3  # this includes saving and emptying
                link(state, at, state.stops[at].saved_next)
                at = state.stops[at].saved_next
            retime(state, vehicle)


@EntryPoint
def list_path(state: State, vehicle: int, stops: Indices) -> int:
    """Writes the route from head to tail, and returns its length."""
    count, at = 0, head_of(vehicle)
    while at != NONE:
        stops[count], at = at, state.stops[at].next
        count += 1
    return count


@EntryPoint
def set_routes(state: State, order: Indices) -> bool:
    """Links and times routes that are listed one after another from head to tail, and says whether all are feasible.

    A ride that was in one of these routes and is not listed is left out. One that is in another route is refused.
    """
    for head in order:
        if head < first_ride(state) and is_pickup(head):
            empty(state, vehicle_of(head))
    for at in order:
        if at >= first_ride(state) and state.stops[at].vehicle != NONE:
            return False
    feasible = True
    for position in range(len(order)):
        at = order[position]
        if at < first_ride(state) and is_dropoff(at):
            feasible &= retime(state, vehicle_of(at))
        else:
            link(state, at, order[position + 1])
    return feasible


@EntryPoint
def cost_of_order(state: State, order: Indices) -> float:
    """Returns the cost of one route from head to tail, which is infinite if it is infeasible.

    It spoils the state's other routes, so give it a copy.
    """
    for position in range(len(order) - 1):
        link(state, order[position], order[position + 1])
    return route_cost(state, vehicle_of(order[0])) if find_times(state, vehicle_of(order[0])) else np.inf
