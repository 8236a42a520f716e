"""Adds constraints that every plan keeps anyway, and that let the solver reason about vehicles without successors.

In the paper's model, two rides in one vehicle affect each other only once a chain of successors joins them. A proof
must then go through all such chains. With these constraints, the choice of vehicles alone moves the times.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from ortools.sat.python import cp_model

from stp.fleet import Bools, Ints
from stp.solvers.successor.graph import Problem
from stp.solvers.successor.model import Model
from stp.solvers.successor.pairs import PairOrders


def separate_cliques(model: Model, cliques: Sequence[Sequence[int]]) -> None:
    """Gives the rides of each clique different vehicles. A clique that adds no new pair of rides is skipped."""
    problem = model.problem
    is_separated = np.eye(len(problem.pickups), dtype=bool)
    for clique in cliques:
        pickups = [problem.pickups[ride] for ride in clique]
        if problem.serves[:, pickups].any(axis=1).sum() < len(clique):
            model.cp.add(False)  # Hall's condition
            return
        if not is_separated[np.ix_(clique, clique)].all():
            is_separated[np.ix_(clique, clique)] = True
            model.cp.add_all_different(model.vehicle[pickup] for pickup in pickups)


def competing_vertices(problem: Problem, orders: PairOrders) -> Bools:
    """Says of each two vertices i < j whether they may share a vehicle, and are near enough in time to compete."""
    is_apart = problem.latest[:, None] + problem.leg <= problem.earliest
    serves, leader = problem.serves.astype(np.float32), _leaders(problem)
    competes = np.triu(~is_apart & ~is_apart.T & (serves.T @ serves > 0) & (leader[:, None] != leader))
    rides = slice(problem.pickups.start, problem.dropoffs.stop)
    competes[rides, rides] &= ~np.tile(orders.incompatible, (2, 2))
    return competes


def order_stops(model: Model, orders: PairOrders, pairs: Bools) -> None:
    """Says of each of these pairs of vertices that, if they share a vehicle, one comes a whole leg after the other."""
    problem, cp, time = model.problem, model.cp, model.time
    may_precede, leader = _may_precede(problem, orders), _leaders(problem).tolist()

    @cache
    def same_vehicle(i: int, j: int) -> cp_model.IntVar:
        is_same = cp.new_bool_var(f"same_vehicle[{i},{j}]")
        cp.add(model.vehicle[i] == model.vehicle[j]).only_enforce_if(is_same)
        cp.add(model.vehicle[i] != model.vehicle[j]).only_enforce_if(~is_same)
        return is_same

    def follow(i: int, j: int, *conditions: cp_model.LiteralT) -> None:
        cp.add(time[i] + int(problem.leg[i, j]) <= time[j]).only_enforce_if(conditions)

    for i, j in np.argwhere(pairs).tolist():
        is_same = same_vehicle(*sorted((leader[i], leader[j])))
        if may_precede[i, j] and may_precede[j, i]:
            is_before = cp.new_bool_var(f"before[{i},{j}]")
            follow(i, j, is_same, is_before)
            follow(j, i, is_same, ~is_before)
        elif may_precede[i, j]:
            follow(i, j, is_same)
        elif may_precede[j, i]:
            follow(j, i, is_same)
        else:
            cp.add_bool_or([~is_same])
        for arc in ((i, j), (j, i)):
            if arc in model.successor:
                cp.add_implication(model.successor[arc], is_same)


def _leaders(problem: Problem) -> Ints:
    """Returns for each vertex the first one that is sure to share its vehicle: its ride's pickup, or its start."""
    leader = np.arange(problem.size)
    leader[problem.ends], leader[problem.dropoffs] = problem.starts, problem.pickups
    if problem.on_board:
        leader[problem.on_board] = problem.serves[:, problem.on_board].argmax(axis=0)
    return leader


def _may_precede(problem: Problem, orders: PairOrders) -> Bools:
    """Says of each two vertices whether the first may come anywhere before the second in a route."""
    may_precede = problem.earliest[:, None] + problem.leg <= problem.latest
    may_precede[:, problem.starts] = may_precede[problem.ends] = False
    overlapping, nested, one_by_one = orders
    rides = slice(problem.pickups.start, problem.dropoffs.stop)
    may_precede[rides, rides] &= np.block(
        [
            [orders.any_order, orders.any_order | overlapping.T | nested.T],
            [one_by_one, one_by_one | overlapping | nested.T],
        ]
    )
    return may_precede
