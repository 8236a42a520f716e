"""Dropping the labels that another makes needless, and the queue of those that remain."""

from numba.cpython.unsafe.numbers import trailing_zeros

from stp.kernel.data.state import NONE, State
from stp.kernel.data.time_dependent import at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.linking import helper, inlined
from stp.kernel.pricing.labels import Labels, scrambled
from stp.kernel.pricing.subproblem import Offer
from stp.kernel.pricing.subset_row import total


@inlined
def _can_reach(state: State, labels: Labels, label: int, ride: int) -> bool:
    record, pickup = labels.records[label], state.stops[ride]
    drive = 0 if pickup.floats else seconds(state.travel, record.place, pickup.place)
    return record.ready + at_least(state.pace, drive) <= pickup.latest


@inlined
def note_served(state: State, labels: Labels, offer: Offer, old: int, new: int, choice: int) -> None:
    """Copies the served rides and adds `choice`, forgetting those whose pickups are over anyway."""
    for word in range(len(offer.rides) // 64 + 1):
        kept = rest = labels.served[old, word]
        while rest:
            bit = trailing_zeros(rest)
            rest &= rest - 1
            if state.stops[offer.rides[64 * word + bit]].latest >= labels.records[new].ready:
                break
            kept ^= 1 << bit
        labels.served[new, word] = kept
    if choice != NONE:
        labels.served[new, choice >> 6] |= 1 << (choice & 63)


@helper
def compete(state: State, labels: Labels, offer: Offer, new: int) -> tuple[bool, int]:
    """Enters a label in its bucket unless another dominates it. Also returns the comparisons made."""
    records = labels.records
    label = records[new]
    by_stop = len(offer.bans) > 0  # bans tell apart stops that share a place
    bucket = (label.key + scrambled(-2 - (label.stop if by_stop else label.place))) >> 20 & labels.tally[0].mask
    previous, rival, compared, alike, dearest = NONE, labels.buckets[bucket], 0, 0, new
    while rival != NONE:
        other = records[rival]
        compared += 1
        if other.key == label.key and (other.stop == label.stop if by_stop else other.place == label.place):
            if other.ready <= label.ready and other.cost <= label.cost and _beats(state, labels, offer, rival, new):
                return False, compared
            if label.ready <= other.ready and label.cost <= other.cost and _beats(state, labels, offer, new, rival):
                other.beaten = True
            elif not other.beaten:
                alike += 1
                dearest = rival if other.cost > records[dearest].cost else dearest
        if not other.beaten:
            previous = rival
        elif previous == NONE:
            labels.buckets[bucket] = other.rival
        else:
            records[previous].rival = other.rival
        rival = other.rival
    if 0 < offer.rivals <= alike:
        if dearest == new:
            return False, compared
        records[dearest].beaten = True
    label.beaten, label.rival, labels.buckets[bucket] = False, labels.buckets[bucket], new
    return True, compared


@inlined
def _beats(state: State, labels: Labels, offer: Offer, one: int, other: int) -> bool:
    """Whether `one`, which is no later and no dearer, can go on in every way that `other` can."""
    if offer.rivals:
        return True
    first, second = labels.records[one], labels.records[other]
    if (
        first.slots != second.slots
        or first.gap != second.gap
        or first.extras > second.extras
        or first.leaves > second.leaves
    ):
        return False
    if first.cost + total(offer.fines, first.halves & ~second.halves) > second.cost:
        return False
    ready = second.ready
    for position in range(first.slots):
        mine, theirs = labels.slots[one, position], labels.slots[other, position]
        if mine.stop != theirs.stop or mine.by < theirs.by or ready + mine.left < min(ready + theirs.left, theirs.by):
            return False
        if mine.budget < theirs.budget or mine.most_stops < theirs.most_stops:
            return False
    for word in range(len(offer.rides) // 64 + 1):
        only_mine = labels.served[one, word] & ~labels.served[other, word]
        while only_mine:
            if _can_reach(state, labels, other, offer.rides[64 * word + trailing_zeros(only_mine)]):
                return False
            only_mine &= only_mine - 1
    return True


@inlined
def push(labels: Labels, new: int) -> None:
    """The queue is a binary heap by time, so that most dominated labels are beaten before their turn."""
    queue, ready = labels.queue, labels.records[new].ready
    size = labels.tally[0].queued
    labels.tally[0].queued += 1
    while size > 0 and labels.records[queue[(size - 1) // 2]].ready > ready:
        queue[size] = queue[(size - 1) // 2]
        size = (size - 1) // 2
    queue[size] = new


@inlined
def pop(labels: Labels) -> int:
    size = labels.tally[0].queued
    labels.tally[0].queued -= 1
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
