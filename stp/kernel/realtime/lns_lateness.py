"""Runs a large neighbourhood search (LNS) for the plan with the least lateness.

A route's *penalty* is first the seconds by which its rides are late. Then come, each counting less than the one before,
the promises broken, the driver's lateness, the rides that change vehicle, and waiting and driving. A search can also be
told to make no ride later than it was, which then outweighs all of these.
"""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.indices import (
    dropoff_of,
    first_ride,
    has_boarded,
    head_of,
    pickup_of,
    tail_of,
)
from stp.kernel.data.legs import lead, place_breaks, reached, reached_after
from stp.kernel.data.loads import fits
from stp.kernel.data.rng import below, shuffle, uniform
from stp.kernel.data.state import AT_ONCE, DROPOFF, NONE, PICKUP, Floats, Indices, State
from stp.kernel.jit.entry import EntryPoint, LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.realtime.horizon import due_by, imply_latest
from stp.kernel.realtime.lateness import is_drivers, late_by, relax, time_loosely
from stp.kernel.route.routes import keep_changes, put_after, save, take_out, undo_changes
from stp.kernel.route.rules import may_serve
from stp.kernel.search.insertion import Insertion, ScanStyle, scan
from stp.kernel.search.ruin import remove_neighbours, remove_ride
from stp.travel.atlas import NEVER

_LEFT_OUT, _BROKEN, _DRIVER, _DRIVER_SECOND, _MOVED, _WAITING, _DRIVING = 1e9, 0.1, 0.03, 1e-5, 1e-3, 1e-7, 1e-8
_MADE_LATER = 1e6
_MOST_REMOVED = 8
_BLINK = 0.15
_FIRST_THRESHOLD_S = 1_800.0


class LatenessScratch(NamedTuple):
    waiting: Indices  # the rides that were in no route when the search began
    old_vehicles: Indices  # by stop: the vehicle that it was in then
    penalties: Floats  # by vehicle
    most_late: Indices  # by drop-off: how late its ride may be, or NEVER


@EntryPoint
def begin(state: State, scratch: LatenessScratch, makes_nobody_later: bool) -> None:
    """Notes how things stand, and puts each waiting ride where it does the least harm, if a vehicle can take it."""
    for at in range(first_ride(state), len(state.stops)):
        scratch.old_vehicles[at], scratch.most_late[at] = state.stops[at].vehicle, NEVER
    for vehicle in range(len(state.vehicles)):
        _note_penalty(state, scratch, vehicle)
    for at in range(first_ride(state), len(state.stops) if makes_nobody_later else 0):
        if state.stops[at].kind == DROPOFF and state.stops[at].vehicle != NONE:
            begins, ends = late_by(state, at)
            scratch.most_late[at] = max(begins, ends)
    for ride in scratch.waiting:
        _place(state, scratch, ride, 0.0)
    keep_changes(state)


@LongEntryPoint
def lessen(state: State, scratch: LatenessScratch, steps: int) -> int:
    """Makes so many steps of the search, and returns how many of them helped, or NONE if nothing more can help."""
    centres, touched = np.empty(len(state.stops), np.int64), np.empty(len(state.vehicles), np.int64)
    loose, scores = np.empty(_MOST_REMOVED + 1, np.int64), np.empty(_MOST_REMOVED, np.int64)
    helped, count = 0, _list_centres(state, scratch, centres)
    for _ in range(steps):
        if count and _step(state, scratch, centres[below(state, count)], loose, scores, touched):
            helped, count = helped + 1, _list_centres(state, scratch, centres)
    return helped if count else NONE


@helper
def _step(
    state: State, scratch: LatenessScratch, centre: int, loose: Indices, scores: Indices, touched: Indices
) -> bool:
    """Removes and reinserts the rides around `centre`. It keeps the result if the penalty has fallen, and says so."""
    before, was_left_out = _total_penalty(scratch), state.stops[dropoff_of(centre)].vehicle == NONE
    removed = remove_neighbours(state, centre, 1 + below(state, _MOST_REMOVED), loose, scores)
    if was_left_out or (state.stops[centre].vehicle != NONE and remove_ride(state, centre)):
        loose[removed] = centre
        removed += 1
    is_whole = True
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved or vehicle == state.stops[dropoff_of(centre)].vehicle:
            save(state, vehicle)
            if uniform(state) < 0.3:
                _reorder_riders(state, vehicle)
            is_whole &= relax(state, vehicle, False)
            _note_penalty(state, scratch, vehicle)
    shuffle(state, loose, removed)
    before += _LEFT_OUT if was_left_out else 0.0
    for ride in loose[:removed]:
        is_whole = is_whole and _place(state, scratch, ride, _BLINK) and _total_penalty(scratch) < before

    count = 0
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            touched[count] = vehicle
            count += 1
    has_helped = is_whole and _total_penalty(scratch) < before - _DRIVING / 2
    if has_helped:
        keep_changes(state)
    else:
        undo_changes(state)
    for vehicle in touched[:count]:
        relax(state, vehicle, True)
        _note_penalty(state, scratch, vehicle)
    return has_helped


@helper
def _reorder_riders(state: State, vehicle: int) -> None:
    """Moves a random drop-off of a rider on board to a random position, up to just after the last of them."""
    stops, chosen, riders, positions, reach = state.stops, NONE, 0, 0, 0
    at = stops[head_of(vehicle)].next
    while at != tail_of(vehicle):
        positions += 1
        if stops[at].kind == DROPOFF and has_boarded(state, at):
            riders, reach = riders + 1, positions
            chosen = at if below(state, riders) == 0 else chosen
        at = stops[at].next
    if chosen != NONE:
        take_out(state, chosen)
        at = head_of(vehicle)
        for _ in range(below(state, min(reach + 2, positions))):
            at = stops[at].next
        put_after(state, at, chosen)


@helper
def _place(state: State, scratch: LatenessScratch, ride: int, blink: float) -> bool:
    """Inserts a ride, and says whether that worked.

    The ride goes where it is on time if it can, and then into its old vehicle if it can.
    """
    pickup, dropoff = state.stops[ride], state.stops[dropoff_of(ride)]
    best = Insertion(np.inf, NONE, NONE, NONE)
    if pickup.kind == PICKUP:
        pickup.latest, dropoff.latest, dropoff.limit = pickup.due, dropoff.due, dropoff.due_limit
        imply_latest(state, ride)
    if pickup.kind != PICKUP or pickup.wanted != AT_ONCE:
        old_vehicle, style = scratch.old_vehicles[ride], ScanStyle(False, blink, False, False)
        best = scan(state, ride, old_vehicle, style)
        if best.vehicle == NONE and old_vehicle != NONE:
            best = scan(state, ride, NONE, style)
    for threshold in (_FIRST_THRESHOLD_S, np.inf):
        if best.vehicle == NONE and not pickup.floats:
            best = _scan_loosely(state, scratch, ride, Insertion(threshold, NONE, NONE, NONE), blink)
    if best.vehicle == NONE:
        return False
    save(state, best.vehicle)
    put_after(state, best.before_pickup, ride)
    put_after(state, best.before_dropoff, dropoff_of(ride))
    is_feasible = relax(state, best.vehicle, False)
    _note_penalty(state, scratch, best.vehicle)
    return is_feasible


@helper
def _scan_loosely(state: State, scratch: LatenessScratch, ride: int, best: Insertion, blink: float) -> Insertion:
    """Returns the insertion that adds the least penalty, with lateness allowed, or `best` if none adds less."""
    stops, pickup = state.stops, state.stops[ride]
    for vehicle in range(len(state.vehicles)):
        record = state.vehicles[vehicle]
        if not (pickup.earliest <= record.shift_end and may_serve(state, vehicle, ride)):
            continue
        at, tries = head_of(vehicle), 0
        while stops[at].next != NONE and reached(state, stops[at], pickup.place) - pickup.due < best.cost:
            after = stops[stops[at].next]
            is_in_time = pickup.earliest + pickup.service - after.latest_start < best.cost
            if is_in_time and fits(record.capacity, stops[at].load + pickup.change):
                best, tries = _scan_dropoffs(state, scratch, ride, vehicle, at, best, blink), tries + 1
            at = stops[at].next
        if tries:  # the tries have left their own time windows in the route
            relax(state, vehicle, False)
    return best


@helper
def _scan_dropoffs(
    state: State, scratch: LatenessScratch, ride: int, vehicle: int, before: int, best: Insertion, blink: float
) -> Insertion:
    stops, record, dropoff = state.stops, state.vehicles[vehicle], state.stops[dropoff_of(ride)]
    last, following, ridden = ride, stops[before].next, 0
    while True:
        if blink == 0 or uniform(state) >= blink:
            put_after(state, before, ride)
            put_after(state, last, dropoff_of(ride))
            added = (
                _penalty(state, scratch, vehicle) - scratch.penalties[vehicle]
                if time_loosely(state, vehicle, False)
                else np.inf
            )
            take_out(state, dropoff_of(ride))
            take_out(state, ride)
            if record.has_floating:
                place_breaks(state, vehicle)
            if added < best.cost:
                best = Insertion(added, vehicle, before, last)
        stop = stops[following]
        ridden += stop.service + (0 if last == ride else lead(state, stop))
        is_too_late = max(stop.start - dropoff.due, ridden - dropoff.due_limit) >= best.cost
        if stop.next == NONE or is_too_late or not fits(record.capacity, stop.load + stops[ride].change):
            return best
        last, following = following, stop.next


@helper
def _penalty(state: State, scratch: LatenessScratch, vehicle: int) -> float:
    """Returns the penalty of the vehicle's route, by its `trial` times."""
    penalty, at = 0.0, state.stops[head_of(vehicle)].next
    while at != NONE:
        stop = state.stops[at]
        penalty += _DRIVING * stop.drive
        if is_drivers(state, at):
            penalty += _DRIVER + _DRIVER_SECOND * (stop.trial - stop.due) if stop.trial > stop.due else 0.0
        elif stop.kind == PICKUP:
            penalty += 0.0 if scratch.old_vehicles[at] == vehicle else _MOVED
            penalty += _WAITING * (stop.trial - stop.earliest) if stop.wanted == AT_ONCE else 0.0
        elif stop.kind == DROPOFF:
            begins, ends = late_by(state, at)
            penalty += max(begins, ends) + _BROKEN * (min(begins, 1) + min(ends, 1))
            penalty += _MADE_LATER if max(begins, ends) > scratch.most_late[at] else 0.0
        at = stop.next
    return penalty


@helper
def _note_penalty(state: State, scratch: LatenessScratch, vehicle: int) -> None:
    at = state.stops[head_of(vehicle)].next
    while at != NONE:
        state.stops[at].trial = state.stops[at].start
        at = state.stops[at].next
    scratch.penalties[vehicle] = _penalty(state, scratch, vehicle)


@helper
def _total_penalty(scratch: LatenessScratch) -> float:
    total = 0.0
    for penalty in scratch.penalties:
        total += penalty
    return total


@helper
def _list_centres(state: State, scratch: LatenessScratch, centres: Indices) -> int:
    """Lists the rides around which a step could help, and returns how many there are.

    They are worse off than they would be with the fleet to themselves, or they keep a driver late.
    """
    count = 0
    for ride in scratch.waiting:
        if state.stops[ride].vehicle == NONE and _least_lateness(state, ride) < NEVER // 2:
            centres[count] = ride
            count += 1
    for vehicle in range(len(state.vehicles)):
        _note_penalty(state, scratch, vehicle)
        at, movable = state.stops[head_of(vehicle)].next, NONE
        while at != NONE:
            stop, centre = state.stops[at], NONE
            movable = at if stop.kind == PICKUP else movable
            if stop.kind == DROPOFF and _could_be_sooner(state, at):
                centre = pickup_of(at)
            elif is_drivers(state, at) and stop.start > stop.due:
                centre = movable
            if centre != NONE:
                centres[count] = centre
                count += 1
            at = stop.next
    return count


@helper
def _could_be_sooner(state: State, at: int) -> bool:
    """Says whether a drop-off's ride is later, by the `trial` times, than it would be with the fleet to itself."""
    (begins, ends), dropoff = late_by(state, at), state.stops[at]
    if has_boarded(state, at):
        return ends > max(reached(state, state.stops[head_of(dropoff.vehicle)], dropoff.place) - due_by(state, at), 0)
    return max(begins, ends) > dropoff.late_before and max(begins, ends) > _least_lateness(state, pickup_of(at))


@helper
def _least_lateness(state: State, ride: int) -> int:
    """Returns how late the ride would be with the fleet to itself, or NEVER if no vehicle could serve it at all."""
    pickup, dropoff, least = state.stops[ride], state.stops[dropoff_of(ride)], NEVER
    for vehicle in range(len(state.vehicles)):
        if may_serve(state, vehicle, ride) and fits(state.vehicles[vehicle].capacity, pickup.change):
            boards = max(reached(state, state.stops[head_of(vehicle)], pickup.place), pickup.earliest)
            alights = reached_after(state, pickup, boards, dropoff.place)
            if alights <= state.vehicles[vehicle].shift_end:
                least = min(least, max(boards - pickup.due, alights - dropoff.due, 0))
    return least
