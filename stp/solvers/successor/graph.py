"""Turns a part of the fleet's future into a graph, in the terms of Elting and Ehmke's section 2.2."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from stp.fleet import NONE, Bools, Fleet, Floats, Ints, dropoff_of, head_of, tail_of
from stp.fleet.reach import could_serve
from stp.fleet.views import Shifts, Stops
from stp.travel import NEVER


class Duty(NamedTuple):
    """Holds the route limit of a vehicle that has breaks. Breaks before or after all of its rides do not count."""

    vehicle: int
    stops: Ints  # the vertices that count
    out: Ints  # the time from the vehicle's start to each of them
    home: Ints  # the time from the start of each one's service to the vehicle's end
    limit: int  # the longest that the route may take; NEVER once it has begun
    until: int  # when the route must end; NEVER until it has begun


@dataclass(frozen=True)
class Problem:
    """Holds the data of the successor model, with the paper's letters in the comments.

    The vertices are in this order: the starts, the ends, the pickups, their drop-offs, and the drop-offs of the riders
    on board. A vehicle's start is the end of its fixed partial route, with that place, time and load.
    """

    stops: Ints  # each vertex's stop in the fleet
    earliest: Ints  # e
    latest: Ints  # l
    service: Ints  # D
    change: Ints  # q, with a row for each capacity that matters; at a start, what is on board
    travel: Ints  # c: the dwell and the drive, in the lightest traffic within the time windows; 0 at a floating break
    capacity: Ints  # Q, with the same rows and a column for each vehicle
    load_names: Sequence[str]  # of those rows
    limit: Ints  # L + D, for each ride: from the start of its pickup to the start of its drop-off
    longest: Ints  # for each vehicle, from leaving its start to reaching its end
    most_stops: Ints  # at a drop-off, how many more stops its ride may have
    serves: Bools  # whether vehicle k could visit vertex i
    driving: Ints  # the drives alone, without traffic
    km: Floats
    floats: Bools  # the breaks that take the place of the stop before, each as a pickup and a drop-off
    onward: Ints  # for a break at vertex i's place, the drive to vertex j
    is_elsewhere: Bools  # whether vertices i and j are at different places
    dwell: Ints  # how long a vehicle stays after the service, if it then leaves the place
    duties: Sequence[Duty]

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

    @property
    def on_board(self) -> range:
        """Returns the drop-offs of the riders on board."""
        return range(self.dropoffs.stop, self.size)

    @cached_property
    def leg(self) -> Ints:
        """Returns D + c, the least time from the start of one vertex's service to the start of another's."""
        return self.service[:, None] + self.travel

    @cached_property
    def vertex_of(self) -> dict[int, int]:
        """Returns the vertex of each of the fleet's stops that the problem has."""
        return {stop: vertex for vertex, stop in enumerate(self.stops.tolist())}


def build_problem(fleet: Fleet, vehicles: Ints, rides: Ints) -> Problem:
    """Builds the problem of these rides for these vehicles, together with the riders that they have on board."""
    on_board = riders_in(fleet, vehicles)
    stops = np.concatenate([head_of(vehicles), tail_of(vehicles), rides, dropoff_of(rides), dropoff_of(on_board)])
    vertices, shifts, count = fleet.stops(stops), fleet.shifts(vehicles), len(vehicles)
    starts, ends = slice(count), slice(count, 2 * count)
    pickup = 2 * count + np.arange(len(rides))
    dropoff = pickup + len(rides)

    earliest, latest, service = vertices.earliest, vertices.latest, vertices.service
    earliest[starts] = earliest[ends] = np.minimum(shifts.ready_at, shifts.ends_at)  # a shift may be over
    latest[starts] = np.where(shifts.tail.limit < NEVER, latest[ends], earliest[starts])
    service[starts] = 0
    places, floats, dwell = vertices.place, vertices.floats, vertices.dwell.astype(np.int64)
    dwell[starts] = shifts.leaves_from - shifts.ready_at
    is_elsewhere = (places[:, None] != places) & (places != NONE)
    onward = fleet.time_range(places[:, None], places, (earliest + service)[:, None], latest)[0]
    is_known = ~floats[:, None] & ~floats
    travel = (dwell[:, None] * is_elsewhere + onward) * is_known

    serves = np.zeros((count, len(stops)), dtype=bool)
    serves[:, starts] = serves[:, ends] = np.eye(count, dtype=bool)
    serves[:, pickup] = serves[:, dropoff] = could_serve(fleet, vehicles, rides)
    serves[:, len(stops) - len(on_board) :] = vehicles[:, None] == fleet.rides(on_board).vehicle

    # No stop starts before the first of its vehicles can be there, or after the last must head for its end.
    arrivals = earliest[starts, None] + travel[starts]
    departures = latest[ends, None] - travel[:, ends].T - service
    earliest = np.maximum(earliest, arrivals.min(axis=0, where=serves, initial=NEVER))
    latest = np.minimum(latest, departures.max(axis=0, where=serves, initial=-NEVER))

    limit = fleet.rides(rides).dropoff.limit
    shortest = service[pickup] + travel[pickup, dropoff]
    earliest[dropoff] = np.maximum(earliest[dropoff], earliest[pickup] + shortest)
    latest[pickup] = np.minimum(latest[pickup], latest[dropoff] - shortest)
    latest[dropoff] = np.minimum(latest[dropoff], latest[pickup] + limit)

    change, capacity, load_names = _loads(vertices, shifts)
    limits = (limit, shifts.tail.limit, vertices.most_stops.astype(np.int64))
    driving, km = (np.where(is_known, measure(places[:, None], places), 0) for measure in (fleet.seconds, fleet.km))
    if floats.any():
        onward = fleet.time_range(places[:, None], places, earliest[floats].min(), latest)[0]
    counts = serves & ~vertices.is_break & (np.arange(len(stops)) >= 2 * count)
    duties = [
        _duty(fleet, int(vehicles[k]), k, np.flatnonzero(counts[k]), vertices, service + travel[:, count + k])
        for k in np.flatnonzero(shifts.duty_limit < NEVER).tolist()
    ]
    graph = (stops, earliest, latest, service, change, travel, capacity, load_names, *limits, serves)
    return Problem(*graph, driving, km, floats, onward, is_elsewhere, dwell, duties)


def _loads(vertices: Stops, shifts: Shifts) -> tuple[Ints, Ints, list[str]]:
    """Returns the rows of `change` and `capacity` that can bind, and their names.

    A break fills each of them, and so needs an empty vehicle.
    """
    starts, amounts = slice(len(shifts.owner)), vertices.change
    change, capacity = np.array(amounts), np.array(shifts.capacity)
    change[:, starts] = shifts.head.load
    is_break = vertices.is_break
    is_break[starts] &= ~shifts.head.leaves_empty

    # One more kind of capacity: a party takes 1 of it, and a private one takes all.
    room, is_private = len(is_break), vertices.is_private
    is_private[starts] = shifts.head.leaves_private
    company = np.where(is_private, room * np.sign(change[-1]), change[-1])
    change, capacity = np.vstack([change, company]), np.vstack([capacity, np.full(len(shifts.owner), room)])

    # No capacity needs to be above all that could be on board, and small domains keep the solver quick.
    needed = np.maximum(change[:, ~is_break], 0).sum(axis=1)
    capacity = np.minimum(capacity, np.maximum(needed, 1)[:, None])
    if is_break.any():
        owners = np.argmax(vertices.pinned_to[is_break] == shifts.head.vehicle[:, None], axis=0)
        owners = np.where(np.flatnonzero(is_break) < starts.stop, np.flatnonzero(is_break), owners)
        change[:, is_break] = np.sign(change[-1, is_break]) * capacity[:, owners]
    matters = np.maximum(change, 0).sum(axis=1) > capacity.min(axis=1, initial=NEVER)
    matters[0], matters[-1] = True, is_private.any()  # the first is the paper's load
    return change[matters], capacity[matters], list(compress((*amounts._fields, "company"), matters))


def _duty(fleet: Fleet, vehicle: int, position: int, stops: Ints, vertices: Stops, home: Ints) -> Duty:
    shift = fleet.shifts(vehicle)
    out = fleet.time_range(shift.home, vertices.place[stops], -NEVER, vertices.latest[stops])[0]
    limit = int(shift.duty_limit) if shift.has_limit_ahead else NEVER
    return Duty(position, stops, out, home[stops], limit, int(shift.duty_until))


def riders_in(fleet: Fleet, vehicles: Ints) -> Ints:
    """Returns the rides that these vehicles have on board."""
    on_board = fleet.on_board()
    return on_board[np.isin(fleet.rides(on_board).vehicle, vehicles)]
