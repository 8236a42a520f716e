"""Which vehicle could serve which ride."""

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.loads import all_fit
from stp.fleet.views import Bools, Ints
from stp.kernel.route import screening


def able_vehicles(fleet: Fleet, rides: Ints) -> tuple[Ints, Bools]:
    """The vehicles that could serve any of these rides, and their rows of `could_serve`."""
    on_shift = np.flatnonzero(fleet.shifts().ends_at >= fleet.now)
    able = could_serve(fleet, on_shift, rides)
    is_able = able.any(axis=1)
    return on_shift[is_able], able[is_able]


def could_serve(fleet: Fleet, vehicles: Ints, rides: Ints) -> Bools:
    """For each vehicle and ride, whether the vehicle could serve it with nothing else to do."""
    able = np.empty((len(vehicles), len(rides)), bool)
    screening.could_serve(fleet.state, np.array(vehicles, np.int64), np.array(rides, np.int64), able)
    return able


def may_serve(fleet: Fleet, vehicles: Ints, ride: int) -> Bools:
    """For each vehicle, whether the rules allow it to take a ride that is no break."""
    view, shifts = fleet.rides(ride), fleet.shifts(vehicles)
    has_skills = fleet.state.stops["needs"][ride] & ~shifts.skills == 0
    return (~view.is_pinned | (view.pinned_to == shifts.owner)) & (view.request < shifts.closed_from) & has_skills


def has_room(fleet: Fleet, vehicles: Ints, rides: Ints) -> Bools:
    """For each vehicle and ride, whether the ride fits into the empty vehicle."""
    return all_fit(fleet.state.vehicles["capacity"][vehicles, None], fleet.state.stops["change"][rides])


def most_on_board(fleet: Fleet, vehicles: Ints, rides: Ints) -> int:
    """A limit on the rides that one of these vehicles can have under way at once."""
    capacity = fleet.shifts(vehicles).capacity
    is_parcel = fleet.rides(np.concatenate([rides, fleet.on_board()])).is_parcel
    places = capacity.seats.max() + capacity.wheelchairs.max()
    return int(min(places, capacity.parties.max(), (~is_parcel).sum()) + min(is_parcel.sum(), capacity.weight.max()))


def alike(fleet: Fleet, vehicles: Ints, rides: Ints) -> list[list[int]]:
    """The vehicles, with those together that could swap any routes over these rides."""
    shifts = fleet.shifts(vehicles)
    pinned = fleet.rides(fleet.movable() if fleet.has_sequences else rides).pinned_to
    is_unique = ~shifts.head.leaves_empty | np.isin(vehicles, pinned) | np.isin(shifts.owner, pinned)
    traits = (
        np.where(is_unique, vehicles, -1),
        *(shifts.ready_at, shifts.head.place, shifts.tail.place, shifts.ends_at, shifts.tail.limit),
        *(*shifts.capacity, shifts.per_km, shifts.closed_from),
        *(
            shifts.leaves_from,
            shifts.skills,
            shifts.duty_limit,
            shifts.duty_until,
            np.where(shifts.has_limit_ahead, shifts.home, -1),
        ),
    )
    groups: dict[tuple[float, ...], list[int]] = {}
    for vehicle, *key in zip(vehicles.tolist(), *(trait.tolist() for trait in traits), strict=True):
        groups.setdefault(tuple(key), []).append(vehicle)
    return list(groups.values())
