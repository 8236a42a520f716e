"""Column generation, which is also the Lagrangian decomposition into one problem for each vehicle.

Give each ride a price. If every vehicle takes its best route at those prices, whether or not the others take
the same rides, their total less the prices is a bound. It is valid for any prices, provided that each
vehicle's search was exact; the master's LP only serves to find good ones.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stp.exact.budget import Budget
from stp.exact.cuts import violated_cuts
from stp.exact.master import TOLERANCE, Ban, Column, Master, Relaxed, group_vehicles
from stp.exact.pricing import Pricer, Route
from stp.exact.problem import Bools, Floats, Ints
from stp.kernel.fines import MOST_CUTS
from stp.kernel.fleet import Fleet
from stp.kernel.labelling import Pricing

_GRAIN = 2.0**-24  # prices are multiples of this, so that without costs every sum is exact
_RIVALS = (2, 8, 0)  # the stages of pricing, of which the last is exact
_NEAR = 0.01  # how close an earlier stage must bring its estimate to the LP's value, as a share
_MANY_GROUPS = 30
_SMOOTHING, _SMOOTHING_OF_MANY = 0.8, 0.5
_MOST_COMPLEMENTS = 8
_HARVEST = 60  # routes for each group
_ROUNDS_OF_CUTS = 4
_CHEAP_PRICING = 0.02  # the work of a round
_WORK_PER_SOLVE, _WORK_PER_ENTRY, _WORK_PER_COLUMN, _WORK_PER_CUT_ROW = 6e-4, 5e-7, 1e-7, 1e-4


class Branch(NamedTuple):
    """A part of the search space."""

    required: Bools
    excluded: Bools
    bans: tuple[Ban, ...] = ()


class Relaxation(NamedTuple):
    bound: float
    chosen: list[tuple[Column, float]] | None = None  # the LP's optimum, if it was reached
    shortfall: float = 0.0


class _Priced(NamedTuple):
    value: float  # a bound, if every search was exact
    is_exact: bool
    added: int
    routes: dict[int, tuple[int, ...]]  # each group's best


class ColumnGeneration:
    """Minimises cost less rewards. Without `with_costs` driving is free, and only the rewards count."""

    def __init__(
        self, fleet: Fleet, vehicles: Ints, rides: Ints, rewards: Floats, with_costs: bool, with_budgets: bool = True
    ) -> None:
        self.order = np.argsort(fleet.state.stops["latest"][rides], kind="stable")  # of the master's rows
        self.rides, self.rewards, self.with_costs = rides[self.order], rewards[self.order], with_costs
        self.fleet = fleet
        self._with_budgets = with_budgets and fleet.has_budgets
        groups = group_vehicles(fleet, vehicles, rides)
        self.master = Master(self.rides, groups, max(rewards.max(initial=0) / 100, 1.0))
        self.group_of = {vehicle: group for group, members in enumerate(groups) for vehicle in members}
        self.prices = np.zeros(len(rides))  # those of the best bound so far; the cuts' follow the rides'
        self.best_routes: dict[int, tuple[int, ...]] = {}  # each group's at those prices
        self._routes = int(np.clip(100 // max(len(groups), 1), 12 if with_costs else 4, 15))  # kept from each search
        self._pricer = Pricer(
            fleet, vehicles, np.union1d(rides, fleet.movable()) if fleet.has_sequences else rides, self._routes
        )
        self._work = [math.inf] * len(_RIVALS)  # of each stage's last round of pricing
        self._last_work = 0.0

    def add_route(self, route: Sequence[int], cost: float, to_lp: bool = True) -> bool:
        """Adds a feasible route, from head to tail, whose `cost` is before rewards."""
        rows = [self.master.row_of[stop] for stop in route if stop in self.master.row_of]
        return self.master.add(self.group_of[route[0] // 2], tuple(route[1:-1]), cost - self.rewards[rows].sum(), to_lp)

    def relax(
        self, branch: Branch, penalty: float, cutoff: float, budget: Budget, within: float = 0, exactly: bool = True
    ) -> Relaxation:
        """Generates columns until the LP is optimal `within` a share, the bound reaches `cutoff`, or the budget ends.

        Unless `exactly`, pricing is heuristic and there is no bound.
        The LP's duals jump about, so pricing uses a mix of them and the best prices so far (Wentges, 1997).
        """
        master = self.master
        master.require(branch.required, penalty)
        master.restrict(branch.bans, np.flatnonzero(branch.excluded).tolist())
        bound, estimate = -math.inf, -math.inf
        is_exact_cheap = self._work[-1] < max(_CHEAP_PRICING, 3 * self._work[0]) < math.inf
        last = len(_RIVALS) - (1 if exactly else 2)
        stage = last if self.with_costs and is_exact_cheap else 0
        smoothing = _SMOOTHING if len(master.groups) < _MANY_GROUPS else _SMOOTHING_OF_MANY
        is_free = np.pad(branch.required, (0, len(master.cuts)))  # whether a price may be negative
        self.prices = np.pad(self.prices, (0, len(is_free) - len(self.prices)))
        while relaxed := self._solve(budget):
            optimum = Relaxation(bound, master.chosen(), master.shortfall())
            if not self.with_costs and relaxed.value < TOLERANCE - self.rewards.sum():
                return optimum._replace(bound=relaxed.value)  # every ride is covered
            master.trim(relaxed)
            weight = smoothing if estimate > -math.inf else float(self.with_costs)
            while budget:
                prices = weight * self.prices + (1 - weight) * np.append(relaxed.ride_duals, relaxed.cut_duals)
                prices = np.round(np.where(is_free, prices, np.maximum(prices, 0)) / _GRAIN) * _GRAIN
                priced = self._price(branch, prices, relaxed, _RIVALS[stage], pricing := budget.part())
                self._work[stage] = self._last_work = pricing.spent
                if priced.value > estimate:
                    estimate, self.prices = priced.value, prices
                if priced.is_exact and priced.value > bound:
                    bound, self.best_routes = priced.value, priced.routes
                if bound >= cutoff:
                    return Relaxation(bound)
                near = max(_NEAR * (self.with_costs and stage < last), within) * abs(estimate) + TOLERANCE * master.unit
                is_close = relaxed.value - estimate <= near or estimate >= cutoff
                if stage < last and (is_close or not (priced.added or weight)):
                    stage, estimate, weight = stage + 1, -math.inf, 1.0
                elif priced.added and not is_close:
                    break
                elif weight and not is_close:
                    weight = max(weight - 0.3, 0.0)
                else:
                    return optimum._replace(bound=bound) if priced.is_exact or not exactly else Relaxation(bound)
        return Relaxation(bound)

    def harvest(self, budget: Budget) -> None:
        """Adds many more routes that are good at the best prices. A whole plan needs them, though the LP does not."""
        nothing = np.zeros(len(self.rides), bool)
        pricing = self._pricing(Branch(nothing, nothing), self.prices)
        self._pricer.keep(_HARVEST)
        for group, members in enumerate(self.master.groups):
            for route in self._pricer.best_routes(pricing, members[0], budget)[0]:
                self.master.add(group, route.inner, self._cost(route, self.prices)[0], to_lp=False)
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
            budget.spend(work := _WORK_PER_SOLVE + _WORK_PER_ENTRY * master.entries)
            if (allowance := allowance - work - _WORK_PER_COLUMN * len(master.columns)) < 0:
                return relaxed
            budget.spend(_WORK_PER_COLUMN * len(master.columns))
            if not master.recall(relaxed):
                return relaxed
        return None

    def _pricing(self, branch: Branch, prices: Floats) -> Pricing:
        prizes, fines = self.rewards - prices[: len(self.rides)], prices[len(self.rides) :]
        # Skipping a ride makes no stop later, so without costs, budgets or bans a ride without a prize is no use.
        useless = branch.excluded | ((prizes <= 0) & (not (self.with_costs or self._with_budgets or branch.bans)))
        bans, cuts = (np.array(triples, np.int64).reshape(-1, 3) for triples in (branch.bans, self.master.cuts))
        dearest = np.argsort(-fines, kind="stable")[: np.count_nonzero(fines)]
        prizes = np.where(useless, -np.inf, prizes)
        return Pricing(self.rides, prizes, self.with_costs, self._with_budgets, bans, cuts[dearest], fines[dearest])

    def _cost(self, route: Route, prices: Floats) -> tuple[float, list[int]]:
        """Less rewards; and its rows."""
        rows = [self.master.row_of[stop] for stop in route.inner if stop in self.master.row_of]
        return route.value - route.fines - sum(map(prices.item, rows)), rows

    def _price(self, branch: Branch, prices: Floats, relaxed: Relaxed, rivals: int, budget: Budget) -> _Priced:
        master, pricing = self.master, self._pricing(branch, prices)._replace(rivals=rivals)
        value, added, is_exact = -prices[: len(self.rides)][~branch.excluded].sum() - pricing.fines.sum(), 0, True
        best: dict[int, tuple[int, ...]] = {}
        for group, members in enumerate(master.groups):
            routes, is_complete = self._pricer.best_routes(pricing, members[0], budget)
            is_exact &= is_complete
            value += len(members) * (routes[0].value if routes else math.inf if is_complete else 0.0)
            best |= {group: routes[0].inner} if routes else {}
            for route in [*routes, *self._complements(pricing, members, routes, budget)]:
                cost, rows = self._cost(route, prices)
                reduced = cost + sum(map(relaxed.ride_duals.item, rows)) - relaxed.group_duals[group]
                reduced += sum(map(relaxed.cut_duals.item, master.cuts_of(rows)))
                added += master.add(group, route.inner, cost, bool(reduced < -TOLERANCE * master.unit))
        return _Priced(value, is_exact, added, best)

    def _complements(
        self, pricing: Pricing, members: Sequence[int], routes: list[Route], budget: Budget
    ) -> Iterator[Route]:
        """For the other vehicles of a group, good routes among the rides left over. The best few are much alike."""
        for _ in members[1:_MOST_COMPLEMENTS]:
            if not routes or not routes[0].inner:
                return
            prizes = pricing.prizes.copy()
            prizes[self._cost(routes[0], prizes)[1]] = -np.inf
            pricing = pricing._replace(prizes=prizes, rivals=_RIVALS[0])
            routes = self._pricer.best_routes(pricing, members[0], budget)[0][:3]
            yield from routes
