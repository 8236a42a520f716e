"""Finds the segment of a route that a change can affect.

Where a vehicle is empty, no ride limit reaches across. The stops after such an *empty point* depend on those before it
only through the time at which the vehicle arrives, so they can be timed by themselves.
"""

from typing import NamedTuple

from stp.kernel.data.indices import (
    head_of,
    tail_of,
)
from stp.kernel.data.state import MANY, NONE, State
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.travel.atlas import NEVER


class Segment(NamedTuple):
    """Stands for the stops of a route that lie between two others."""

    vehicle: int
    before: int  # the head, or a stop that leaves the vehicle empty
    end: int  # the first stop after an empty point; or NONE, and then the tail belongs to the segment


@inlined
def between(vehicle: int, before: int, end: int) -> Segment:
    """Use this in the kernel. It widens the numbers, which Numba cannot do within a named tuple."""
    return Segment(vehicle, before, end)


@inlined
def whole(vehicle: int) -> Segment:
    """Returns the segment that is the vehicle's whole route."""
    return between(vehicle, head_of(vehicle), NONE)


@inlined
def is_divisible(state: State, vehicle: int) -> bool:
    """Says whether the route can be split at its empty points, because no rule ties one end of it to the other."""
    record, counters = state.vehicles[vehicle], state.counters[0]
    has_limit = min(state.stops[tail_of(vehicle)].limit, record.duty_limit) < NEVER
    return not (has_limit or record.has_floating or counters.noise > 0 or counters.most_per_gap < MANY)


@EntryPoint
def may_be_cut(state: State, vehicle: int) -> bool:
    return is_divisible(state, vehicle)


@helper
def segment_around(state: State, vehicle: int, first: int, last: int) -> Segment:
    """Returns the least segment that has the stops after `first` up to `last`. Call it before the route is changed.

    It follows a stop that is planned as early as it can be, since only then is `start` sure to be up to date.
    """
    if not is_divisible(state, vehicle):
        return whole(vehicle)
    stops = state.stops
    while first != head_of(vehicle) and (stops[first].load != 0 or stops[first].planned != stops[first].start):
        first = stops[first].previous
    return between(vehicle, first, after_empty_point(state, vehicle, last))


@inlined
def after_empty_point(state: State, vehicle: int, at: int) -> int:
    """Returns the stop that follows the first empty point from `at` on, or NONE if that is the tail."""
    while state.stops[at].load != 0:
        at = state.stops[at].next
    following = state.stops[at].next
    return NONE if following == tail_of(vehicle) else following


@inlined
def last_of(state: State, segment: Segment) -> int:
    return tail_of(segment.vehicle) if segment.end == NONE else state.stops[segment.end].previous
