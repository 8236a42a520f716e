"""Travel times, distances and the cost of a leg, inside the kernel."""

import math

from stp.kernel.jit import inlined
from stp.kernel.state import NONE, State, Travel
from stp.travel.network import NEVER, NO_WAY, ROUNDING_SLACK


@inlined
def seconds(travel: Travel, origin: int, destination: int) -> int:
    if destination == NONE:
        return 0
    if len(travel.table):
        entry = travel.table[origin, destination]
        return NEVER if entry == NO_WAY else entry
    return math.ceil(_straight_km(travel, origin, destination) * travel.seconds_per_km - ROUNDING_SLACK)


@inlined
def km(travel: Travel, origin: int, destination: int) -> float:
    if destination == NONE:
        return 0.0
    return travel.km[origin, destination] if len(travel.km) else _straight_km(travel, origin, destination)


@inlined
def leg_cost(state: State, vehicle: int, origin: int, destination: int, drive: int) -> float:
    """What the objective charges for a leg that takes `drive` seconds."""
    if state.counters[0].by_km and drive < NEVER:
        return state.vehicles[vehicle].per_km * km(state.travel, origin, destination)
    return float(drive)


@inlined
def _straight_km(travel: Travel, origin: int, destination: int) -> float:
    points = travel.points
    x = points[origin, 0] - points[destination, 0]
    y = points[origin, 1] - points[destination, 1]
    z = points[origin, 2] - points[destination, 2]
    length = math.sqrt(x * x + y * y + z * z)
    return travel.km_per_unit * (_arc(length) if travel.on_sphere else length)


@inlined
def _arc(chord: float) -> float:
    if chord > 0.02:
        return 2 * math.asin(min(chord / 2, 1.0))
    # Within about 130 km, four terms of the series are exact to the last bit, and far quicker.
    square = chord * chord
    return chord * (1 + square * (1 / 24 + square * (3 / 640 + square * (5 / 7168))))
