"""Decides by branch and price whether some rides can all be served. Each ride earns 1, and driving is free."""

import math
from collections.abc import Iterable

import numpy as np

from stp.fleet import Fleet, Ints, Route
from stp.fleet.algorithms.searches import RouteCosts
from stp.fleet.reach import able_vehicles
from stp.solvers.answers import INFEASIBLE, UNKNOWN, Solution
from stp.solvers.budget import Budget
from stp.solvers.columns.branching import Tree
from stp.solvers.columns.generation import Branch, ColumnGeneration

_ROUNDS_OF_CUTS = 3
_WORK_TO_SET_UP, _WORK_PER_VEHICLE, _WORK_PER_ROUTE = 1e-3, 1e-4, 4e-5


def cover(fleet: Fleet, rides: Ints, budget: Budget, is_whole: bool = False) -> Solution:
    """Decides in one call whether these rides can all be served. `CoveringProblem` explains `is_whole`."""
    return CoveringProblem(fleet, rides, is_whole).decide(budget)


class CoveringProblem:
    """Decides whether these rides can all be served, as if no others were waiting.

    Each call goes on from where the last one stopped. Unless these are all the rides in play (`is_whole`), cost caps
    and floating breaks are relaxed, since other rides could help with those. A no then holds for any larger set of
    rides too.
    """

    def __init__(self, fleet: Fleet, rides: Ints, is_whole: bool = False) -> None:
        self._fleet, self._is_whole = fleet, is_whole
        self.rides = rides if is_whole else rides[~fleet.stops(rides).floats]
        self.vehicles, able = able_vehicles(fleet, self.rides)
        self.is_impossible = not able.any(axis=0).all()
        self.is_covered = not len(self.rides)  # whether the LP serves every ride, and so cannot prove a no
        self.support: list[Route] = []  # the routes of the LP's last solution
        self._cutoff, self._nothing = 1e-4 - len(self.rides), np.zeros(len(self.rides), bool)
        self._suggested: list[Route] = []
        self._columns: ColumnGeneration | None = None
        self._tree: Tree | None = None

    def suggest(self, routes: Iterable[Route]) -> None:
        """Adds routes for the LP to start from, which has an effect only before the first solve.

        The routes may serve other rides too, and may be infeasible.
        """
        self._suggested += routes

    def relax(self, budget: Budget) -> None:
        """Solves only the LP relaxation, and records the result in `is_impossible`, `is_covered` and `support`."""
        if not (self.is_impossible or self.is_covered) and (columns := self._set_up(budget)):
            root = Branch(self._nothing, self._nothing, may_overlap=True)
            relaxed = columns.relax(root, len(self.rides), self._cutoff, budget)
            self.is_impossible = relaxed.bound >= self._cutoff
            self.is_covered = relaxed.chosen is not None and not self.is_impossible
            self.support = [columns.master.route(column) for column, _ in columns.last_chosen]

    def weights(self) -> dict[int, float]:
        """Returns the positive weight of each ride under which `relax` has found that the vehicles fall short."""
        if self._columns is None:
            return {}
        rides, multipliers = self._columns.rides.tolist(), self._columns.multipliers.tolist()
        return {ride: 1 - multiplier for ride, multiplier in zip(rides, multipliers, strict=False) if multiplier < 1}

    def tighten(self, budget: Budget) -> None:
        """Adds subset-row cuts and solves the LP again, a few times, while fractions of routes cover the rides."""
        for _ in range(_ROUNDS_OF_CUTS):
            if not (self.is_covered and self._columns is not None and self._columns.add_cuts(budget)):
                break
            self.is_covered = False
            self.relax(budget)

    def decide(self, budget: Budget) -> Solution:
        """Searches by branch and price for a plan that serves every ride, or for a proof that there is none."""
        if self.is_impossible or not len(self.rides):
            return INFEASIBLE if self.is_impossible else Solution("feasible")
        if not (columns := self._set_up(budget)):
            return UNKNOWN
        self._tree = self._tree or Tree(columns, self._nothing, len(self.rides))
        if (routes := self._tree.search(self._cutoff, budget, dive=True)) is None:
            self.is_impossible = self._tree.bound >= self._cutoff
            return INFEASIBLE if self.is_impossible else UNKNOWN
        fleet = self._fleet
        is_too_slow = fleet.driving.traffic and not fleet.shares_costs and math.inf in map(RouteCosts(fleet), routes)
        return UNKNOWN if is_too_slow else Solution("feasible", routes)

    def _set_up(self, budget: Budget) -> ColumnGeneration | None:
        """Returns the column generation, which it builds on first use, or None if the budget does not cover that."""
        work = _WORK_TO_SET_UP + _WORK_PER_VEHICLE * len(self.vehicles) + _WORK_PER_ROUTE * len(self._suggested)
        if self._columns is not None or not budget.affords(work):
            return self._columns
        fleet, wanted = self._fleet.tabulated_for(self.rides), set(self.rides.tolist())
        columns = ColumnGeneration(fleet, self.vehicles, self.rides, np.ones(len(self.rides)), False, self._is_whole)
        for route in map(fleet.route, self.vehicles.tolist()):
            columns.add_route(route.with_only(wanted), 0.0)
            if not (self._is_whole and fleet.shares_costs):
                columns.add_route(route.with_only(()), 0.0)
        if suggested := [route.with_only(wanted) for route in self._suggested if route.vehicle in columns.group_of]:
            cost_of = RouteCosts(fleet)
            for route in dict.fromkeys(suggested):
                if cost_of(route) < math.inf:
                    columns.add_route(route, 0.0)
        self._columns = columns
        return columns
