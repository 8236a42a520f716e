"""Asking the successor model about the rides near a new one, so that its size need not be the day's.

Dropping the other rides makes the problem easier, so a no is a proof. Fixing them makes it harder, so a
yes is a plan. With every ride in the neighbourhood the two are the same, and either answer is final.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from stp.exact import successor
from stp.exact.budget import Budget
from stp.exact.problem import Bools, Ints, Problem, able_vehicles, build_problem, riders_on_board, travel_between
from stp.exact.successor import Solution
from stp.kernel.fleet import Fleet

MOST_VERTICES = 1_200
"""Past this, building the model takes longer than any budget for solving it."""

_MOST_OTHER_VEHICLES = 12
_TOO_LARGE = Solution("unknown", [])


def neighbours(fleet: Fleet, ride: int) -> Ints:
    """The ride itself and then the movable rides, those most likely to be in its way first."""
    stops, others = fleet.state.stops, fleet.movable()
    closing = stops["latest"][1 : fleet.first_ride : 2].max(initial=fleet.now)

    def middle(pickups: Ints | int) -> Ints:
        return (
            np.maximum(stops["earliest"][pickups], fleet.now) + np.minimum(stops["latest"][pickups + 1], closing)
        ) // 2

    apart = np.abs(middle(others) - middle(ride))
    apart += travel_between(fleet, stops["place"][ride], stops["place"][others]) // 2
    return np.append(ride, others[np.lexsort((stops["request"][others], apart))])


def widening(rides: Ints, first: int) -> Iterator[Ints]:
    """Ever longer beginnings of `rides`, ending with all of them."""
    size = first
    while size * 4 < len(rides) * 3:
        yield rides[:size]
        size *= 2
    yield rides


def solve_alone(fleet: Fleet, rides: Ints, budget: Budget, polish: float = 0.0) -> Solution:
    """Solves for these rides as if no others were waiting. The routes leave the others out."""
    if 2 * len(rides) > MOST_VERTICES:
        return _TOO_LARGE
    vehicles, able = able_vehicles(fleet, rides)
    if not able.any(axis=0).all():
        return Solution("infeasible", [])
    if _vertices(fleet, vehicles, rides) > MOST_VERTICES:
        return _TOO_LARGE
    problem = build_problem(fleet, vehicles, rides)
    return successor.solve(problem, budget, _present_successors(fleet, problem, problem.stops), None, polish)


def solve_in_place(fleet: Fleet, rides: Ints, budget: Budget, polish: float = 0.0) -> Solution:
    """Solves for these rides while the others keep their order, except at the times that `rides` span."""
    stops = fleet.state.stops
    able, _ = able_vehicles(fleet, rides[:1])
    approach = travel_between(fleet, stops["place"][2 * able], stops["place"][rides[0]])
    nearest = able[np.argsort(approach, kind="stable")[:_MOST_OTHER_VEHICLES]]
    vehicles = np.union1d(nearest, stops["vehicle"][rides[1:]])
    movable = fleet.movable()
    everyone = np.append(rides[0], movable[np.isin(stops["vehicle"][movable], vehicles)])
    if not len(able) or _vertices(fleet, vehicles, everyone) > MOST_VERTICES:
        return _TOO_LARGE

    problem = build_problem(fleet, vehicles, everyone)
    free = np.isin(problem.stops, np.concatenate([rides, rides + 1]))
    kept = _present_successors(fleet, problem, problem.stops[~free])
    hint = _present_successors(fleet, problem, problem.stops)
    return successor.solve(problem, budget, hint, _arcs_around(fleet, problem, free, kept), polish)


def _vertices(fleet: Fleet, vehicles: Ints, rides: Ints) -> int:
    return (
        2 * len(vehicles)
        + 2 * len(rides)
        + int(np.isin(fleet.state.stops["vehicle"][riders_on_board(fleet)], vehicles).sum())
    )


def _present_successors(fleet: Fleet, problem: Problem, among: Ints) -> dict[int, int]:
    """Each vertex's successor in the present plan, skipping the stops that are not `among`."""
    vertex = {stop: position for position, stop in enumerate(problem.stops.tolist())}
    wanted = set(among.tolist())
    successors: dict[int, int] = {}
    for start in problem.starts:
        route = fleet.route(int(problem.stops[start]) // 2)
        successors.update(pairwise(vertex[stop] for stop in route if stop in wanted))
    return successors


def _arcs_around(fleet: Fleet, problem: Problem, free: Bools, kept: dict[int, int]) -> Bools:
    """The kept legs, and every arc among the free stops and the kept legs that are under way meanwhile."""
    vertices = fleet.state.stops[problem.stops]
    before, after = np.array(list(kept.items())).T
    opens, closes = problem.earliest[free].min(), problem.latest[free].max()
    meanwhile = (vertices["start"][before] <= closes) & (vertices["deadline"][after] >= opens)
    exits, entries = free.copy(), free.copy()
    exits[before[meanwhile]] = entries[after[meanwhile]] = True
    allowed = exits[:, None] & entries
    allowed[before, after] = True
    return allowed
