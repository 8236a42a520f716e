"""Packs the four capacities into one integer, so that a single subtraction compares them all.

Each takes a lane of bits. A vehicle's capacity has the top bit of each lane set, and keeps them all only if the load
that is taken from it fits in every lane.
"""

from stp.kernel.jit.functions import inlined

SEATS, WHEELCHAIRS, PARTIES, WEIGHT = 0, 14, 28, 42
PRIVATE = 1 << 61  # in the load of a party that shares with no other
LANES = (SEATS, WHEELCHAIRS, WEIGHT, PARTIES)
MASKS = (2**13 - 1, 2**13 - 1, 2**18 - 1, 2**13 - 1)
GUARDS = sum(mask + 1 << lane for lane, mask in zip(LANES, MASKS, strict=True))


@inlined
def fits(capacity: int, load: int) -> bool:
    """Says whether a load is within every part of a capacity, and has no other party beside a private one."""
    return (capacity - load) & GUARDS == GUARDS and (load < PRIVATE or load >> PARTIES & MASKS[3] == 1)


@inlined
def people(load: int) -> int:
    """Returns the seats and wheelchair places of a packed load or capacity, added up."""
    return (load >> SEATS & MASKS[0]) + (load >> WHEELCHAIRS & MASKS[1])
