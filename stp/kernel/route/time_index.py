"""Finding a time in a route of many days, without walking there from its head."""

from stp.kernel.data.state import NONE, State
from stp.kernel.jit.linking import inlined

BOOKMARKS = 2**14
_SECONDS_PER_BOOKMARK = 2**15


@inlined
def last_due_before(state: State, vehicle: int, time: int) -> int:
    """The last stop short of the tail whose deadline is before that time, or else the head.

    A bookmark only says where to begin looking. It is checked before use, so it may be out of date or another fleet's.
    """
    stops, at = state.stops, 2 * vehicle
    is_far = stops[stops[at].next].deadline < time - _SECONDS_PER_BOOKMARK
    slot = (173 * vehicle + time // _SECONDS_PER_BOOKMARK) & (BOOKMARKS - 1)
    if is_far:
        marked = state.bookmarks[slot]
        if 2 * len(state.vehicles) <= marked < len(stops) and stops[marked].vehicle == vehicle:
            at = marked
            while at != 2 * vehicle and stops[at].deadline >= time:
                at = stops[at].previous
    following = stops[at].next
    while stops[following].deadline < time and stops[following].next != NONE:
        at, following = following, stops[following].next
    if is_far:
        state.bookmarks[slot] = at
    return at
