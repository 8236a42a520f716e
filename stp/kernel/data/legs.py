"""The way from one stop to the next: the stop time, and then the drive."""

from typing import Any

from stp.kernel.data.state import NONE, State
from stp.kernel.data.time_dependent import arrival, at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.linking import helper, inlined


@inlined
def stay(linger: int, here: int, there: int) -> int:
    """Stop time is due only before the vehicle leaves for another place."""
    return linger if there != here and there != NONE else 0


@inlined
def ready_at(stop: Any, now: int) -> int:
    """The earliest that the vehicle can go on to a stop at the same place."""
    return max(stop.start + stop.service, now)


@inlined
def reached(state: State, stop: Any, place: int) -> int:
    """The earliest that the vehicle can be at a place after this stop of its route."""
    leaves = max(stop.start + stop.service + stay(stop.linger, stop.place, place), state.counters[0].now)
    return arrival(state.pace, leaves, seconds(state.travel, stop.place, place))


@inlined
def reached_after(state: State, stop: Any, starts: int, place: int) -> int:
    """Likewise, if the stop's service starts at a given time."""
    leaves = starts + stop.service + stay(stop.linger, stop.place, place)
    return arrival(state.pace, leaves, seconds(state.travel, stop.place, place))


@inlined
def lead(state: State, stop: Any) -> int:
    """The least time from the end of the service before to this stop of a route."""
    return stop.stay + at_least(state.pace, stop.drive)


@inlined
def measure(state: State, before: Any, after: Any) -> None:
    after.drive = seconds(state.travel, before.place, after.place)
    after.stay = stay(before.linger, before.place, after.place)


@helper
def place_breaks(state: State, vehicle: int) -> None:
    """Moves each break that is taken anywhere to the place of the stop before it."""
    before = state.stops[2 * vehicle]
    while before.next != NONE:
        stop = state.stops[before.next]
        if stop.floats:
            stop.place = before.place
        if stop.floats or before.floats:
            measure(state, before, stop)
        before = stop
