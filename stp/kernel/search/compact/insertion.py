"""Inserts a ride where it is cheapest."""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.indices import dropoff_of
from stp.kernel.data.loads import fits
from stp.kernel.data.rng import uniform
from stp.kernel.data.state import NONE, Floats
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.search.compact.routes import adopt_draft, spend, time_draft
from stp.kernel.search.compact.tables import Tables

_BLINK = 0.01  # the chance that a scan of a changed route overlooks an insertion, which varies the plans
_MEMO_REACH = 2  # an unchanged route is scanned up to this multiple of the cost to beat, so that its memo lasts
_UNFIT = np.array([0.0, np.inf])  # a look-up is quicker than a branch that cannot be predicted


class Insertion(NamedTuple):
    """Says where a ride goes: the vehicle, and the positions after which its pickup and its drop-off come."""

    cost: float
    vehicle: int
    before_pickup: int
    before_dropoff: int


@helper
def insert(tables: Tables, ride: int, most_cost: float) -> bool:
    """Makes the ride's cheapest insertion if that costs less than `most_cost`, and says whether it did.

    A route is skipped if it is as it was at the ride's last scan, which found nothing cheap enough.

    The scan's tests are exact without limits. With limits they let a few infeasible insertions pass, and if the best
    one turns out to be such, a second scan times each that it considers.
    """
    for attempt in range(2):
        best = Insertion(most_cost, NONE, NONE, NONE)
        for position in range(tables.tally[0].changed):  # these have the gaps, and so give a good cost to beat
            best = _scan(tables, ride, tables.changed[position], best, attempt > 0)
        for vehicle in range(len(tables.routes)):
            route, memo = tables.routes[vehicle], tables.memos[ride // 2, vehicle]
            if not (route.is_changed | ((memo.fingerprint == route.fingerprint) & (memo.least_cost >= best.cost))):
                found = _scan(tables, ride, vehicle, Insertion(_MEMO_REACH * best.cost, NONE, NONE, NONE), attempt > 0)
                memo.fingerprint, memo.least_cost = route.fingerprint, found.cost
                if found.cost < best.cost:
                    best = found
        spend(tables, len(tables.routes) // 8)
        if best.vehicle == NONE:
            return False
        if adopt_draft(tables, best.vehicle, _write_draft(tables, ride, best)):
            return True
    return False


@helper
def _write_draft(tables: Tables, ride: int, insertion: Insertion) -> int:
    """Writes the route with the insertion into the draft, and returns its length."""
    _, vehicle, before_pickup, before_dropoff = insertion
    draft, visits, length = (
        tables.visits[tables.tally[0].draft],
        tables.visits[tables.routes[vehicle].row],
        tables.routes[vehicle].length,
    )
    for position in range(length):
        draft[position + (position > before_pickup) + (position > before_dropoff)].stop = visits[position].stop
    draft[before_pickup + 1].stop, draft[before_dropoff + 2].stop = ride, dropoff_of(ride)
    return length + 2


@helper
def _scan(tables: Tables, ride: int, vehicle: int, best: Insertion, times_each: bool) -> Insertion:
    """Returns the cheapest insertion into the vehicle's route, or `best` if that is no dearer.

    Each of the two stops is first tried alone at each position. By the triangle inequality, the ride fits only where
    both do, and costs no less than either. That leaves few pairs of positions to look at.
    """
    if not tables.able[ride, vehicle]:
        return best
    pickup_costs, dropoff_costs = tables.detours[0], tables.detours[1]
    first, end, least = _note_detours(tables, ride, vehicle, 0, pickup_costs)
    if least >= best.cost:
        return best
    first_dropoff, end_dropoff, least = _note_detours(tables, dropoff_of(ride), vehicle, first, dropoff_costs)
    if least >= best.cost:
        return best
    dropoff_costs[end_dropoff] = least = np.inf
    for position in range(end_dropoff - 1, first - 1, -1):  # each becomes the least from its position on
        least = min(least, dropoff_costs[position] if position >= first_dropoff else np.inf)
        dropoff_costs[position] = least
    for position in range(first, min(end, end_dropoff)):
        together = max(pickup_costs[position], dropoff_costs[position]) if position >= first_dropoff else np.inf
        if min(together, pickup_costs[position] + dropoff_costs[position + 1]) < best.cost:
            best = _scan_dropoffs(tables, ride, vehicle, position, best, times_each)
    return best


@inlined
def _note_detours(tables: Tables, stop: int, vehicle: int, first: int, costs: Floats) -> tuple[int, int, float]:
    """Notes what it costs to insert one stop after each position from `first` on, or infinity where it does not fit.

    It does so only for the range of positions that the stop's time window allows, and returns that and the least cost.
    """
    route, node, legs = tables.routes[vehicle], tables.nodes[stop], tables.legs[stop]
    visits, last_leg, rate = tables.visits[route.row], route.length - 1, route.rate
    earliest, latest = node.earliest, node.latest
    while first < last_leg and visits[first + 1].latest < earliest:
        first += 1
    position, least = first, np.inf
    while position < last_leg and visits[position].earliest <= latest:
        before, after = visits[position], visits[position + 1]
        approach, onward = legs[before.column], legs[after.column]
        spare_s = min(after.latest - onward.time, latest) - max(before.earliest + approach.time_back, earliest)
        detour_s = approach.time_back + onward.time - (after.offset - before.offset)
        is_unfit = min(spare_s, before.ride_slack - detour_s) < 0
        cost = rate * (approach.cost_back + onward.cost - before.cost) + _UNFIT[np.uint8(is_unfit)]
        costs[position], least = cost, min(least, cost)
        position += 1
    spend(tables, 8 + position - first)
    return first, position, least


@helper
def _scan_dropoffs(tables: Tables, ride: int, vehicle: int, first: int, best: Insertion, times_each: bool) -> Insertion:
    """Returns the cheapest insertion with the pickup after position `first`, or `best` if that is no dearer."""
    route, visits = tables.routes[vehicle], tables.visits[tables.routes[vehicle].row]
    pickup, dropoff, dropoff_legs = tables.nodes[ride], tables.nodes[dropoff_of(ride)], tables.legs[dropoff_of(ride)]
    before, after, direct = visits[first], visits[first + 1], tables.legs[ride, dropoff.column]
    approach, onward = tables.legs[ride, before.column], tables.legs[ride, after.column]
    pickup_cost, least_dropoff_costs = tables.detours[0, first], tables.detours[1]
    alights_by = min(dropoff.latest, min(after.latest - onward.time, pickup.latest) + dropoff.limit)

    # Walk on from the pickup. `start` and `ridden` are those of the stop before the drop-off.
    start, ridden, last = max(before.earliest + approach.time_back, pickup.earliest), 0, first
    ride_slack = before.ride_slack - (approach.time_back + onward.time - (after.offset - before.offset))
    to_dropoff_s, to_dropoff_cost, onward_s, onward_cost = direct.time, direct.cost, onward.time, onward.cost
    while fits(route.capacity, visits[last].load + pickup.change):
        alights, after = max(start + to_dropoff_s, dropoff.earliest), visits[last + 1]
        if alights > alights_by or ridden + to_dropoff_s > dropoff.limit:
            break
        leg = dropoff_legs[after.column]
        cost = pickup_cost + route.rate * (to_dropoff_cost + leg.cost - onward_cost)
        if (
            cost < best.cost
            and alights + leg.time <= after.latest
            and to_dropoff_s + leg.time - onward_s <= ride_slack
            and not (route.is_changed and uniform(tables.state) < _BLINK)
        ):
            found = Insertion(cost, vehicle, first, last)
            if not times_each or time_draft(tables, vehicle, _write_draft(tables, ride, found)):
                best = found
        last += 1
        if pickup_cost + least_dropoff_costs[last] >= best.cost:
            break
        start, ridden, ride_slack = max(start + onward_s, after.earliest), ridden + onward_s, after.ride_slack
        to_dropoff_s, to_dropoff_cost = leg.time_back, leg.cost_back
        onward_s, onward_cost = visits[last + 1].offset - after.offset, after.cost
    spend(tables, 6 + last - first)
    return best
