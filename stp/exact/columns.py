"""Column generation, which is also the Lagrangian decomposition into one problem for each vehicle.

Give each ride a price. If every vehicle takes its best route at those prices, whether or not the others take
the same rides, their total less the prices is a bound. It is valid for any prices, provided that each
vehicle's search was exact; the master's LP only serves to find good ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stp.exact.budget import Budget
from stp.exact.master import TOLERANCE, Ban, Column, Floats, Master, Relaxed, group_vehicles
from stp.exact.problem import Bools, Ints
from stp.kernel.fleet import Fleet
from stp.kernel.labelling import Found, Pricing, price
from stp.kernel.labels import Labels, make_labels

_GRAIN = 2.0**-24  # prices are multiples of this, so that without costs every sum is exact
_RIVALS = (2, 8, 0)  # the stages of pricing, of which the last is exact
_SMOOTHING = 0.6
_FEWEST_LABELS, _MOST_LABEL_BYTES = 2**14, 2**29
_WORK_PER_STEP, _WORK_PER_CALL, _WORK_PER_ENTRY = 2e-8, 6e-5, 1.2e-7


class Branch(NamedTuple):
    """A part of the search space."""

    required: Bools
    excluded: Bools
    bans: tuple[Ban, ...] = ()


class Relaxation(NamedTuple):
    bound: float
    chosen: list[tuple[Column, float]] | None = None  # the LP's optimum, if it was reached
    shortfall: float = 0.0


class ColumnGeneration:
    """Minimises cost less rewards. Without `with_costs` driving is free, and only the rewards count."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, rewards: Floats, with_costs: bool) -> None:
        stops = fleet.state.stops
        order = np.argsort(stops["latest"][rides], kind="stable")
        self.fleet, self.rides, self.rewards, self.with_costs = fleet, rides[order], rewards[order], with_costs
        self.master = Master(self.rides, group_vehicles(fleet, vehicles))
        self.prices = np.zeros(len(rides))  # those of the best bound so far
        self._sizes = np.array([len(group) for group in self.master.groups])
        most = int(np.clip(200 // len(self._sizes), 3, 40))
        self._found = Found(np.empty(most), np.empty(most, np.int64), np.empty(most * 2 * (len(rides) + 50), np.int64))
        on_board = int(stops["load"][2 * vehicles].max(initial=0))
        self._most_on_board = min(int(fleet.state.vehicles["seats"][vehicles].max()), on_board + len(rides))
        self._labels = self._room_for(_FEWEST_LABELS)
        self._stage = 0

    def add_route(self, route: Sequence[int], cost: float) -> bool:
        """Adds a feasible route, from head to tail, whose `cost` is before rewards."""
        group = next(at for at, members in enumerate(self.master.groups) if route[0] // 2 in members)
        rows = [self.master.row_of[stop] for stop in route if stop in self.master.row_of]
        return self.master.add(group, tuple(route[1:-1]), cost - self.rewards[rows].sum())

    def relax(self, branch: Branch, penalty: float, cutoff: float, budget: Budget) -> Relaxation:
        """Generates columns until the LP is optimal, the bound reaches `cutoff`, or the budget is spent."""
        master = self.master
        master.require(branch.required, penalty)
        master.restrict(branch.bans, np.flatnonzero(branch.excluded).tolist())
        bound, smoothing, self._stage = -math.inf, _SMOOTHING, 0
        while budget and (relaxed := master.solve()):
            budget.spend(_WORK_PER_CALL * 10 + _WORK_PER_ENTRY * len(master.columns) * (len(self.rides) + 10))
            optimum = Relaxation(bound, master.chosen(), master.shortfall())
            if not self.with_costs and relaxed.value < TOLERANCE - self.rewards.sum():
                return optimum._replace(bound=relaxed.value)  # every ride is covered
            while budget:
                weight = smoothing if bound > -math.inf else 0.0
                prices = weight * self.prices + (1 - weight) * relaxed.ride_duals
                prices = np.round(np.where(branch.required, prices, np.maximum(prices, 0)) / _GRAIN) * _GRAIN
                value, added = self._price(branch, prices, relaxed, budget)
                if value > bound:
                    bound, self.prices = value, prices
                if bound >= cutoff:
                    return Relaxation(bound)
                if added:
                    break
                if self._stage < len(_RIVALS) - 1:
                    self._stage += 1
                elif value == -math.inf:
                    return Relaxation(bound)
                elif weight and relaxed.value - bound > TOLERANCE:
                    smoothing = max(smoothing - 0.3, 0.0)
                else:
                    return optimum._replace(bound=bound)
        return Relaxation(bound)

    def _price(self, branch: Branch, prices: Floats, relaxed: Relaxed, budget: Budget) -> tuple[float, int]:
        """The bound at these prices, or minus infinity if a search was not exact; and the columns added."""
        prizes = self.rewards - prices
        # Skipping a ride makes no stop later, so without costs or bans a ride without a prize is no use.
        useless = branch.excluded | ((prizes <= 0) & (not self.with_costs and not branch.bans))
        bans = np.array(branch.bans, np.int64).reshape(-1, 3)
        pricing = Pricing(self.rides, np.where(useless, -np.inf, prizes), bans, self.with_costs, _RIVALS[self._stage])
        bound, added, master = -prices[~branch.excluded].sum(), 0, self.master
        for group, members in enumerate(master.groups):
            routes, is_exact = self._best_routes(pricing, members[0], budget)
            if not is_exact:
                bound = -math.inf
            elif bound > -math.inf:
                bound += len(members) * (routes[0][0] if routes else math.inf)
            for value, inner in routes:
                rows = [master.row_of[stop] for stop in inner if stop in master.row_of]
                cost = value - sum(prices[row] for row in rows)
                reduced = cost + sum(relaxed.ride_duals[row] for row in rows) - relaxed.group_duals[group]
                added += reduced < -TOLERANCE and master.add(group, inner, cost)
        return bound, added

    def _best_routes(
        self, pricing: Pricing, vehicle: int, budget: Budget
    ) -> tuple[list[tuple[float, tuple[int, ...]]], bool]:
        while budget:
            count, end, steps, is_exact = price(self.fleet.state, self._labels, pricing, vehicle, math.inf, self._found)
            budget.spend(_WORK_PER_CALL + _WORK_PER_STEP * steps)
            size = sum(part.nbytes for part in self._labels)
            if is_exact or pricing.rivals or size * 4 > _MOST_LABEL_BYTES:
                stops, routes, first = self._found.stops[:end].tolist(), [], 1
                for value in self._found.values[:count].tolist():
                    last = stops.index(2 * vehicle + 1, first)
                    routes.append((value, tuple(stops[first:last])))
                    first = last + 2
                return routes, is_exact
            self._labels = self._room_for(4 * len(self._labels.records))
        return [], False

    def _room_for(self, count: int) -> Labels:
        return make_labels(count, self._most_on_board, len(self.rides))
