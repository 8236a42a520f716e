"""Holds the set-partitioning master problem: a route for each vehicle, and each ride in at most one of them."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from stp.fleet import Bools, Floats, Ints, Route
from stp.fleet.algorithms.labelling import FORBID, ONLY_AFTER

ForbiddenArc = tuple[int, int, int]
Cut = tuple[int, int, int]

TOLERANCE = 1e-6
_LP_COLUMNS = 500


class Column(NamedTuple):
    """Describes a route that any one vehicle of a group of interchangeable vehicles could drive."""

    group: int
    stops: tuple[int, ...]  # between head and tail
    rows: tuple[int, ...]  # the master's rows of the rides that it serves
    cost: float  # the route's cost less those rides' rewards


class LpSolution(NamedTuple):
    """Holds the value and the duals of an optimum of the LP over the columns so far."""

    value: float
    ride_duals: Floats  # what each ride costs a route
    group_duals: Floats
    cut_duals: Floats


class Master:
    """Minimises the cost of the chosen columns. A required ride or a vehicle that gets no column costs `penalty`.

    All columns are kept, but the LP holds only those that look useful, because its speed depends on their number.
    """

    def __init__(self, rides: Ints, groups: Sequence[Sequence[int]], unit: float) -> None:
        """Sets up a row for each ride and each vehicle group.

        The LP counts costs in multiples of `unit`, which keeps its numbers moderate.
        """
        self.rides, self.groups, self.unit = rides, groups, unit
        self.columns: list[Column] = []
        self.row_of = {ride: row for row, ride in enumerate(rides.tolist())}
        self._known: dict[tuple[int, tuple[int, ...]], int] = {}
        self._entries, self._firsts, self._costs = array("q"), array("q"), array("d")  # of all columns
        self._sizes = [1] * len(rides) + [len(group) for group in groups]
        self._penalties = [0.0] * len(self._sizes)
        self._refunds: list[float] = []  # for each ride, the cost of serving it again; none unless routes may overlap
        self._surpluses: list[pywraplp.Variable] = []  # for each ride, how often it is served again
        self._first_surplus = 0  # their position among the LP's variables
        self._fixed: list[pywraplp.Variable] = []
        self._switched_off: set[int] = set()
        self.cuts: list[Cut] = []
        self._cuts_with: dict[int, list[int]] = defaultdict(list)  # the cuts that each row is part of
        self._columns_with: dict[int, list[int]] = defaultdict(list)
        self._cut_entries = array("q"), array("q")  # columns, and the cuts that they count in
        self._forbidden_arcs: Sequence[ForbiddenArc] = ()
        self._excluded: set[int] = set()
        self._verdicts: dict[int, bool] = {}
        self._build(())

    @property
    def entries(self) -> int:
        """Returns about how many nonzeros the LP has."""
        return len(self._entries) * len(self._variables) // max(len(self.columns), 1)

    @property
    def pivots(self) -> int:
        """Returns the number of simplex iterations that the last solve took."""
        return int(self._lp.iterations())

    def add(self, group: int, stops: tuple[int, ...], cost: float, to_lp: bool = True) -> bool:
        """Keeps a column, enters it into the LP if `to_lp` is set, and says whether the LP gained a column."""
        number = self._known.setdefault((group, stops), len(self.columns))
        if number == len(self.columns):
            rows = tuple(self.row_of[stop] for stop in stops if stop in self.row_of)
            self.columns.append(Column(group, stops, rows, cost))
            self._firsts.append(len(self._entries))
            self._entries.extend((*rows, len(self.rides) + group))
            self._costs.append(cost)
            for row in rows:
                self._columns_with[row].append(number)
            for cut in self.cuts_of(rows):
                self._cut_entries[0].append(number)
                self._cut_entries[1].append(cut)
        if not to_lp or number in self._variables:
            return False
        self._enter(number)
        return True

    def add_cut(self, cut: Cut) -> None:
        counts = Counter(number for row in cut for number in self._columns_with[row])
        numbers = [number for number, count in counts.items() if count > 1]
        self._cut_entries[0].extend(numbers)
        self._cut_entries[1].extend([len(self.cuts)] * len(numbers))
        for row in cut:
            self._cuts_with[row].append(len(self.cuts))
        self.cuts.append(cut)
        self._is_tightened = True
        self._cut_rows.append(self._lp.Constraint(-self._lp.infinity(), 1))
        for number in filter(self._variables.__contains__, numbers):
            self._cut_rows[-1].SetCoefficient(self._variables[number], 1)

    def cuts_of(self, rows: Iterable[int]) -> list[int]:
        """Returns the subset-row cuts in which a column with these rows counts, since it has two or more of theirs."""
        if not self.cuts:
            return []
        counts = Counter(cut for row in rows for cut in self._cuts_with[row])
        return [cut for cut, count in counts.items() if count > 1]

    def column(self, group: int, stops: tuple[int, ...]) -> Column:
        return self.columns[self._known[group, stops]]

    def reduced_costs(self, relaxed: LpSolution) -> Floats:
        duals = np.concatenate([-relaxed.ride_duals, relaxed.group_duals])
        entries, firsts = np.array(self._entries, np.int64), np.array(self._firsts, np.int64)
        columns, cuts = (np.array(part, np.int64) for part in self._cut_entries)
        cut_costs = np.bincount(columns, relaxed.cut_duals[cuts], len(self.columns))
        return np.array(self._costs) - np.add.reduceat(duals[entries], firsts) + cut_costs

    def recall(self, relaxed: LpSolution) -> bool:
        """Enters the outside columns of most negative reduced cost into the LP, and says whether there were any."""
        reduced = self.reduced_costs(relaxed)
        better = np.flatnonzero(reduced < -TOLERANCE * self.unit)
        outside = (
            at for at in better[np.argsort(reduced[better], kind="stable")].tolist() if at not in self._variables
        )
        entering = list(islice(filter(self._is_allowed, outside), len(self._sizes) // 2 + 20))
        for number in entering:
            self._enter(number)
        return bool(entering)

    def trim(self, relaxed: LpSolution) -> None:
        """Rebuilds the LP with only its columns of least reduced cost, if it has grown large."""
        if len(self._variables) > (most := _LP_COLUMNS + 8 * len(self._sizes)):
            numbers = np.array([number for number in self._variables if number not in self._switched_off])
            self._build(numbers[np.argsort(self.reduced_costs(relaxed)[numbers], kind="stable")[: most // 2]].tolist())

    def require(self, required: Bools, penalty: float) -> None:
        """Sets the penalty for leaving a required ride unserved, or a vehicle without a route."""
        self._penalties = [*(penalty / self.unit * required).tolist(), *[penalty / self.unit] * len(self.groups)]
        for slack, cost in zip(self._slacks, self._penalties, strict=True):
            self._objective.SetCoefficient(slack, cost)

    def allow_overlap(self, rewards: Floats | None) -> None:
        """Lets several routes serve a ride, for which it earns its reward once. With None, it forbids that again.

        Where a route can always skip a ride, this set covering has the same optimum. But it needs far fewer columns,
        since they need not fit together exactly, and its duals never exceed the rewards.
        """
        refunds = [] if rewards is None else (rewards / self.unit).tolist()
        if refunds != self._refunds:
            self._refunds, self._is_tightened = refunds, self._is_tightened or not refunds
            self._set_surpluses()

    def _set_surpluses(self) -> None:
        """Opens or closes the variables that count how often a ride is served again, and makes them on first use."""
        if self._refunds and not self._surpluses:
            self._first_surplus = self._lp.NumVariables()
            self._surpluses = [self._lp.NumVar(0, 0, "") for _ in self._refunds]
        for row, surplus in enumerate(self._surpluses):
            surplus.SetUb(self._lp.infinity() if self._refunds else 0)
            if self._refunds:
                self._rows[row].SetCoefficient(surplus, -1)
                self._objective.SetCoefficient(surplus, self._refunds[row])

    def restrict(self, forbidden_arcs: Sequence[ForbiddenArc], excluded: Iterable[int]) -> None:
        """Switches off the columns that use a forbidden arc or an excluded ride, and switches the others on."""
        self._forbidden_arcs, self._excluded, self._verdicts = forbidden_arcs, set(excluded), {}
        before, self._switched_off = self._switched_off, {at for at in self._variables if not self._is_allowed(at)}
        for number in sorted(before ^ self._switched_off):
            self._variables[number].SetUb(self._lp.infinity() if number in before else 0)

    def _is_allowed(self, number: int) -> bool:
        if not (self._forbidden_arcs or self._excluded):
            return True
        if number not in self._verdicts:
            column = self.columns[number]
            self._verdicts[number] = self._excluded.isdisjoint(column.rows) and _obeys(
                self.route(column), self._forbidden_arcs
            )
        return self._verdicts[number]

    def fix(self, column: Column, least: int) -> None:
        """Makes the LP use the column at least so many times, until `release` is called."""
        self._fixed.append(self._variables[self._known[column.group, column.stops]])
        self._fixed[-1].SetLb(least)
        self._is_tightened = True

    def release(self) -> None:
        """Undoes every call to `fix`."""
        while self._fixed:
            self._fixed.pop().SetLb(0)

    def _build(self, numbers: Iterable[int]) -> None:
        """Makes a new LP that holds just the columns with these numbers."""
        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._is_tightened = False
        self._objective = self._lp.Objective()
        self._rows = [self._lp.Constraint(size, size) for size in self._sizes]
        self._cut_rows = [self._lp.Constraint(-self._lp.infinity(), 1) for _ in self.cuts]
        self._slacks = [self._lp.NumVar(0, self._lp.infinity(), "") for _ in self._sizes]
        for row, slack, cost in zip(self._rows, self._slacks, self._penalties, strict=True):
            row.SetCoefficient(slack, 1)
            self._objective.SetCoefficient(slack, cost)
        self._surpluses, self._first_surplus = [], 0
        self._set_surpluses()
        self._variables: dict[int, pywraplp.Variable] = {}
        self._switched_off = set()
        for number in numbers:
            self._enter(number)

    def _enter(self, number: int) -> None:
        column = self.columns[number]
        variable = self._variables[number] = self._lp.NumVar(0, self._lp.infinity(), "")
        for row in (*column.rows, len(self.rides) + column.group):
            self._rows[row].SetCoefficient(variable, 1)
        for cut in self.cuts_of(column.rows):
            self._cut_rows[cut].SetCoefficient(variable, 1)
        self._objective.SetCoefficient(variable, column.cost / self.unit)

    def route(self, column: Column, member: int = 0) -> Route:
        """Returns the column as a route of the given member of its vehicle group."""
        return Route(self.groups[column.group][member], column.stops)

    def solve(self, seconds: float) -> LpSolution | None:
        """Solves the LP, or returns None if it reaches no optimum within so many seconds."""
        # The warm start suits the dual simplex after a tightening, and the primal after new columns. Preprocessing
        # would undo it.
        parameters = f"use_preprocessing:false use_dual_simplex:{int(self._is_tightened)}"
        self._lp.SetSolverSpecificParametersAsString(parameters)
        self._is_tightened = False
        self._lp.SetTimeLimit(int(1000 * min(seconds, 1e6)) + 1)
        if self._lp.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        self._lp.FillSolutionResponseProto(solution := linear_solver_pb2.MPSolutionResponse())
        surpluses = slice(self._first_surplus, self._first_surplus + len(self._surpluses))
        self._values = np.delete(np.array(solution.variable_value), surpluses)
        duals = self.unit * np.array(solution.dual_value)
        of_rides, of_groups, of_cuts = np.split(duals, [len(self.rides), len(self._sizes)])
        if self._sizes[len(self.rides) :] == [1] and not (self.cuts or self._fixed or any(self._penalties[:-1])):
            # A lone vehicle competes with nobody, so duals of zero are optimal too, and they make the bound exact.
            of_rides, of_groups = np.zeros_like(of_rides), np.array([self.unit * solution.objective_value])
        return LpSolution(self.unit * solution.objective_value, -of_rides, of_groups, -of_cuts)

    def chosen(self) -> list[tuple[Column, float]]:
        """Returns the columns of the last optimum, with their values. Call it before the LP is trimmed."""
        numbers, values = list(self._variables), self._values[len(self._sizes) :]
        return [(self.columns[numbers[at]], float(values[at])) for at in np.flatnonzero(values > TOLERANCE).tolist()]

    def shortfall(self) -> float:
        """Returns how much of the required rides and of the vehicles the last optimum leaves without a column."""
        return float(self._values[: len(self._sizes)] @ (np.array(self._penalties) > 0))

    def plan(self, columns: Iterable[Column]) -> list[Route]:
        """Returns the routes of an integer solution, given one column for each vehicle."""
        taken = [0] * len(self.groups)
        routes = []
        for column in columns:
            routes.append(self.route(column, taken[column.group]))
            taken[column.group] += 1
        return routes


def _obeys(route: Route, forbidden_arcs: Sequence[ForbiddenArc]) -> bool:
    """Says whether the route keeps every branching rule, each of which forbids an arc or forces it at one end."""
    following, path = dict(route.arcs), route.path
    for one, other, kind in forbidden_arcs:
        uses_arc = following.get(one) == other
        if kind == FORBID and uses_arc:
            return False
        bound_stop = one if kind == ONLY_AFTER else other
        if kind != FORBID and not uses_arc and bound_stop in path:
            return False
    return True
