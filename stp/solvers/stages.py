"""Settling a ride that fits into no route: the searches and the proofs, in order of their yield for the time.

Searches for a plan alternate with attempts at a proof, each on more of the day than the last. A proof on the
rides nearest to the new one holds for the whole day, because dropping rides only makes a plan easier.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from stp.fleet import Fleet, Ints
from stp.solvers.answers import Answer, Solution
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import cover
from stp.solvers.fragments.program import most_served
from stp.solvers.neighbours import neighbours
from stp.solvers.search.repair import make_room_for
from stp.solvers.successor.deciding import solve_alone, solve_in_place

_GRID_S = 20


class _Case:
    def __init__(self, fleet: Fleet, ride: int, seed: int) -> None:
        self.fleet, self.ride = fleet, ride
        self._seed = seed + int(fleet.rides(ride).request) * 2**32

    @cached_property
    def everyone(self) -> Ints:
        return neighbours(self.fleet, self.ride)

    def repair(self, _: int, budget: Budget) -> Answer:
        self._seed += 2**20
        return "feasible" if make_room_for(self.fleet, self.ride, self._seed, budget) else "unknown"

    def small_model(self, size: int, budget: Budget) -> Answer:
        if len(self.everyone) > size:
            return "unknown"
        return self._adopt(solve_alone(self.fleet, self.everyone, budget))

    def model_in_place(self, size: int, budget: Budget) -> Answer:
        answer = self._adopt(solve_in_place(self.fleet, self.everyone[:size], budget))
        return "feasible" if answer == "feasible" else "unknown"

    def route_lp(self, size: int, budget: Budget) -> Answer:
        return self._cover(size, budget, branch=False)

    def route_search(self, size: int, budget: Budget) -> Answer:
        return self._cover(size, budget, branch=True)

    def fragment_lp(self, size: int, budget: Budget) -> Answer:
        rides = self.everyone[:size]
        bound = most_served(self.fleet, rides, _GRID_S, budget)
        return "infeasible" if bound is not None and bound < len(rides) else "unknown"

    def _cover(self, size: int, budget: Budget, branch: bool) -> Answer:
        if len(self.everyone) <= size:
            return self._adopt(cover(self.fleet, self.everyone, budget, is_whole=True))
        answer = cover(self.fleet, self.everyone[:size], budget, branch).answer
        return "infeasible" if answer == "infeasible" else "unknown"

    def _adopt(self, solution: Solution) -> Answer:
        """The kernel times every plan again, so a wrong answer from a solver cannot break a promise."""
        is_wrong = solution.answer == "feasible" and not self.fleet.set_routes(solution.routes)
        return "unknown" if is_wrong else solution.answer


class Stage(NamedTuple):
    method: str
    attempt: Callable[[_Case, int, Budget], Answer]
    work: float
    size: int = 0  # how many of the nearest rides it looks at


STAGES = (
    Stage("repair", _Case.repair, 0.003),
    Stage("cp-sat", _Case.small_model, 0.02, 6),
    Stage("routes", _Case.route_lp, 0.15, 20),
    Stage("repair", _Case.repair, 0.03),
    Stage("routes", _Case.route_lp, 0.3, 40),
    Stage("repair", _Case.repair, 0.25),
    Stage("cp-sat", _Case.model_in_place, 0.1, 16),
    Stage("cp-sat", _Case.model_in_place, 0.3, 26),
    Stage("repair", _Case.repair, 0.5),
    Stage("routes", _Case.route_search, 0.8, 56),
    Stage("fragments", _Case.fragment_lp, 1.0, 120),
    Stage("repair", _Case.repair, 1.0),
    Stage("cp-sat", _Case.model_in_place, 1.0, 40),
    Stage("routes", _Case.route_search, 2.0, 80),
    Stage("repair", _Case.repair, 3.0),
    Stage("cp-sat", _Case.small_model, 0.5, 40),
)


def settle(fleet: Fleet, ride: int, seed: int, effort: float, budget: Budget) -> tuple[Answer, str]:
    """The answer and the last method tried. With "feasible", the fleet has taken the ride."""
    case, method = _Case(fleet, ride, seed), "insertion"
    for stage in STAGES:
        if not budget:
            break
        method = stage.method
        if (answer := stage.attempt(case, stage.size, budget.part(stage.work * effort))) != "unknown":
            return answer, method
    return "unknown", method
