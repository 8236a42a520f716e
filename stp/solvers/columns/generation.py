"""Column generation, which is also the Lagrangian decomposition into one problem for each vehicle.

Give each ride a price. If every vehicle takes its best route at those prices, whether or not the others take
the same rides, their total less the prices is a bound. It is valid for any prices, provided that each
vehicle's search was exact; the master's LP only serves to find good ones.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from stp.fleet import Bools, Fleet, Floats, Ints, Route
from stp.fleet.algorithms.labelling import MOST_CUTS, PricedRoute, Pricing
from stp.fleet.reach import alike
from stp.solvers.budget import Budget
from stp.solvers.columns.cuts import violated_cuts
from stp.solvers.columns.master import TOLERANCE, Column, ForbiddenArc, Master, Relaxed
from stp.solvers.columns.pricing import Pricer

_GRAIN = 2.0**-24  # prices are multiples of this, so that without costs every sum is exact
_BUCKET_LIMITS = (2, 8, 0)  # the stages of pricing, of which the last is exact
_NEAR = 0.01  # how close an earlier stage must bring its estimate to the LP's value, as a share
_MANY_GROUPS = 30
_SMOOTHING, _SMOOTHING_OF_MANY = 0.8, 0.5
_MOST_COMPLEMENTS = 8
_HARVEST = 60  # routes for each group
_ROUNDS_OF_CUTS = 4
_CHEAP_PRICING = 0.02  # the work of a round
_WORK_PER_SOLVE, _WORK_PER_COLUMN, _WORK_PER_CUT_ROW = 6e-4, 1e-7, 5e-4
_WORK_PER_ENTRY, _WORK_PER_PIVOT = 4e-7, 7e-9  # the second for each entry too


class Branch(NamedTuple):
    """A part of the search space."""

    required: Bools
    excluded: Bools
    forbidden_arcs: tuple[ForbiddenArc, ...] = ()


class Relaxation(NamedTuple):
    bound: float
    chosen: list[tuple[Column, float]] | None = None  # the LP's optimum, if it was reached
    shortfall: float = 0.0


class _Priced(NamedTuple):
    value: float  # a bound, if every search was exact
    is_exact: bool
    added: int
    routes: dict[int, tuple[int, ...]]  # each group's best


@dataclass
class _Progress:
    """Of one call to `relax`."""

    branch: Branch
    cutoff: float
    within: float
    stage: int  # of pricing, as a position in `_BUCKET_LIMITS`
    last_stage: int
    bound: float = -math.inf
    estimate: float = -math.inf  # the best value that this stage's pricing has given
    is_exact: bool = False  # whether the last round of pricing was


class _Pricings(Enum):
    """Why pricing against one solution of the LP has ended."""

    NEW_COLUMNS = auto()
    CONVERGED = auto()
    CUT_OFF = auto()
    OUT_OF_BUDGET = auto()


class ColumnGeneration:
    """Minimises cost less rewards. Without `with_costs` driving is free, and only the rewards count."""

    def __init__(
        self, fleet: Fleet, vehicles: Ints, rides: Ints, rewards: Floats, with_costs: bool, with_cost_caps: bool = True
    ) -> None:
        self.order = np.argsort(fleet.rides(rides).pickup.latest, kind="stable")  # of the master's rows
        self.rides, self.rewards, self.with_costs = rides[self.order], rewards[self.order], with_costs
        self.fleet = fleet
        self._with_cost_caps = with_cost_caps and fleet.shares_costs
        self._more_rides_may_help = self._with_cost_caps or bool(fleet.stops(rides).floats.any())
        groups = alike(fleet, vehicles, rides)
        self.master = Master(self.rides, groups, max(rewards.max(initial=0) / 100, 1.0))
        self.group_of = {vehicle: group for group, members in enumerate(groups) for vehicle in members}
        self.multipliers = np.zeros(len(rides))  # those of the best bound so far; the cuts' follow the rides'
        self.best_routes: dict[int, tuple[int, ...]] = {}  # each group's at those prices
        self._routes = int(np.clip(100 // max(len(groups), 1), 12 if with_costs else 4, 15))  # kept from each search
        self._pricer = Pricer(
            fleet,
            vehicles,
            np.union1d(rides, fleet.movable()) if fleet.has_sequences else rides,
            self._routes,
            with_costs,
        )
        self._work = [math.inf] * len(_BUCKET_LIMITS)  # of each stage's last round of pricing
        self._last_work = 0.0
        self.patience = math.inf  # `relax` gives up after a round of pricing that takes more work
        self.last_chosen: list[tuple[Column, float]] = []  # by the LP, whether or not that was its optimum

    def add_route(self, route: Route, cost: float, to_lp: bool = True) -> bool:
        """Adds a feasible route, whose `cost` is before rewards."""
        rows = [self.master.row_of[stop] for stop in route.stops if stop in self.master.row_of]
        return self.master.add(self.group_of[route.vehicle], route.stops, cost - self.rewards[rows].sum(), to_lp)

    def relax(
        self, branch: Branch, penalty: float, cutoff: float, budget: Budget, within: float = 0, exactly: bool = True
    ) -> Relaxation:
        """Generates columns until the LP is optimal `within` a share, the bound reaches `cutoff`, or the budget ends.

        Unless `exactly`, pricing is heuristic and there is no bound.
        """
        master = self.master
        master.require(branch.required, penalty)
        master.restrict(branch.forbidden_arcs, np.flatnonzero(branch.excluded).tolist())
        self.multipliers = np.pad(self.multipliers, (0, len(self.rides) + len(master.cuts) - len(self.multipliers)))
        last_stage = len(_BUCKET_LIMITS) - 1 if exactly else len(_BUCKET_LIMITS) - 2
        first_stage = last_stage if self.with_costs and self._is_exact_pricing_cheap() else 0
        progress = _Progress(branch, cutoff, within, first_stage, last_stage)

        while relaxed := self._solve(budget):
            chosen, shortfall = master.chosen(), master.shortfall()
            self.last_chosen = chosen
            covers_every_ride = not self.with_costs and relaxed.value < TOLERANCE - self.rewards.sum()
            if covers_every_ride:
                return Relaxation(relaxed.value, chosen, shortfall)
            master.trim(relaxed)
            ending = self._price_against(relaxed, progress, budget)
            if ending is _Pricings.CONVERGED and (progress.is_exact or not exactly):
                return Relaxation(progress.bound, chosen, shortfall)
            if ending is not _Pricings.NEW_COLUMNS:
                break
        return Relaxation(progress.bound)

    def _is_exact_pricing_cheap(self) -> bool:
        return self._work[-1] < max(_CHEAP_PRICING, 3 * self._work[0]) < math.inf

    def _price_against(self, relaxed: Relaxed, progress: _Progress, budget: Budget) -> _Pricings:
        """The LP's duals jump about, so pricing uses a mix of them and the best prices so far (Wentges, 1997).

        While that finds no column, the mix moves toward the duals. Once a stage has done its part, the next follows.
        """
        smoothing = self._first_smoothing(progress)
        while budget:
            has_added = self._price_once(relaxed, smoothing, progress, budget)
            if progress.bound >= progress.cutoff:
                return _Pricings.CUT_OFF
            if self._last_work >= self.patience:
                break
            is_close = self._is_close(relaxed, progress)
            if has_added and not is_close:
                return _Pricings.NEW_COLUMNS
            if smoothing > 0 and not is_close:
                smoothing = max(smoothing - 0.3, 0.0)
            elif progress.stage < progress.last_stage:
                progress.stage += 1
                progress.estimate, smoothing = -math.inf, 1.0
            else:
                return _Pricings.CONVERGED
        return _Pricings.OUT_OF_BUDGET

    def _first_smoothing(self, progress: _Progress) -> float:
        """Of the best prices in the mix. With costs, those that the search starts with are worth a round alone."""
        if progress.estimate == -math.inf:
            return 1.0 if self.with_costs else 0.0
        return _SMOOTHING if len(self.master.groups) < _MANY_GROUPS else _SMOOTHING_OF_MANY

    def _price_once(self, relaxed: Relaxed, smoothing: float, progress: _Progress, budget: Budget) -> bool:
        """Whether the LP has gained a column."""
        mixed = smoothing * self.multipliers + (1 - smoothing) * np.append(relaxed.ride_duals, relaxed.cut_duals)
        may_be_negative = np.pad(progress.branch.required, (0, len(self.master.cuts)))
        multipliers = np.round(np.where(may_be_negative, mixed, np.maximum(mixed, 0)) / _GRAIN) * _GRAIN

        spending = budget.part(self.patience)
        priced = self._price(progress.branch, multipliers, relaxed, _BUCKET_LIMITS[progress.stage], spending)
        self._work[progress.stage] = self._last_work = spending.spent
        progress.is_exact = priced.is_exact
        if priced.value > progress.estimate:
            progress.estimate, self.multipliers = priced.value, multipliers
        if priced.is_exact and priced.value > progress.bound:
            progress.bound, self.best_routes = priced.value, priced.routes
        return priced.added > 0

    def _is_close(self, relaxed: Relaxed, progress: _Progress) -> bool:
        """Whether this stage of pricing has nothing more to give."""
        is_rough = self.with_costs and progress.stage < progress.last_stage
        share = max(_NEAR, progress.within) if is_rough else progress.within
        allowed = share * abs(progress.estimate) + TOLERANCE * self.master.unit
        return relaxed.value - progress.estimate <= allowed or progress.estimate >= progress.cutoff

    def harvest(self, budget: Budget) -> None:
        """Adds many more routes that are good at the best prices. A whole plan needs them, though the LP does not."""
        nothing = np.zeros(len(self.rides), bool)
        pricing = self._pricing(Branch(nothing, nothing), self.multipliers)
        self._pricer.keep(_HARVEST)
        for group, members in enumerate(self.master.groups):
            for route in self._pricer.best_routes(pricing, members[0], budget)[0]:
                self.master.add(group, route.stops, self._cost(route, self.multipliers)[0], to_lp=False)
        self._pricer.keep(self._routes)

    def add_cuts(self, budget: Budget) -> bool:
        """Whether any were found. Where pricing is dear, it goes on for several rounds with the columns at hand."""
        master, before = self.master, len(self.master.cuts)
        most = MOST_CUTS if len(master.groups) < _MANY_GROUPS else len(self.rides)
        for _ in range(1 if self._work[-1] < _CHEAP_PRICING else _ROUNDS_OF_CUTS):
            if self._solve(budget):
                budget.spend(_WORK_PER_CUT_ROW * len(self.rides))
                for cut in violated_cuts(master.chosen(), min(len(self.rides) // 6 + 1, most - len(master.cuts))):
                    master.add_cut(cut)
        return len(master.cuts) > before

    def _solve(self, budget: Budget) -> Relaxed | None:
        """Columns that were found earlier come back into the LP, for as long as that is cheap beside pricing."""
        master, allowance = self.master, self._last_work / 2
        while budget and (relaxed := master.solve(budget.seconds)):
            budget.spend(work := _WORK_PER_SOLVE + (_WORK_PER_ENTRY + _WORK_PER_PIVOT * master.pivots) * master.entries)
            if (allowance := allowance - work - _WORK_PER_COLUMN * len(master.columns)) < 0:
                return relaxed
            budget.spend(_WORK_PER_COLUMN * len(master.columns))
            if not master.recall(relaxed):
                return relaxed
        return None

    def _pricing(self, branch: Branch, multipliers: Floats) -> Pricing:
        duals, cut_duals = self.rewards - multipliers[: len(self.rides)], multipliers[len(self.rides) :]
        # Skipping a ride makes no stop later, so as a rule, without costs or bans, a ride without a prize is no use.
        useless = branch.excluded | (
            (duals <= 0) & (not (self.with_costs or self._more_rides_may_help or branch.forbidden_arcs))
        )
        forbidden_arcs, cuts = (
            np.array(triples, np.int64).reshape(-1, 3) for triples in (branch.forbidden_arcs, self.master.cuts)
        )
        dearest = np.argsort(-cut_duals, kind="stable")[: np.count_nonzero(cut_duals)]
        duals = np.where(useless, -np.inf, duals)
        return Pricing(
            self.rides, duals, self.with_costs, self._with_cost_caps, forbidden_arcs, cuts[dearest], cut_duals[dearest]
        )

    def _cost(self, route: PricedRoute, multipliers: Floats) -> tuple[float, list[int]]:
        """Less rewards; and its rows."""
        rows = [self.master.row_of[stop] for stop in route.stops if stop in self.master.row_of]
        return route.value - route.cut_cost - sum(map(multipliers.item, rows)), rows

    def _price(
        self, branch: Branch, multipliers: Floats, relaxed: Relaxed, bucket_limit: int, budget: Budget
    ) -> _Priced:
        master, pricing = self.master, self._pricing(branch, multipliers)._replace(bucket_limit=bucket_limit)
        value, added, is_exact = (
            -multipliers[: len(self.rides)][~branch.excluded].sum() - pricing.cut_duals.sum(),
            0,
            True,
        )
        best: dict[int, tuple[int, ...]] = {}
        for group, members in enumerate(master.groups):
            routes, is_complete = self._pricer.best_routes(pricing, members[0], budget)
            is_exact &= is_complete
            value += len(members) * (routes[0].value if routes else math.inf if is_complete else 0.0)
            best |= {group: routes[0].stops} if routes else {}
            for route in [*routes, *self._complements(pricing, members, routes, budget)]:
                cost, rows = self._cost(route, multipliers)
                reduced = cost + sum(map(relaxed.ride_duals.item, rows)) - relaxed.group_duals[group]
                reduced += sum(map(relaxed.cut_duals.item, master.cuts_of(rows)))
                added += master.add(group, route.stops, cost, bool(reduced < -TOLERANCE * master.unit))
        return _Priced(value, is_exact, added, best)

    def _complements(
        self, pricing: Pricing, members: Sequence[int], routes: list[PricedRoute], budget: Budget
    ) -> Iterator[PricedRoute]:
        """For the other vehicles of a group, good routes among the rides left over. The best few are much alike."""
        for _ in members[1:_MOST_COMPLEMENTS]:
            if not routes or not routes[0].stops:
                return
            duals = pricing.duals.copy()
            duals[self._cost(routes[0], duals)[1]] = -np.inf
            pricing = pricing._replace(duals=duals, bucket_limit=_BUCKET_LIMITS[0])
            routes = self._pricer.best_routes(pricing, members[0], budget)[0][:3]
            yield from routes
