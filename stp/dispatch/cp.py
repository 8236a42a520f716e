"""Holds `cp`, which solves the successor model for every request, on a widening neighbourhood of rides."""

from collections.abc import Iterator

import numpy as np

from stp.dispatch.strategy import OUT_OF_BUDGET, Outcome, Strategy, accepted, proved_impossible, screen
from stp.fleet import Fleet, Ints
from stp.fleet.diagnosis.causes import CONFLICT
from stp.solvers.answers import INFEASIBLE, Solution
from stp.solvers.budget import Budget
from stp.solvers.cliques import by_conflict, find_clique
from stp.solvers.neighbours import neighbours, widening
from stp.solvers.successor.deciding import solve_alone, solve_in_place

_WORK, _POLISH = 2.5, 0.012  # at effort 1
_MOST_WORK_AT_FIRST = 0.25
_FIRST_SIZE, _SECOND_SIZE, _GROWTH = 8, 20, 1.6
_CANDIDATES_PER_RIDE = 3  # the rides of a proof are chosen from this many times as many of the nearest
_SHARE_FOR_A_PROOF, _SHARE_FOR_A_PLAN = 0.7, 0.3  # of the work that is left


class ConstraintModel(Strategy):
    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        budget, everyone = Budget(_WORK * self.options.effort, deadline), neighbours(fleet, ride)
        first = self._solve_nearest(fleet, everyone, budget)
        if first.answer == "infeasible":
            return proved_impossible(fleet, ride, "cp-sat")
        # The kernel times every plan again, so a wrong answer from the solver cannot break a promise.
        if first.answer == "feasible" and fleet.set_routes(first.routes):
            return accepted(fleet, ride, "cp-sat")

        for solution in _larger_models(fleet, everyone, budget):
            if solution.answer == "infeasible":
                return proved_impossible(fleet, ride, "cp-sat")
            if solution.answer == "feasible" and fleet.set_routes(solution.routes):
                fleet.set_routes(self._solve_nearest(fleet, everyone, budget).routes)  # for less driving
                return accepted(fleet, ride, "cp-sat")
        return screen(fleet, ride) or Outcome("not_found", "cp-sat", OUT_OF_BUDGET)

    def plan_afresh(self, fleet: Fleet, rides: Ints, deadline: float) -> Outcome:
        budget = Budget(_WORK * self.options.effort, deadline)
        solution = solve_alone(fleet, np.concatenate([rides, fleet.movable()]), budget)
        if solution.answer == "feasible" and fleet.set_routes(solution.routes):
            return accepted(fleet, int(rides[0]), "cp-sat")
        if solution.answer == "infeasible":
            return Outcome("infeasible", "cp-sat", CONFLICT)
        return Outcome("not_found", "cp-sat", OUT_OF_BUDGET)

    def _solve_nearest(self, fleet: Fleet, everyone: Ints, budget: Budget) -> Solution:
        """Solves for the few rides nearest to the new one, and then looks for a plan with less driving."""
        solve = solve_alone if len(everyone) <= _FIRST_SIZE else solve_in_place
        return solve(fleet, everyone[:_FIRST_SIZE], budget.part(_MOST_WORK_AT_FIRST), _POLISH * self.options.effort)


def _larger_models(fleet: Fleet, everyone: Ints, budget: Budget) -> Iterator[Solution]:
    """Tries ever more rides for a proof and for a plan, and yields the answers that hold for the whole day."""
    if find_clique(fleet, int(everyone[0]), budget) is not None:
        yield INFEASIBLE
    for nearest in widening(everyone, _SECOND_SIZE, _GROWTH):
        if not budget:
            return
        if len(nearest) == len(everyone):
            yield solve_alone(fleet, everyone, budget)
            return
        rivals = by_conflict(fleet, everyone[: _CANDIDATES_PER_RIDE * len(nearest)], budget)[: len(nearest)]
        if solve_alone(fleet, rivals, budget.share(_SHARE_FOR_A_PROOF)).answer == "infeasible":
            yield INFEASIBLE
        yield solve_in_place(fleet, nearest, budget.share(_SHARE_FOR_A_PLAN))
