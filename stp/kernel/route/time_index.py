"""Finds a time in a route of many days, without walking there from its head."""

from stp.kernel.data.indices import first_ride, head_of
from stp.kernel.data.state import NONE, State
from stp.kernel.jit.functions import inlined

TIME_INDEX_SIZE = 2**14
_SECONDS_PER_SLOT = 2**15


@inlined
def last_due_before(state: State, vehicle: int, time: int) -> int:
    """Returns the last stop short of the tail whose latest start is before that time, or else the head.

    The time index only says where to begin looking. Its entry is checked before use, so it may be out of date or
    another fleet's.
    """
    stops, at = state.stops, head_of(vehicle)
    is_far = stops[stops[at].next].latest_start < time - _SECONDS_PER_SLOT
    slot = (173 * vehicle + time // _SECONDS_PER_SLOT) & (TIME_INDEX_SIZE - 1)
    if is_far:
        marked = state.time_index[slot]
        if first_ride(state) <= marked < len(stops) and stops[marked].vehicle == vehicle:
            at = marked
            while at != head_of(vehicle) and stops[at].latest_start >= time:
                at = stops[at].previous
    following = stops[at].next
    while stops[following].latest_start < time and stops[following].next != NONE:
        at, following = following, stops[following].next
    if is_far:
        state.time_index[slot] = at
    return at
