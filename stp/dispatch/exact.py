"""Holds `exact`, which tries insertion, and then LNS and the exact methods side by side for a plan or a proof."""

import numpy as np

from stp.dispatch.insertion import Cheapest
from stp.dispatch.strategy import OUT_OF_BUDGET, Outcome, accepted, proved_impossible
from stp.fleet import QUICKEST, Fleet, Ints
from stp.fleet.diagnosis.causes import CONFLICT
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import cover
from stp.solvers.portfolio import run_portfolio

_WORK_AFRESH = 1.0


class Exact(Cheapest):
    choice = QUICKEST
    needs, may_need = ("repair",), ("labelling",)
    short_efforts = (0.015, 0.05, 0.12)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        outcome = super().decide(fleet, ride, deadline)
        if outcome.status != "not_found":
            return outcome
        answer, method = run_portfolio(fleet, ride, self.options.seed, self.options.effort, deadline)
        if answer == "feasible":
            return accepted(fleet, ride, method)
        if answer == "infeasible":
            return proved_impossible(fleet, ride, method)
        return Outcome("not_found", method, OUT_OF_BUDGET)

    def plan_afresh(self, fleet: Fleet, rides: Ints, deadline: float) -> Outcome:
        budget = Budget(_WORK_AFRESH * self.options.effort, deadline)
        solution = cover(fleet, np.concatenate([rides, fleet.movable()]), budget, is_whole=True)
        if solution.answer == "feasible" and fleet.set_routes(solution.routes):
            return accepted(fleet, int(rides[0]), "routes")
        if solution.answer == "infeasible":
            return Outcome("infeasible", "routes", CONFLICT)
        return Outcome("not_found", "routes", OUT_OF_BUDGET)
