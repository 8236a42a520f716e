"""The insertion scan: where a ride fits into the routes as they are."""

from typing import NamedTuple

import numpy as np

from stp.kernel.chance import uniform
from stp.kernel.costs import leg_cost, route_cost
from stp.kernel.jit import Entry, helper, inlined
from stp.kernel.loads import fits
from stp.kernel.routes import put_after, take_out
from stp.kernel.rules import may_serve
from stp.kernel.schedule import find_times, ready_at, retime
from stp.kernel.state import BY_SHARES, NONE, Indices, State
from stp.kernel.travel import seconds


class Insertion(NamedTuple):
    cost: float  # what it adds to the objective
    vehicle: int
    before_pickup: int
    before_dropoff: int


@Entry
def insert(state: State, pickup: int, only: int, first_fit: bool) -> tuple[int, int, int]:
    """Returns the vehicle that took the ride, or NONE, and the times of its pickup and drop-off."""
    best = scan(state, pickup, only, first_fit, 0.0)
    if best.vehicle != NONE:
        apply(state, pickup, best)
    return best.vehicle, state.stops[pickup].start, state.stops[pickup + 1].start


@Entry
def insert_all(state: State, rides: Indices) -> None:
    """Inserts each ride in turn where it is cheapest, unless that costs more than its reward."""
    for ride in rides:
        best = scan(state, ride, NONE, False, 0.0)
        if best.cost <= state.stops[ride].reward:
            apply(state, ride, best)


@helper
def apply(state: State, pickup: int, insertion: Insertion) -> None:
    put_after(state, insertion.before_pickup, pickup)
    put_after(state, insertion.before_dropoff, pickup + 1)
    retime(state, insertion.vehicle)


@helper
def scan(state: State, ride: int, only: int, first_fit: bool, blink: float) -> Insertion:
    """The first or the cheapest feasible insertion, into any vehicle if `only` is NONE.

    Each one is overlooked with probability `blink`.

    Inserting stops makes no other stop earlier and no deadline later, so a route's present times rule out
    most positions. Only a position that passes those tests and beats the best so far is timed in full.
    """
    stops, travel, now = state.stops, state.travel, state.counters[0].now
    pickup, dropoff = stops[ride], stops[ride + 1]
    direct = seconds(travel, pickup.place, dropoff.place)
    best = Insertion(np.inf, NONE, NONE, NONE)
    for vehicle in range(max(only, 0), len(state.vehicles) if only == NONE else only + 1):
        if not (fits(state.vehicles[vehicle].capacity, pickup.change) and may_serve(state, vehicle, ride)):
            continue
        room = state.vehicles[vehicle].capacity - pickup.change
        first = 2 * vehicle
        while stops[first].next != NONE:
            before = stops[first]
            after = stops[before.next]
            ready = ready_at(before, now)
            if ready > pickup.latest:
                break
            if fits(room, before.load) and pickup.earliest + pickup.service <= after.deadline:
                approach = seconds(travel, before.place, pickup.place)
                if ready + approach > pickup.latest:
                    break  # and by the triangle inequality, no later position is in reach
                least = leg_cost(state, vehicle, before.place, pickup.place, approach)
                least -= leg_cost(state, vehicle, before.place, after.place, after.drive)
                if least < _bar(state, best):
                    boarded = max(ready + approach, pickup.earliest) + pickup.service
                    gap = _Gap(vehicle, first, room, approach, direct, boarded, least)
                    best = _scan_dropoffs(state, ride, gap, best, first_fit, blink)
                    if first_fit and best.vehicle != NONE:
                        return best
            first = before.next
    return best


class _Gap(NamedTuple):
    """A position for the pickup."""

    vehicle: int
    before: int
    room: int  # the capacity that this party leaves
    approach: int  # seconds from the stop before
    direct: int  # seconds from the pickup to the drop-off
    boarded: int  # the earliest end of the pickup's service
    cost: float  # of the leg to the pickup, less that of the leg that it replaces


@inlined
def _scan_dropoffs(state: State, ride: int, gap: _Gap, best: Insertion, first_fit: bool, blink: float) -> Insertion:
    stops, travel = state.stops, state.travel
    pickup, dropoff = stops[ride], stops[ride + 1]
    following = stops[gap.before].next
    onward = seconds(travel, pickup.place, stops[following].place)
    detour = gap.approach + onward - stops[following].drive
    cost = gap.cost + leg_cost(state, gap.vehicle, pickup.place, stops[following].place, onward)
    if cost >= _bar(state, best) or detour + pickup.service > stops[gap.before].spare:
        return best

    # Walk on from the pickup. `last` is the stop before the drop-off, and `onward` the drive after it.
    last, leaves, ridden, to_dropoff = ride, gap.boarded, pickup.service, gap.direct
    spare = stops[gap.before].spare - detour - pickup.service
    while leaves + to_dropoff <= dropoff.latest and ridden + to_dropoff <= dropoff.limit:
        after = stops[following]
        from_dropoff = seconds(travel, dropoff.place, after.place)
        added = to_dropoff + from_dropoff - onward
        total = (
            cost
            + leg_cost(state, gap.vehicle, stops[last].place, dropoff.place, to_dropoff)
            + leg_cost(state, gap.vehicle, dropoff.place, after.place, from_dropoff)
            - leg_cost(state, gap.vehicle, stops[last].place, after.place, onward)
        )
        if (
            total < _bar(state, best)
            and added + dropoff.service <= spare
            and max(leaves + to_dropoff, dropoff.earliest) + dropoff.service + from_dropoff <= after.deadline
            and (blink == 0 or uniform(state) >= blink)
        ):
            total = _try(state, ride, Insertion(total, gap.vehicle, gap.before, last))
            if total < best.cost:
                best = Insertion(total, gap.vehicle, gap.before, last)
                if first_fit:
                    break
        start = max(leaves + onward, after.start)
        if after.next == NONE or not fits(gap.room, after.load) or start > after.deadline:
            break
        last, leaves, ridden = following, start + after.service, ridden + onward + after.service
        spare, following = after.spare, after.next
        onward, to_dropoff = stops[following].drive, seconds(travel, after.place, dropoff.place)
    return best


@inlined
def _bar(state: State, best: Insertion) -> float:
    """What the legs of an insertion must cost less than. Where costs are shared, one more rider can lower them."""
    return np.inf if state.counters[0].pricing == BY_SHARES else best.cost


@helper
def _try(state: State, pickup: int, insertion: Insertion) -> float:
    """The insertion's full cost, given that of its legs; infinite if it is infeasible."""
    put_after(state, insertion.before_pickup, pickup)
    put_after(state, insertion.before_dropoff, pickup + 1)
    feasible = find_times(state, insertion.vehicle)
    is_weighed = feasible and state.counters[0].has_weights
    with_ride = route_cost(state, insertion.vehicle) if is_weighed else 0.0
    take_out(state, pickup + 1)
    take_out(state, pickup)
    if is_weighed:
        return with_ride - route_cost(state, insertion.vehicle)
    return insertion.cost if feasible else np.inf
