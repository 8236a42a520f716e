"""Holds the removal operators of large neighbourhood search (LNS), and 2-opt*.

Each saves a route before changing it.
"""

from stp.kernel.data.indices import dropoff_of, first_ride, head_of, is_pickup, ride_of, tail_of
from stp.kernel.data.legs import place_breaks, reached
from stp.kernel.data.rng import below, uniform
from stp.kernel.data.state import MANY, NONE, Indices, State
from stp.kernel.data.travel import seconds
from stp.kernel.jit.functions import helper
from stp.kernel.route.routes import link, put_after, save, set_suffix, take_out
from stp.kernel.route.schedule import find_times, retime, retime_change
from stp.kernel.route.segments import segment_around
from stp.travel.atlas import NEVER


@helper
def remove_neighbours(state: State, centre: int, wanted: int, rides: Indices, scores: Indices) -> int:
    """Takes out up to `wanted` rides near `centre` in time and place, lists them in `rides`, and returns how many.

    Nearness is blurred once for each vehicle and once for each ride, so that some calls clear a stretch of a few routes
    and others thin out many.
    """
    stops, travel = state.stops, state.travel
    pickup, dropoff = stops[centre], stops[dropoff_of(centre)]
    time = moment_of(state, centre)
    reach = pickup.service + seconds(travel, pickup.place, dropoff.place) + 1
    count = 0
    for vehicle in range(len(state.vehicles)):
        blur = 1 + 3 * uniform(state)
        at = stops[head_of(vehicle)].next
        while at != NONE:
            stop = stops[at]
            state.counters[0].work += 1
            if is_pickup(at):
                apart = max(stop.start - time, time - stops[dropoff_of(at)].start, 0) + reach
                if count < wanted or apart * blur < scores[count - 1]:
                    apart += seconds(travel, pickup.place, stop.place) // 2
                    count = _rank(rides, scores, count, wanted, at, int(apart * blur * (1 + uniform(state))))
                elif stop.start > time:
                    break
            at = stop.next

    removed = 0
    for position in range(count):
        if remove_ride(state, rides[position]):
            rides[removed] = rides[position]
            removed += 1
    return removed


@helper
def remove_strings(state: State, centre: int, wanted: int, rides: Indices, nearest: Indices, scores: Indices) -> int:
    """Takes out the rides of a string of stops in each of a few routes, lists them in `rides`, and returns how many.

    This is Christiaens and Vanden Berghe's string removal (2020). `centre` may be any stop of a ride.
    """
    stops = state.stops
    place = stops[centre].place
    time = moment_of(state, ride_of(centre)) if stops[centre].vehicle == NONE else stops[centre].start
    routes, count = 1 + below(state, min(4, wanted)), 0
    for vehicle in range(len(state.vehicles)):
        closest, least, at = NONE, NEVER, stops[head_of(vehicle)].next
        while at != tail_of(vehicle):
            state.counters[0].work += 1
            apart = abs(stops[at].start - time) // 4
            if apart < least:
                apart += seconds(state.travel, place, stops[at].place)
                if apart < least:
                    closest, least = at, apart
            at = stops[at].next
        if closest != NONE:
            count = _rank(nearest, scores, count, routes, closest, int(least * (1 + 2 * uniform(state))))

    removed = 0
    for position in range(count):
        length = 1 + below(state, 2 * wanted // count)
        at, first = nearest[position], removed
        for _ in range(below(state, length + 1)):
            if stops[at].previous >= first_ride(state):
                at = stops[at].previous
        listed = first
        while stops[at].next != NONE and listed < min(first + length, len(rides)):
            ride, is_new = ride_of(at), True
            for other in range(first, listed):
                is_new &= rides[other] != ride
            if is_new and stops[ride].vehicle != NONE:
                rides[listed] = ride
                listed += 1
            at = stops[at].next
        for other in range(first, listed):
            if remove_ride(state, rides[other]):
                rides[removed] = rides[other]
                removed += 1
    return removed


@helper
def moment_of(state: State, ride: int) -> int:
    """Draws a time at which the ride could be under way."""
    opens = max(state.stops[ride].earliest, state.counters[0].now)
    any_tail = state.stops[tail_of(below(state, len(state.vehicles)))]
    return opens + below(state, max(min(state.stops[dropoff_of(ride)].latest, any_tail.latest) - opens, 0))


@helper
def _rank(rides: Indices, scores: Indices, count: int, wanted: int, ride: int, score: int) -> int:
    """Adds a ride to a list that is sorted by score and keeps the `wanted` lowest. Returns its length."""
    if count == wanted and score >= scores[count - 1]:
        return count
    position = min(count, wanted - 1)
    while position > 0 and scores[position - 1] > score:
        rides[position], scores[position] = rides[position - 1], scores[position - 1]
        position -= 1
    rides[position], scores[position] = ride, score
    return min(count + 1, wanted)


@helper
def remove_ride(state: State, pickup: int) -> bool:
    """Takes a ride out of its route, and says whether it could.

    It cannot if another rider needs it to keep within a cost cap, or if it is part of a given sequence.
    """
    if state.stops[pickup].pinned != NONE and state.counters[0].most_per_gap < MANY:
        return False
    vehicle = state.stops[pickup].vehicle
    save(state, vehicle)
    segment = segment_around(state, vehicle, state.stops[pickup].previous, dropoff_of(pickup))
    take_out(state, dropoff_of(pickup))
    take_out(state, pickup)
    if retime_change(state, segment).vehicle != NONE:
        state.vehicles[vehicle].needs_waiting_plan = True
        return True
    put_after(state, state.stops[pickup].previous, pickup)
    put_after(state, state.stops[dropoff_of(pickup)].previous, dropoff_of(pickup))
    retime(state, vehicle)
    return False


@helper
def two_opt_star(state: State, time: int) -> None:
    """Makes a 2-opt* move: two random vehicles trade all that they do after being empty at about `time`, if both can.

    On a day full of pre-bookings, this frees a gap that no moving of single rides would.
    """
    one, other = below(state, len(state.vehicles)), below(state, len(state.vehicles))
    if one == other:
        return
    split, other_split = _empty_at(state, one, time), _empty_at(state, other, time)
    if not (_can_follow(state, split, other_split) and _can_follow(state, other_split, split)):
        return
    save(state, one)
    save(state, other)
    _trade(state, one, split, other, other_split)
    if find_times(state, one) and find_times(state, other):
        retime(state, one)
        retime(state, other)
    else:
        _trade(state, one, split, other, other_split)
        for vehicle in (one, other):
            if state.vehicles[vehicle].has_floating:
                place_breaks(state, vehicle)


@helper
def _empty_at(state: State, vehicle: int, time: int) -> int:
    """Returns the last stop by `time` that leaves the vehicle empty, or failing that the first one after."""
    found, at = NONE, head_of(vehicle)
    while state.stops[at].next != NONE and (found == NONE or state.stops[at].start <= time):
        if state.stops[at].load == 0:
            found = at
        at = state.stops[at].next
    return found


@helper
def _can_follow(state: State, split: int, other_split: int) -> bool:
    """Says whether the stop that follows the second of these empty points can be reached in time from the first."""
    before, after = state.stops[split], state.stops[state.stops[other_split].next]
    return after.next == NONE or reached(state, before, after.place) <= after.latest_start


@helper
def _trade(state: State, one: int, split: int, other: int, other_split: int) -> None:
    """Swaps the stops that follow two routes' empty points and, within a vehicle class, their suffixes too."""
    stops = state.stops
    record, other_record = state.vehicles[one], state.vehicles[other]
    if record.vehicle_class != 0 and record.vehicle_class == other_record.vehicle_class:
        suffix = record.suffix
        set_suffix(state, one, other_record.suffix)
        set_suffix(state, other, suffix)
    first, last = stops[split].next, stops[tail_of(one)].previous
    other_first, other_last = stops[other_split].next, stops[tail_of(other)].previous
    _append(state, split, other_first, other_last, tail_of(one))
    _append(state, other_split, first, last, tail_of(other))


@helper
def _append(state: State, split: int, first: int, last: int, tail: int) -> None:
    if first < first_ride(state):  # a tail, so there is nothing to append
        link(state, split, tail)
    else:
        link(state, split, first)
        link(state, last, tail)
