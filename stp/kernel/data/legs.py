"""Times the way from one stop to the next: the dwell, and then the leg."""

from typing import Any

from stp.kernel.data.indices import (
    head_of,
)
from stp.kernel.data.state import NONE, State
from stp.kernel.data.time_dependent import arrival, at_least
from stp.kernel.data.travel import seconds
from stp.kernel.jit.functions import helper, inlined


@inlined
def dwell_between(dwell: int, here: int, there: int) -> int:
    """Returns the dwell that is due between two places, which is none unless the vehicle leaves for another place."""
    return dwell if there != here and there != NONE else 0


@inlined
def ready_at(stop: Any, now: int) -> int:
    """Returns the earliest that the vehicle can go on from this stop to another at the same place."""
    return max(stop.start + stop.service, now)


@inlined
def reached(state: State, stop: Any, place: int) -> int:
    """Returns the earliest that the vehicle can be at a place after this stop of its route."""
    leaves = max(stop.start + stop.service + dwell_between(stop.dwell, stop.place, place), state.counters[0].now)
    return arrival(state.traffic, leaves, seconds(state.travel, stop.place, place))


@inlined
def reached_after(state: State, stop: Any, starts: int, place: int) -> int:
    """Returns when the vehicle can be at a place after this stop, if the stop's service begins at `starts`."""
    leaves = starts + stop.service + dwell_between(stop.dwell, stop.place, place)
    return arrival(state.traffic, leaves, seconds(state.travel, stop.place, place))


@inlined
def lead(state: State, stop: Any) -> int:
    """Returns the least time, in any traffic, from the end of the service before to this stop of a route."""
    return stop.dwell_before + at_least(state.traffic, stop.drive)


@inlined
def measure(state: State, before: Any, after: Any) -> None:
    """Writes into a stop the drive and the dwell that lead to it from the stop before."""
    after.drive = seconds(state.travel, before.place, after.place)
    after.dwell_before = dwell_between(before.dwell, before.place, after.place)


@helper
def place_breaks(state: State, vehicle: int) -> None:
    """Moves each floating break, which may be taken anywhere, to the place of the stop before it."""
    before = state.stops[head_of(vehicle)]
    while before.next != NONE:
        stop = state.stops[before.next]
        if stop.floats:
            stop.place = before.place
        if stop.floats or before.floats:
            measure(state, before, stop)
        before = stop


@inlined
def arrival_at(state: State, stop: Any, ready: int) -> int:
    """Returns when the vehicle gets to a stop of its route, if the service before it ends at `ready`."""
    return arrival(state.traffic, ready + stop.dwell_before, stop.drive)


@inlined
def earliest_start(state: State, stop: Any, ready: int) -> int:
    """Returns the earliest start of the stop's service. Every forward pass over a route is made of this step."""
    return max(arrival_at(state, stop, ready), stop.earliest)


@inlined
def head_ready(state: State, head: Any) -> int:
    """Returns the `ready` time with which a forward pass begins. Waiting at the head counts toward its dwell."""
    return max(head.start + head.service, state.counters[0].now - state.stops[head.next].dwell_before)
