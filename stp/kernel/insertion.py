"""The insertion scan: where a ride fits into the routes as they are."""

from typing import NamedTuple

import numpy as np

from stp.kernel.chance import uniform
from stp.kernel.jit import Entry, helper, inlined
from stp.kernel.routes import put_after, take_out
from stp.kernel.schedule import find_times, ready_at, retime
from stp.kernel.state import NONE, State
from stp.kernel.travel import leg_cost, seconds


class Insertion(NamedTuple):
    cost: float  # what it adds to the objective
    vehicle: int
    before_pickup: int
    before_dropoff: int


@Entry
def insert(state: State, pickup: int, first_fit: bool) -> tuple[int, int, int]:
    """Returns the vehicle that took the ride, or NONE, and the times of its pickup and drop-off."""
    best = scan(state, pickup, first_fit, 0.0)
    if best.vehicle != NONE:
        apply(state, pickup, best)
    return best.vehicle, state.stops[pickup].start, state.stops[pickup + 1].start


@helper
def apply(state: State, pickup: int, insertion: Insertion) -> None:
    put_after(state, insertion.before_pickup, pickup)
    put_after(state, insertion.before_dropoff, pickup + 1)
    retime(state, insertion.vehicle)


@helper
def scan(state: State, ride: int, first_fit: bool, blink: float) -> Insertion:
    """The first or the cheapest feasible insertion. Each one is overlooked with probability `blink`.

    Inserting stops makes no other stop earlier and no deadline later, so a route's present times rule out
    most positions. Only a position that passes those tests and beats the best so far is timed in full.
    """
    stops, travel, now = state.stops, state.travel, state.counters[0].now
    pickup, dropoff = stops[ride], stops[ride + 1]
    direct = seconds(travel, pickup.place, dropoff.place)
    best = Insertion(np.inf, NONE, NONE, NONE)
    for vehicle in range(len(state.vehicles)):
        room = state.vehicles[vehicle].seats - pickup.change
        first = 2 * vehicle
        while stops[first].next != NONE:
            before = stops[first]
            after = stops[before.next]
            ready = ready_at(before, now)
            if ready > pickup.latest:
                break
            if before.load <= room and pickup.earliest + pickup.service <= after.deadline:
                approach = seconds(travel, before.place, pickup.place)
                if ready + approach > pickup.latest:
                    break  # and by the triangle inequality, no later position is in reach
                least = leg_cost(state, vehicle, before.place, pickup.place, approach)
                least -= leg_cost(state, vehicle, before.place, after.place, after.drive)
                if least < best.cost:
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
    room: int  # the most people who may be on board beside this party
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
    if cost >= best.cost or detour + pickup.service > stops[gap.before].spare:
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
            total < best.cost
            and added + dropoff.service <= spare
            and max(leaves + to_dropoff, dropoff.earliest) + dropoff.service + from_dropoff <= after.deadline
            and (blink == 0 or uniform(state) >= blink)
        ):
            candidate = Insertion(total, gap.vehicle, gap.before, last)
            if _is_feasible(state, ride, candidate):
                best = candidate
                if first_fit:
                    break
        start = max(leaves + onward, after.start)
        if after.next == NONE or after.load > gap.room or start > after.deadline:
            break
        last, leaves, ridden = following, start + after.service, ridden + onward + after.service
        spare, following = after.spare, after.next
        onward, to_dropoff = stops[following].drive, seconds(travel, after.place, dropoff.place)
    return best


@helper
def _is_feasible(state: State, pickup: int, insertion: Insertion) -> bool:
    put_after(state, insertion.before_pickup, pickup)
    put_after(state, insertion.before_dropoff, pickup + 1)
    feasible = find_times(state, insertion.vehicle)
    take_out(state, pickup + 1)
    take_out(state, pickup)
    return feasible
