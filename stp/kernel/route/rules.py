"""Checks the rules that depend on the order of stops but not on time: who may serve, stops in a ride, and cost caps."""

from stp.kernel.data.costs import share
from stp.kernel.data.indices import has_boarded, head_of, is_break, is_dropoff, pickup_of, tail_of
from stp.kernel.data.state import NONE, State
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.segments import Segment

CAP_SLACK = 1e-10
"""A cost cap is enlarged by this share, so that floating-point noise cannot refuse a ride that meets it."""


@inlined
def may_serve(state: State, vehicle: int, at: int) -> bool:
    """Says whether the vehicle is allowed to serve the stop, and has the skills that it needs."""
    return is_open_to(state, vehicle, at) and state.stops[at].needs & ~state.vehicles[vehicle].skills == 0


@inlined
def is_open_to(state: State, vehicle: int, at: int) -> bool:
    """Says whether the stop's pin and the vehicle's retirement allow it to serve the stop, whatever its skills."""
    stop, record = state.stops[at], state.vehicles[vehicle]
    if is_break(stop):
        return stop.pinned == vehicle
    return (stop.pinned == NONE or stop.pinned == record.owner) and stop.request < record.closed_from


@helper
def keeps_rules(state: State, segment: Segment, forgive: bool) -> bool:
    """Says whether the segment keeps those rules that do not depend on time.

    With `forgive`, a cost cap that the route overruns is raised instead.
    """
    stops, vehicle = state.stops, segment.vehicle
    before = stops[segment.before]
    load, position, meter, unpinned = before.load, 0, 0.0, 0
    while before.next != segment.end and before.next != tail_of(vehicle):
        at = before.next
        state.counters[0].work += 1
        stop = stops[at]
        position += 1
        meter += share(state, vehicle, before.place, stop.place, load)
        stop.position, stop.meter = position, meter
        unpinned = unpinned + 1 if stop.pinned == NONE else 0
        if not may_serve(state, vehicle, at) or unpinned > state.counters[0].most_per_gap:
            return False
        if is_dropoff(at):
            paid = meter - stops[pickup_of(at)].meter
            if forgive:
                stop.cost_cap = max(stop.cost_cap, paid * (1 + CAP_SLACK))
            if position - stops[pickup_of(at)].position - 1 > stop.most_stops or paid > stop.cost_cap:
                return False
        load, before = load + stop.change, stop
    return True


@helper
def charge_riders(state: State, vehicle: int) -> None:
    """Takes the next stop and its leg from the `most_stops` and the cost caps of those on board, before it is fixed."""
    stops = state.stops
    head = stops[head_of(vehicle)]
    paid = share(state, vehicle, head.place, stops[head.next].place, head.load)
    at = head.next
    while at != tail_of(vehicle):
        if is_dropoff(at) and has_boarded(state, at):
            stops[at].most_stops -= 1
            stops[at].cost_cap -= paid
        at = stops[at].next
