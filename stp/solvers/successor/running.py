"""Solves the successor model again and again, until its plan can be driven."""

import math
from typing import Any

from ortools.sat.python import cp_model

from stp.fleet import Fleet
from stp.fleet.algorithms.searches import RouteCosts
from stp.solvers.answers import Answer
from stp.solvers.budget import Budget
from stp.solvers.cpsat import run
from stp.solvers.successor.model import SuccessorModel

_WORK_PER_ROUND_AND_ARC = 2e-6


def run_model(
    model: SuccessorModel, fleet: Fleet, budget: Budget, **parameters: Any
) -> tuple[Answer, cp_model.CpSolver]:
    """Solves the model, and rules out in turn each route of its plan that the kernel cannot time.

    That is needed with time-dependent travel times, under which the model is a relaxation. Where costs are shared, a
    route might fail only for lack of other riders, so nothing can be ruled out.
    """
    while True:
        answer, solver = run(model.cp, budget, **parameters)
        if answer != "feasible" or fleet.driving.traffic is None or fleet.shares_costs:
            return answer, solver
        cost_of = RouteCosts(fleet)
        if not (too_slow := [route for route in model.routes(solver) if cost_of(route) == math.inf]):
            return answer, solver
        budget.spend(_WORK_PER_ROUND_AND_ARC * len(model.successor))
        if not budget:
            return "unknown", solver
        for route in too_slow:
            model.exclude(route)
