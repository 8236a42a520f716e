"""Finds cliques: sets of rides of which no one vehicle can serve two, so that each needs a vehicle of its own.

A clique with more rides than there are vehicles that could serve any of them is a proof (Hall's condition).
"""

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.neighbours import neighbours
from stp.solvers.successor.graph import Problem, build_problem
from stp.solvers.successor.maximal_cliques import as_sets, members
from stp.solvers.successor.pairs import pair_orders, without_blocked_vehicles

_NEAREST_RIDES = 60
_MOST_VEHICLES = 200
_MOST_STEPS = 5_000
_WEIGHT_OF_FIRST = 4
_WORK_TO_SET_UP, _WORK_PER_PAIR_OF_VERTICES, _WORK_PER_STEP = 5e-4, 4e-8, 4e-6


def find_clique(fleet: Fleet, ride: int, budget: Budget, nearest: int = _NEAREST_RIDES) -> Ints | None:
    """Returns the fewest other rides that form a clique with this one, and leave it no vehicle, or else None.

    It looks among the `nearest` rides. The result may include breaks, and is empty if the ride has no vehicle anyway.
    """
    rides = neighbours(fleet, ride)[:nearest]
    if (problem := _problem_of(fleet, rides, budget)) is None:
        return None
    serves = problem.serves[:, problem.pickups]
    has_no_common_vehicle = ~(serves.T @ serves)
    is_carrier = fleet.stops(problem.stops[problem.starts]).vehicle[:, None] == fleet.rides(rides).vehicle
    incompatible = pair_orders(problem).incompatible | has_no_common_vehicle
    found = _smallest_without_a_vehicle(as_sets(incompatible), as_sets(serves.T), as_sets(is_carrier), budget)
    return None if found is None else rides[found]


def by_conflict(fleet: Fleet, rides: Ints, budget: Budget) -> Ints:
    """Sorts the rides so that each is incompatible with as many as possible of those before it.

    The first ride stays first and counts several times, and ties keep their order. This is maximum cardinality search.
    """
    if (problem := _problem_of(fleet, rides, budget)) is None:
        return rides
    incompatible = pair_orders(problem).incompatible
    order, conflicts = [0], _WEIGHT_OF_FIRST * incompatible[0].astype(float)
    while len(order) < len(rides):
        conflicts[order[-1]] = -np.inf
        order.append(int(conflicts.argmax()))
        conflicts += incompatible[order[-1]]
    return rides[order]


def _problem_of(fleet: Fleet, rides: Ints, budget: Budget) -> Problem | None:
    """Returns the problem of these rides, or None if it has too many vehicles or would take too much work."""
    vehicles, _ = able_vehicles(fleet, rides)
    work = _WORK_TO_SET_UP + _WORK_PER_PAIR_OF_VERTICES * (2 * len(vehicles) + 2 * len(rides)) ** 2
    if len(vehicles) > _MOST_VEHICLES or not budget.affords(work):
        return None
    return without_blocked_vehicles(build_problem(fleet, vehicles, rides))


def _smallest_without_a_vehicle(
    rivals: list[int], vehicles_of: list[int], planned_in: list[int], budget: Budget
) -> list[int] | None:
    """Returns the smallest clique that leaves ride 0 no vehicle, without that ride. Sets are the bits of numbers.

    The present plan gives the clique's other rides a vehicle each. So the clique is too large just if each vehicle that
    could serve one of its rides has one of them in that plan. The search picks such a ride for one vehicle at a time.
    """
    best, steps = None, 0
    stack: list[tuple[list[int], int, int, int]] = [([], rivals[0], vehicles_of[0], 0)]
    while stack and steps < _MOST_STEPS:
        clique, candidates, able, taken = stack.pop()
        steps += 1
        if best is not None and able.bit_count() >= len(best):
            continue
        if able == taken:
            best = clique
            continue
        _, vehicle = min(((candidates & planned_in[k]).bit_count(), k) for k in members(able & ~taken))
        for ride in reversed(list(members(candidates & planned_in[vehicle]))):  # the nearest is tried first
            stack.append(([*clique, ride], candidates & rivals[ride], able | vehicles_of[ride], taken | 1 << vehicle))
    budget.spend(_WORK_PER_STEP * steps)
    return best
