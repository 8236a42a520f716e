"""Runs the labelling algorithm, which finds one vehicle's best routes when each ride earns its dual.

It takes the earliest label from a queue, lists the stops that may come next, and makes a label for each.
"""

from typing import Any, NamedTuple

import numpy as np

from stp.kernel.data.costs import leg_cost, riders_cost, share
from stp.kernel.data.indices import (
    dropoff_of,
    is_pickup,
    tail_of,
)
from stp.kernel.data.loads import fits
from stp.kernel.data.state import NONE, Floats, Indices, State
from stp.kernel.data.time_dependent import at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.pricing.dominance import add_to_bucket, drop_if_dominated, is_dominated, note_served, pop, push
from stp.kernel.pricing.labels import Labels, extend, place_after, scrambled, start_at_head, trace
from stp.kernel.pricing.sequences import least_to_come
from stp.kernel.pricing.subproblem import Pricing, PricingSubproblem, is_forbidden, make_subproblem
from stp.kernel.pricing.subset_row import cut_cost


class Found(NamedTuple):
    """Receives the best routes, by cost less duals. Their stops stand one after another in `stops`."""

    values: Floats
    cut_costs: Floats  # the part of each value that is owed to cut duals
    labels: Indices
    stops: Indices


@LongEntryPoint
def price(
    state: State, labels: Labels, pricing: Pricing, vehicle: int, below: float, found: Found
) -> tuple[int, int, int, bool]:
    """Finds the vehicle's routes of a value under `below`, best first.

    If the stops in a gap are limited, the vehicle's present route is a given sequence that every route keeps. It
    returns the number of routes, the number of their stops, the work done, and whether the search ran to its end.
    """
    subproblem, progress = make_subproblem(state, pricing, vehicle), labels.progress[0]
    rest, count = subproblem.gaps.rest, len(subproblem.rides)
    progress.routes, progress.work = 0, rest.size // 8

    # Where the rest of a route has a bound, look only a little above it, and further only if nothing is there.
    least = rest[0, count, count] if len(rest) else np.inf
    margin = 0.002 * abs(subproblem.gaps.plain.sum() - least) + 1e-6
    threshold, is_complete = -np.inf, True
    while is_complete and progress.routes == 0 and threshold < below:
        threshold = min(least + margin, below) if margin < 10 * (1 + abs(least)) else below
        is_complete = _search(state, labels, subproblem, vehicle, threshold, found)
        margin *= 1.3

    end = 0
    for number in range(progress.routes):
        after = trace(labels, found.labels[number], found.stops, end)
        if after == NONE:
            return number, end, progress.work, False
        found.stops[after] = tail_of(vehicle)
        found.cut_costs[number] = labels.records[found.labels[number]].cut_cost
        end = after + 1
    return progress.routes, end, progress.work + len(pricing.rides), is_complete


@helper
def _search(
    state: State, labels: Labels, subproblem: PricingSubproblem, vehicle: int, below: float, found: Found
) -> bool:
    """Extends labels until none is left, and says whether it got that far within the memory and the work allowed."""
    progress = labels.progress[0]
    _begin(state, labels, subproblem, vehicle)
    while progress.queued:
        old = pop(labels)
        before = labels.records[old]
        if drop_if_dominated(state, labels, subproblem, old):
            continue
        following = _next_in_sequence(subproblem, before)
        is_empty = before.slots == 1
        if is_empty and (following == NONE or following == tail_of(vehicle)):
            _finish(state, labels, subproblem, vehicle, old, below, found)
        for position in range(_list_choices(state, labels, subproblem, vehicle, old)):
            choice = labels.choices[position]
            if following != NONE and not _suits_gap(state, labels, subproblem, old, choice.stop, below):
                continue
            if progress.used == len(labels.records) or progress.work > subproblem.most_steps:
                return False
            progress.work += 1
            if _make_label(state, labels, subproblem, vehicle, old, choice):
                _enter(state, labels, subproblem)
    return True


@inlined
def _begin(state: State, labels: Labels, subproblem: PricingSubproblem, vehicle: int) -> None:
    """Empties the buckets, and queues the label of the vehicle's head."""
    progress = labels.progress[0]
    bits = min(4 + (len(subproblem.rides) + len(subproblem.gaps.ends)) // 2, 30)
    buckets = min(len(labels.buckets), 1 << bits)
    for bucket in range(buckets):
        labels.buckets[bucket] = NONE
    progress.mask, progress.first_open = buckets - 1, 0
    progress.work += progress.mask >> 4

    start_at_head(state, labels, 0, vehicle)
    for word in range(len(subproblem.rides) // 64 + 1):
        labels.served[0, word] = 0
    progress.used, progress.queued = 1, 0
    add_to_bucket(state, labels, subproblem, 0)
    push(labels, 0)


@inlined
def _next_in_sequence(subproblem: PricingSubproblem, label: Any) -> int:
    """Returns the label's next stop in the vehicle's given sequence, or NONE if there is no such sequence."""
    return subproblem.gaps.ends[label.gap] if len(subproblem.gaps.ends) else NONE


@inlined
def _list_choices(state: State, labels: Labels, subproblem: PricingSubproblem, vehicle: int, old: int) -> int:
    """Lists the stops that may follow a label in `labels.choices`, and returns how many there are.

    They are the drop-offs of the rides under way, the pickups that are worth a try, and a sequence's next pickup.
    """
    stops, before, progress = state.stops, labels.records[old], labels.progress[0]
    capacity, following = state.vehicles[vehicle].capacity, _next_in_sequence(subproblem, before)
    count, first_due = 0, labels.slots[old, 0].by if progress.on_duty == NONE else stops[tail_of(vehicle)].latest
    for slot in range(before.slots - 1, 0, -1):
        count = _add_choice(labels, count, labels.slots[old, slot].stop, slot, NONE)
        first_due = min(first_due, labels.slots[old, slot].by)

    while (
        progress.first_open < len(subproblem.rides)
        and stops[subproblem.rides[progress.first_open]].latest < before.ready
    ):
        progress.first_open += 1
    progress.work += (len(subproblem.rides) - progress.first_open) // 8
    for word in range(len(subproblem.rides) // 64 + 1):
        labels.boardable[old, word] = 0
    # A ride that could not board before the last pickup cannot board after it.
    is_narrowed = is_pickup(before.stop) and before.parent != NONE and following == NONE
    for ride_index in range(progress.first_open, len(subproblem.rides)):
        if is_narrowed and not _has_bit(labels.boardable, before.parent, ride_index):
            continue
        pickup = stops[subproblem.rides[ride_index]]
        if pickup.earliest > first_due or not fits(capacity, before.load + pickup.change):
            continue
        if not _has_bit(labels.served, old, ride_index):
            count = _add_choice(labels, count, subproblem.rides[ride_index], NONE, ride_index)

    if is_pickup(following) and fits(capacity, before.load + stops[following].change):
        count = _add_choice(labels, count, following, NONE, NONE)
    return count


@inlined
def _add_choice(labels: Labels, count: int, stop: int, ending: int, ride_index: int) -> int:
    choice = labels.choices[count]
    choice.stop, choice.ending, choice.ride_index = stop, ending, ride_index
    return count + 1


@inlined
def _has_bit(table: Any, label: int, ride_index: int) -> bool:
    return table[label, ride_index >> 6] >> (ride_index & 63) & 1 == 1


@inlined
def _suits_gap(state: State, labels: Labels, subproblem: PricingSubproblem, old: int, at: int, below: float) -> bool:
    """Says whether a given sequence's gap has room for this stop, and a route with it can still be good enough."""
    before = labels.records[old]
    is_extra = at != _next_in_sequence(subproblem, before)
    if is_extra and (before.extras == state.counters[0].most_per_gap or state.stops[at].pinned != NONE):
        return False
    return before.cost + least_to_come(subproblem.gaps, labels, old, at) < below


@inlined
def _make_label(
    state: State, labels: Labels, subproblem: PricingSubproblem, vehicle: int, old: int, choice: Any
) -> bool:
    """Writes the extension of a label into the next unused one, and says whether its route can be completed."""
    before, stop, new = labels.records[old], state.stops[choice.stop], labels.progress[0].used
    place = place_after(before, stop)
    drive = seconds(state.travel, before.place, place)
    if before.ready + at_least(state.traffic, drive) > stop.latest:
        return False
    paid = share(state, vehicle, before.place, place, before.load) if subproblem.with_cost_caps else 0.0
    if not extend(state, labels, old, new, choice.stop, choice.ending, drive, paid):
        return False
    following = _next_in_sequence(subproblem, before)
    if following != NONE and not _keeps_sequence(state, labels, subproblem, new, choice.stop != following):
        return False
    if choice.ride_index != NONE:
        if not _can_set_down(state, labels, new):
            return False
        labels.boardable[old, choice.ride_index >> 6] |= 1 << (choice.ride_index & 63)
    if _overruns_a_cost_cap(labels, old, paid) or is_forbidden(subproblem, before.stop, choice.stop):
        return False

    label = labels.records[new]
    _charge_duals(subproblem, before, label, choice.ride_index, labels.progress[0].first_open)
    if subproblem.with_costs:
        label.cost += leg_cost(state, vehicle, before.place, label.place, drive)
        label.cost += riders_cost(state, choice.stop, drive, paid, before.cost_rate)
    note_served(state, labels, subproblem, old, new, choice.ride_index)
    return True


@inlined
def _overruns_a_cost_cap(labels: Labels, old: int, paid: float) -> bool:
    for slot in range(1, labels.records[old].slots):  # noqa: SIM110 (Numba has no generators)
        if paid > labels.slots[old, slot].cost_cap:
            return True
    return False


@inlined
def _charge_duals(subproblem: PricingSubproblem, before: Any, label: Any, ride_index: int, first_open: int) -> None:
    """Charges the label for the ride that it begins, if any: less its dual, plus the cut duals that it incurs."""
    dual, cuts = 0.0, 0
    if ride_index != NONE:
        dual, cuts = subproblem.duals[ride_index], subproblem.cut_duals.of_ride[ride_index]
    incurred = cut_cost(subproblem.cut_duals, before.cut_parity & cuts)
    label.cost = before.cost - dual + incurred
    label.cut_cost = before.cut_cost + incurred
    label.cut_parity = (before.cut_parity ^ cuts) & subproblem.cut_duals.from_ride[first_open]


@inlined
def _enter(state: State, labels: Labels, subproblem: PricingSubproblem) -> None:
    """Keeps and queues the label just made, unless another dominates it."""
    progress = labels.progress[0]
    progress.work += 2
    if not is_dominated(state, labels, subproblem, progress.used):
        add_to_bucket(state, labels, subproblem, progress.used)
        push(labels, progress.used)
        progress.used += 1


@inlined
def _keeps_sequence(state: State, labels: Labels, subproblem: PricingSubproblem, new: int, is_extra: bool) -> bool:
    """Moves the label on in its given sequence, and says whether the rest can still be in time."""
    label = labels.records[new]
    label.key ^= _tag(label.gap, label.extras)
    if is_extra:
        label.extras += 1
    else:
        label.gap, label.extras = label.gap + 1, 0
    label.key ^= _tag(label.gap, label.extras)
    after = state.stops[subproblem.gaps.ends[label.gap]]
    return label.ready + at_least(state.traffic, seconds(state.travel, label.place, after.place)) <= after.latest_start


@inlined
def _tag(gap: int, extras: int) -> int:
    """Returns the part of a label's hash that stands for its position in a given sequence."""
    return scrambled(-(2**40) - (gap << 20) - extras)


@inlined
def _can_set_down(state: State, labels: Labels, new: int) -> bool:
    """Says whether the ride just begun can end before the route does, and in some order with each other under way.

    These are the two elimination rules of Dumas, Desrosiers and Soumis (1991), as Kim et al. use them.
    """
    label, slots, mine = labels.records[new], labels.slots[new], 1
    while slots[mine].stop != dropoff_of(label.stop):
        mine += 1
    for other in range(0 if labels.progress[0].on_duty == NONE else 1, label.slots):
        if other == mine or _in_turn(state, labels, new, mine, other):
            continue
        if other == 0 or not _in_turn(state, labels, new, other, mine):
            return False
    return True


@inlined
def _in_turn(state: State, labels: Labels, new: int, one: int, other: int) -> bool:
    """Says whether the ride in slot `other` can still end in time, if that in slot `one` ends first."""
    label, first, second = labels.records[new], labels.slots[new, one], labels.slots[new, other]
    drive, stop = at_least(state.traffic, seconds(state.travel, label.place, first.place)), state.stops[first.stop]
    onward = stop.service + at_least(state.traffic, seconds(state.travel, first.place, second.place))
    return drive + onward <= second.left and max(label.ready + drive, stop.earliest) + onward <= second.by


@helper
def _finish(
    state: State, labels: Labels, subproblem: PricingSubproblem, vehicle: int, last: int, below: float, found: Found
) -> None:
    """Drives an empty vehicle to its end, and ranks the route among those found."""
    label, end, progress = labels.records[last], labels.slots[last, 0].place, labels.progress[0]
    value = label.cost
    if subproblem.with_costs:
        value += leg_cost(state, vehicle, label.place, end, seconds(state.travel, label.place, end))
    is_full = progress.routes == len(found.values)
    threshold = found.values[progress.routes - 1] if is_full else below
    if value >= threshold or is_forbidden(subproblem, label.stop, tail_of(vehicle)):
        return
    if not is_full:
        progress.routes += 1
    position = progress.routes - 1
    while position > 0 and found.values[position - 1] > value:
        found.values[position], found.labels[position] = found.values[position - 1], found.labels[position - 1]
        position -= 1
    found.values[position], found.labels[position] = value, last
