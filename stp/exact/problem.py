"""A part of the fleet's future as a graph, in the terms of Elting and Ehmke's section 2.2."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.kernel.fleet import Fleet
from stp.kernel.loads import LANES, PARTIES, WEIGHT, all_fit, in_lane, largest
from stp.kernel.state import NONE
from stp.travel import NEVER

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    """Vertices in this order: the starts, the ends, the pickups, their drop-offs, and riders on board.

    A vehicle's start is the end of its fixed partial route: that place, that time, that load.
    """

    stops: Ints  # each vertex's index in the kernel
    earliest: Ints  # e
    latest: Ints  # l
    service: Ints  # D
    change: Ints  # q, with a row for each capacity that matters; at a start, what is on board
    travel: Ints  # c
    capacity: Ints  # Q, with the same rows and a column for each vehicle
    limit: Ints  # L + D, for each ride: from the start of its pickup to the start of its drop-off
    longest: Ints  # for each vehicle, from leaving its start to reaching its end
    most_stops: Ints  # at a drop-off, how many more stops its ride may have
    serves: Bools  # whether vehicle k could visit vertex i

    @property
    def size(self) -> int:
        return len(self.stops)

    @property
    def starts(self) -> range:
        return range(len(self.longest))

    @property
    def ends(self) -> range:
        return range(len(self.longest), 2 * len(self.longest))

    @property
    def pickups(self) -> range:
        return range(self.ends.stop, self.ends.stop + len(self.limit))

    @property
    def dropoffs(self) -> range:
        return range(self.pickups.stop, self.pickups.stop + len(self.limit))


def build_problem(fleet: Fleet, vehicles: Ints, pickups: Ints) -> Problem:
    """These rides for these vehicles, together with the riders that the vehicles have on board."""
    stops = fleet.state.stops
    on_board = np.intersect1d(riders_on_board(fleet), np.flatnonzero(np.isin(stops["vehicle"], vehicles)))
    indices = np.concatenate([2 * vehicles, 2 * vehicles + 1, pickups, pickups + 1, on_board])
    vertices = stops[indices]
    count, rides = len(vehicles), len(pickups)
    starts, ends = slice(count), slice(count, 2 * count)

    earliest, latest = vertices["earliest"].copy(), vertices["latest"].copy()
    service, packed = vertices["service"].copy(), vertices["change"].copy()
    earliest[starts] = earliest[ends] = ready_times(fleet, vehicles)
    service[starts], packed[starts] = 0, vertices["load"][starts]
    latest[starts] = np.where(vertices["limit"][ends] < NEVER, latest[ends], earliest[starts])
    travel = travel_between(fleet, vertices["place"][:, None], vertices["place"])

    serves = np.zeros((count, len(indices)), dtype=bool)
    serves[:, : 2 * count] = np.tile(np.eye(count, dtype=bool), 2)
    serves[:, 2 * count : 2 * (count + rides)] = np.tile(could_serve(fleet, vehicles, pickups), 2)
    serves[:, 2 * (count + rides) :] = vehicles[:, None] == stops["vehicle"][on_board]

    # No stop starts before the first of its vehicles can be there, or after the last must head for its end.
    arrivals = np.where(serves, earliest[starts, None] + travel[starts], latest.max() + 1)
    departures = np.where(serves, latest[ends, None] - travel[:, ends].T - service, earliest.min() - 1)
    earliest = np.maximum(earliest, arrivals.min(axis=0))
    latest = np.minimum(latest, departures.max(axis=0))

    limit = stops["limit"][pickups + 1]
    pickup, dropoff = 2 * count + np.arange(rides), 2 * count + rides + np.arange(rides)
    shortest = service[pickup] + travel[pickup, dropoff]
    earliest[dropoff] = np.maximum(earliest[dropoff], earliest[pickup] + shortest)
    latest[pickup] = np.minimum(latest[pickup], latest[dropoff] - shortest)
    latest[dropoff] = np.minimum(latest[dropoff], latest[pickup] + limit)

    change = np.array([np.sign(packed) * in_lane(np.abs(packed), lane) for lane in LANES])
    capacity = np.array([in_lane(fleet.state.vehicles["capacity"][vehicles], lane) for lane in LANES])
    matters = np.maximum(change, 0).sum(axis=1) > capacity.min(axis=1)
    matters[0] = True  # the paper's load
    limits = (limit, vertices["limit"][ends], vertices["most_stops"].astype(np.int64))
    return Problem(indices, earliest, latest, service, change[matters], travel, capacity[matters], *limits, serves)


def most_on_board(fleet: Fleet, vehicles: Ints, rides: Ints) -> int:
    """A limit on the rides that one of these vehicles can have under way at once."""
    stops, capacity = fleet.state.stops, largest(fleet.state.vehicles["capacity"][vehicles])
    loads = np.abs(stops["change"][np.concatenate([rides, riders_on_board(fleet)])])
    parcels = int((in_lane(loads, PARTIES) == 0).sum())
    parties = min(sum(in_lane(capacity, lane) for lane in LANES[:2]), in_lane(capacity, PARTIES), len(loads) - parcels)
    return parties + min(parcels, in_lane(capacity, WEIGHT))


def riders_on_board(fleet: Fleet) -> Ints:
    """The drop-offs whose pickups are fixed."""
    routed = fleet.state.stops["vehicle"][fleet.first_ride :] != NONE
    return fleet.first_ride + 1 + 2 * np.flatnonzero(routed[1::2] & ~routed[::2])


def ready_times(fleet: Fleet, vehicles: Ints) -> Ints:
    stops = fleet.state.stops
    return np.maximum(stops["start"][2 * vehicles] + stops["service"][2 * vehicles], fleet.now)


def travel_between(fleet: Fleet, origins: Any, destinations: Any) -> Ints:
    """Travel times, with none needed to or from an open end."""
    return np.where((origins == NONE) | (destinations == NONE), 0, fleet.network._seconds(origins, destinations))


def able_vehicles(fleet: Fleet, pickups: Ints) -> tuple[Ints, Bools]:
    """The vehicles that could serve any of these rides, and their rows of `could_serve`."""
    stops = fleet.state.stops
    on_shift = np.flatnonzero(stops["latest"][1 : fleet.first_ride : 2] >= fleet.now)
    able = np.zeros((len(on_shift), len(pickups)), dtype=bool)
    rows = 2**20 // (len(pickups) + 1) + 1  # at a time, to limit the memory
    for first in range(0, len(on_shift), rows):
        able[first : first + rows] = could_serve(fleet, on_shift[first : first + rows], pickups)
    return on_shift[able.any(axis=1)], able[able.any(axis=1)]


def could_serve(fleet: Fleet, vehicles: Ints, pickups: Ints) -> Bools:
    """For each vehicle and ride, whether the vehicle could serve it with nothing else to do."""
    stops = fleet.state.stops
    head, tail = stops[2 * vehicles][:, None], stops[2 * vehicles + 1][:, None]
    pickup, dropoff, records = stops[pickups], stops[pickups + 1], fleet.state.vehicles[vehicles][:, None]
    arrives = ready_times(fleet, vehicles)[:, None] + travel_between(fleet, head["place"], pickup["place"])
    boards = np.maximum(arrives, pickup["earliest"])
    shortest = pickup["service"] + travel_between(fleet, pickup["place"], dropoff["place"])
    finished = np.maximum(boards + shortest, dropoff["earliest"]) + dropoff["service"]
    return (
        all_fit(records["capacity"], pickup["change"])
        & ((pickup["pinned"] == NONE) | (pickup["pinned"] == vehicles[:, None]))
        & (pickup["request"] < records["closed_from"])
        & (shortest <= dropoff["limit"])
        & (boards <= pickup["latest"])
        & (finished + travel_between(fleet, dropoff["place"], tail["place"]) <= tail["latest"])
    )
