"""Optimises small tasks with the CP-SAT successor model."""

import math
from collections.abc import Iterable

import numpy as np
from ortools.sat.python import cp_model

from stp.errors import InputError
from stp.fleet import Ints
from stp.solvers.budget import Budget
from stp.solvers.successor.arcs import possible_arcs
from stp.solvers.successor.deciding import MOST_VERTICES
from stp.solvers.successor.graph import build_problem
from stp.solvers.successor.model import Model
from stp.solvers.successor.running import route_check, run_model
from stp.solvers.task import Task
from stp.travel import NEVER

Terms = list[tuple[cp_model.IntVar, float]]


def suits_model(task: Task) -> bool:
    """Says whether the task is small enough for the successor model, and has no shared costs or given sequences."""
    if task.fleet.shares_costs or task.fleet.has_sequences:
        return False
    return 2 * (len(task.able[0]) + task.able[1].any(axis=0).sum()) <= MOST_VERTICES


def solve_with_model(task: Task, budget: Budget, only: Iterable[tuple[int, int]] | None = None) -> None:
    """Offers the task the best plan that the successor model finds, and raises the task's bound.

    Costs are rounded down to a fine grain, which keeps the solver's bound valid. With `only`, the model keeps to those
    arcs and the present plan's, and so gives no bound.
    """
    fleet, (vehicles, able) = task.fleet, task.able
    if fleet.shares_costs:
        raise InputError("the method cp knows no shared costs; use columns", "method")
    if not suits_model(task):
        raise InputError(f"the method cp takes up to {MOST_VERTICES // 2} requests and vehicles together", "method")
    possible = able.any(axis=0)
    if not possible.any():
        task.raise_bound(task.value)
        return
    problem = build_problem(fleet, vehicles, task.rides[possible])
    rewards = dict(zip(problem.pickups, task.rewards[possible].tolist(), strict=True))
    optional = np.array(problem.pickups)[~task.required[possible]].tolist()
    vertex = problem.vertex_of
    present = {vertex[i]: vertex[j] for vehicle in vehicles.tolist() for i, j in fleet.route(vehicle).arcs}
    arcs = possible_arcs(problem)
    if only is not None:
        allowed = np.zeros_like(arcs)
        allowed[tuple(np.array([*present.items(), *((vertex[i], vertex[j]) for i, j in only)]).T)] = True
        arcs &= allowed
    model = Model(problem, arcs, optional)

    terms = [*_driving(task, model, vehicles), *_detours(task, model)]
    terms += [(model.left_out[pickup], rewards[pickup]) for pickup in optional]
    scale = 1 if fleet.objective == "served" else 2**40 / (task.penalty * problem.size)
    model.cp.minimize(
        sum(math.floor(scale * cost) * variable for variable, cost in terms)
        + _after_breaks(task, model, vehicles, scale)
    )
    for group in task.groups:
        pickups = [vertex.get(ride) for ride in group.tolist()]
        if None in pickups:  # one of them is impossible
            model.cp.add_bool_and([model.left_out[pickup] for pickup in pickups if pickup is not None])
        else:
            model.keep_together(pickups)  # type: ignore[arg-type]
    model.hint(present)

    answer, solver = run_model(model, route_check(fleet), budget, linearization_level=2)
    task.is_infeasible = answer == "infeasible" and task.missing > 0
    if answer == "feasible":
        task.offer(model.routes(solver))
    if answer == "feasible" and only is None:
        constant = np.delete(fleet.costs(), vehicles).sum() - sum(rewards.values())
        task.raise_bound(solver.best_objective_bound / scale + constant)


def _driving(task: Task, model: Model, vehicles: Ints) -> Terms:
    """Returns the cost of driving: seconds, or km at the lowest price with a surcharge for the dearer vehicles."""
    fleet, problem, cp = task.fleet, model.problem, model.cp
    if fleet.objective == "served":
        return [(used, float(problem.driving[arc])) for arc, used in model.successor.items()]
    km = problem.km
    prices = fleet.shifts(vehicles).per_km
    terms = [(used, prices.min() * km[arc]) for arc, used in model.successor.items()]
    for vehicle in np.flatnonzero(prices > prices.min()).tolist():
        is_there = {i: cp.new_bool_var("") for i in np.flatnonzero(problem.serves[vehicle]).tolist()}
        for i, literal in is_there.items():
            cp.add(model.vehicle[i] != vehicle).only_enforce_if(~literal)
        for (i, j), used in model.successor.items():
            if i in is_there and j in is_there:
                terms.append((cp.new_bool_var(""), (prices[vehicle] - prices.min()) * km[i, j]))
                cp.add_bool_or([~used, ~is_there[i], terms[-1][0]])
    return terms


def _after_breaks(task: Task, model: Model, vehicles: Ints, scale: float) -> cp_model.LinearExpr:
    """Returns the cost of the legs from floating breaks, which are free in the problem's own tables."""
    fleet, problem = task.fleet, model.problem
    places = fleet.stops(problem.stops).place

    def costs(vertex: int) -> Ints:
        if fleet.objective == "served":
            return fleet.seconds(places[:, None], places)
        price = fleet.shifts(vehicles[problem.serves[:, vertex].argmax()]).per_km
        return np.floor(scale * price * np.nan_to_num(fleet.km(places[:, None], places))).astype(np.int64)

    return cp_model.LinearExpr.sum(list(model.after_breaks("cost", costs).values()))


def _detours(task: Task, model: Model) -> Terms:
    """Returns the cost of each ride's time on board, by a clock that runs only while its vehicle drives or serves."""
    problem, cp = model.problem, model.cp
    cost_rates = task.fleet.stops(problem.stops).cost_rate
    if not cost_rates.any():
        return []
    longest_legs = problem.service + problem.driving.max(axis=1, where=problem.driving < NEVER, initial=0)
    horizon = int(longest_legs.sum())
    clock = [cp.new_int_var(0, horizon, "") for _ in range(problem.size)]
    for (i, j), used in model.successor.items():
        cp.add(clock[j] == clock[i] + int(problem.service[i] + problem.driving[i, j])).only_enforce_if(used)
    terms = []
    for pickup, dropoff in zip(problem.pickups, problem.dropoffs, strict=True):
        if cost_rates[pickup]:
            aboard, served = (
                cp.new_int_var(0, horizon, ""),
                [~model.left_out[pickup]] if pickup in model.left_out else [],
            )
            cp.add(aboard == clock[dropoff] - clock[pickup] - int(problem.service[pickup])).only_enforce_if(served)
            cp.add(aboard >= int(problem.driving[pickup, dropoff])).only_enforce_if(served)
            terms.append((aboard, cost_rates[pickup]))
    return terms
