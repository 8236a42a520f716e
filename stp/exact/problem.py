"""A part of the fleet's future as a graph, in the terms of Elting and Ehmke's section 2.2."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.kernel.fleet import Fleet
from stp.kernel.state import NONE
from stp.travel import NEVER

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Problem:
    """Vertices in this order: the starts, the ends, the pickups, their drop-offs, and riders on board.

    A vehicle's start is the end of its fixed partial route: that place, that time, that load.
    """

    stops: Ints  # each vertex's index in the kernel
    earliest: Ints  # e
    latest: Ints  # l
    service: Ints  # D
    change: Ints  # q; at a start, the people on board
    travel: Ints  # c
    seats: Ints  # Q, for each vehicle
    limit: Ints  # L + D, for each ride: from the start of its pickup to the start of its drop-off
    longest: Ints  # for each vehicle, from leaving its start to reaching its end
    serves: Bools  # whether vehicle k could visit vertex i

    @property
    def size(self) -> int:
        return len(self.stops)

    @property
    def starts(self) -> range:
        return range(len(self.seats))

    @property
    def ends(self) -> range:
        return range(len(self.seats), 2 * len(self.seats))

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
    service, change = vertices["service"].copy(), vertices["change"].astype(np.int64)
    earliest[starts] = earliest[ends] = ready_times(fleet, vehicles)
    service[starts], change[starts] = 0, vertices["load"][starts]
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

    seats = fleet.state.vehicles["seats"][vehicles].astype(np.int64)
    return Problem(indices, earliest, latest, service, change, travel, seats, limit, vertices["limit"][ends], serves)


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


def could_serve(fleet: Fleet, vehicles: Ints, pickups: Ints) -> Bools:
    """For each vehicle and ride, whether the vehicle could serve it with nothing else to do."""
    stops = fleet.state.stops
    head, tail = stops[2 * vehicles][:, None], stops[2 * vehicles + 1][:, None]
    pickup, dropoff = stops[pickups], stops[pickups + 1]
    arrives = ready_times(fleet, vehicles)[:, None] + travel_between(fleet, head["place"], pickup["place"])
    boards = np.maximum(arrives, pickup["earliest"])
    shortest = pickup["service"] + travel_between(fleet, pickup["place"], dropoff["place"])
    finished = np.maximum(boards + shortest, dropoff["earliest"]) + dropoff["service"]
    return (
        (pickup["change"] <= fleet.state.vehicles["seats"][vehicles, None])
        & (shortest <= dropoff["limit"])
        & (boards <= pickup["latest"])
        & (finished + travel_between(fleet, dropoff["place"], tail["place"]) <= tail["latest"])
    )
