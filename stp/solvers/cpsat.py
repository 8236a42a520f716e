"""Runs CP-SAT repeatably, and so that Ctrl-C stops it."""

from typing import Any

from ortools.sat.python import cp_model

from stp.solvers.answers import Answer
from stp.solvers.budget import Budget
from stp.solvers.interrupts import interruptibly


def run(
    model: cp_model.CpModel, budget: Budget, work_per_unit: float = 5.0, **parameters: Any
) -> tuple[Answer, cp_model.CpSolver]:
    """Solves the model within the budget, with these CP-SAT parameters, and charges the work that it took.

    `work_per_unit` converts CP-SAT's deterministic time, whose worth depends on the model and the parameters.
    """
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # with more, a run does not repeat
    solver.parameters.max_deterministic_time = budget.work / work_per_unit
    solver.parameters.max_time_in_seconds = budget.seconds
    solver.parameters.catch_sigint_signal = False
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)

    status = interruptibly(lambda: solver.solve(model), solver.stop_search)
    budget.spend(work_per_unit * solver.deterministic_time)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"invalid CP-SAT model: {model.validate()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "feasible", solver
    return ("infeasible" if status == cp_model.INFEASIBLE else "unknown"), solver
