"""The four capacities packed into one integer, so that a single subtraction compares them all.

Each takes a lane of 15 bits. A vehicle's capacity has the top bit of each lane set, and keeps them all only
if the load that is taken from it fits in every lane.
"""

from stp.kernel.jit import inlined

SEATS, WHEELCHAIRS, WEIGHT, PARTIES = LANES = (0, 15, 30, 45)
LANE_MASK = 2**14 - 1
GUARDS = sum(2**14 << lane for lane in LANES)


@inlined
def fits(capacity: int, load: int) -> bool:
    return (capacity - load) & GUARDS == GUARDS


@inlined
def people(load: int) -> int:
    return (load & LANE_MASK) + (load >> WHEELCHAIRS & LANE_MASK)
