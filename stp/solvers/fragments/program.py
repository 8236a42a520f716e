"""Solves the fragment relaxation: an LP in which vehicles flow through fragments, and each ride counts at most once."""

import math
from itertools import pairwise

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from stp.fleet import Fleet, Floats, Ints
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.fragments.graph import Arcs, flow_graph

_SCALE = 2**20
_WORTH_OF_A_PROMISE = 5  # how many expected rides a promised one is worth


def most_served(fleet: Fleet, rides: Ints, grid: int, budget: Budget) -> int | None:
    """Returns an upper bound on how many of these rides can be served, or None if the budget does not cover the LP.

    Other waiting rides are ignored. The LP only suggests duals: the bound is computed from them in integers, and is
    valid for any duals.
    """
    if (floats := fleet.stops(rides).floats).any():  # a floating break has no place, so it just counts as served
        bound = most_served(fleet, rides[~floats], grid, budget)
        return None if bound is None else bound + int(floats.sum())
    vehicles, able = able_vehicles(fleet, rides)
    rides = rides[able.any(axis=0)]
    if not len(rides):
        return 0
    if (graph := flow_graph(fleet, vehicles, rides, grid, budget)) is None:
        return None
    arcs, supply = graph
    duals = _duals(_program(arcs, supply, np.ones(len(rides))), budget)
    if not len(duals):
        return None
    potentials, multipliers = np.split(
        np.rint(np.clip(duals, 0, 10 * len(rides)) * _SCALE).astype(np.int64), [len(supply)]
    )
    gain = _sum_by_arc(arcs, _SCALE - multipliers).astype(np.int64) - potentials[arcs.tails] + potentials[arcs.heads]
    most_flow = np.where(arcs.counts > 0, 1, len(vehicles))
    return min(int(multipliers.sum() + supply @ potentials + most_flow @ np.maximum(gain, 0)) // _SCALE, len(rides))


def rides_displaced(
    fleet: Fleet, promised: Ints, expected: Ints, worth: Floats, grid: int, budget: Budget
) -> float | None:
    """Estimates how many more expected rides could be served without the first of the promised rides.

    Each expected ride counts at its `worth`. The figure is the difference of two LPs, and is no bound. It is None if
    the budget does not cover them.
    """
    promised = promised[~fleet.stops(promised).floats]
    rides = np.concatenate([promised, expected])
    vehicles, able = able_vehicles(fleet, rides)
    worth = np.append(np.full(len(promised), _WORTH_OF_A_PROMISE), worth)
    possible = np.flatnonzero(able.any(axis=0))
    if 0 not in possible or (graph := flow_graph(fleet, vehicles, rides[possible], grid, budget)) is None:
        return None
    arcs, supply = graph
    solver, values = pywraplp.Solver.CreateSolver("GLOP"), []
    solver.LoadModelFromProto(_program(arcs, supply, worth[possible]))
    solver.SetSolverSpecificParametersAsString("use_preprocessing: false")  # so that the second solve starts warm
    for times_served in (1, 0):
        solver.constraint(len(supply)).SetUb(times_served)
        if budget.seconds < math.inf:
            solver.SetTimeLimit(int(1_000 * budget.seconds) + 1)
        if solver.Solve() != solver.OPTIMAL:
            return None
        values.append(solver.Objective().Value() - _WORTH_OF_A_PROMISE * times_served)
    return round(float(values[1] - values[0]), 6)


def _sum_by_arc(arcs: Arcs, of_ride: Ints | Floats) -> Floats:
    every = np.arange(len(arcs.tails))
    return np.bincount(np.repeat(every, arcs.counts), of_ride[arcs.members], len(every)).astype(np.float64)


def _program(arcs: Arcs, supply: Ints, worth: Floats) -> linear_solver_pb2.MPModelProto:
    """Builds the LP. It has a row for each node, which no more vehicles may leave than came, and then each ride."""
    model = linear_solver_pb2.MPModelProto(maximize=True)
    for gain in _sum_by_arc(arcs, worth).tolist():
        model.variable.add(lower_bound=0, objective_coefficient=gain)
    every = np.arange(len(arcs.tails))
    rows = np.concatenate([arcs.tails, arcs.heads, len(supply) + arcs.members])
    order = np.argsort(rows, kind="stable")
    variables = np.concatenate([every, every, np.repeat(every, arcs.counts)])[order].tolist()
    signs = np.repeat([1.0, -1.0, 1.0], [len(every), len(every), len(arcs.members)])[order].tolist()
    edges = np.searchsorted(rows[order], np.arange(len(supply) + len(worth) + 1)).tolist()
    for most, (first, last) in zip([*supply.tolist(), *[1] * len(worth)], pairwise(edges), strict=True):
        model.constraint.add(upper_bound=most, var_index=variables[first:last], coefficient=signs[first:last])
    return model


def _duals(model: linear_solver_pb2.MPModelProto, budget: Budget) -> list[float]:
    request = linear_solver_pb2.MPModelRequest(
        model=model, solver_type=linear_solver_pb2.MPModelRequest.GLOP_LINEAR_PROGRAMMING
    )
    if budget.seconds < math.inf:
        request.solver_time_limit_seconds = budget.seconds
    response = linear_solver_pb2.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(request, response)
    return list(response.dual_value)
