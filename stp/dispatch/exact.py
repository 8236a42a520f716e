"""`exact`: insertion, then repair and the exact models in turn, until there is a plan or a proof."""

from stp.dispatch.insertion import Cheapest
from stp.dispatch.strategy import CONFLICT, OUT_OF_BUDGET, Options, Outcome, accepted
from stp.exact.budget import Budget
from stp.kernel.fleet import Fleet


class Exact:
    def __init__(self, options: Options) -> None:
        from stp.exact import stages  # OR-Tools is slow to import

        self._options, self._stages = options, stages
        self._insertion = Cheapest(options)
        stages.load()

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        outcome = self._insertion.decide(fleet, ride, deadline)
        if outcome.status != "not_found":
            return outcome
        answer, method = self._stages.settle(
            fleet, ride, self._options.seed, self._options.effort, Budget(deadline=deadline)
        )
        if answer == "feasible":
            return accepted(fleet, ride, method)
        if answer == "infeasible":
            return Outcome("infeasible", method, CONFLICT)
        return Outcome("not_found", method, OUT_OF_BUDGET)
