"""Drops the labels that another dominates, and queues those that remain.

A label dominates another at its place if it is no later, costs no more, and can go on in every way that the other can.
Labels with the same place and rides under way share a bucket, which is a list in rising order of cost.

Duals are earned at pickups. So wherever skipping a drop-off makes a route no worse, a label may also dominate those
that have more rides under way (Ropke and Cordeau, 2009; with ride limits, Gschwind and Irnich, 2015). This is subset
dominance. Such a label is found by looking into the bucket of each subset of the other's rides.
"""

from typing import Any

from stp.kernel.data.state import NONE, State
from stp.kernel.data.time_dependent import at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.bits import trailing_zeros
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.pricing.labels import Labels, scrambled
from stp.kernel.pricing.subproblem import PricingSubproblem
from stp.kernel.pricing.subset_row import cut_cost

_MOST_SKIPPED = 6  # the subsets that are looked up differ in only so many of a label's rides


@inlined
def _can_reach(state: State, labels: Labels, label: int, ride: int) -> bool:
    record, pickup = labels.records[label], state.stops[ride]
    drive = 0 if pickup.floats else seconds(state.travel, record.place, pickup.place)
    return record.ready + at_least(state.traffic, drive) <= pickup.latest


@inlined
def note_served(
    state: State, labels: Labels, subproblem: PricingSubproblem, old: int, new: int, ride_index: int
) -> None:
    """Gives the new label the old one's served rides, and the ride that it begins, if any.

    It forgets the rides whose pickup windows have closed anyway.
    """
    for word in range(len(subproblem.rides) // 64 + 1):
        kept = rest = labels.served[old, word]
        while rest:
            bit = trailing_zeros(rest)
            rest &= rest - 1
            if state.stops[subproblem.rides[64 * word + bit]].latest >= labels.records[new].ready:
                break
            kept ^= 1 << bit
        labels.served[new, word] = kept
    if ride_index != NONE:
        labels.served[new, ride_index >> 6] |= 1 << (ride_index & 63)


@inlined
def _bucket(labels: Labels, subproblem: PricingSubproblem, label: Any, key: int) -> int:
    """Returns the bucket of the labels that are where this one is, and whose rides under way have this hash."""
    return (key + scrambled(-2 - _site(subproblem, label))) >> 20 & labels.progress[0].mask


@inlined
def _site(subproblem: PricingSubproblem, label: Any) -> int:
    """Returns a number for the label's place, and for its stop too if forbidden arcs tell stops apart.

    The stop alone would not do, since a floating break can be at any place.
    """
    return (label.stop << 32) + label.place if len(subproblem.forbidden_arcs) else label.place


@helper
def add_to_bucket(state: State, labels: Labels, subproblem: PricingSubproblem, new: int) -> None:
    """Enters a label in its bucket after those that cost less, and drops those right behind it that it dominates."""
    records, label = labels.records, labels.records[new]
    bucket = _bucket(labels, subproblem, label, label.key)
    previous, met = NONE, labels.buckets[bucket]
    while met != NONE and records[met].cost < label.cost:
        previous, met = met, records[met].next_in_bucket
    label.is_dropped, label.next_in_bucket = False, met
    if previous == NONE:
        labels.buckets[bucket] = new
    else:
        records[previous].next_in_bucket = new

    previous = new
    while met != NONE and records[met].ready >= label.ready:
        other = records[met]
        is_alike = other.key == label.key and _site(subproblem, other) == _site(subproblem, label)
        if is_alike and _dominates(state, labels, subproblem, new, met):
            other.is_dropped, records[previous].next_in_bucket = True, other.next_in_bucket
        else:
            previous = met
        met = other.next_in_bucket
        labels.progress[0].work += 1


@inlined
def drop_if_dominated(state: State, labels: Labels, subproblem: PricingSubproblem, old: int) -> bool:
    """Takes a label out of its bucket if one that was made after it dominates it, and says whether it is out."""
    records, label = labels.records, labels.records[old]
    if label.is_dropped or not is_dominated(state, labels, subproblem, old):
        return label.is_dropped
    bucket = _bucket(labels, subproblem, label, label.key)
    previous, met = NONE, labels.buckets[bucket]
    while met != old:
        previous, met = met, records[met].next_in_bucket
    if previous == NONE:
        labels.buckets[bucket] = label.next_in_bucket
    else:
        records[previous].next_in_bucket = label.next_in_bucket
    label.is_dropped = True
    return True


@helper
def is_dominated(state: State, labels: Labels, subproblem: PricingSubproblem, tested: int) -> bool:
    """Says whether another label in the buckets dominates this one, or the bucket limit leaves no room for it."""
    records, label = labels.records, labels.records[tested]
    skippable = min(label.slots - 1, _MOST_SKIPPED) if subproblem.with_subsets else 0
    key, subset, compared, better, is_beaten = label.key, 0, 0, 0, False
    while subset < 1 << skippable and not is_beaten:
        if subset:  # in the order of a Gray code, each subset differs from the one before in one ride
            key ^= scrambled(labels.slots[tested, 1 + trailing_zeros(subset)].stop)
        met = labels.buckets[_bucket(labels, subproblem, label, key)]
        while met != NONE and records[met].cost <= label.cost and not is_beaten:
            other = records[met]
            if other.key == key and met != tested and _site(subproblem, other) == _site(subproblem, label):
                later = other.ready - label.ready
                better += subset == 0 and other.cost + subproblem.value_of_time * later <= label.cost
                is_beaten = 0 < subproblem.bucket_limit <= better or (
                    later <= 0 and _dominates(state, labels, subproblem, met, tested)
                )
            met, compared = other.next_in_bucket, compared + 1
        subset += 1
    labels.progress[0].work += (subset + compared) // 2
    return is_beaten


@inlined
def _dominates(state: State, labels: Labels, subproblem: PricingSubproblem, one: int, other: int) -> bool:
    """Says whether `one`, which is no later and costs no more, can go on in every way that `other` can.

    A heuristic search takes that for granted, or compares only the limits of the rides under way.
    """
    if subproblem.bucket_limit:
        return not subproblem.value_of_time or _has_looser_slots(labels, one, other)
    first, second = labels.records[one], labels.records[other]
    if first.gap != second.gap or first.extras > second.extras or first.leaves > second.leaves:
        return False
    if first.slots != second.slots and not subproblem.with_subsets:
        return False
    if first.cost + cut_cost(subproblem.cut_duals, first.cut_parity & ~second.cut_parity) > second.cost:
        return False
    return _has_looser_slots(labels, one, other) and _has_served_no_more(state, labels, subproblem, one, other)


@inlined
def _has_looser_slots(labels: Labels, one: int, other: int) -> bool:
    """Says whether each ride under way in `one` is so in `other` too, with limits that are at least as tight there."""
    ready, count, match = labels.records[other].ready, labels.records[other].slots, 0
    for position in range(labels.records[one].slots):
        mine = labels.slots[one, position]
        while match < count and labels.slots[other, match].stop != mine.stop:
            match += 1
        if match == count:
            return False
        theirs = labels.slots[other, match]
        if mine.by < theirs.by or ready + mine.left < min(ready + theirs.left, theirs.by):
            return False
        if mine.cost_cap < theirs.cost_cap or mine.most_stops < theirs.most_stops:
            return False
    return True


@inlined
def _has_served_no_more(state: State, labels: Labels, subproblem: PricingSubproblem, one: int, other: int) -> bool:
    """Says whether `one` has served none of the rides that `other` could still pick up."""
    for word in range(len(subproblem.rides) // 64 + 1):
        only_mine = labels.served[one, word] & ~labels.served[other, word]
        while only_mine:
            if _can_reach(state, labels, other, subproblem.rides[64 * word + trailing_zeros(only_mine)]):
                return False
            only_mine &= only_mine - 1
    return True


@inlined
def push(labels: Labels, new: int) -> None:
    """Queues a label. The queue is a binary heap by time, so that most dominated labels lose before their turn."""
    queue, ready = labels.queue, labels.records[new].ready
    size = labels.progress[0].queued
    labels.progress[0].queued += 1
    while size > 0 and labels.records[queue[(size - 1) // 2]].ready > ready:
        queue[size] = queue[(size - 1) // 2]
        size = (size - 1) // 2
    queue[size] = new


@inlined
def pop(labels: Labels) -> int:
    """Takes the earliest label out of the queue, and returns it."""
    size = labels.progress[0].queued
    labels.progress[0].queued -= 1
    queue, records = labels.queue, labels.records
    top, last, position = queue[0], queue[size - 1], 0
    while 2 * position + 2 < size:
        child = 2 * position + 1
        if child + 1 < size - 1 and records[queue[child + 1]].ready < records[queue[child]].ready:
            child += 1
        if records[queue[child]].ready >= records[last].ready:
            break
        queue[position], position = queue[child], child
    queue[position] = last
    return top
