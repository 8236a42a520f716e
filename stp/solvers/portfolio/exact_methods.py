"""Runs the exact methods for one hard ride. The answers of the route LP decide where the budget goes.

A proof on some rides near the new one holds for the whole day, because dropping rides only makes a plan easier. So the
LP gets ever more of them, for as long as it covers them all. Those that are incompatible with many come first. Cuts are
dearer than more rides, and come only once the LP is large. A subproblem of the day is the opposite: the other rides
stay where they are, so its plans are real ones. If the LP covers even that, it can prove nothing at any size.
"""

import numpy as np

from stp.fleet import Fleet, Route
from stp.fleet.algorithms.column_pool import remembered
from stp.fleet.algorithms.searches import WORK_PER_TICK, Repair
from stp.solvers.answers import Answer, Solution
from stp.solvers.budget import Budget
from stp.solvers.cliques import by_conflict
from stp.solvers.columns.deciding import CoveringProblem
from stp.solvers.neighbours import neighbours
from stp.solvers.search.repair import BROAD, make_room_for, subproblem_around, work_to_extract
from stp.solvers.successor.deciding import solve_alone

_FEW_RIDES, _MOST_FOR_MODEL = 6, 40
_FIRST_SIZE, _GROWTH = 24, 1.5
_SORTED_BY_CONFLICT = 80  # so many of the nearest rides enter the LP by their conflicts, and the others by nearness
_MANY_RIDES = 50  # once an LP covers so many, the one before it gets cuts
_DEARER = 2.5  # how many times more work the LP takes after each step of growth
_SUBPROBLEM_SIZE, _STOPS_NOTED = 20, 8_000


class ExactMethods:
    """Searches for a plan or a proof for one ride. After the answer "feasible", its `fleet` has the ride in a route."""

    def __init__(self, fleet: Fleet, ride: int, seed: int) -> None:
        self.fleet, self._ride, self._seed = fleet, ride, seed
        self.method = "repair"
        self.lp_routes: list[Route] = []  # the routes of the LP's last solution
        self._everyone = neighbours(fleet, ride)
        self._covers: list[CoveringProblem] = []  # each with more rides than the one before
        self._size, self._work = 0, 0.0  # the rides of the last of them, and the work of its LP
        self._is_covered_in_place = False

    def conclude(self, budget: Budget) -> Answer:
        """Tries the methods in turn, until one of them finds a plan or a proof.

        Each takes at most its share of the budget that is left, and passes if the case does not suit it.
        """
        for step, share in (
            (self._model_if_few, 0.01),
            (self._widen, 0.35),
            (self._model_if_unpriced, 0.6),
            (self._branch_if_whole, 0.8),
            (self._recombine, 0.35),
            (self._widen, 1.0),
            (self._tighten, 0.6),
            (self._branch, 0.6),
            (self._model, 0.5),
            (self._search, 1.0),
        ):
            if budget and (answer := step(budget.share(share))) != "unknown":
                return answer
        return "unknown"

    @property
    def _is_whole(self) -> bool:
        """Says whether the last covering problem has all the rides in play."""
        return self._size == len(self._everyone)

    def _model_if_few(self, budget: Budget) -> Answer:
        return self._model(budget) if len(self._everyone) <= _FEW_RIDES else "unknown"

    def _model_if_unpriced(self, budget: Budget) -> Answer:
        """Tries the successor model if there are few rides and the LP has not finished.

        With so few rides, what holds up the pricing is the many orders in which the riders on board could alight.
        """
        return "unknown" if self._covers and self._covers[-1].is_covered else self._model_if_few(budget)

    def _model(self, budget: Budget) -> Answer:
        """Solves the successor model on all the rides in play, unless they are too many."""
        if len(self._everyone) > _MOST_FOR_MODEL:
            return "unknown"
        self.method = "cp-sat"
        return self._adopt(solve_alone(self.fleet, self._everyone, budget))

    def _widen(self, budget: Budget) -> Answer:
        """Solves the route LP on ever more rides, until it proves that the new ride is impossible.

        An LP that has not finished goes on. A larger one is begun only if the budget is likely to see it through.
        """
        while budget and not self._is_covered_in_place:
            if not self._covers or self._covers[-1].is_covered:
                if self._is_whole or _DEARER * self._work > budget.work:
                    break
                self._covers.append(self._wider_cover(budget))
                self._work = 0.0
            cover, spending, self.method = self._covers[-1], budget.part(), "routes"
            cover.relax(spending)
            self._work += spending.spent
            if self._is_whole:
                cover.tighten(budget)
            self.lp_routes = cover.support or self.lp_routes
            if not cover.is_covered:
                return "infeasible" if cover.is_impossible else "unknown"
            if self._size >= _MANY_RIDES and len(self._covers) > 1 and _is_cut_off(self._covers[-2], budget):
                return "infeasible"
        return "unknown"

    def _tighten(self, budget: Budget) -> Answer:
        """Adds cuts to the largest LP that covers its rides."""
        covered = [cover for cover in self._covers if cover.is_covered]
        if not covered or self._is_covered_in_place:
            return "unknown"
        self.method = "routes"
        return "infeasible" if _is_cut_off(covered[-1], budget) else "unknown"

    def _wider_cover(self, budget: Budget) -> CoveringProblem:
        size = max(int(_GROWTH * self._size), _FIRST_SIZE)
        self._size = size if 6 * size < 5 * len(self._everyone) else len(self._everyone)
        if not (self._covers or self._is_whole):
            self._everyone[:_SORTED_BY_CONFLICT] = by_conflict(self.fleet, self._everyone[:_SORTED_BY_CONFLICT], budget)
        cover = CoveringProblem(self.fleet, self._everyone[: self._size], self._is_whole)
        cover.suggest([*self.lp_routes, *remembered(self.fleet, cover.vehicles, cover.rides)])
        return cover

    def _branch_if_whole(self, budget: Budget) -> Answer:
        if not self._is_whole:
            return "unknown"
        self.method = "routes"
        return self._adopt(self._covers[-1].decide(budget))

    def _branch(self, budget: Budget) -> Answer:
        """Runs branch and price on the fewest rides that have no plan by themselves, since a tree is smallest there."""
        self.method = "routes"
        for cover in self._covers:
            solution = cover.decide(budget)
            if self._is_whole and cover is self._covers[-1]:
                return self._adopt(solution)
            if solution.answer != "feasible":
                return solution.answer
        return "unknown"

    def _recombine(self, budget: Budget) -> Answer:
        """Runs branch and price in a subproblem, beginning with the routes that a short LNS meets there."""
        if self._is_whole or not budget.affords(work_to_extract(self.fleet, _SUBPROBLEM_SIZE)):
            return "unknown"
        subproblem = subproblem_around(self.fleet, [self._ride], _SUBPROBLEM_SIZE)
        if not subproblem.is_sound:
            return "unknown"
        style = BROAD._replace(stops_noted=_STOPS_NOTED)
        repair = Repair(subproblem.fleet.copy(), subproblem.waiting, self._seed, style, np.zeros(1, np.int64))
        repair.run(int(min(budget.work, budget.seconds, 1.0) / 16 / WORK_PER_TICK))
        budget.spend(WORK_PER_TICK * repair.ticks)
        part, self.method = repair.fleet, "repair"
        if repair.waiting:
            part, self.method = subproblem.fleet, "routes"
            cover = CoveringProblem(part, np.append(subproblem.waiting, part.movable()), is_whole=True)
            cover.suggest(repair.routes_met())
            cover.relax(budget.share(0.5))
            cover.tighten(budget.share(0.5))
            if not cover.is_covered:
                return "unknown"
            self._is_covered_in_place = True
            solution = cover.decide(budget)
            if solution.answer != "feasible" or not part.set_routes(solution.routes):
                return "unknown"
        return self._adopt(Solution("feasible", list(subproblem.whole_routes(part))))

    def _search(self, budget: Budget) -> Answer:
        """Spends what is left on LNS with large steps."""
        if not make_room_for(self.fleet, self._ride, self._seed, budget, BROAD):
            return "unknown"
        self.method = "repair"
        return "feasible"

    def _adopt(self, solution: Solution) -> Answer:
        """Puts a solver's plan into the fleet and returns its answer, or "unknown" if the plan is infeasible.

        The kernel times every plan again, so a wrong answer from a solver cannot break a promise.
        """
        is_wrong = solution.answer == "feasible" and not self.fleet.set_routes(solution.routes)
        return "unknown" if is_wrong else solution.answer


def _is_cut_off(cover: CoveringProblem, budget: Budget) -> bool:
    """Adds cuts to an LP that covers its rides, and says whether it then proves that no plan does."""
    cover.tighten(budget)
    return cover.is_impossible
