"""Lets vehicles divert, which is to turn between two stops.

While a decision is made, the head of each vehicle that is under way is a move to the point at which it can turn. If the
vehicle then drives on as it meant to, that move is taken back.
"""

from stp.kernel.data.costs import share
from stp.kernel.data.indices import has_boarded, head_of, is_dropoff, tail_of
from stp.kernel.data.legs import measure, place_breaks
from stp.kernel.data.state import NONE, Indices, State, Stops
from stp.kernel.data.time_dependent import arrival
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.realtime.horizon import begin_route, fix_next_stop, log_head, make_move
from stp.kernel.route.dirty import mark_dirty
from stp.kernel.route.schedule import retime
from stp.kernel.route.waiting import plan_route


@EntryPoint
def open_diversions(state: State, vehicles: Indices, places: Indices, heads: Stops) -> None:
    """Saves these vehicles' heads in `heads`, and replaces each by a move to the place where it can turn.

    A vehicle that cannot spare the second that rounding may take drives on, and becomes NONE in `vehicles`.
    """
    for position in range(len(vehicles)):
        vehicle, place = vehicles[position], places[position]
        head, record, tail = state.stops[head_of(vehicle)], state.vehicles[vehicle], state.stops[tail_of(vehicle)]
        heads[position] = head
        departs, limits = (
            state.stops[head.next].departs,
            (record.duty_until, record.due_until, tail.latest, tail.due, tail.limit),
        )
        arrives = arrival(state.traffic, departs, seconds(state.travel, head.place, place))
        begin_route(state, vehicle, place, departs, arrives)
        _charge(state, vehicle, share(state, vehicle, head.place, place, head.load))
        make_move(state, vehicle, head.place, place, departs, arrives)
        if retime(state, vehicle):
            if record.needs_waiting_plan:
                plan_route(state, vehicle)
            continue
        _take_back(state, vehicle, heads, position)
        record.duty_until, record.due_until, tail.latest, tail.due, tail.limit = limits
        vehicles[position] = NONE
        if head.next != tail_of(vehicle):
            fix_next_stop(state, vehicle)


@EntryPoint
def drive_on(state: State, heads: Stops) -> None:
    """Restores these saved heads, so that their vehicles drive on without turning."""
    for position in range(len(heads)):
        _take_back(state, heads[position].vehicle, heads, position)


@EntryPoint
def turn(state: State, heads: Stops, places: Indices) -> None:
    """Makes the vehicles of these saved heads turn, at places that now have these numbers."""
    for position in range(len(heads)):
        vehicle = heads[position].vehicle
        log_head(state, heads[position])
        head, record = state.stops[head_of(vehicle)], state.vehicles[vehicle]
        head.place, record.came_from = places[position], heads[position].place
        if record.has_floating:
            place_breaks(state, vehicle)
        measure(state, head, state.stops[head.next])
        mark_dirty(state, vehicle)


@helper
def _take_back(state: State, vehicle: int, heads: Stops, position: int) -> None:
    head = state.stops[head_of(vehicle)]
    first, departs, place = head.next, head.departs, head.place
    state.stops[head_of(vehicle)] = heads[position]
    head.next, state.stops[first].departs = first, departs
    _charge(state, vehicle, -share(state, vehicle, head.place, place, head.load))
    measure(state, head, state.stops[first])
    state.vehicles[vehicle].unseen_s = 0
    mark_dirty(state, vehicle)


@helper
def _charge(state: State, vehicle: int, paid: float) -> None:
    """Takes what each person has paid for a leg from the cost caps of the riders on board."""
    at = state.stops[head_of(vehicle)].next
    while paid != 0 and at != tail_of(vehicle):
        if is_dropoff(at) and has_boarded(state, at):
            state.stops[at].cost_cap -= paid
        at = state.stops[at].next
