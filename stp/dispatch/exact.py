"""`exact`: insertion, then repair and the exact models in turn, until there is a plan or a proof."""

from stp.dispatch.insertion import Cheapest
from stp.dispatch.strategy import OUT_OF_BUDGET, Outcome, accepted, proved_impossible
from stp.fleet import Fleet
from stp.solvers import stages
from stp.solvers.budget import Budget


class Exact(Cheapest):
    needs = ("repair", "labelling", "fragments")

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        outcome = super().decide(fleet, ride, deadline)
        if outcome.status != "not_found":
            return outcome
        answer, method = stages.settle(fleet, ride, self.options.seed, self.options.effort, Budget(deadline=deadline))
        if answer == "feasible":
            return accepted(fleet, ride, method)
        if answer == "infeasible":
            return proved_impossible(fleet, ride, method)
        return Outcome("not_found", method, OUT_OF_BUDGET)
