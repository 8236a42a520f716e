"""Cuts the routes down to the hours around some rides, so that a model for those need not hold the whole day."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stp.fleet import Bools, Fleet, Ints, Route, dropoff_of
from stp.fleet.algorithms.subproblem import cutting_points, vehicle_classes
from stp.fleet.route import is_pickup
from stp.solvers.successor.graph import Problem
from stp.solvers.successor.symmetry import interchangeable


class CutRoutes:
    """Holds some vehicles' routes without the `free` rides, cut at empty points before and after those rides' times.

    A leg is *open* if it overlaps those times, and only open legs may change. On either side a few more stops are kept,
    which stand for all that was cut off: the *prefix* and the *suffix*. A suffix goes with the stop before it, so two
    vehicles can swap suffixes. A route belongs to the vehicle whose prefix it follows.
    """

    def __init__(self, fleet: Fleet, vehicles: Ints, free: Ints) -> None:
        self._fleet, self._vehicles, self._free = fleet, vehicles, np.concatenate([free, dropoff_of(free)])
        self._opens, self._closes = fleet.stops(free).earliest.min(), fleet.rides(free).dropoff.latest.max()
        self._prefixes: dict[int, list[int]] = {}  # by vehicle
        self._suffixes: dict[int, list[int]] = {}  # by the last stop that is kept
        self._owners: dict[int, int] = {}  # the vehicle of each stop that follows a prefix
        self._open_legs: list[tuple[int, int]] = []
        kept = [stop for vehicle in vehicles.tolist() for stop in self._cut(vehicle)]
        self._classes = vehicle_classes(fleet, vehicles, self._closes)
        self.rides = np.array([*free.tolist(), *filter(is_pickup, kept)], np.int64)

    def _cut(self, vehicle: int) -> list[int]:
        """Notes the vehicle's open legs and what is cut off its route, and returns the stops that are kept."""
        path = self._fleet.path(vehicle)
        stops, staying = self._fleet.stops(path), np.flatnonzero(~np.isin(path, self._free))
        before, after = staying[:-1], staying[1:]
        is_open = (stops.soonest[before] <= self._closes) & (stops.latest_start[after] >= self._opens)
        before, after = before[is_open], after[is_open]
        self._open_legs += zip(path[before].tolist(), path[after].tolist(), strict=True)

        points, last_stop = cutting_points(self._fleet, vehicle), len(path) - 2
        first = points[points < before.min(initial=last_stop)].max(initial=0) + 1
        last = points[points >= after.max(initial=first)].min(initial=last_stop)
        self._prefixes[vehicle] = path[1:first].tolist()
        if first > 1:
            self._owners[int(path[first])] = vehicle
        if last < last_stop:
            self._suffixes[int(path[last])] = path[last + 1 : -1].tolist()
        return path[staying[(staying >= first) & (staying <= last)]].tolist()

    def narrowed(self, problem: Problem) -> Problem:
        """Narrows the time windows at the cuts, to leave time for what was cut off."""
        earliest, latest = problem.earliest.copy(), problem.latest.copy()
        stops = self._fleet.stops(problem.stops)
        firsts, lasts = _vertices(problem, self._owners), _vertices(problem, self._suffixes)
        # With time-dependent travel times, `latest_start` assumes the lightest traffic, and so is not safe.
        in_time = stops.planned if self._fleet.driving.traffic else stops.latest_start
        earliest[firsts] = np.maximum(earliest, stops.soonest)[firsts]
        latest[lasts] = np.minimum(latest, in_time)[lasts]
        return replace(problem, earliest=earliest, latest=latest)

    def interchangeable(self, problem: Problem) -> list[list[int]]:
        """Returns the groups of vehicles that are interchangeable in the model, once they may swap their prefixes."""
        classes = self._classes * np.isin(self._vehicles, list(self._owners.values()))
        groups = (
            [k for k in group if classes[k] == own]
            for group in interchangeable(self._fleet, problem)
            for own in np.unique(classes[classes > 0])
        )
        return [group for group in groups if len(group) > 1]

    def arcs(self, problem: Problem, groups: Sequence[Sequence[int]]) -> tuple[Bools, Bools]:
        """Returns the arcs to allow, and the vertices whose predecessor or successor may change.

        Within each of the `groups`, any start may lead to the stop after any prefix.
        """
        exits = np.isin(problem.stops, self._free)
        entries = exits.copy()
        exits[_vertices(problem, (before for before, _ in self._open_legs))] = True
        entries[_vertices(problem, (after for _, after in self._open_legs))] = True
        allowed = exits[:, None] & entries
        allowed[exits, problem.ends.start : problem.ends.stop] = True

        kept = problem.stops[~np.isin(problem.stops, self._free)]
        for i, j in present_successors(self._fleet, problem, kept).items():
            allowed[i, j] = True
            if j in problem.ends and (own := self._classes[j - problem.ends.start]):
                allowed[i, problem.ends] |= self._classes == own
        for group in groups:
            allowed[list(group)] = allowed[list(group)].any(axis=0)
        return allowed, exits | entries

    def whole(self, route: Route) -> Route:
        """Returns a route of the model with the stops that were cut off."""
        vehicle = self._owners.get(route.stops[0], route.vehicle) if route.stops else route.vehicle
        prefix = self._prefixes[vehicle]
        middle = [stop for stop in route.stops if stop not in prefix]  # the model has every rider on board
        suffix = self._suffixes.get(middle[-1], []) if middle else []
        return Route(vehicle, (*prefix, *middle, *suffix))


def present_successors(fleet: Fleet, problem: Problem, among: Ints) -> dict[int, int]:
    """Returns each vertex's successor in the present plan, skipping the stops that are not in `among`."""
    wanted = set(among.tolist())
    successors: dict[int, int] = {}
    for vehicle in fleet.stops(problem.stops[problem.starts]).vehicle.tolist():
        successors.update(pairwise(problem.vertex_of[stop] for stop in fleet.path(vehicle).tolist() if stop in wanted))
    return successors


def _vertices(problem: Problem, stops: Iterable[int]) -> list[int]:
    return [problem.vertex_of[stop] for stop in stops]
