"""Reads what a stop's index says about it. `state.py` describes the pairs that these functions rely on.

A ride has the index of its pickup. The functions that take no state also work in Python, on a number or an array.
"""

from typing import Any, TypeVar

from stp.kernel.data.state import NONE, State
from stp.kernel.jit.functions import inlined

Index = TypeVar("Index", int, Any)


@inlined
def head_of(vehicle: Index) -> Index:
    """Returns the stop that stands for the end of the vehicle's fixed partial route."""
    return 2 * vehicle


@inlined
def tail_of(vehicle: Index) -> Index:
    """Returns the stop that stands for the end of the vehicle's shift."""
    return 2 * vehicle + 1


@inlined
def vehicle_of(head_or_tail: Index) -> Index:
    return head_or_tail // 2


@inlined
def dropoff_of(ride: Index) -> Index:
    return ride + 1


@inlined
def pickup_of(dropoff: Index) -> Index:
    """Returns the first stop of the pair, which for a tail is the head."""
    return dropoff - 1


@inlined
def ride_of(stop: Index) -> Index:
    return stop & ~1


@inlined
def is_pickup(stop: Index) -> Any:
    """Says whether the stop is the first of its pair. That also holds for a head, and for the start of a break."""
    return stop % 2 == 0


@inlined
def is_dropoff(stop: Index) -> Any:
    """Says whether the stop is the second of its pair. That also holds for a tail, a move and the end of a break."""
    return stop % 2 == 1


@inlined
def first_ride(state: State) -> int:
    """Returns the first index after the vehicles' heads and tails."""
    return 2 * len(state.vehicles)


@inlined
def has_boarded(state: State, dropoff: int) -> bool:
    """Says whether the pickup that belongs to a drop-off in a route is fixed, so that its rider counts as on board."""
    return state.stops[pickup_of(dropoff)].vehicle == NONE


@inlined
def is_break(stop: Any) -> bool:
    """Says whether a stop's record is that of the start or the end of a driver's break."""
    return stop.request < NONE
