"""The set-partitioning master: a route for each vehicle, and each ride in at most one of them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp

from stp.exact.problem import Bools, Ints, ready_times
from stp.kernel.fleet import Fleet
from stp.kernel.labelling import FORBID, ONLY_AFTER

Floats = NDArray[np.float64]
Ban = tuple[int, int, int]

TOLERANCE = 1e-6


class Column(NamedTuple):
    group: int
    inner: tuple[int, ...]  # the stops between head and tail
    rows: tuple[int, ...]  # the rides that it serves
    cost: float  # less their rewards


class Relaxed(NamedTuple):
    """An optimum of the LP over the columns so far."""

    value: float
    ride_duals: Floats  # what each ride costs a route
    group_duals: Floats


def group_vehicles(fleet: Fleet, vehicles: Ints) -> list[list[int]]:
    """The vehicles, with those together that could swap routes."""
    heads, tails = fleet.state.stops[2 * vehicles], fleet.state.stops[2 * vehicles + 1]
    records = fleet.state.vehicles[vehicles]
    traits = (
        np.where(heads["load"] > 0, vehicles, -1),
        ready_times(fleet, vehicles),
        *(heads["place"], tails["place"], tails["latest"], tails["limit"], records["seats"], records["per_km"]),
    )
    groups = defaultdict(list)
    for vehicle, *key in zip(vehicles.tolist(), *(trait.tolist() for trait in traits), strict=True):
        groups[tuple(key)].append(vehicle)
    return list(groups.values())


class Master:
    """Minimises the cost of the columns. A required ride or a vehicle that gets none costs `penalty`."""

    def __init__(self, rides: Ints, groups: Sequence[Sequence[int]]) -> None:
        self.rides, self.groups = rides, groups
        self.columns: list[Column] = []
        self.row_of = {ride: row for row, ride in enumerate(rides.tolist())}
        self._known: dict[tuple[int, tuple[int, ...]], int] = {}
        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._lp.SetSolverSpecificParametersAsString("use_preprocessing:false")  # it would undo the warm start
        self._objective = self._lp.Objective()
        sizes = [1] * len(rides) + [len(group) for group in groups]
        self._rows = [self._lp.Constraint(size, size) for size in sizes]
        self._slacks = [self._lp.NumVar(0, self._lp.infinity(), "") for _ in sizes]
        for row, slack in zip(self._rows, self._slacks, strict=True):
            row.SetCoefficient(slack, 1)
        self._variables: list[pywraplp.Variable] = []
        self._penalised: list[int] = []

    def add(self, group: int, inner: tuple[int, ...], cost: float) -> bool:
        """Whether the column is new."""
        if self._known.setdefault((group, inner), len(self.columns)) < len(self.columns):
            return False
        rows = tuple(self.row_of[stop] for stop in inner if stop in self.row_of)
        variable = self._lp.NumVar(0, self._lp.infinity(), "")
        for row in (*rows, len(self.rides) + group):
            self._rows[row].SetCoefficient(variable, 1)
        self._objective.SetCoefficient(variable, cost)
        self.columns.append(Column(group, inner, rows, cost))
        self._variables.append(variable)
        return True

    def require(self, required: Bools, penalty: float) -> None:
        is_penalised = [*required.tolist(), *[True] * len(self.groups)]
        self._penalised = np.flatnonzero(is_penalised).tolist()
        for slack, penalised in zip(self._slacks, is_penalised, strict=True):
            self._objective.SetCoefficient(slack, penalty * penalised)

    def restrict(self, bans: Sequence[Ban], excluded: Iterable[int]) -> None:
        """Switches off the columns that use a banned arc or an excluded ride, and switches the others on."""
        excluded = set(excluded)
        for column, variable in zip(self.columns, self._variables, strict=True):
            allowed = excluded.isdisjoint(column.rows) and _obeys(self.route(column), bans)
            variable.SetUb(self._lp.infinity() if allowed else 0)

    def route(self, column: Column, member: int = 0) -> tuple[int, ...]:
        vehicle = self.groups[column.group][member]
        return (2 * vehicle, *column.inner, 2 * vehicle + 1)

    def solve(self) -> Relaxed | None:
        if self._lp.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        duals = np.array([row.dual_value() for row in self._rows])
        return Relaxed(self._objective.Value(), -duals[: len(self.rides)], duals[len(self.rides) :])

    def chosen(self) -> list[tuple[Column, float]]:
        """The columns of the last optimum, with their values. Adding a column discards that optimum."""
        values = (variable.solution_value() for variable in self._variables)
        return [(column, value) for column, value in zip(self.columns, values, strict=True) if value > TOLERANCE]

    def shortfall(self) -> float:
        return sum(self._slacks[row].solution_value() for row in self._penalised)

    def plan(self, columns: Iterable[Column]) -> list[tuple[int, ...]]:
        """The routes of an integer solution, given one column for each vehicle."""
        taken = [0] * len(self.groups)
        routes = []
        for column in columns:
            routes.append(self.route(column, taken[column.group]))
            taken[column.group] += 1
        return routes


def _obeys(route: Sequence[int], bans: Sequence[Ban]) -> bool:
    following = dict(pairwise(route))
    for one, other, kind in bans:
        uses_arc = following.get(one) == other
        if uses_arc if kind == FORBID else not uses_arc and (one if kind == ONLY_AFTER else other) in route:
            return False
    return True
