"""Delays stops just enough to keep the ride limits and the limit on the route."""

from typing import Any

from stp.kernel.data.indices import (
    head_of,
    is_break,
    pickup_of,
    tail_of,
)
from stp.kernel.data.legs import arrival_at, dwell_between, reached_after
from stp.kernel.data.state import NONE, State, Stops
from stp.kernel.data.time_dependent import arrival, at_least, departure, factor_at, has_traffic
from stp.kernel.data.travel import seconds
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.segments import Segment, is_divisible
from stp.travel.atlas import NEVER

_MOST_ROUNDS = 20_000


@helper
def shorten_rides(stops: Stops, before: int, last: int) -> bool:
    """Delays each pickup just enough for its ride limit, and says whether the time windows allow that.

    The stops up to its drop-off move along. Without traffic, such a delay never moves that drop-off or anything after
    it, so one pass from the back is enough.
    """
    at = last
    while at != before:
        dropoff = stops[at]
        if dropoff.limit < NEVER and dropoff.trial - stops[pickup_of(at)].trial > dropoff.limit:
            base = dropoff.trial - dropoff.limit - stops[pickup_of(at)].offset
            delayed = pickup_of(at)
            while delayed != at:
                stop = stops[delayed]
                stop.trial = max(stop.trial, base + stop.offset)
                if stop.trial > stop.latest:
                    return False
                delayed = stop.next
        at = dropoff.previous
    return True


@helper
def delay_for_limits(state: State, segment: Segment) -> bool:
    """Delays stops until the ride limits and the route limit hold, and says whether the time windows allow that.

    Unlike `shorten_rides`, it works in rounds, and so copes with time-dependent travel times and with breaks. No delay
    is more than any feasible timing has, so it ends at the earliest one.
    """
    vehicle, first, last = segment.vehicle, NONE, NONE
    if not is_divisible(state, vehicle):
        first, last = working_stops(state, vehicle)
    if first != NONE and not _route_could_fit(state, vehicle, first, last):
        return False
    for _ in range(_MOST_ROUNDS):
        has_delayed = _delay_a_pickup(state, segment)
        if first != NONE and not has_delayed:
            has_delayed = _delay_route(state, vehicle, first, last)
        if not has_delayed:
            return first == NONE or _finish(state, vehicle, last) <= state.vehicles[vehicle].duty_until
        if not _push_on(state, segment):
            return False
    return False


@helper
def working_stops(state: State, vehicle: int) -> tuple[int, int]:
    """Returns the route's first and last stop that is not a break, or NONE twice if there is none."""
    first, last, at = NONE, NONE, state.stops[head_of(vehicle)].next
    while at != tail_of(vehicle):
        if not is_break(state.stops[at]):
            first, last = at if first == NONE else first, at
        at = state.stops[at].next
    return first, last


@inlined
def limit_ahead(state: State, vehicle: int) -> int:
    """Returns the limit on the vehicle's route, or NEVER if it has none or the route has begun."""
    record = state.vehicles[vehicle]
    return min(state.stops[tail_of(vehicle)].limit, record.duty_limit if record.duty_until == NEVER else NEVER)


@inlined
def way_out(state: State, vehicle: int, stop: Any) -> int:
    """Returns the direct drive from the vehicle's start to this stop, with which a route counts as beginning.

    Without breaks, a vehicle whose route has not begun starts from its head, even if it was observed away from home.
    """
    record = state.vehicles[vehicle]
    return seconds(state.travel, record.home if record.has_breaks else state.stops[head_of(vehicle)].place, stop.place)


@helper
def _finish(state: State, vehicle: int, last: int) -> int:
    """Returns when the route counts as ending, which is after a direct drive from stop `last` to the vehicle's end."""
    return reached_after(state, state.stops[last], state.stops[last].trial, state.stops[tail_of(vehicle)].place)


@helper
def _route_could_fit(state: State, vehicle: int, first: int, last: int) -> bool:
    """Says whether the route would keep its limit if it never had to wait, in the lightest traffic."""
    one, other, end = state.stops[first], state.stops[last], state.stops[tail_of(vehicle)].place
    drives = at_least(state.traffic, way_out(state, vehicle, one)) + at_least(
        state.traffic, seconds(state.travel, other.place, end)
    )
    between = other.offset - one.offset + other.service + dwell_between(other.dwell, other.place, end)
    return limit_ahead(state, vehicle) >= NEVER or drives + between <= limit_ahead(state, vehicle)


@helper
def _delay_a_pickup(state: State, segment: Segment) -> bool:
    """Delays the pickup of the first ride that is too long, and says whether there was one."""
    at = state.stops[segment.before].next
    while at != segment.end and at != tail_of(segment.vehicle):
        state.counters[0].work += 2  # this includes `_push_on`
        dropoff = state.stops[at]
        if dropoff.limit < NEVER and dropoff.trial - state.stops[pickup_of(at)].trial > dropoff.limit:
            _delay(
                state, pickup_of(at), at, dropoff.trial - dropoff.limit, state.stops[pickup_of(at)].trial, dropoff.trial
            )
            return True
        at = dropoff.next
    return False


@helper
def _delay_route(state: State, vehicle: int, first: int, last: int) -> bool:
    """Delays the first working stop if the route takes too long, and says whether it did."""
    limit, drive = limit_ahead(state, vehicle), way_out(state, vehicle, state.stops[first])
    begins, ends = departure(state.traffic, state.stops[first].trial, drive), _finish(state, vehicle, last)
    if limit >= NEVER or ends - begins <= limit:
        return False
    _delay(state, first, last, arrival(state.traffic, ends - limit, drive), begins, ends)
    return True


@helper
def _delay(state: State, first: int, last: int, until: int, begins: int, ends: int) -> None:
    """Delays stop `first` until at least `until`, to shorten a ride or a route that lasts from `begins` to `ends`.

    Stops without a wait between them take the same time for as long as the traffic's factor stays the same. So the
    delay can leap to where that changes.
    """
    stop = state.stops[first]
    if has_traffic(state.traffic) and not has_wait(state, first, last):
        until = max(until, stop.trial + min(factor_at(state.traffic, begins)[2], NEVER // 4) - ends)
    stop.trial = until


@helper
def has_wait(state: State, first: int, last: int) -> bool:
    """Says whether the vehicle waits anywhere between two stops of a route, by their `trial` times."""
    while first != last:
        before = state.stops[first]
        stop = state.stops[before.next]
        if stop.trial > arrival_at(state, stop, before.trial + before.service):
            return True
        first = before.next
    return False


@helper
def _push_on(state: State, segment: Segment) -> bool:
    """Passes delays on to the later stops of the segment, and says whether all keep their time windows."""
    stop = state.stops[state.stops[segment.before].next]
    while stop.trial <= stop.latest:
        if stop.next == segment.end:
            return True
        after = state.stops[stop.next]
        after.trial = max(after.trial, arrival_at(state, after, stop.trial + stop.service))
        stop = after
    return False
