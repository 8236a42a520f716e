"""A part of the fleet's future as a graph, in the terms of Elting and Ehmke's section 2.2."""

from dataclasses import dataclass

import numpy as np

from stp.fleet import Bools, Fleet, Ints, dropoff_of, head_of, tail_of
from stp.fleet.reach import could_serve
from stp.travel import NEVER


@dataclass(frozen=True)
class Problem:
    """Vertices in this order: the starts, the ends, the pickups, their drop-offs, and riders on board.

    A vehicle's start is the end of its fixed partial route: that place, that time, that load.
    """

    stops: Ints  # each vertex's stop in the fleet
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


def build_problem(fleet: Fleet, vehicles: Ints, rides: Ints) -> Problem:
    """These rides for these vehicles, together with the riders that the vehicles have on board."""
    on_board = riders_in(fleet, vehicles)
    stops = np.concatenate([head_of(vehicles), tail_of(vehicles), rides, dropoff_of(rides), dropoff_of(on_board)])
    vertices, shifts, count = fleet.stops(stops), fleet.shifts(vehicles), len(vehicles)
    starts, ends = slice(count), slice(count, 2 * count)
    pickup = 2 * count + np.arange(len(rides))
    dropoff = pickup + len(rides)

    earliest, latest, service = vertices.earliest, vertices.latest, vertices.service
    earliest[starts] = earliest[ends] = shifts.ready_at
    latest[starts] = np.where(shifts.tail.limit < NEVER, latest[ends], earliest[starts])
    service[starts] = 0
    travel = fleet.seconds(vertices.place[:, None], vertices.place)

    serves = np.zeros((count, len(stops)), dtype=bool)
    serves[:, starts] = serves[:, ends] = np.eye(count, dtype=bool)
    serves[:, pickup] = serves[:, dropoff] = could_serve(fleet, vehicles, rides)
    serves[:, len(stops) - len(on_board) :] = vehicles[:, None] == fleet.rides(on_board).vehicle

    # No stop starts before the first of its vehicles can be there, or after the last must head for its end.
    arrivals = np.where(serves, earliest[starts, None] + travel[starts], latest.max() + 1)
    departures = np.where(serves, latest[ends, None] - travel[:, ends].T - service, earliest.min() - 1)
    earliest = np.maximum(earliest, arrivals.min(axis=0))
    latest = np.minimum(latest, departures.max(axis=0))

    limit = fleet.rides(rides).dropoff.limit
    shortest = service[pickup] + travel[pickup, dropoff]
    earliest[dropoff] = np.maximum(earliest[dropoff], earliest[pickup] + shortest)
    latest[pickup] = np.minimum(latest[pickup], latest[dropoff] - shortest)
    latest[dropoff] = np.minimum(latest[dropoff], latest[pickup] + limit)

    change, capacity = np.array(vertices.change), np.array(shifts.capacity)
    change[:, starts] = shifts.head.load
    matters = np.maximum(change, 0).sum(axis=1) > capacity.min(axis=1)
    matters[0] = True  # the paper's load
    limits = (limit, shifts.tail.limit, vertices.most_stops.astype(np.int64))
    return Problem(stops, earliest, latest, service, change[matters], travel, capacity[matters], *limits, serves)


def riders_in(fleet: Fleet, vehicles: Ints) -> Ints:
    on_board = fleet.on_board()
    return on_board[np.isin(fleet.rides(on_board).vehicle, vehicles)]
