"""Runs column generation, which is also the Lagrangian decomposition into one pricing problem for each vehicle.

Each ride has a Lagrangian multiplier, which a route pays for serving it. If every vehicle takes its best route at those
multipliers, whether or not the others take the same rides, their total less the multipliers is a lower bound. It is
valid for any multipliers, provided that each vehicle's pricing was exact. The duals of the master's LP only serve to
find good ones.
"""

import math
import random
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
from stp.solvers.columns.master import TOLERANCE, Column, ForbiddenArc, LpSolution, Master
from stp.solvers.columns.pricing import CROSSING, QUICK, STAGES, STAGES_WITH_COSTS, Pricer, Stage

_GRAIN = 2.0**-24  # multipliers are multiples of this, so that without costs every sum is exact
_NEAR = 0.01  # how close a heuristic stage must bring its estimate to the LP's value, as a share
_COUNT_MARGIN, _NEGLIGIBLE_DUAL = 1e-3, 0.02  # in rides
_MANY_GROUPS = 30
_SMOOTHING, _SMOOTHING_OF_MANY, _SMOOTHING_OF_A_COVER = 0.8, 0.5, 0.3
_ROUTES, _ROUTES_WITH_COSTS = (4, 6), (12, 15)  # the fewest and the most that are kept from a search
_MOST_COMPLEMENTS, _ROUTES_OF_A_COMPLEMENT = 8, 3
_CROSSOVERS = 25  # in each round of pricing
_LONG_ROUTE = 15  # in rides
_HARVEST = 60  # the routes that `harvest` adds for each vehicle group
_ROUNDS_OF_CUTS = 4
_CHEAP_PRICING = 0.02  # a round of pricing is cheap if it takes less work than this
_WORK_PER_SOLVE, _WORK_PER_COLUMN, _WORK_PER_CUT_ROW = 6e-4, 1e-7, 5e-4
_WORK_PER_ENTRY, _WORK_PER_PIVOT = 4e-7, 7e-9  # a pivot's work is also for each nonzero entry


class Branch(NamedTuple):
    """Describes a node of the branch-and-price tree: which rides must and must not be served, and its arc rules."""

    required: Bools
    excluded: Bools
    forbidden_arcs: tuple[ForbiddenArc, ...] = ()
    may_overlap: bool = False  # whether only the LP's value is wanted, so that several routes may serve one ride


class Relaxation(NamedTuple):
    """Holds a branch's lower bound and, if the LP was solved to optimality, its solution and `Master.shortfall`."""

    bound: float
    chosen: list[tuple[Column, float]] | None = None  # the columns of the LP's optimum, with their values
    shortfall: float = 0.0


class _PricingRound(NamedTuple):
    """Holds the result of one round of pricing over all vehicle groups."""

    value: float  # the Lagrangian value, which is a bound if every search was exact
    is_exact: bool
    added: int
    routes: dict[int, tuple[int, ...]]  # the best route of each vehicle group


@dataclass
class _Progress:
    """Tracks one call to `ColumnGeneration.relax`."""

    branch: Branch
    cutoff: float
    within: float
    stage: int  # of pricing, as a position among the stages
    last_stage: int
    starts_warm: bool  # whether the multipliers that it starts with are worth a round of pricing by themselves
    is_count: bool = False  # whether the value counts rides, so that only its whole part matters
    bound: float = -math.inf
    estimate: float = -math.inf  # the best Lagrangian value that this stage of pricing has given
    is_exact: bool = False  # whether the last round of pricing was exact


class _PricingOutcome(Enum):
    """Says why pricing against one solution of the LP has ended."""

    NEW_COLUMNS = auto()
    CONVERGED = auto()
    CUT_OFF = auto()
    OUT_OF_BUDGET = auto()


class ColumnGeneration:
    """Minimises the routes' cost less the rides' rewards, by generating columns for a `Master`.

    Without `with_costs`, driving is free and only the rewards count.
    """

    def __init__(
        self, fleet: Fleet, vehicles: Ints, rides: Ints, rewards: Floats, with_costs: bool, with_cost_caps: bool = True
    ) -> None:
        self.order = np.argsort(fleet.rides(rides).pickup.latest, kind="stable")  # the ride in each master row
        self.rides, self.rewards, self.with_costs = rides[self.order], rewards[self.order], with_costs
        self.fleet = fleet
        self._with_cost_caps = with_cost_caps and fleet.shares_costs
        self._more_rides_may_help = self._with_cost_caps or bool(fleet.stops(rides).floats.any())
        groups = alike(fleet, vehicles, rides)
        self.master = Master(self.rides, groups, max(rewards.max(initial=0) / 100, 1.0))
        self.group_of = {vehicle: group for group, members in enumerate(groups) for vehicle in members}
        self.multipliers = np.zeros(len(rides))  # of the best value so far: the rides' and then the cuts'
        self.best_routes: dict[int, tuple[int, ...]] = {}  # of each vehicle group, at the best bound
        fewest, most = _ROUTES_WITH_COSTS if with_costs else _ROUTES
        self._routes = int(np.clip(100 // max(len(groups), 1), fewest, most))  # kept from a search
        self.pricer = Pricer(
            fleet,
            vehicles,
            np.union1d(rides, fleet.movable()) if fleet.has_sequences else rides,
            self._routes,
            with_costs,
        )
        self._stages = STAGES_WITH_COSTS if with_costs else STAGES
        self._work = [math.inf] * len(self._stages)  # of each stage's last round of pricing
        self._last_work, self._random = 0.0, random.Random(0)
        self.patience = math.inf  # `relax` gives up after a round of pricing that takes more work
        self.last_chosen: list[tuple[Column, float]] = []  # by the LP, whether or not that was its optimum

    def add_route(self, route: Route, cost: float, to_lp: bool = True) -> bool:
        """Adds a feasible route, whose `cost` is before rewards, and says whether the LP gained a column."""
        rows = [self.master.row_of[stop] for stop in route.stops if stop in self.master.row_of]
        return self.master.add(self.group_of[route.vehicle], route.stops, cost - self.rewards[rows].sum(), to_lp)

    def relax(
        self, branch: Branch, penalty: float, cutoff: float, budget: Budget, within: float = 0, exactly: bool = True
    ) -> Relaxation:
        """Generates columns for a branch until its LP is optimal, the bound reaches `cutoff`, or the budget ends.

        The LP counts as optimal once it is `within` that share of the bound. Unless `exactly` is set, pricing is
        heuristic and gives no bound.
        """
        last_stage = len(self._stages) - 1 if exactly else len(self._stages) - 2
        first_stage = last_stage if self.with_costs and self._is_exact_pricing_cheap() else 0
        progress = _Progress(branch, cutoff, within, first_stage, last_stage, starts_warm=self.with_costs)
        return self._generate(progress, penalty, budget)

    def relax_at_stage(
        self, stage: int, branch: Branch, penalty: float, cutoff: float, budget: Budget, within: float
    ) -> Relaxation:
        """Works like `relax` where the rewards are whole numbers, with just one stage of pricing.

        Any stage but the first starts from `multipliers`.
        """
        progress = _Progress(branch, cutoff, within, stage, stage, starts_warm=stage > 0, is_count=True)
        return self._generate(progress, penalty, budget)

    def _generate(self, progress: _Progress, penalty: float, budget: Budget) -> Relaxation:
        """Solves the LP and prices against its duals by turns, through the stages that `progress` names."""
        master, branch = self.master, progress.branch
        master.require(branch.required, penalty)
        master.allow_overlap(self.rewards if branch.may_overlap and not self._more_rides_may_help else None)
        master.restrict(branch.forbidden_arcs, np.flatnonzero(branch.excluded).tolist())
        self.multipliers = np.pad(self.multipliers, (0, len(self.rides) + len(master.cuts) - len(self.multipliers)))
        is_heuristic = progress.last_stage < len(self._stages) - 1

        while relaxed := self._solve(budget):
            chosen, shortfall = master.chosen(), master.shortfall()
            self.last_chosen = chosen
            covers_every_ride = not self.with_costs and relaxed.value < TOLERANCE - self.rewards.sum()
            if covers_every_ride:
                return Relaxation(relaxed.value, chosen, shortfall)
            master.trim(relaxed)
            ending = self._price_against(relaxed, progress, budget)
            if ending is _PricingOutcome.CONVERGED and (progress.is_exact or is_heuristic):
                return Relaxation(progress.bound, chosen, shortfall)
            if ending is not _PricingOutcome.NEW_COLUMNS:
                break
        return Relaxation(progress.bound)

    def _is_exact_pricing_cheap(self) -> bool:
        return self._work[-1] < max(_CHEAP_PRICING, 3 * self._work[0]) < math.inf

    def _price_against(self, relaxed: LpSolution, progress: _Progress, budget: Budget) -> _PricingOutcome:
        """Prices until the LP gains a column, or until there is another reason to stop, and returns the reason.

        The LP's duals oscillate, so they are smoothed with the best multipliers so far (Wentges, 1997). While that
        finds no column, the mix moves toward the duals. Once a stage of pricing has converged, the next follows.
        """
        smoothing = self._first_smoothing(progress)
        while budget:
            has_added = self._price_once(relaxed, smoothing, progress, budget)
            if progress.bound >= progress.cutoff:
                return _PricingOutcome.CUT_OFF
            if self._last_work >= self.patience:
                break
            is_close = self._is_close(relaxed, progress)
            if has_added and not is_close:
                return _PricingOutcome.NEW_COLUMNS
            if smoothing > 0 and not is_close:
                smoothing = max(smoothing - 0.3, 0.0)
            elif progress.stage < progress.last_stage:
                progress.stage += 1
                progress.estimate, smoothing = -math.inf, 1.0
            else:
                return _PricingOutcome.CONVERGED
        return _PricingOutcome.OUT_OF_BUDGET

    def _first_smoothing(self, progress: _Progress) -> float:
        """Returns the share that the best multipliers have in the mix at first."""
        if progress.estimate == -math.inf:
            return 1.0 if progress.starts_warm else 0.0
        if not (self.with_costs or progress.is_count):  # no multipliers are any good until they are a proof
            return _SMOOTHING_OF_A_COVER
        return _SMOOTHING if len(self.master.groups) < _MANY_GROUPS else _SMOOTHING_OF_MANY

    def _price_once(self, relaxed: LpSolution, smoothing: float, progress: _Progress, budget: Budget) -> bool:
        """Runs one round of pricing at the smoothed duals, and says whether the LP has gained a column."""
        mixed = smoothing * self.multipliers + (1 - smoothing) * np.append(relaxed.ride_duals, relaxed.cut_duals)
        if progress.is_count and smoothing:  # a ride whose dual has all but faded away only slows the pricing
            mixed = np.where(np.abs(self.rewards - mixed) < _NEGLIGIBLE_DUAL, self.rewards, mixed)
        may_be_negative = np.pad(progress.branch.required, (0, len(self.master.cuts)))
        multipliers = np.round(np.where(may_be_negative, mixed, np.maximum(mixed, 0)) / _GRAIN) * _GRAIN

        spending = budget.part(self.patience)
        priced = self._price(progress.branch, multipliers, relaxed, self._stages[progress.stage], spending)
        self._work[progress.stage] = self._last_work = spending.spent
        progress.is_exact = priced.is_exact
        is_cut_short = not spending and not priced.is_exact  # it has missed routes, and so its value is too high
        if priced.value > progress.estimate and not is_cut_short:
            progress.estimate, self.multipliers = priced.value, multipliers
        if priced.is_exact and priced.value > progress.bound:
            progress.bound, self.best_routes = priced.value, priced.routes
        return priced.added > 0

    def _is_close(self, relaxed: LpSolution, progress: _Progress) -> bool:
        """Says whether this stage's estimate is so near the LP's value, or so high, that it has no more to give."""
        is_rough = self.with_costs and progress.stage < progress.last_stage
        share = max(_NEAR, progress.within) if is_rough else progress.within
        allowed = share * abs(progress.estimate) + TOLERANCE * self.master.unit
        if progress.is_count:
            one_ride_better = math.ceil(relaxed.value - TOLERANCE) - 1
            allowed = max(allowed, relaxed.value - one_ride_better - _COUNT_MARGIN)
        return relaxed.value - progress.estimate <= allowed or progress.estimate >= progress.cutoff

    def harvest(self, budget: Budget) -> None:
        """Adds many more columns that are good at the best multipliers.

        An integer plan needs them, though the LP does not.
        """
        nothing = np.zeros(len(self.rides), bool)
        pricing = self._pricing(Branch(nothing, nothing), self.multipliers)
        self.pricer.keep(_HARVEST)
        for group, members in enumerate(self.master.groups):
            for route in self.pricer.best_routes(pricing, members[0], budget)[0]:
                self.master.add(group, route.stops, self._cost(route, self.multipliers)[0], to_lp=False)
        self.pricer.keep(self._routes)

    def add_cuts(self, budget: Budget) -> bool:
        """Adds violated subset-row cuts, and says whether it found any.

        Where pricing with costs is expensive, it separates for several rounds with the columns at hand.
        """
        master, before = self.master, len(self.master.cuts)
        most = MOST_CUTS if len(master.groups) < _MANY_GROUPS else len(self.rides)
        for _ in range(_ROUNDS_OF_CUTS if self.with_costs and self._work[-1] >= _CHEAP_PRICING else 1):
            if self._solve(budget):
                budget.spend(_WORK_PER_CUT_ROW * len(self.rides))
                for cut in violated_cuts(master.chosen(), min(len(self.rides) // 6 + 1, most - len(master.cuts))):
                    master.add_cut(cut)
        return len(master.cuts) > before

    def _solve(self, budget: Budget) -> LpSolution | None:
        """Solves the master's LP, or returns None if that fails or the budget has run out.

        Columns that were found earlier come back into the LP for as long as that is cheap compared with pricing.
        """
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
        """Builds the pricing problem for these multipliers. A ride's dual there is its reward less its multiplier."""
        duals, cut_duals = self.rewards - multipliers[: len(self.rides)], multipliers[len(self.rides) :]
        # Skipping a ride makes no stop later. So a ride without a positive dual is of no use, unless there are costs or
        # forbidden arcs, or it could help another ride.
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
        """Returns a priced route's cost less its rewards, and the master's rows of the rides that it serves."""
        rows = [self.master.row_of[stop] for stop in route.stops if stop in self.master.row_of]
        return route.value - route.cut_cost - sum(map(multipliers.item, rows)), rows

    def _price(
        self, branch: Branch, multipliers: Floats, relaxed: LpSolution, stage: Stage, budget: Budget
    ) -> _PricingRound:
        """Solves the pricing problem of each vehicle group, and gives the master the routes that it finds."""
        master, pricing = self.master, self.pricer.at_stage(self._pricing(branch, multipliers), stage)
        value, added, is_exact = (
            -multipliers[: len(self.rides)][~branch.excluded].sum() - pricing.cut_duals.sum(),
            0,
            True,
        )
        best: dict[int, tuple[int, ...]] = {}
        for group, members in enumerate(master.groups):
            routes, is_complete = self.pricer.best_routes(pricing, members[0], budget)
            is_exact &= is_complete
            value += len(members) * (routes[0].value if routes else math.inf if is_complete else 0.0)
            best |= {group: routes[0].stops} if routes else {}
            if self._has_many_long_routes(group):
                routes += self._crossovers(pricing, group, budget)
            else:
                routes += list(self._complements(pricing, members, routes, budget))
            for route in routes:
                cost, rows = self._cost(route, multipliers)
                reduced = cost + sum(map(relaxed.ride_duals.item, rows)) - relaxed.group_duals[group]
                reduced += sum(map(relaxed.cut_duals.item, master.cuts_of(rows)))
                added += master.add(group, route.stops, cost, bool(reduced < -TOLERANCE * master.unit))
        return _PricingRound(value, is_exact, added, best)

    def _has_many_long_routes(self, group: int) -> bool:
        """Says whether the group's share of an LP without costs is spread over many long routes."""
        lengths = [len(column.rows) for column, _ in self.last_chosen if column.group == group]
        return not self.with_costs and len(lengths) >= _CROSSOVERS and sum(lengths) >= _LONG_ROUTE * len(lengths)

    def _crossovers(self, pricing: Pricing, group: int, budget: Budget) -> Iterator[PricedRoute]:
        """Yields for random pairs of the LP's routes a good route among just their rides.

        A long route is made of many nearly independent parts, and the LP needs them in many combinations. Searches
        among so few rides find those at little cost.
        """
        columns, values = zip(*(entry for entry in self.last_chosen if entry[0].group == group), strict=True)
        for _ in range(_CROSSOVERS):
            rows = [row for column in self._random.choices(columns, values, k=2) for row in column.rows]
            duals = np.full(len(self.rides), -np.inf)
            duals[rows] = pricing.duals[rows]
            among_few = self.pricer.at_stage(pricing._replace(duals=duals), CROSSING)
            yield from self.pricer.best_routes(among_few, self.master.groups[group][0], budget)[0][:1]

    def _complements(
        self, pricing: Pricing, members: Sequence[int], routes: list[PricedRoute], budget: Budget
    ) -> Iterator[PricedRoute]:
        """Yields good routes for the other vehicles of a group, among the rides that the routes so far leave over.

        The best few routes of one search are much alike, so they could not all be part of one plan.
        """
        for _ in members[1:_MOST_COMPLEMENTS]:
            if not routes or not routes[0].stops:
                return
            duals = pricing.duals.copy()
            duals[self._cost(routes[0], duals)[1]] = -np.inf
            pricing = self.pricer.at_stage(pricing._replace(duals=duals), QUICK)
            routes = self.pricer.best_routes(pricing, members[0], budget)[0][:_ROUTES_OF_A_COMPLEMENT]
            yield from routes
