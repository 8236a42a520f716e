"""Bounds how many rides any plan can serve, by the route LP. Each ride earns 1, and driving is free."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stp.fleet import Bools, Fleet, Ints, Route
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.columns.generation import Branch, ColumnGeneration
from stp.solvers.columns.pricing import MOST_BYTES

_MOST_RIDES = 1_000
_FEWEST_TO_SPLIT, _MOST_LOST_BY_SPLITTING = 60, 1.0  # both in rides
_MARGIN = 1e-4  # far above the rounding of a sum of multipliers


class _Step(NamedTuple):
    """Describes a spell of column generation."""

    stage: int  # of pricing: quick, careful or exact
    share: float  # of the budget that is left
    within: float  # the LP's gap at which it ends, as a share of its value


_FIRST_DUALS, _CAREFUL, _EXACT = _Step(0, 0.15, 0.03), _Step(1, 0.5, 0.003), _Step(2, 1.0, 0.0005)
_ONE_EXACT_ROUND = _Step(2, 0.2, 1.0)


class ServedBound(NamedTuple):
    """Holds an upper bound on the optional rides that a plan can serve."""

    most: int
    is_final: bool  # whether more budget would hardly lower it


def served_bound_by_routes(fleet: Fleet, rides: Ints, required: Bools, budget: Budget) -> ServedBound:
    """Bounds how many of these rides can be served besides the `required` ones, as if there were no other rides.

    The fleet's routes are the LP's first columns. The search ends once the bound shows that no plan serves more.
    """
    is_possible = able_vehicles(fleet, rides)[1].any(axis=0)
    rides, required = rides[is_possible], required[is_possible]
    optional = rides[~required]
    is_all_served = bool(fleet.rides(optional).is_routed.all())
    if is_all_served or len(rides) > _MOST_RIDES or not budget:
        return ServedBound(len(optional), is_all_served)

    whole = _RouteLp(fleet.tabulated_for(rides), rides, required)
    whole.solve(_FIRST_DUALS, budget)
    parts = whole.split()
    bounds, left = [], len(rides)
    for part in parts:
        bounds.append(part.bound(budget.share(part.size / left)))
        left -= part.size
    return ServedBound(sum(bound.most for bound in bounds), all(bound.is_final for bound in bounds))


class _RouteLp:
    """Holds the route LP on some rides, and the best bound that it has given."""

    def __init__(self, fleet: Fleet, rides: Ints, required: Bools) -> None:
        vehicles, self.size = able_vehicles(fleet, rides)[0], len(rides)
        self._columns = ColumnGeneration(fleet, vehicles, rides, np.where(required, 0.0, 1.0), with_costs=False)
        self._columns.pricer.most_bytes = MOST_BYTES
        self._root = Branch(required[self._columns.order], np.zeros_like(required), may_overlap=True)
        self._optional, self._planned = int((~required).sum()), int(fleet.rides(rides[~required]).is_routed.sum())
        self._most = math.inf
        self._add_routes(map(fleet.route, vehicles.tolist()))

    def _add_routes(self, routes: Iterable[Route]) -> None:
        wanted = set(self._columns.rides.tolist())
        for route in routes:
            if route.vehicle in self._columns.group_of:
                self._columns.add_route(route.with_only(wanted), 0.0)

    def solve(self, step: _Step, budget: Budget) -> bool:
        """Generates columns, and says whether the step came to its end within its share of the budget."""
        cutoff = 2 * _MARGIN - (self._planned + 1)
        relaxed = self._columns.relax_at_stage(
            step.stage, self._root, self.size, cutoff, budget.share(step.share), step.within
        )
        self._most = min(self._most, _MARGIN - relaxed.bound)
        return relaxed.chosen is not None or relaxed.bound >= cutoff

    def bound(self, budget: Budget) -> ServedBound:
        """Solves the LP as far as the budget allows, unless a first round shows that exact pricing cannot finish."""
        self.solve(_ONE_EXACT_ROUND, budget)
        is_final = self._most < self._planned + 1
        if self._most < math.inf and not is_final:
            self.solve(_CAREFUL, budget)
            is_final = self.solve(_EXACT, budget)
        return ServedBound(math.floor(min(max(self._most, self._planned), self._optional)), is_final)

    def split(self) -> list["_RouteLp"]:
        """Returns the LPs of the rides before and after a lull, or else just this one.

        Each part has the whole fleet, so their bounds add up to a valid one. At a lull, the rides' duals are so low
        that this loses little, and LPs with shorter routes converge much sooner.
        """
        columns = self._columns
        if self.size < _FEWEST_TO_SPLIT or columns.fleet.stops(columns.rides).floats.any():
            return [self]
        rides = columns.fleet.rides(columns.rides)
        duals = np.maximum(columns.rewards - columns.multipliers, 0)
        drives = columns.fleet.seconds(rides.pickup.place, rides.dropoff.place)
        ends = rides.pickup.latest + rides.pickup.service + drives
        cuts = np.arange(self.size // 4, self.size - self.size // 4)  # the rides are in order of their latest pickups
        times = rides.pickup.latest[cuts, None]
        at_stake = ((rides.pickup.earliest <= times) & (times <= ends)) @ duals
        if at_stake.min() > _MOST_LOST_BY_SPLITTING:
            return [self]
        cut = int(cuts[at_stake.argmin()])
        return [self._part(slice(cut)), self._part(slice(cut, None))]

    def _part(self, rows: slice) -> "_RouteLp":
        """Returns the LP on these rows' rides, which starts from this one's routes and multipliers."""
        columns = self._columns
        part = _RouteLp(columns.fleet, columns.rides[rows], self._root.required[rows])
        part._add_routes(columns.master.route(column) for column, _ in columns.last_chosen)
        part._columns.multipliers = columns.multipliers[rows]
        return part
