"""Holds `cp`, which solves the successor model for every request, on a widening neighbourhood of rides."""

from stp.dispatch.strategy import OUT_OF_BUDGET, Outcome, Strategy, accepted, proved_impossible, screen
from stp.fleet import Fleet
from stp.solvers.budget import Budget
from stp.solvers.neighbours import neighbours, widening
from stp.solvers.successor.deciding import solve_alone, solve_in_place

_WORK = 0.25
_POLISH = 0.015
_FIRST_SIZE = 10
_MOST_RIDES = 40


class ConstraintModel(Strategy):
    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        work, polish = _WORK * self.options.effort, _POLISH * self.options.effort
        everyone = neighbours(fleet, ride)
        for rides in widening(everyone, _FIRST_SIZE):
            if len(rides) > _MOST_RIDES * self.options.effort:
                break
            solution = solve_alone(fleet, rides, Budget(work, deadline), polish if len(rides) == len(everyone) else 0)
            if solution.answer == "infeasible":
                return proved_impossible(fleet, ride, "cp-sat")
            if len(rides) < len(everyone):
                solution = solve_in_place(fleet, rides, Budget(work, deadline), polish)
            # The kernel times every plan again, so a wrong answer from the solver cannot break a promise.
            if solution.answer == "feasible" and fleet.set_routes(solution.routes):
                return accepted(fleet, ride, "cp-sat")
        return screen(fleet, ride) or Outcome("not_found", "cp-sat", OUT_OF_BUDGET)
