"""The four capacities packed into one integer, so that a single subtraction compares them all.

Each takes a lane of 15 bits. A vehicle's capacity has the top bit of each lane set, and keeps them all only
if the load that is taken from it fits in every lane.
"""

from typing import Any

from stp.kernel.jit import inlined
from stp.model import Request, Vehicle
from stp.model.vehicle import MOST_SEATS

SEATS, WHEELCHAIRS, WEIGHT, PARTIES = LANES = (0, 15, 30, 45)
_VALUE = 2**14 - 1
GUARDS = sum(2**14 << lane for lane in LANES)


def load_of(request: Request) -> int:
    seated, parties = request.passengers - request.wheelchairs, not request.parcel
    return seated | request.wheelchairs << WHEELCHAIRS | request.weight << WEIGHT | parties << PARTIES


def capacity_of(vehicle: Vehicle) -> int:
    weight = MOST_SEATS if vehicle.max_weight is None else vehicle.max_weight
    parties = vehicle.max_parties or MOST_SEATS
    return GUARDS | vehicle.seats | vehicle.wheelchairs << WHEELCHAIRS | weight << WEIGHT | parties << PARTIES


def in_lane(loads: Any, lane: int) -> Any:
    """One capacity's part of loads or capacities, none of them negative."""
    return loads >> lane & _VALUE


def largest(capacities: Any) -> int:
    return GUARDS | sum(int(in_lane(capacities, lane).max()) << lane for lane in LANES)


def all_fit(capacities: Any, loads: Any) -> Any:
    """`fits` for arrays."""
    return (capacities - loads) & GUARDS == GUARDS


@inlined
def fits(capacity: int, load: int) -> bool:
    return (capacity - load) & GUARDS == GUARDS


@inlined
def people(load: int) -> int:
    return (load & _VALUE) + (load >> WHEELCHAIRS & _VALUE)
