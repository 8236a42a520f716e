"""Packs loads and capacities into the integers that the kernel compares, and unpacks them."""

from typing import Any, NamedTuple

import numpy as np

from stp.kernel.data.loads import GUARDS, LANES, MASKS, PARTIES, PRIVATE, SEATS, WEIGHT, WHEELCHAIRS
from stp.model import Request, Vehicle
from stp.model.vehicle import MOST_SEATS, MOST_WEIGHT


class Amounts(NamedTuple):
    """Holds the four parts of a load or a capacity, each as a number or an array."""

    seats: Any
    wheelchairs: Any
    weight: Any
    parties: Any

    @property
    def people(self) -> Any:
        return self.seats + self.wheelchairs


def load_of(request: Request) -> int:
    seated, parties = request.passengers - request.wheelchairs, not request.parcel
    load = seated | request.wheelchairs << WHEELCHAIRS | request.weight << WEIGHT | parties << PARTIES
    return load | PRIVATE if request.private else load


def capacity_of(vehicle: Vehicle) -> int:
    weight = MOST_WEIGHT if vehicle.max_weight is None else vehicle.max_weight
    parties = vehicle.max_parties or MOST_SEATS
    return GUARDS | vehicle.seats << SEATS | vehicle.wheelchairs << WHEELCHAIRS | weight << WEIGHT | parties << PARTIES


def full_load(vehicle: Vehicle) -> int:
    """Returns the packed load that leaves the vehicle room for nothing else."""
    return capacity_of(vehicle) - GUARDS


def unpacked(packed: Any) -> Amounts:
    sign, size = np.sign(packed), np.abs(packed)
    return Amounts(*(sign * (size >> lane & mask) for lane, mask in zip(LANES, MASKS, strict=True)))


def is_private(packed: Any) -> Any:
    return np.abs(packed) >= PRIVATE


def largest(capacities: Any) -> int:
    """Returns a packed capacity that has the most of each part among these."""
    return GUARDS | sum(int(part.max()) << lane for part, lane in zip(unpacked(capacities), LANES, strict=True))
