"""Drops the labels that another dominates, and queues those that remain."""

from stp.kernel.data.state import NONE, State
from stp.kernel.data.time_dependent import at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.bits import trailing_zeros
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.pricing.labels import Labels, scrambled
from stp.kernel.pricing.subproblem import PricingSubproblem
from stp.kernel.pricing.subset_row import cut_cost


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


@helper
def insert_if_undominated(state: State, labels: Labels, subproblem: PricingSubproblem, new: int) -> tuple[bool, int]:
    """Enters a label in its bucket unless another dominates it, and returns whether it did and the comparisons made.

    It drops the labels that the new one dominates. Past the bucket limit, it also drops the most costly one.
    """
    records = labels.records
    label = records[new]
    by_stop = len(subproblem.forbidden_arcs) > 0  # forbidden arcs tell apart stops that share a place
    bucket = (label.key + scrambled(-2 - (label.stop if by_stop else label.place))) >> 20 & labels.progress[0].mask
    previous, met, compared, alike, dearest = NONE, labels.buckets[bucket], 0, 0, new
    while met != NONE:
        other = records[met]
        compared += 1
        if other.key == label.key and (other.stop == label.stop if by_stop else other.place == label.place):
            if (
                other.ready <= label.ready
                and other.cost <= label.cost
                and _dominates(state, labels, subproblem, met, new)
            ):
                return False, compared
            if (
                label.ready <= other.ready
                and label.cost <= other.cost
                and _dominates(state, labels, subproblem, new, met)
            ):
                other.is_dominated = True
            elif not other.is_dominated:
                alike += 1
                dearest = met if other.cost > records[dearest].cost else dearest
        if not other.is_dominated:
            previous = met
        elif previous == NONE:
            labels.buckets[bucket] = other.next_in_bucket
        else:
            records[previous].next_in_bucket = other.next_in_bucket
        met = other.next_in_bucket
    if 0 < subproblem.bucket_limit <= alike:
        if dearest == new:
            return False, compared
        records[dearest].is_dominated = True
    label.is_dominated, label.next_in_bucket, labels.buckets[bucket] = False, labels.buckets[bucket], new
    return True, compared


@inlined
def _dominates(state: State, labels: Labels, subproblem: PricingSubproblem, one: int, other: int) -> bool:
    """Says whether `one`, which is no later and costs no more, can go on in every way that `other` can."""
    if subproblem.bucket_limit:
        return True
    first, second = labels.records[one], labels.records[other]
    if (
        first.slots != second.slots
        or first.gap != second.gap
        or first.extras > second.extras
        or first.leaves > second.leaves
    ):
        return False
    if first.cost + cut_cost(subproblem.cut_duals, first.cut_parity & ~second.cut_parity) > second.cost:
        return False
    ready = second.ready
    for position in range(first.slots):
        mine, theirs = labels.slots[one, position], labels.slots[other, position]
        if mine.stop != theirs.stop or mine.by < theirs.by or ready + mine.left < min(ready + theirs.left, theirs.by):
            return False
        if mine.cost_cap < theirs.cost_cap or mine.most_stops < theirs.most_stops:
            return False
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
