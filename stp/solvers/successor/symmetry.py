"""Breaks the symmetry between vehicles that could swap their routes over the rides of a problem.

Otherwise the solver would refute each assignment again for every renaming of those vehicles.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from stp.fleet import Bools, Fleet, Ints
from stp.solvers.successor.graph import Problem
from stp.travel import NEVER


def without_symmetry(
    fleet: Fleet, problem: Problem, groups: Sequence[Sequence[int]], cliques: Sequence[Sequence[int]]
) -> Problem:
    """Narrows each ride's vehicles, so that of the plans that differ only by a swap, at least one is left.

    The rides of a clique are in different vehicles. So each may be given one vehicle of an interchangeable group, and
    be barred from the rest of that group. The vehicles that remain are then opened to the other rides one by one.
    """
    serves, pickups = problem.serves.copy(), np.array(problem.pickups, dtype=int)
    planned_in = fleet.rides(problem.stops[pickups]).vehicle
    is_carrier = fleet.stops(problem.stops[problem.starts]).vehicle[:, None] == planned_in
    for group in groups:
        rides = np.flatnonzero(serves[group[0], pickups]).tolist()
        clique = max(([ride for ride in clique if ride in rides] for clique in cliques), key=len, default=[])
        own = _vehicle_for_each(clique, group, is_carrier)
        for ride, vehicle in own.items():
            serves[[other for other in group if other != vehicle], pickups[ride]] = False
        unused = [vehicle for vehicle in group if vehicle not in own.values()]
        others = [ride for ride in rides if ride not in own]
        for count, ride in enumerate(others[: len(unused)], 1):
            serves[unused[count:], pickups[ride]] = False
    serves[:, problem.dropoffs] = serves[:, pickups]
    return replace(problem, serves=serves)


def interchangeable(fleet: Fleet, problem: Problem) -> list[list[int]]:
    """Returns the groups of two or more vehicles that could drive each other's routes at the same times.

    They are alike in their capacities, their price and the vertices that they may visit, so they have nobody on board
    and no break. Where they start and end, and their route limits, count only if these could bind.
    """
    shifts = fleet.shifts(fleet.stops(problem.stops[problem.starts]).vehicle)
    places, first_stop = fleet.stops(problem.stops).place, problem.pickups.start
    prices = shifts.per_km if fleet.shares_costs else np.zeros(len(problem.starts))
    limits = np.minimum(shifts.tail.limit, shifts.duty_limit)

    def longest_drives(origins: Ints, destinations: Ints) -> Ints:
        return fleet.time_range(origins, destinations, -NEVER, NEVER)[1]

    out, from_home = (longest_drives(origins[:, None], places) for origins in (shifts.head.place, shifts.home))
    home = problem.service + problem.dwell + longest_drives(places, shifts.tail.place[:, None])
    may_come_late = shifts.leaves_from[:, None] + out > problem.earliest
    may_end_late = problem.latest + home > np.minimum(shifts.ends_at, shifts.duty_until)[:, None]
    starts = np.column_stack([shifts.head.place, shifts.ready_at, shifts.leaves_from])
    ends = np.column_stack([shifts.tail.place, shifts.ends_at, shifts.duty_until])

    groups: dict[Hashable, list[int]] = {}
    for k in problem.starts:
        stops = first_stop + np.flatnonzero(problem.serves[k, first_stop:])
        if not len(stops):
            continue
        way_out = np.maximum(problem.dwell[k] + out[k, stops], from_home[k, stops])
        longest_route = (problem.latest + home[k])[stops].max() - (problem.earliest[stops] - way_out).min()
        is_limited = shifts.has_limit_ahead[k] and longest_route > limits[k]
        traits = (
            (stops.tobytes(), *problem.capacity[:, k], prices[k]),
            tuple(starts[k]) if is_limited or may_come_late[k, stops].any() else None,
            tuple(ends[k]) if is_limited or may_end_late[k, stops].any() else None,
            (shifts.tail.limit[k], shifts.duty_limit[k], shifts.home[k]) if is_limited else None,
        )
        groups.setdefault(traits, []).append(k)
    return [group for group in groups.values() if len(group) > 1]


def _vehicle_for_each(clique: Sequence[int], group: Sequence[int], is_carrier: Bools) -> dict[int, int]:
    """Gives as many of the rides as possible a vehicle of their own, and by choice the one that they are planned in."""
    own = {ride: vehicle for vehicle in group for ride in clique if is_carrier[vehicle, ride]}
    unused = [vehicle for vehicle in group if vehicle not in own.values()]
    return own | dict(zip((ride for ride in clique if ride not in own), unused, strict=False))
