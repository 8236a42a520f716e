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
from stp.exact.master import TOLERANCE, Ban, Column, Floats, Master, Relaxed, group_vehicles
from stp.exact.pricing import Pricer, Route
from stp.exact.problem import Bools, Ints
from stp.kernel.fleet import Fleet
from stp.kernel.labelling import Pricing

_GRAIN = 2.0**-24  # prices are multiples of this, so that without costs every sum is exact
_RIVALS = (2, 8, 0)  # the stages of pricing, of which the last is exact
_SMOOTHING = 0.8
_MOST_COMPLEMENTS = 8
_WORK_PER_SOLVE, _WORK_PER_ENTRY = 6e-4, 5e-7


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
        self._with_budgets = with_budgets and fleet.has_budgets
        groups = group_vehicles(fleet, vehicles, rides)
        self.master = Master(self.rides, groups, max(rewards.max(initial=0) / 100, 1.0))
        self.group_of = {vehicle: group for group, members in enumerate(groups) for vehicle in members}
        self.prices = np.zeros(len(rides))  # those of the best bound so far
        self.best_routes: dict[int, tuple[int, ...]] = {}  # each group's at those prices
        self._pricer = Pricer(fleet, vehicles, rides, int(np.clip(100 // max(len(groups), 1), 4, 15)))

    def add_route(self, route: Sequence[int], cost: float, to_lp: bool = True) -> bool:
        """Adds a feasible route, from head to tail, whose `cost` is before rewards."""
        rows = [self.master.row_of[stop] for stop in route if stop in self.master.row_of]
        return self.master.add(self.group_of[route[0] // 2], tuple(route[1:-1]), cost - self.rewards[rows].sum(), to_lp)

    def relax(self, branch: Branch, penalty: float, cutoff: float, budget: Budget) -> Relaxation:
        """Generates columns until the LP is optimal, the bound reaches `cutoff`, or the budget is spent.

        The LP's duals jump about, so pricing uses a mix of them and the best prices so far (Wentges, 1997).
        """
        master = self.master
        master.require(branch.required, penalty)
        master.restrict(branch.bans, np.flatnonzero(branch.excluded).tolist())
        bound, estimate, smoothing, stage = -math.inf, -math.inf, _SMOOTHING, 0
        while budget and (relaxed := master.solve(budget.seconds)):
            budget.spend(_WORK_PER_SOLVE + _WORK_PER_ENTRY * master.entries)
            optimum = Relaxation(bound, master.chosen(), master.shortfall())
            if not self.with_costs and relaxed.value < TOLERANCE - self.rewards.sum():
                return optimum._replace(bound=relaxed.value)  # every ride is covered
            master.trim(relaxed)
            weight = smoothing if estimate > -math.inf else float(self.with_costs)
            while budget:
                prices = weight * self.prices + (1 - weight) * relaxed.ride_duals
                prices = np.round(np.where(branch.required, prices, np.maximum(prices, 0)) / _GRAIN) * _GRAIN
                priced = self._price(branch, prices, relaxed, _RIVALS[stage], budget)
                if priced.value > estimate:
                    estimate, self.prices = priced.value, prices
                if priced.is_exact and priced.value > bound:
                    bound, self.best_routes = priced.value, priced.routes
                if bound >= cutoff:
                    return Relaxation(bound)
                is_close = relaxed.value - estimate <= TOLERANCE * master.unit or estimate >= cutoff
                if stage < len(_RIVALS) - 1 and (is_close or not (priced.added or weight)):
                    stage, estimate, weight = stage + 1, -math.inf, 1.0
                elif priced.added and not is_close:
                    break
                elif weight and not is_close:
                    weight = max(weight - 0.3, 0.0)
                else:
                    return optimum._replace(bound=bound) if priced.is_exact else Relaxation(bound)
        return Relaxation(bound)

    def _price(self, branch: Branch, prices: Floats, relaxed: Relaxed, rivals: int, budget: Budget) -> _Priced:
        prizes = self.rewards - prices
        # Skipping a ride makes no stop later, so without costs, budgets or bans a ride without a prize is no use.
        useless = branch.excluded | ((prizes <= 0) & (not (self.with_costs or self._with_budgets or branch.bans)))
        bans, prizes = np.array(branch.bans, np.int64).reshape(-1, 3), np.where(useless, -np.inf, prizes)
        pricing = Pricing(self.rides, prizes, bans, self.with_costs, self._with_budgets, 0, rivals)
        master, value, added, is_exact = self.master, -prices[~branch.excluded].sum(), 0, True
        price_of, dual_of = (
            dict(zip(master.row_of, one.tolist(), strict=True)) for one in (prices, relaxed.ride_duals)
        )
        best: dict[int, tuple[int, ...]] = {}
        for group, members in enumerate(master.groups):
            routes, is_complete = self._pricer.best_routes(pricing, members[0], budget)
            is_exact &= is_complete
            value += len(members) * (routes[0][0] if routes else math.inf if is_complete else 0.0)
            best |= {group: routes[0][1]} if routes else {}
            for gain, inner in [*routes, *self._complements(pricing, members, routes, budget)]:
                cost = gain - sum(price_of.get(stop, 0.0) for stop in inner)
                reduced = cost + sum(dual_of.get(stop, 0.0) for stop in inner) - relaxed.group_duals[group]
                added += master.add(group, inner, cost, bool(reduced < -TOLERANCE * master.unit))
        return _Priced(value, is_exact, added, best)

    def _complements(
        self, pricing: Pricing, members: Sequence[int], routes: list[Route], budget: Budget
    ) -> Iterator[Route]:
        """For the other vehicles of a group, good routes among the rides left over. The best few are much alike."""
        for _ in members[1:_MOST_COMPLEMENTS]:
            if not routes or not routes[0][1]:
                return
            prizes = np.where(np.isin(pricing.rides, routes[0][1]), -np.inf, pricing.prizes)
            pricing = pricing._replace(prizes=prizes, rivals=_RIVALS[0])
            routes = self._pricer.best_routes(pricing, members[0], budget)[0][:3]
            yield from routes
