"""Makes a subproblem: a few hours of some routes, as a small fleet of their own.

A search in it costs the same however long the day is. Each route is split at two empty points, where nobody is on
board. The earlier stops become its head. The later ones, its *suffix*, become a tail that must be reached in time. So
any plan for the subproblem is one for the whole fleet.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stp.fleet import measuring
from stp.fleet.arrays import copied, summaries_for, taken
from stp.fleet.fleet import Fleet
from stp.fleet.reach import ending_traits
from stp.fleet.route import Route, dropoff_of, head_of, ride_of, tail_of
from stp.fleet.views import Ints
from stp.kernel.data.state import NONE, State
from stp.kernel.route import routes
from stp.kernel.route.segments import may_be_cut


class _SplitRoute(NamedTuple):
    """Holds a route in three parts: the stops before the subproblem, those in it, and the suffix."""

    vehicle: int
    earlier: Ints
    stops: list[int]
    later: Ints


class Subproblem:
    """Holds a part of the day as a `fleet` with numbers of its own for vehicles and stops."""

    def __init__(self, whole: Fleet, waiting: Sequence[int], vehicles: Ints, opens: int, closes: int) -> None:
        """Takes all that these vehicles do between `opens` and `closes`, and the unrouted `waiting` rides."""
        self._whole = whole
        self._splits = [_split(whole, vehicle, opens, closes) for vehicle in vehicles.tolist()]
        rides = np.unique([*waiting, *(ride_of(stop) for split in self._splits for stop in split.stops)]).astype(
            np.int64
        )
        self._originals = _pairs(np.concatenate([head_of(vehicles), rides]))
        own = {stop: number for number, stop in enumerate(self._originals.tolist())}
        self.waiting = [own[ride] for ride in waiting]

        self.fleet = copy.copy(whole)
        self.fleet.roster, self.fleet.past, self.fleet.saved = whole.roster.only(vehicles.tolist()), (), None
        self.fleet.state = self._unlinked_state(vehicles, closes)
        paths = ((head_of(split.vehicle), *split.stops, tail_of(split.vehicle)) for split in self._splits)
        order = np.array([own[stop] for path in paths for stop in path], np.int64)
        # The routes are feasible, unless a stored plan breaks a rule that has since become stricter.
        self.is_sound = routes.set_routes(self.fleet.state, order)

    def original(self, stops: Sequence[int]) -> list[int]:
        """Returns the numbers that these stops of the subproblem have in the whole fleet."""
        return self._originals[list(stops)].tolist()

    def whole_routes(self, part: Fleet) -> Iterator[Route]:
        """Yields the whole fleet's routes that change under the plan of `part`, a copy of the subproblem's fleet."""
        for vehicle, suffix in enumerate(part.state.vehicles["suffix"].tolist()):
            split, stops = self._splits[vehicle], self.original(part.route(vehicle).stops)
            if stops != split.stops or suffix != vehicle:
                yield Route(split.vehicle, (*split.earlier.tolist(), *stops, *self._splits[suffix].later.tolist()))

    def _unlinked_state(self, vehicles: Ints, closes: int) -> State:
        """Returns the subproblem's arrays, in which every route is still empty."""
        whole, numbers = self._whole.state, np.arange(len(vehicles))
        stops = taken(whole.stops, self._originals)
        _set_ends(self._whole, self._splits, stops)
        stops["vehicle"] = stops["next"] = stops["previous"] = NONE
        stops["vehicle"][head_of(numbers)], stops["next"][head_of(numbers)] = numbers, tail_of(numbers)
        is_break = stops["request"] < NONE
        stops["pinned"][is_break] = np.searchsorted(vehicles, stops["pinned"][is_break])

        records, tails = taken(whole.vehicles, vehicles), taken(stops, tail_of(numbers))
        records["suffix"], records["suffix_place"], records["suffix_by"] = numbers, tails["place"], tails["latest"]
        records["vehicle_class"], records["is_dirty"] = vehicle_classes(self._whole, vehicles, closes), False
        counters = copied(whole.counters)
        counters["first_dirty"], counters["logged"] = NONE, 0
        travel = measuring.tabulated(whole.travel, np.append(stops["place"], records["home"]))
        return whole.replace(
            stops=stops,
            vehicles=records,
            counters=counters,
            summaries=summaries_for(len(vehicles)),
            log=whole.log[:0],
            travel=travel,
        )


def _pairs(firsts: Ints) -> Ints:
    return np.column_stack([firsts, dropoff_of(firsts)]).ravel()


def cutting_points(fleet: Fleet, vehicle: int) -> Ints:
    """Returns the positions in the vehicle's path after which it is empty, or none if its route may not be cut."""
    is_empty = fleet.stops(fleet.path(vehicle)[:-1]).leaves_empty
    return np.flatnonzero(is_empty & may_be_cut(fleet.state, vehicle))


def _split(fleet: Fleet, vehicle: int, opens: int, closes: int) -> _SplitRoute:
    """Splits a route at its last empty point by `opens`, and at the first whose next stop is not before `closes`."""
    path = fleet.path(vehicle)
    empty_points, planned = cutting_points(fleet, vehicle), fleet.stops(path).planned
    first = empty_points[planned[empty_points] <= opens].max(initial=0)
    last = empty_points[(planned[empty_points + 1] >= closes) & (empty_points >= first)].min(initial=len(path) - 2)
    return _SplitRoute(vehicle, path[1 : first + 1], path[first + 1 : last + 1].tolist(), path[last + 1 : -1])


def _set_ends(fleet: Fleet, splits: Sequence[_SplitRoute], stops: Any) -> None:
    """Makes the heads stand for the earlier stops, and the tails for the suffixes."""
    for number, split in enumerate(splits):
        head, tail = stops[head_of(number)], stops[tail_of(number)]
        if len(split.earlier):
            last = fleet.stops(split.earlier[-1])
            head["place"], head["service"], head["dwell"], head["load"] = last.place, last.service, last.dwell, 0
            head["start"] = head["planned"] = last.planned
        if len(split.later):
            first = fleet.stops(split.later[0])
            tail["place"] = first.place
            # With time-dependent travel times, `latest_start` assumes the lightest traffic, and so is not safe.
            tail["latest"] = first.planned if fleet.driving.traffic else first.latest_start


def vehicle_classes(fleet: Fleet, vehicles: Ints, closes: int) -> Ints:
    """Returns the same class for vehicles that could drive each other's suffixes, and 0 for those tied to their own."""
    traits = ending_traits(fleet.shifts(vehicles))
    _, vehicle_class = np.unique(np.column_stack(traits), axis=0, return_inverse=True)
    rides = fleet.rides(fleet.movable())
    is_tied = np.isin(vehicles, rides.vehicle[rides.is_pinned & (rides.pickup.planned >= closes)])
    is_tied |= [not may_be_cut(fleet.state, at) for at in vehicles.tolist()]
    return np.where(is_tied, 0, vehicle_class.ravel() + 1)
