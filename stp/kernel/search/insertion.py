"""Scans for where a ride fits into the routes as they are."""

from typing import Any, NamedTuple

import numpy as np

from stp.kernel.data.costs import leg_cost, route_cost
from stp.kernel.data.indices import (
    dropoff_of,
    head_of,
    tail_of,
)
from stp.kernel.data.legs import dwell_between, lead, place_breaks, ready_at
from stp.kernel.data.loads import fits
from stp.kernel.data.rng import uniform
from stp.kernel.data.state import AT_ONCE, BY_SHARES, BY_TIME, DROPOFF, NONE, PICKUP, Indices, State, Table
from stp.kernel.data.time_dependent import at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import allocating, helper, inlined
from stp.kernel.route.dirty import narrow_dirty_range
from stp.kernel.route.insertion_bounds import next_below, note_bounds
from stp.kernel.route.risk import present_risk, route_risk
from stp.kernel.route.routes import put_after, take_out
from stp.kernel.route.rules import may_serve
from stp.kernel.route.schedule import retime_change, time_change
from stp.kernel.route.segments import Segment, between, segment_around, whole
from stp.kernel.route.time_index import last_due_before
from stp.kernel.route.waiting import plan_segment

CHEAPEST, FIRST_FIT, QUICKEST = range(3)
"""These say which insertion to take. QUICKEST also counts time, since slack that is used up is missing later."""

_RIDERS_SECOND = 0.5  # what a second of a rider's time is worth, in seconds of driving
_SECONDS_PER_LATE_PICKUP = 4_000  # the driving that it is worth to avoid one late pickup


class ScanStyle(NamedTuple):
    """These say how a scan chooses among the feasible insertions."""

    first_fit: bool = False  # it takes the first, and otherwise the cheapest
    blink: float = 0.0  # the chance that it overlooks an insertion, which varies the plans of a search
    prices_time: bool = False  # an insertion also costs the dwell and the riders' time that it takes
    holds_pickups: bool = False  # no insertion may put off a rider who wants to leave at once


THOROUGH = ScanStyle()


class Insertion(NamedTuple):
    """Says where a ride goes: the vehicle, and the stops after which its pickup and its drop-off come."""

    cost: float  # what it adds to the objective
    vehicle: int
    before_pickup: int
    before_dropoff: int


@EntryPoint
def insert(state: State, pickup: int, only: int, choice: int) -> tuple[int, int, int]:
    return insert_ride(state, pickup, only, choice)


@allocating
def insert_ride(state: State, pickup: int, only: int, choice: int) -> tuple[int, int, int]:
    """Inserts a ride, and returns the vehicle that took it, or NONE, and the times of its pickup and drop-off."""
    prices_time = choice == QUICKEST and state.counters[0].pricing == BY_TIME
    best = scan(state, pickup, only, ScanStyle(choice == FIRST_FIT, 0.0, prices_time, False))
    if best.vehicle != NONE:
        _apply_and_plan(state, pickup, best)
    return best.vehicle, state.stops[pickup].planned, state.stops[dropoff_of(pickup)].planned


@EntryPoint
def insert_all(state: State, rides: Indices) -> None:
    """Inserts each ride in turn where it is cheapest, unless that costs more than its reward."""
    for ride in rides:
        best = scan(state, ride, NONE, THOROUGH)
        if best.cost <= state.stops[ride].reward:
            apply(state, ride, best)


@EntryPoint
def insert_at(state: State, pickup: int, insertion: Insertion) -> None:
    """Makes an insertion that `list_insertions` has found."""
    _apply_and_plan(state, pickup, insertion)


@EntryPoint
def list_insertions(state: State, ride: int, found: Table) -> int:
    """Writes every feasible insertion while there is room, and returns how many there are.

    A row has the vehicle, the stops before the pickup and before the drop-off, and the seconds of driving added.
    """
    stops, count = state.stops, 0
    for vehicle in range(len(state.vehicles)):
        before = head_of(vehicle) if _could_take(state, vehicle, ride) else tail_of(vehicle)
        while before != tail_of(vehicle) and ready_at(stops[before], state.counters[0].now) <= stops[ride].latest:
            last, following = ride, stops[before].next
            while stops[following].latest_start >= stops[ride].earliest:
                if _try(state, ride, Insertion(0.0, vehicle, before, last), THOROUGH) < np.inf:
                    if count < len(found):
                        found[count, 0], found[count, 1], found[count, 2] = vehicle, before, last
                        found[count, 3] = _added_driving(state, ride, Insertion(0.0, vehicle, before, last))
                    count += 1
                if following == tail_of(vehicle) or stops[following].start > stops[dropoff_of(ride)].latest:
                    break
                last, following = following, stops[following].next
            before = stops[before].next
    return count


@helper
def _added_driving(state: State, ride: int, insertion: Insertion) -> int:
    without = _driving(state, insertion.vehicle)
    _link(state, ride, insertion)
    added = _driving(state, insertion.vehicle) - without
    take_out(state, dropoff_of(ride))
    take_out(state, ride)
    place_breaks(state, insertion.vehicle)
    return added


@helper
def _driving(state: State, vehicle: int) -> int:
    """Returns the seconds that the route drives, without traffic, once its floating breaks are at their places."""
    place_breaks(state, vehicle)
    total, at = 0, state.stops[head_of(vehicle)].next
    while at != NONE:
        total, at = total + state.stops[at].drive, state.stops[at].next
    return total


@helper
def apply(state: State, pickup: int, insertion: Insertion) -> None:
    """Makes an insertion during a search. The route's times are then the earliest, and have yet to be planned."""
    retime_change(state, _link(state, pickup, insertion))
    state.vehicles[insertion.vehicle].needs_waiting_plan = True


@allocating
def _apply_and_plan(state: State, pickup: int, insertion: Insertion) -> None:
    """Makes an insertion and chooses the planned times, touching as little of the route as it can."""
    record = state.vehicles[insertion.vehicle]
    needed_waiting_plan, was_unchanged = record.needs_waiting_plan, record.dirty_from == NONE
    linked = _link(state, pickup, insertion)
    vehicle, before, end = retime_change(state, linked)
    if needed_waiting_plan:
        plan_segment(state, whole(vehicle))
        return
    if record.needs_waiting_plan:
        end = plan_segment(state, between(vehicle, linked.before, end))
    if was_unchanged:
        narrow_dirty_range(state, between(vehicle, before, end))


@inlined
def _link(state: State, pickup: int, insertion: Insertion) -> Segment:
    """Links the ride's stops into the route without timing it, and returns the segment that they are then in."""
    last = insertion.before_pickup if insertion.before_dropoff == pickup else insertion.before_dropoff
    segment = segment_around(state, insertion.vehicle, insertion.before_pickup, last)
    put_after(state, insertion.before_pickup, pickup)
    put_after(state, insertion.before_dropoff, dropoff_of(pickup))
    return segment


@helper
def scan(state: State, ride: int, only: int, style: ScanStyle) -> Insertion:
    """Returns the first or the cheapest feasible insertion, into vehicle `only` or, if that is NONE, into any.

    Inserting stops makes no other stop earlier and no latest start later, so a route's present times rule out most
    positions. Only a position that passes those tests and beats the best so far is timed.
    """
    pickup, best = state.stops[ride], Insertion(np.inf, NONE, NONE, NONE)
    if pickup.floats:
        return _scan_floating(state, ride, pickup.pinned, only, style)
    direct = seconds(state.travel, pickup.place, state.stops[dropoff_of(ride)].place)
    has_bounds = only == NONE and len(state.summaries) > 0
    if has_bounds:
        note_bounds(state, ride, direct)
    vehicle, end = max(only, 0), len(state.vehicles) if only == NONE else only + 1
    state.counters[0].work += end - vehicle
    while vehicle < end:
        if has_bounds:
            vehicle = next_below(state, vehicle, ride, direct, best.cost)
        if vehicle < end and _could_take(state, vehicle, ride):
            best = _scan_pickups(state, ride, vehicle, direct, best, style)
            if style.first_fit and best.vehicle != NONE:
                break
        vehicle += 1
    return best


@inlined
def _could_take(state: State, vehicle: int, ride: int) -> bool:
    record, pickup = state.vehicles[vehicle], state.stops[ride]
    is_allowed = not state.counters[0].has_rules or may_serve(state, vehicle, ride)
    return pickup.earliest <= record.shift_end and fits(record.capacity, pickup.change) and is_allowed


class _PickupPosition(NamedTuple):
    """Describes a position for the pickup, while the positions for the drop-off are tried."""

    vehicle: int
    before: int
    approach: int  # the least time from the stop before
    direct: int  # the drive from the pickup to the drop-off
    boarded: int  # the earliest end of the pickup's service
    cost: float  # of the leg to the pickup, less that of the leg that it replaces


@inlined
def _scan_pickups(state: State, ride: int, vehicle: int, direct: int, best: Insertion, style: ScanStyle) -> Insertion:
    stops, now, capacity = state.stops, state.counters[0].now, state.vehicles[vehicle].capacity
    pickup = stops[ride]
    first = last_due_before(state, vehicle, pickup.earliest + pickup.service)
    while stops[first].next != NONE:
        state.counters[0].work += 2
        before = stops[first]
        after = stops[before.next]
        ready = ready_at(before, now)
        if ready > pickup.latest:
            break
        if fits(capacity, before.load + pickup.change):
            drive = seconds(state.travel, before.place, pickup.place)
            dwell_left = max(before.start + before.service + before.dwell - ready, 0)
            approach = dwell_between(dwell_left, before.place, pickup.place) + at_least(state.traffic, drive)
            if ready + approach > pickup.latest:
                break  # and by the triangle inequality, no later position is in reach
            least = leg_cost(state, vehicle, before.place, pickup.place, drive)
            least -= leg_cost(state, vehicle, before.place, after.place, after.drive)
            is_open_end = after.place == NONE and state.counters[0].pricing == BY_TIME
            if least + (direct if is_open_end else 0) < _cost_to_beat(state, vehicle, best):
                position = _PickupPosition(
                    vehicle, first, approach, direct, max(ready + approach, pickup.earliest) + pickup.service, least
                )
                best = _scan_dropoffs(state, ride, position, best, style)
                if style.first_fit and best.vehicle != NONE:
                    break
        first = before.next
    return best


@inlined
def _scan_dropoffs(state: State, ride: int, position: _PickupPosition, best: Insertion, style: ScanStyle) -> Insertion:
    stops, travel, vehicle = state.stops, state.travel, position.vehicle
    pickup, dropoff, after = stops[ride], stops[dropoff_of(ride)], stops[stops[position.before].next]
    onward = seconds(travel, pickup.place, after.place)
    onward_s = _least_time(state, pickup, after, onward)
    detour = position.approach + onward_s - lead(state, after)
    cost = position.cost + leg_cost(state, vehicle, pickup.place, after.place, onward)
    if cost >= _cost_to_beat(state, vehicle, best) or detour + pickup.service > stops[position.before].ride_slack:
        return best

    # Walk on from the pickup. `last` is the stop before the drop-off, and `onward` the drive after it.
    last, leaves, ridden, to_dropoff = ride, position.boarded, pickup.service, position.direct
    ride_slack, following = stops[position.before].ride_slack - detour - pickup.service, stops[position.before].next
    while True:
        state.counters[0].work += 3
        to_dropoff_s = _least_time(state, stops[last], dropoff, to_dropoff)
        if leaves + to_dropoff_s > dropoff.latest or ridden + to_dropoff_s > dropoff.limit:
            break
        after = stops[following]
        from_dropoff = seconds(travel, dropoff.place, after.place)
        from_dropoff_s = _least_time(state, dropoff, after, from_dropoff)
        total = (
            cost
            + leg_cost(state, vehicle, stops[last].place, dropoff.place, to_dropoff)
            + leg_cost(state, vehicle, dropoff.place, after.place, from_dropoff)
            - leg_cost(state, vehicle, stops[last].place, after.place, onward)
        )
        if (
            total < _cost_to_beat(state, vehicle, best)
            and to_dropoff_s + dropoff.service + from_dropoff_s - onward_s <= ride_slack
            and max(leaves + to_dropoff_s, dropoff.earliest) + dropoff.service + from_dropoff_s <= after.latest_start
            and (style.blink == 0 or uniform(state) >= style.blink)
        ):
            total = _try(state, ride, Insertion(total, vehicle, position.before, last), style)
            if total < best.cost:
                best = Insertion(total, vehicle, position.before, last)
                if style.first_fit:
                    break
        start = max(leaves + onward_s, after.start)
        has_room = fits(state.vehicles[vehicle].capacity, after.load + pickup.change)
        if after.next == NONE or not has_room or start > after.latest_start:
            break
        last, leaves, ridden = following, start + after.service, ridden + onward_s + after.service
        ride_slack, following = after.ride_slack, after.next
        onward, onward_s = stops[following].drive, lead(state, stops[following])
        to_dropoff = seconds(travel, after.place, dropoff.place)
    return best


@inlined
def _least_time(state: State, before: Any, after: Any, drive: int) -> int:
    """Returns the least time from the end of one stop's service to the start of another's."""
    return (
        0 if after.floats else dwell_between(before.dwell, before.place, after.place) + at_least(state.traffic, drive)
    )


@helper
def _scan_floating(state: State, ride: int, vehicle: int, only: int, style: ScanStyle) -> Insertion:
    """Returns the cheapest insertion of a floating break, which may go wherever its vehicle is empty."""
    best = Insertion(np.inf, NONE, NONE, NONE)
    if only != NONE and only != vehicle:
        return best
    at = head_of(vehicle)
    while state.stops[at].next != NONE:
        if state.stops[at].load == 0:
            cost = _try(state, ride, Insertion(0.0, vehicle, at, ride), style)
            if cost < best.cost:
                best = Insertion(cost, vehicle, at, ride)
        at = state.stops[at].next
    return best


@inlined
def _cost_to_beat(state: State, vehicle: int, best: Insertion) -> float:
    """Returns what the legs of an insertion must cost less than, for it to be worth timing.

    There is no such limit where costs are shared, since one more rider can lower them. Nor is there one where a
    floating break moves along, since other legs change too.
    """
    return np.inf if state.counters[0].pricing == BY_SHARES or state.vehicles[vehicle].has_floating else best.cost


@helper
def _try(state: State, pickup: int, insertion: Insertion, style: ScanStyle) -> float:
    """Returns the insertion's full cost, given that of its legs, or infinity if it is infeasible.

    The route's order is as before afterwards.
    """
    vehicle, counters = insertion.vehicle, state.counters[0]
    has_floating = state.vehicles[vehicle].has_floating
    timed = time_change(state, _link(state, pickup, insertion))
    feasible = timed.vehicle != NONE and not (style.holds_pickups and _puts_off_a_pickup(state, timed))
    is_costed_whole = feasible and (counters.has_cost_rates or has_floating)
    with_ride = route_cost(state, vehicle) if is_costed_whole else 0.0
    risk = route_risk(state, vehicle) if feasible and counters.noise > 0 else 0.0
    time_cost = _time_cost(state, timed, pickup) if feasible and style.prices_time else 0.0
    take_out(state, dropoff_of(pickup))
    take_out(state, pickup)
    if has_floating:
        place_breaks(state, vehicle)
    if not feasible:
        return np.inf
    cost = with_ride - route_cost(state, vehicle) if is_costed_whole else insertion.cost
    if style.prices_time:
        cost += time_cost - _time_cost(state, timed, NONE)
    return cost + _price_of_risk(state, risk - present_risk(state, vehicle, False)) if risk > 0 else cost


@helper
def _time_cost(state: State, segment: Segment, ride: int) -> float:
    """Returns the segment's dwell, plus the cost of how much a new `ride`, if given, puts off everybody's arrival."""
    cost, at = 0.0, state.stops[segment.before].next
    while at != segment.end:
        stop = state.stops[at]
        cost += stop.dwell_before
        if ride != NONE and stop.kind == DROPOFF:
            cost += _RIDERS_SECOND * (stop.trial - (stop.earliest if at == dropoff_of(ride) else stop.start))
        at = stop.next
    return cost if at == NONE else cost + state.stops[at].dwell_before


@inlined
def _price_of_risk(state: State, added: float) -> float:
    """Returns the cost of adding so many expected late pickups, which is infinite above `most_risk`."""
    counters = state.counters[0]
    if added > counters.most_risk:
        return np.inf
    return _SECONDS_PER_LATE_PICKUP * max(added, 0.0) if counters.pricing == BY_TIME else 0.0


@helper
def _puts_off_a_pickup(state: State, segment: Segment) -> bool:
    """Says whether the `trial` times put off the pickup of a rider who wants to leave at once."""
    at = state.stops[segment.before].next
    while at != segment.end:
        stop = state.stops[at]
        if stop.kind == PICKUP and stop.wanted == AT_ONCE and stop.trial > stop.planned:
            return True
        at = stop.next
    return False
