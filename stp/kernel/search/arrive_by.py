"""Moves a rider who named only an arrival to a position in the routes that is nearer to that time."""

import numpy as np

from stp.kernel.data.indices import (
    dropoff_of,
    head_of,
)
from stp.kernel.data.legs import dwell_between
from stp.kernel.data.state import NONE, State
from stp.kernel.data.time_dependent import departure
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import allocating, helper
from stp.kernel.route.routes import keep_changes, save, undo_changes
from stp.kernel.route.waiting import arrives_by, plan_changed_routes
from stp.kernel.search.insertion import Insertion, ScanStyle, apply, scan
from stp.kernel.search.ruin import remove_ride

NEAR_S = 300
_FINEST_S = 60
_HOLDING_PICKUPS = ScanStyle(holds_pickups=True)


@EntryPoint
def bring_near(state: State) -> None:
    """Tries to move each rider of a changed route who named only an arrival, and travels more than NEAR_S early."""
    early, count = np.empty(len(state.stops) // 2, np.int64), 0
    vehicle = state.counters[0].first_dirty
    while vehicle != NONE:
        at = head_of(vehicle) if state.vehicles[vehicle].may_be_nearer else NONE
        while at != NONE:
            if at != head_of(vehicle) and arrives_by(state.stops[at]) and _earliness(state, at) > NEAR_S:
                early[count] = at
                count += 1
            at = state.stops[at].next
        vehicle = state.vehicles[vehicle].next_dirty
    for ride in early[:count]:
        if _earliness(state, ride) > NEAR_S:
            _move(state, ride)
    vehicle = state.counters[0].first_dirty
    while vehicle != NONE:
        state.vehicles[vehicle].may_be_nearer = False
        vehicle = state.vehicles[vehicle].next_dirty


@allocating
def _move(state: State, ride: int) -> None:
    """Reinserts a ride nearer to its arrival, and keeps that if such riders are then less early in all."""
    old, earliness = state.stops[ride].vehicle, _earliness(state, ride)
    before = _total_earliness(state, old)
    found = (
        _nearest_insertion(state, ride, earliness) if remove_ride(state, ride) else Insertion(np.inf, NONE, NONE, NONE)
    )
    if found.vehicle != NONE:
        before += _total_earliness(state, found.vehicle) if found.vehicle != old else 0
        save(state, found.vehicle)
        apply(state, ride, found)
        plan_changed_routes(state)
        after = _total_earliness(state, old) + (_total_earliness(state, found.vehicle) if found.vehicle != old else 0)
        if after < before:
            keep_changes(state)
    undo_changes(state)
    plan_changed_routes(state)


@helper
def _nearest_insertion(state: State, ride: int, earliness: int) -> Insertion:
    """Returns the insertion that is nearest to the ride's arrival, by bisecting on how early its pickup may be."""
    pickup, best = state.stops[ride], Insertion(np.inf, NONE, NONE, NONE)
    earliest, ideal = pickup.earliest, _ideal_pickup(state, ride)
    too_little, enough, allowed = 0, earliness, 0
    while enough - too_little > _FINEST_S:
        pickup.earliest = max(earliest, ideal - allowed)
        found = scan(state, ride, NONE, _HOLDING_PICKUPS)
        if found.vehicle == NONE:
            too_little = allowed
        else:
            best, enough = found, allowed
        allowed = (too_little + enough) // 2
    pickup.earliest = earliest
    return best


@helper
def _ideal_pickup(state: State, ride: int) -> int:
    """Returns the pickup time from which a direct ride would arrive just when the rider asked to."""
    pickup, dropoff = state.stops[ride], state.stops[dropoff_of(ride)]
    leaves = departure(state.traffic, pickup.wanted, seconds(state.travel, pickup.place, dropoff.place))
    return min(leaves - dwell_between(pickup.dwell, pickup.place, dropoff.place) - pickup.service, pickup.latest)


@helper
def _earliness(state: State, ride: int) -> int:
    return max(_ideal_pickup(state, ride) - state.stops[ride].planned, 0)


@helper
def _total_earliness(state: State, vehicle: int) -> int:
    total, at = 0, state.stops[head_of(vehicle)].next
    while at != NONE:
        total += _earliness(state, at) if arrives_by(state.stops[at]) else 0
        at = state.stops[at].next
    return total
