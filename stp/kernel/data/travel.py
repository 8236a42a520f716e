"""Looks up or computes travel times and distances inside the kernel."""

import math

from stp.kernel.data.state import NONE, Floats, Indices, Travel
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import inlined
from stp.travel.atlas import NEVER, NO_WAY, ON_GRID, ON_SPHERE, ROUNDING_SLACK


@inlined
def seconds(travel: Travel, origin: int, destination: int) -> int:
    """Returns the drive between two places without traffic: 0 to an open end, and NEVER if there is no way."""
    if destination == NONE:
        return 0
    if len(travel.table):
        entry = travel.table[_slot(travel, origin), _slot(travel, destination)]
        return NEVER if entry == NO_WAY else entry
    return math.ceil(_straight_km(travel, origin, destination) * travel.seconds_per_km - ROUNDING_SLACK)


@inlined
def km(travel: Travel, origin: int, destination: int) -> float:
    if destination == NONE:
        return 0.0
    if len(travel.km):
        return travel.km[_slot(travel, origin), _slot(travel, destination)]
    return _straight_km(travel, origin, destination)


@inlined
def _slot(travel: Travel, place: int) -> int:
    return travel.slots[place] if len(travel.slots) else place


@EntryPoint
def all_seconds(travel: Travel, origins: Indices, destinations: Indices, out: Indices) -> None:
    for pair in range(len(out)):
        out[pair] = 0 if origins[pair] == NONE else seconds(travel, origins[pair], destinations[pair])


@EntryPoint
def all_km(travel: Travel, origins: Indices, destinations: Indices, out: Floats) -> None:
    for pair in range(len(out)):
        out[pair] = 0.0 if origins[pair] == NONE else km(travel, origins[pair], destinations[pair])


@inlined
def _straight_km(travel: Travel, origin: int, destination: int) -> float:
    points = travel.points
    x = points[origin, 2] - points[destination, 2]
    y = points[origin, 3] - points[destination, 3]
    if travel.metric == ON_GRID:
        return abs(x) + abs(y)
    z = points[origin, 4] - points[destination, 4]
    length = math.sqrt(x * x + y * y + z * z)
    return travel.km_per_unit * (_arc(length) if travel.metric == ON_SPHERE else length)


@inlined
def _arc(chord: float) -> float:
    """Returns the length of the arc over a chord of the unit sphere."""
    if chord > 0.02:
        return 2 * math.asin(min(chord / 2, 1.0))
    # Within about 130 km, four terms of the series are exact to the last bit, and far quicker.
    square = chord * chord
    return chord * (1 + square * (1 / 24 + square * (3 / 640 + square * (5 / 7168))))
