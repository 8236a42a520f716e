"""Which vehicle could serve which ride."""

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.loads import all_fit
from stp.fleet.views import Bools, Ints


def able_vehicles(fleet: Fleet, rides: Ints) -> tuple[Ints, Bools]:
    """The vehicles that could serve any of these rides, and their rows of `could_serve`."""
    on_shift = np.flatnonzero(fleet.shifts().ends_at >= fleet.now)
    able = np.zeros((len(on_shift), len(rides)), dtype=bool)
    rows = 2**20 // (len(rides) + 1) + 1  # at a time, to limit the memory
    for first in range(0, len(on_shift), rows):
        able[first : first + rows] = could_serve(fleet, on_shift[first : first + rows], rides)
    is_able = able.any(axis=1)
    return on_shift[is_able], able[is_able]


def could_serve(fleet: Fleet, vehicles: Ints, rides: Ints) -> Bools:
    """For each vehicle and ride, whether the vehicle could serve it with nothing else to do."""
    shifts, view = fleet.shifts(vehicles[:, None]), fleet.rides(rides)
    pickup, dropoff = view.pickup, view.dropoff
    boards = np.maximum(shifts.ready_at + fleet.seconds(shifts.head.place, pickup.place), pickup.earliest)
    shortest = pickup.service + fleet.seconds(pickup.place, dropoff.place)
    finished = np.maximum(boards + shortest, dropoff.earliest) + dropoff.service
    return (
        may_serve(fleet, vehicles, rides)
        & has_room(fleet, vehicles, rides)
        & (shortest <= dropoff.limit)
        & (boards <= pickup.latest)
        & (finished + fleet.seconds(dropoff.place, shifts.tail.place) <= shifts.ends_at)
    )


def may_serve(fleet: Fleet, vehicles: Ints, rides: Ints) -> Bools:
    """For each vehicle and ride, whether the rules allow that pair."""
    view, column = fleet.rides(rides), vehicles[:, None]
    return (~view.is_pinned | (view.pinned_to == column)) & (view.request < fleet.shifts(column).closed_from)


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
    is_unique = ~shifts.head.leaves_empty | np.isin(vehicles, pinned)
    traits = (
        np.where(is_unique, vehicles, -1),
        *(shifts.ready_at, shifts.head.place, shifts.tail.place, shifts.ends_at, shifts.tail.limit),
        *(*shifts.capacity, shifts.per_km, shifts.closed_from),
    )
    groups: dict[tuple[float, ...], list[int]] = {}
    for vehicle, *key in zip(vehicles.tolist(), *(trait.tolist() for trait in traits), strict=True):
        groups.setdefault(tuple(key), []).append(vehicle)
    return list(groups.values())
