"""`cp`: the successor model for every request, on a widening neighbourhood."""

from stp.dispatch.strategy import CONFLICT, OUT_OF_BUDGET, Options, Outcome, accepted, screen
from stp.exact.budget import Budget
from stp.kernel.fleet import Fleet
from stp.kernel.screening import find_obstacle

_WORK = 0.25
_POLISH = 0.015
_FIRST_SIZE = 10
_MOST_RIDES = 40


class ConstraintModel:
    def __init__(self, options: Options) -> None:
        from stp.exact import neighbourhood  # OR-Tools is slow to import

        self._model = neighbourhood
        self._effort = options.effort
        find_obstacle.load()

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        work, polish = _WORK * self._effort, _POLISH * self._effort
        everyone = self._model.neighbours(fleet, ride)
        for rides in self._model.widening(everyone, _FIRST_SIZE):
            if len(rides) > _MOST_RIDES * self._effort:
                break
            solution = self._model.solve_alone(
                fleet, rides, Budget(work, deadline), polish if len(rides) == len(everyone) else 0
            )
            if solution.answer == "infeasible":
                obstacle = screen(fleet, ride)
                return Outcome("infeasible", "cp-sat", obstacle.reason if obstacle else CONFLICT)
            if len(rides) < len(everyone):
                solution = self._model.solve_in_place(fleet, rides, Budget(work, deadline), polish)
            # The kernel times every plan again, so a wrong answer from the solver cannot break a promise.
            if solution.answer == "feasible" and fleet.set_routes(solution.routes):
                return accepted(fleet, ride, "cp-sat")
        return Outcome("not_found", "cp-sat", OUT_OF_BUDGET)
