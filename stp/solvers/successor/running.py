"""Solves the successor model again and again, until its plan can be driven."""

import math
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

from stp.fleet import Fleet, Route
from stp.fleet.algorithms.searches import RouteCosts
from stp.solvers.answers import Answer
from stp.solvers.budget import Budget
from stp.solvers.cpsat import run
from stp.solvers.successor.model import Model

RouteCheck = Callable[[Route], bool]
"""A route check says whether a route of the model's plan may stay. One that may not is ruled out for good."""

_WORK_PER_ROUND_AND_ARC = 2e-5


def route_check(fleet: Fleet, is_whole: bool = False) -> RouteCheck:
    """Returns the kernel's check of routes where the model is a relaxation: under traffic, and where costs are shared.

    A route might overrun a cost cap only for lack of other riders. So where costs are shared, nothing can be ruled out
    unless no ride is missing from the model (`is_whole`).
    """
    if not (is_whole if fleet.shares_costs else fleet.driving.traffic is not None):
        return lambda route: True
    cost_of = RouteCosts(fleet)
    return lambda route: cost_of(route) < math.inf


def run_model(
    model: Model, may_stay: RouteCheck, budget: Budget, **parameters: Any
) -> tuple[Answer, cp_model.CpSolver]:
    """Solves the model, and rules out in turn each route of its plan that fails the check."""
    while True:
        answer, solver = run(model.cp, budget, **parameters)
        if answer != "feasible" or not (failed := [route for route in model.routes(solver) if not may_stay(route)]):
            return answer, solver
        budget.spend(_WORK_PER_ROUND_AND_ARC * len(model.successor))
        if not budget:
            return "unknown", solver
        for route in failed:
            model.exclude(route)
