"""The stretch of a route that a change can affect.

Where a vehicle is empty, no ride limit reaches across. The stops after such a *seam* depend on those before it only
through the time at which the vehicle arrives, so they can be timed by themselves.
"""

from typing import NamedTuple

from stp.kernel.data.state import MANY, NONE, State
from stp.kernel.data.time_dependent import arrival
from stp.kernel.jit.linking import helper, inlined
from stp.travel.atlas import NEVER


class Span(NamedTuple):
    """The stops between two others of a route."""

    vehicle: int
    before: int  # the head, or a stop that leaves the vehicle empty
    end: int  # the first stop after a seam; or NONE, and then the tail belongs to it


@inlined
def between(vehicle: int, before: int, end: int) -> Span:
    """Use this in the kernel. It widens the numbers, which Numba cannot do within a named tuple."""
    return Span(vehicle, before, end)


@inlined
def whole(vehicle: int) -> Span:
    return between(vehicle, 2 * vehicle, NONE)


@inlined
def is_divisible(state: State, vehicle: int) -> bool:
    """Whether no rule ties one end of the route to the other."""
    record, counters = state.vehicles[vehicle], state.counters[0]
    has_limit = min(state.stops[2 * vehicle + 1].limit, record.duty_limit) < NEVER
    return not (has_limit or record.has_floating or counters.noise > 0 or counters.most_per_gap < MANY)


@helper
def span_around(state: State, vehicle: int, first: int, last: int) -> Span:
    """The least that begins no later than at `first` and takes in `last`. Ask before the route is changed.

    It begins at a stop that is planned as early as it can be, since only then is `start` sure to be up to date.
    """
    if not is_divisible(state, vehicle):
        return whole(vehicle)
    stops = state.stops
    while first != 2 * vehicle and (stops[first].load != 0 or stops[first].planned != stops[first].start):
        first = stops[first].previous
    return between(vehicle, first, after_seam(state, vehicle, last))


@inlined
def after_seam(state: State, vehicle: int, at: int) -> int:
    """The stop that follows the first seam from `at` on; NONE for the tail."""
    while state.stops[at].load != 0:
        at = state.stops[at].next
    following = state.stops[at].next
    return NONE if following == 2 * vehicle + 1 else following


@inlined
def arrival_at(state: State, at: int, before_starts: int) -> int:
    """Given when the service at the stop before starts."""
    stop = state.stops[at]
    return arrival(state.pace, before_starts + state.stops[stop.previous].service + stop.stay, stop.drive)


@inlined
def last_of(state: State, span: Span) -> int:
    return 2 * span.vehicle + 1 if span.end == NONE else state.stops[span.end].previous
