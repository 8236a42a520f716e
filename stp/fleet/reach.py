"""Works out which vehicle could serve which ride."""

import numpy as np
from numpy.typing import NDArray

from stp.fleet.fleet import Fleet
from stp.fleet.views import Bools, Ints, Shifts
from stp.kernel.route import screening


def able_vehicles(fleet: Fleet, rides: Ints) -> tuple[Ints, Bools]:
    """Returns the vehicles that could serve any of these rides, and their rows of `could_serve`."""
    on_shift = np.flatnonzero(fleet.shifts().ends_at >= fleet.now)
    able = could_serve(fleet, on_shift, rides)
    is_able = able.any(axis=1)
    return on_shift[is_able], able[is_able]


def could_serve(fleet: Fleet, vehicles: Ints, rides: Ints) -> Bools:
    """Says for each vehicle and ride whether the vehicle could serve it with nothing else to do."""
    return obstacles(fleet, vehicles, rides) == screening.NO_OBSTACLE


def obstacles(fleet: Fleet, vehicles: Ints, rides: Ints) -> NDArray[np.int8]:
    """Returns for each vehicle and ride the first of the kernel's screening tests that the pair fails."""
    found = np.empty((len(vehicles), len(rides)), np.int8)
    screening.list_obstacles(fleet.state, np.array(vehicles, np.int64), np.array(rides, np.int64), found)
    return found


def most_on_board(fleet: Fleet, vehicles: Ints, rides: Ints) -> int:
    """Returns an upper limit on the rides that one of these vehicles can have under way at once."""
    capacity = fleet.shifts(vehicles).capacity
    is_parcel = fleet.rides(np.concatenate([rides, fleet.on_board()])).is_parcel
    places = capacity.seats.max() + capacity.wheelchairs.max()
    return int(min(places, capacity.parties.max(), (~is_parcel).sum()) + min(is_parcel.sum(), capacity.weight.max()))


def ending_traits(shifts: Shifts) -> tuple[Ints, ...]:
    """Returns what must be equal for two empty vehicles without a route limit to drive each other's suffixes."""
    return shifts.tail.place, shifts.ends_at, *shifts.capacity, shifts.skills, shifts.closed_from


def alike(fleet: Fleet, vehicles: Ints, rides: Ints) -> list[list[int]]:
    """Sorts the vehicles into groups of interchangeable ones, which could swap any routes over these rides."""
    shifts = fleet.shifts(vehicles)
    pinned = fleet.rides(fleet.movable() if fleet.has_sequences else rides).pinned_to
    is_unique = ~shifts.head.leaves_empty | np.isin(vehicles, pinned) | np.isin(shifts.owner, pinned)
    traits = (
        np.where(is_unique, vehicles, -1),
        *ending_traits(shifts),
        *(shifts.head.place, shifts.ready_at, shifts.leaves_from, shifts.per_km),
        *(shifts.tail.limit, shifts.duty_limit, shifts.duty_until, np.where(shifts.has_limit_ahead, shifts.home, -1)),
    )
    groups: dict[tuple[float, ...], list[int]] = {}
    for vehicle, *key in zip(vehicles.tolist(), *(trait.tolist() for trait in traits), strict=True):
        groups.setdefault(tuple(key), []).append(vehicle)
    return list(groups.values())
