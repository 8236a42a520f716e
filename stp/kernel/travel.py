"""Travel times inside the kernel."""

import math

from stp.kernel.jit import inlined
from stp.kernel.state import NONE, Travel
from stp.travel.network import NEVER, NO_WAY, ROUNDING_SLACK


@inlined
def seconds(travel: Travel, origin: int, destination: int) -> int:
    if destination == NONE:
        return 0
    if len(travel.table):
        entry = travel.table[origin, destination]
        return NEVER if entry == NO_WAY else entry
    points = travel.points
    x = points[origin, 0] - points[destination, 0]
    y = points[origin, 1] - points[destination, 1]
    z = points[origin, 2] - points[destination, 2]
    length = math.sqrt(x * x + y * y + z * z)
    if travel.on_sphere:
        length = _arc(length)
    return math.ceil(length * travel.seconds_per_unit - ROUNDING_SLACK)


@inlined
def _arc(chord: float) -> float:
    if chord > 0.02:
        return 2 * math.asin(min(chord / 2, 1.0))
    # Within about 130 km, four terms of the series are exact to the last bit, and far quicker.
    square = chord * chord
    return chord * (1 + square * (1 / 24 + square * (3 / 640 + square * (5 / 7168))))
