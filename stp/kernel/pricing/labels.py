"""Defines and extends labels. A label is the beginning of a route, reduced to what matters for how it can go on.

Delaying a pickup can keep a ride short, so each ride under way has a slot with two figures. `left` is what remains of
its ride limit if the vehicle never had to wait, and `by` is the latest that its drop-off can start under any timing of
the stops so far. Leaving at time t, it must be set down by min(t + left, by). This makes ride limits exact without
fixing a timing, as in Gschwind and Irnich (2015). Slot 0 treats the route itself as a ride that ends at the vehicle's
tail.

With time-dependent travel times, a label's own times are exact, and `left` is charged for the lightest traffic that the
leg could meet. So no feasible route is lost, but one that is found may break a ride limit.
"""

from typing import Annotated, Any

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.indices import (
    dropoff_of,
    has_boarded,
    head_of,
    is_break,
    is_dropoff,
    tail_of,
)
from stp.kernel.data.legs import dwell_between, ready_at
from stp.kernel.data.state import MANY, NONE, Indices, State
from stp.kernel.data.time_dependent import arrival, at_least, least_within
from stp.kernel.data.travel import seconds
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.jit.struct import Struct
from stp.kernel.route.ride_time import way_out
from stp.travel.atlas import NEVER

_NOT_BEGUN = 2 * NEVER  # slot 0's `left` until a route with breaks has begun

LABEL = np.dtype(
    [
        ("ready", "i8"),  # the earliest that the vehicle can go on at the same place
        ("leaves", "i8"),  # the earliest that it can leave for another place
        ("cost", "f8"),
        ("cut_cost", "f8"),  # the part of `cost` that is owed to subset-row cuts
        ("cut_parity", "i8"),  # a bit for each cut that one more ride would incur
        ("key", "i8"),  # a hash of the rides under way
        ("load", "i8"),
        ("cost_rate", "f8"),
        ("stop", "i4"),
        ("place", "i4"),
        ("parent", "i4"),
        ("slots", "i4"),  # how many are in use
        ("gap", "i4"),  # the gap of a given sequence that it is in
        ("extras", "i4"),  # stops made in that gap
        ("next_in_bucket", "i4"),  # the next label in the same bucket
        ("is_dropped", "?"),  # whether it has left its bucket, because it is dominated
    ],
    align=True,
)
SLOT = np.dtype(
    [("stop", "i4"), ("place", "i4"), ("left", "i8"), ("by", "i8"), ("cost_cap", "f8"), ("most_stops", "i8")],
    align=True,
)
CHOICE = np.dtype(
    [
        ("stop", "i8"),
        ("ending", "i8"),  # the slot of the ride that it ends, or NONE
        ("ride_index", "i8"),  # for a pickup, its position in the subproblem's `rides`; or NONE
    ]
)
PROGRESS = np.dtype(
    [
        ("used", "i8"),  # how many labels are in use
        ("queued", "i8"),  # of those, how many wait to be extended
        ("mask", "i8"),  # the buckets in use, less one
        ("first_open", "i8"),  # the subproblem's rides before this one can no longer be picked up
        ("routes", "i8"),  # how many have been found
        ("work", "i8"),
        ("on_duty", "i8"),  # the vehicle, if it has a `duty_limit`; or NONE
    ]
)


class Labels(Struct):
    """Holds the memory of a labelling search. Slots after the first are sorted by `stop`, the ride's drop-off."""

    records: Annotated[NDArray[Any], numba.from_dtype(LABEL)[::1]]
    slots: Annotated[NDArray[Any], numba.from_dtype(SLOT)[:, ::1]]
    served: Annotated[NDArray[np.int64], numba.int64[:, ::1]]  # a bit for each ride that must not come again
    boardable: Annotated[NDArray[np.int64], numba.int64[:, ::1]]  # a bit for each that can be picked up next
    buckets: Indices
    queue: Indices
    choices: Annotated[NDArray[Any], numba.from_dtype(CHOICE)[::1]]  # the stops that may follow one label
    progress: Annotated[NDArray[Any], numba.from_dtype(PROGRESS)[::1]]  # one record, of the search under way


def make_labels(count: int, most_on_board: int, most_rides: int) -> Labels:
    return Labels(
        np.empty(count, LABEL),
        np.empty((count, most_on_board + 1), SLOT),
        np.empty((count, most_rides // 64 + 1), np.int64),
        np.empty((count, most_rides // 64 + 1), np.int64),
        np.empty(2 ** (count - 1).bit_length(), np.int64),
        np.empty(count, np.int64),
        np.empty(most_on_board + most_rides + 2, CHOICE),
        np.zeros(1, PROGRESS),
    )


@helper
def start_at_head(state: State, labels: Labels, new: int, vehicle: int) -> None:
    """Writes the label of a vehicle at the end of its fixed partial route."""
    stops, label, slots = state.stops, labels.records[new], labels.slots[new]
    head, tail = stops[head_of(vehicle)], stops[tail_of(vehicle)]
    label.ready, label.cost, label.key, label.cost_rate = ready_at(head, state.counters[0].now), 0.0, 0, 0.0
    label.leaves = max(head.start + head.service + head.dwell, label.ready)
    label.cut_cost, label.cut_parity, label.gap, label.extras = 0.0, 0, 0, 0
    label.stop, label.place, label.parent, label.load, label.slots = head_of(vehicle), head.place, NONE, head.load, 1
    slots[0].stop, slots[0].place, slots[0].left, slots[0].by = tail_of(vehicle), tail.place, tail.limit, tail.latest
    slots[0].cost_cap, slots[0].most_stops = np.inf, MANY
    record = state.vehicles[vehicle]
    labels.progress[0].on_duty = vehicle if record.duty_limit < NEVER else NONE
    if record.duty_limit < NEVER:
        slots[0].left, slots[0].by = _NOT_BEGUN if record.duty_until == NEVER else NEVER, record.duty_until
    at = head.next
    while stops[at].next != NONE:
        if is_dropoff(at) and has_boarded(state, at):
            _add_slot(state, labels, new, at, stops[at].place, NEVER, stops[at].latest)
            label.cost_rate -= stops[at].cost_rate
        at = stops[at].next


@inlined
def _add_slot(state: State, labels: Labels, new: int, stop: int, place: int, left: int, by: int) -> None:
    label, slots = labels.records[new], labels.slots[new]
    position = label.slots
    while position > 1 and slots[position - 1].stop > stop:
        slot, before = slots[position], slots[position - 1]
        slot.stop, slot.place, slot.left, slot.by = before.stop, before.place, before.left, before.by
        slot.cost_cap, slot.most_stops = before.cost_cap, before.most_stops
        position -= 1
    slot, dropoff = slots[position], state.stops[stop]
    slot.stop, slot.place, slot.left, slot.by = stop, place, left, by
    slot.cost_cap, slot.most_stops = dropoff.cost_cap, dropoff.most_stops
    label.slots += 1
    label.key ^= scrambled(stop)


@inlined
def scrambled(number: int) -> int:
    """Returns a hash of the number."""
    mixed = (number + 1) * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) * 0x3C79AC492BA7B653


@inlined
def extend(state: State, labels: Labels, old: int, new: int, at: int, ending: int, drive: int, paid: float) -> bool:
    """Writes the label that adds stop `at` to label `old`, and says whether it can still be completed.

    `ending` is the slot of the ride that this stop ends, or NONE for a pickup. `paid` is each person's share of the
    leg. Costs, and keeping within cost caps, are the caller's business.
    """
    stop, before, label = state.stops[at], labels.records[old], labels.records[new]
    place = place_after(before, stop)
    leaves = before.ready if place == before.place else before.leaves
    start, latest = max(arrival(state.traffic, leaves, drive), stop.earliest), stop.latest
    if ending != NONE:
        latest = labels.slots[old, ending].by
    if start > latest:
        return False
    elapsed = leaves - before.ready + least_within(state.traffic, drive, leaves, latest) + stop.service
    label.ready, label.leaves, label.place = start + stop.service, start + stop.service + stop.dwell, place
    count = 0
    for position in range(before.slots):
        if position != ending:
            slot, copy = labels.slots[old, position], labels.slots[new, count]
            copy.stop, copy.place, copy.left = slot.stop, slot.place, slot.left - elapsed
            copy.by = min(slot.by, latest + stop.service + copy.left)
            if position == 0 and labels.progress[0].on_duty != NONE:
                if not _keeps_duty(state, labels.progress[0].on_duty, label, stop, latest, slot, copy):
                    return False
            elif slot.most_stops == 0 or not _can_end(state, label, slot.place, copy.left, copy.by):
                return False
            copy.cost_cap, copy.most_stops = slot.cost_cap - paid, slot.most_stops - (slot.most_stops < MANY // 2)
            count += 1
    label.key, label.slots, label.load = before.key, count, before.load + stop.change
    label.gap, label.extras = before.gap, before.extras
    label.stop, label.parent, label.cost_rate = at, old, before.cost_rate + stop.cost_rate
    if ending != NONE:
        label.key ^= scrambled(at)
        return True
    dropoff = state.stops[dropoff_of(at)]
    left, by = dropoff.limit - stop.service, min(dropoff.latest, latest + dropoff.limit)
    _add_slot(state, labels, new, dropoff_of(at), place_after(label, dropoff), left, by)
    return _can_end(state, label, place_after(label, dropoff), left, by)


@inlined
def place_after(label: Any, stop: Any) -> int:
    """Returns where the stop is if it comes next, which for a floating break is the label's own place."""
    return label.place if stop.floats else stop.place


@inlined
def _can_end(state: State, label: Any, place: int, left: int, by: int) -> bool:
    """Says whether driving straight to that place takes at most `left`, and arrives no later than `by`."""
    drive, dwell = (
        seconds(state.travel, label.place, place),
        dwell_between(label.leaves - label.ready, label.place, place),
    )
    leaves = label.ready + dwell
    return (
        arrival(state.traffic, leaves, drive) <= by and dwell + least_within(state.traffic, drive, leaves, by) <= left
    )


@helper
def _keeps_duty(state: State, vehicle: int, label: Any, stop: Any, latest: int, slot: Any, copy: Any) -> bool:
    """Updates slot 0 of a vehicle with breaks and a route limit, and says whether it can still end in time.

    The breaks at either end of its route do not count toward the limit.
    """
    if slot.left == _NOT_BEGUN and is_break(stop):
        copy.left, copy.by = _NOT_BEGUN, NEVER
    elif slot.left == _NOT_BEGUN:
        copy.left = (
            state.vehicles[vehicle].duty_limit - at_least(state.traffic, way_out(state, vehicle, stop)) - stop.service
        )
        copy.by = latest + stop.service + copy.left
    is_within_shift = _can_end(state, label, slot.place, NEVER, state.stops[tail_of(vehicle)].latest)
    return is_within_shift and (is_break(stop) or _can_end(state, label, slot.place, copy.left, copy.by))


@helper
def trace(labels: Labels, last: int, out: Indices, position: int) -> int:
    """Writes the label's stops in order from `position` on.

    Returns the position after them, or NONE if `out` is full.
    """
    end, at = position, last
    while at != NONE:
        end, at = end + 1, labels.records[at].parent
    if end >= len(out):
        return NONE
    position, at = end, last
    while at != NONE:
        position -= 1
        out[position], at = labels.records[at].stop, labels.records[at].parent
    return end
