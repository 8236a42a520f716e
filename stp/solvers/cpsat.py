"""Runs CP-SAT repeatably, and so that Ctrl-C stops it."""

from collections.abc import Mapping
from time import monotonic
from typing import Any

from ortools.sat.python import cp_model

from stp.errors import InputError, suggestion
from stp.solvers.answers import Answer
from stp.solvers.budget import Budget
from stp.solvers.interrupts import interruptibly

_DEFAULT_LIMITS = {"max_deterministic_time": 10.0, "max_time_in_seconds": 60.0}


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
    return _answer(status), solver


class Runs:
    """Runs CP-SAT with a user's parameters, any number of times, and all within the limits that those set."""

    def __init__(self, parameters: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
        """The `defaults` hold where the user says nothing. A user who sets either limit lifts the other."""
        has_limit = parameters.keys() & _DEFAULT_LIMITS.keys()
        has_workers = "num_search_workers" in parameters  # the older name, which must not come with the newer
        own = {"catch_sigint_signal": False, "num_workers": 0 if has_workers else 1}
        self._parameters = cp_model.CpSolver().parameters
        for name, value in {**own, **({} if has_limit else _DEFAULT_LIMITS), **defaults, **parameters}.items():
            self._set(name, value)
        self._began, self._deterministic_time = monotonic(), 0.0
        self._is_first = True

    def _set(self, name: str, value: Any) -> None:
        parameters = self._parameters
        known = [field for field, kind in vars(type(parameters)).items() if isinstance(kind, property)]
        if name not in known:
            raise InputError(f"CP-SAT has no parameter {name!r}{suggestion(name, known)}", name)
        try:
            if isinstance(value, list | tuple):
                getattr(parameters, name).extend(value)
            else:
                setattr(parameters, name, value)
        except (TypeError, AttributeError, RuntimeError):
            raise InputError(f"CP-SAT's parameter {name} cannot be {value!r}", name) from None

    def solve(self, model: cp_model.CpModel) -> tuple[Answer, cp_model.CpSolver]:
        """Solves the model within what is left of the limits."""
        solver = cp_model.CpSolver()
        solver.parameters.copy_from(self._parameters)
        if not self._is_first:
            solver.parameters.max_time_in_seconds -= monotonic() - self._began
            solver.parameters.max_deterministic_time -= self._deterministic_time
            if min(solver.parameters.max_time_in_seconds, solver.parameters.max_deterministic_time) <= 0:
                return "unknown", solver
        self._is_first = False
        status = interruptibly(lambda: solver.solve(model), solver.stop_search)
        if status == cp_model.MODEL_INVALID:
            raise InputError(
                f"CP-SAT refuses the model or its parameters: {model.validate() or solver.solution_info()}"
            )
        self._deterministic_time += solver.deterministic_time
        return _answer(status), solver


def _answer(status: cp_model.CpSolverStatus) -> Answer:
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "feasible"
    return "infeasible" if status == cp_model.INFEASIBLE else "unknown"
