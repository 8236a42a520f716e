"""The labelling algorithm: one vehicle's best routes when each ride carries a prize."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from stp.kernel.costs import leg_cost, riders_cost, share
from stp.kernel.fines import MOST_CUTS, Fines, Triples, note_cuts, total
from stp.kernel.jit import Entry, helper, inlined
from stp.kernel.labels import Labels, extend, scrambled, start_at_head, trace
from stp.kernel.loads import fits
from stp.kernel.rules import may_serve
from stp.kernel.schedule import ready_at
from stp.kernel.sequences import Gaps, least_to_come, make_gaps
from stp.kernel.state import NONE, Floats, Indices, State
from stp.kernel.travel import seconds

FORBID, ONLY_AFTER, ONLY_BEFORE = range(3)
"""A ban (i, j, kind) forbids the arc from i to j, any other arc out of i, or any other arc into j."""


class Pricing(NamedTuple):
    rides: Indices  # pickups, sorted by their latest start
    prizes: Floats  # a ride whose prize is minus infinity is left out
    with_costs: bool = True  # if not, driving is free
    with_budgets: bool = True  # if not, they are ignored
    bans: Triples = np.empty((0, 3), np.int64)
    cuts: Triples = np.empty((0, 3), np.int64)  # positions in `rides`, the dearest cut first
    fines: Floats = np.empty(0)
    most_steps: int = 0
    rivals: int = 0  # if above 0, a heuristic: so many labels survive in each bucket, judged by time and cost alone


class _Offer(NamedTuple):
    """A `Pricing` for one vehicle, with only the rides in its reach."""

    rides: Indices
    prizes: Floats
    with_costs: bool
    with_budgets: bool
    bans: Triples
    fines: Fines
    gaps: Gaps
    most_steps: int
    rivals: int


class Found(NamedTuple):
    """The best routes, by cost less prizes. Their stops stand one after another in `stops`."""

    values: Floats
    fines: Floats  # which are part of the values
    labels: Indices
    stops: Indices


@Entry
def price(
    state: State, labels: Labels, pricing: Pricing, vehicle: int, below: float, found: Found
) -> tuple[int, int, int, bool]:
    """Finds routes of a value under `below`, best first.

    If the stops a gap are limited, the vehicle's present route is a sequence that every route keeps.
    Returns their number, their stops' number, the work done, and whether the search ran to its end.
    """
    rides, prizes = np.empty_like(pricing.rides), np.empty_like(pricing.prizes)
    renumbered = np.full(len(rides), NONE)
    count = _within_reach(state, pricing, vehicle, rides, prizes, renumbered)
    fines = Fines(np.zeros(MOST_CUTS), np.zeros(count, np.int64), np.zeros(count + 1, np.int64))
    note_cuts(pricing.cuts, pricing.fines, renumbered, fines)
    gaps = make_gaps(state, vehicle, rides[:count], prizes)
    costs, budgets, steps = pricing.with_costs, pricing.with_budgets, pricing.most_steps
    mine = _Offer(rides[:count], prizes[:count], costs, budgets, pricing.bans, fines, gaps, steps, pricing.rivals)
    # Where the rest of a route has a bound, look only a little above it, and further only if nothing is there.
    least = gaps.rest[0, count, count] if len(gaps.rest) else np.inf
    margin, bar = 0.002 * abs(gaps.plain.sum() - least) + 1e-6, -np.inf
    routes, work, complete = 0, gaps.rest.size // 8, True
    while complete and not routes and bar < below:
        bar = min(least + margin, below) if margin < 10 * (1 + abs(least)) else below
        routes, work, complete = _search(state, labels, mine, vehicle, bar, found, work)
        margin *= 1.3
    end = 0
    for number in range(routes):
        after = trace(labels, found.labels[number], found.stops, end)
        if after == NONE:
            return number, end, work, False
        found.stops[after], found.fines[number] = 2 * vehicle + 1, labels.records[found.labels[number]].fines
        end = after + 1
    return routes, end, work + len(pricing.rides), complete


@helper
def _within_reach(
    state: State, pricing: Pricing, vehicle: int, rides: Indices, prizes: Floats, renumbered: Indices
) -> int:
    head, tail, count = state.stops[2 * vehicle], state.stops[2 * vehicle + 1], 0
    ready = ready_at(head, state.counters[0].now)
    for position in range(len(pricing.rides)):
        ride = pricing.rides[position]
        pickup, dropoff = state.stops[ride], state.stops[ride + 1]
        if pricing.prizes[position] == -np.inf or dropoff.earliest > tail.latest or not may_serve(state, vehicle, ride):
            continue
        boards = ready + seconds(state.travel, head.place, pickup.place)
        arrives = max(boards + pickup.service + seconds(state.travel, pickup.place, dropoff.place), dropoff.earliest)
        if boards <= pickup.latest and arrives + seconds(state.travel, dropoff.place, tail.place) <= tail.latest:
            rides[count], prizes[count], renumbered[position] = ride, pricing.prizes[position], count
            count += 1
    return count


@helper
def _search(
    state: State, labels: Labels, offer: _Offer, vehicle: int, below: float, found: Found, work: int
) -> tuple[int, int, bool]:
    stops, records, rides = state.stops, labels.records, offer.rides
    capacity, words = state.vehicles[vehicle].capacity, len(rides) // 64 + 1
    mask = min(len(labels.buckets), 1 << min(4 + (len(rides) + len(offer.gaps.ends)) // 2, 30)) - 1
    for bucket in range(mask + 1):
        labels.buckets[bucket] = NONE
    start_at_head(state, labels, 0, vehicle)
    for word in range(words):
        labels.served[0, word] = 0
    records[0].beaten, labels.queue[0] = False, 0
    per_gap = state.counters[0].most_per_gap
    used, waiting, routes, work, first = 1, 1, 0, work + (mask >> 4), 0

    while waiting:
        old = _pop(labels, waiting)
        waiting -= 1
        before = records[old]
        if before.beaten:
            continue
        following = offer.gaps.ends[before.gap] if len(offer.gaps.ends) else NONE
        if before.slots == 1 and (following == NONE or following == 2 * vehicle + 1):
            routes = _finish(state, labels, offer, vehicle, old, below, found, routes)
        while first < len(rides) and stops[rides[first]].latest < before.ready:
            first += 1
        work += (len(rides) - first) // 8
        horizon, allowance = labels.slots[old, 0].by, np.inf
        for slot in range(1, before.slots):
            horizon, allowance = (
                min(horizon, labels.slots[old, slot].by),
                min(allowance, labels.slots[old, slot].budget),
            )
        for word in range(words):
            labels.boardable[old, word] = 0
        # A ride that could not board before the last pickup cannot board after it.
        narrowed_by = before.parent if before.stop % 2 == 0 and following == NONE else NONE

        # Choices below `first` stand for the drop-offs of the rides under way, and the last for a sequence's pickup.
        for choice in range(first - before.slots + 1, len(rides) + (following % 2 == 0)):
            ending, prize, is_free_pickup = NONE, 0.0, first <= choice < len(rides)
            if choice < first:
                ending = first - choice
                at = labels.slots[old, ending].stop
            elif choice == len(rides):
                at = following
                if not fits(capacity, before.load + stops[at].change):
                    continue
            else:
                if narrowed_by != NONE and not labels.boardable[narrowed_by, choice >> 6] >> (choice & 63) & 1:
                    continue
                at, prize = rides[choice], offer.prizes[choice]
                if stops[at].earliest > horizon or not fits(capacity, before.load + stops[at].change):
                    continue
                if labels.served[old, choice >> 6] >> (choice & 63) & 1:
                    continue
            is_extra = following != NONE and at != following
            if is_extra and (before.extras == per_gap or stops[at].pinned != NONE):
                continue
            if following != NONE and before.cost + least_to_come(offer.gaps, labels, old, at) >= below:
                continue
            if used == len(records) or work > offer.most_steps:
                return routes, work, False
            work += 1
            drive = seconds(state.travel, before.place, stops[at].place)
            if before.ready + drive > stops[at].latest:
                continue
            paid = share(state, vehicle, before.place, stops[at].place, before.load) if offer.with_budgets else 0.0
            if not extend(state, labels, old, used, at, ending, drive, paid):
                continue
            if following != NONE and not _keeps_sequence(state, labels, offer, used, is_extra):
                continue
            if is_free_pickup:
                if not _can_set_down(state, labels, used):
                    continue
                labels.boardable[old, choice >> 6] |= 1 << (choice & 63)
            if paid > allowance or _is_banned(offer, before.stop, at):
                continue
            label = records[used]
            cuts = offer.fines.of_ride[choice] if is_free_pickup else 0
            fine = total(offer.fines, before.halves & cuts)
            label.cost, label.fines = before.cost - prize + fine, before.fines + fine
            label.halves = (before.halves ^ cuts) & offer.fines.from_ride[first]
            if offer.with_costs:
                label.cost += leg_cost(state, vehicle, before.place, label.place, drive)
                label.cost += riders_cost(state, at, drive, paid, before.weight)
            _note_served(state, labels, offer, old, used, choice if is_free_pickup else NONE)
            survives, compared = _compete(state, labels, offer, used, mask)
            work += 2 + compared // 2
            if survives:
                _push(labels, waiting, used)
                used, waiting = used + 1, waiting + 1
    return routes, work, True


@inlined
def _keeps_sequence(state: State, labels: Labels, offer: _Offer, new: int, is_extra: bool) -> bool:
    """Moves the label on in its sequence, and says whether the rest can still be in time."""
    label = labels.records[new]
    label.key ^= _tag(label.gap, label.extras)
    label.gap, label.extras = label.gap + (not is_extra), (label.extras + 1) * is_extra
    label.key ^= _tag(label.gap, label.extras)
    after = state.stops[offer.gaps.ends[label.gap]]
    return label.ready + seconds(state.travel, label.place, after.place) <= after.deadline


@inlined
def _tag(gap: int, extras: int) -> int:
    return scrambled(-(2**40) - (gap << 20) - extras)


@inlined
def _can_set_down(state: State, labels: Labels, new: int) -> bool:
    """Whether the ride just begun can end before the route does, and in some order with each other under way.

    These are the two elimination rules of Dumas, Desrosiers and Soumis (1991), as Kim et al. use them.
    """
    label, slots, mine = labels.records[new], labels.slots[new], 1
    while slots[mine].stop != label.stop + 1:
        mine += 1
    for other in range(label.slots):
        if other == mine or _in_turn(state, labels, new, mine, other):
            continue
        if other == 0 or not _in_turn(state, labels, new, other, mine):
            return False
    return True


@inlined
def _in_turn(state: State, labels: Labels, new: int, one: int, other: int) -> bool:
    label, first, second = labels.records[new], labels.slots[new, one], labels.slots[new, other]
    drive, stop = seconds(state.travel, label.place, first.place), state.stops[first.stop]
    onward = stop.service + seconds(state.travel, first.place, second.place)
    return drive + onward <= second.left and max(label.ready + drive, stop.earliest) + onward <= second.by


@inlined
def _is_banned(offer: _Offer, one: int, other: int) -> bool:
    for row in range(len(offer.bans)):
        same_start, same_end, kind = offer.bans[row, 0] == one, offer.bans[row, 1] == other, offer.bans[row, 2]
        if (
            (kind == FORBID and same_start and same_end)
            or (kind == ONLY_AFTER and same_start and not same_end)
            or (kind == ONLY_BEFORE and same_end and not same_start)
        ):
            return True
    return False


@helper
def _finish(
    state: State, labels: Labels, offer: _Offer, vehicle: int, last: int, below: float, found: Found, routes: int
) -> int:
    """Drives an empty vehicle to its end, and ranks the route among those found."""
    label, end = labels.records[last], labels.slots[last, 0].place
    value = label.cost
    if offer.with_costs:
        value += leg_cost(state, vehicle, label.place, end, seconds(state.travel, label.place, end))
    is_full = routes == len(found.values)
    if value >= (found.values[routes - 1] if is_full else below) or _is_banned(offer, label.stop, 2 * vehicle + 1):
        return routes
    position = routes - is_full
    while position > 0 and found.values[position - 1] > value:
        found.values[position], found.labels[position] = found.values[position - 1], found.labels[position - 1]
        position -= 1
    found.values[position], found.labels[position] = value, last
    return routes + 1 - is_full


@inlined
def _can_reach(state: State, labels: Labels, label: int, ride: int) -> bool:
    record, pickup = labels.records[label], state.stops[ride]
    return record.ready + seconds(state.travel, record.place, pickup.place) <= pickup.latest


@inlined
def _note_served(state: State, labels: Labels, offer: _Offer, old: int, new: int, choice: int) -> None:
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
def _compete(state: State, labels: Labels, offer: _Offer, new: int, mask: int) -> tuple[bool, int]:
    """Enters a label in its bucket unless another dominates it. Also returns the comparisons made."""
    records = labels.records
    label = records[new]
    by_stop = len(offer.bans) > 0  # bans tell apart stops that share a place
    bucket = (label.key + scrambled(-2 - (label.stop if by_stop else label.place))) >> 20 & mask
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
def _beats(state: State, labels: Labels, offer: _Offer, one: int, other: int) -> bool:
    """Whether `one`, which is no later and no dearer, can go on in every way that `other` can."""
    if offer.rivals:
        return True
    first, second = labels.records[one], labels.records[other]
    if first.slots != second.slots or first.gap != second.gap or first.extras > second.extras:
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
def _push(labels: Labels, size: int, new: int) -> None:
    """The queue is a binary heap by time, so that most dominated labels are beaten before their turn."""
    queue, ready = labels.queue, labels.records[new].ready
    while size > 0 and labels.records[queue[(size - 1) // 2]].ready > ready:
        queue[size] = queue[(size - 1) // 2]
        size = (size - 1) // 2
    queue[size] = new


@inlined
def _pop(labels: Labels, size: int) -> int:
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
