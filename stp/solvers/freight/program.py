"""Solves the LP relaxation of Li et al.'s program (22) to (34), for a bound and for multipliers to start from.

The paper's program allows one insertion in each gap. With more, it stays a relaxation if each stop is charged only that
share of its own detour, since a gap's detour is at least the largest of them.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from stp.fleet import MANY, Fleet, Ints, dropoff_of
from stp.fleet.reach import could_serve
from stp.fleet.route import is_pickup, ride_of
from stp.fleet.views import Stops
from stp.solvers.budget import Budget
from stp.solvers.interrupts import interruptibly
from stp.travel import NEVER

_WORK_PER_VARIABLE = 6e-5


class _SequenceGap(NamedTuple):
    """Describes the gap between two stops of a given sequence. Times count from when the vehicle is ready."""

    before: Stops
    after: Stops
    opens: int  # the earliest start of the stop before
    closes: int  # the latest start of the stop before
    service: int  # the service time of the stop before
    cost_rate: float  # of the riders on board


class FreightProgram:
    """Minimises what the parcels add to the plan's value. The limits on a parcel's own ride are left to the kernel."""

    def __init__(self, fleet: Fleet, parcels: Ints, per_gap: int) -> None:
        self._fleet, self._per_gap = fleet, per_gap
        self._costs: list[float] = []
        self._ranges: list[tuple[float, float]] = []
        self._rows: list[tuple[list[tuple[int, float]], float, float]] = []
        self._choices: dict[int, int] = {}  # each variable's stop
        for vehicle in range(fleet.size):
            self._add_vehicle(vehicle, parcels[could_serve(fleet, np.array([vehicle]), parcels)[0]])
        by_stop = defaultdict(list)
        for variable, stop in self._choices.items():
            by_stop[stop].append((variable, 1.0))
        self._parcels = [stop for stop in by_stop if is_pickup(stop)]
        self._rows = [(by_stop[parcel], 0, 1) for parcel in self._parcels] + self._rows  # (23)

    def _variable(self, cost: float = 0.0, low: float = 0.0, high: float = 1.0) -> int:
        self._costs.append(cost)
        self._ranges.append((low, high))
        return len(self._costs) - 1

    def _add_vehicle(self, vehicle: int, parcels: Ints) -> None:
        fleet, path = self._fleet, self._fleet.route(vehicle).path
        stops, zero = fleet.stops(np.array(path)), int(fleet.shifts(vehicle).ready_at)
        opens, closes, service = stops.soonest - zero, stops.latest_start - zero, stops.service
        opens[0], closes[0], service[0] = 0, closes[1] - stops.drive[1], 0
        times = [self._variable(0, low, high) for low, high in zip(opens.tolist(), closes.tolist(), strict=True)]
        cost_rates, capacity = np.cumsum(stops.cost_rate), fleet.shifts(vehicle).capacity
        sizes, carried, by_gap = fleet.rides(parcels).pickup.change, dict[int, int](), []
        for position, (before, after) in enumerate(pairwise(map(fleet.stops, path))):
            gap = _SequenceGap(
                before, after, opens[position], closes[position], service[position], cost_rates[position]
            )
            chosen = self._add_gap(vehicle, gap, zero, parcels, times[position : position + 2])
            by_gap.append(chosen.values())
            carried = self._carry(carried, chosen, len(parcels), position + 2 == len(path))
            for most, size, *loads in zip(capacity, sizes, before.load, after.load, strict=True):  # (33)
                if size.sum() > (room := most - max(loads)):
                    self._rows.append(([(variable, size[at]) for at, variable in carried.items()], 0, room))
        self._limit_rides(path, times, by_gap)

    def _add_gap(self, vehicle: int, gap: _SequenceGap, zero: int, parcels: Ints, times: list[int]) -> dict[int, int]:
        """Adds a gap's variables and rows, and returns the variable of each stop that may go there.

        The keys are positions among the parcels' pickups, followed by their drop-offs.
        """
        fleet, before, after, part = self._fleet, gap.before, gap.after, 1 / self._per_gap
        extra = np.concatenate([parcels, dropoff_of(parcels)])
        new, rewards = fleet.stops(extra), fleet.rides(ride_of(extra)).reward
        earliest, latest = new.earliest - zero, new.latest - zero
        there, back = fleet.seconds(before.place, new.place), fleet.seconds(new.place, after.place)
        detour = there + new.service + back - after.drive
        km = fleet.km(before.place, new.place) + (
            fleet.km(new.place, after.place) - fleet.km(before.place, after.place)
        )
        cost = fleet.shifts(vehicle).per_km * km + gap.cost_rate * detour
        boards = np.maximum(gap.opens + gap.service + there, earliest)
        fits = (
            (boards <= latest)
            & (boards + new.service + back <= after.latest_start - zero)
            & (detour <= before.ride_slack)
        )
        chosen = {
            at: self._variable(part * cost[at] - (rewards[at] if at < len(parcels) else 0))
            for at in np.flatnonzero(fits & ((cost < rewards) | (part < 1))).tolist()
        }
        self._choices |= {variable: int(extra[at]) for at, variable in chosen.items()}

        def row(values: np.ndarray, *terms: tuple[int, float]) -> list[tuple[int, float]]:
            return [*terms, *((variable, part * values[at]) for at, variable in chosen.items() if values[at])]

        later = np.maximum(earliest + new.service + back - (after.soonest - zero), 0)
        sooner = np.maximum(gap.closes + gap.service + there - latest, 0)
        self._rows += [
            (row(np.ones(len(extra))), 0, 1),  # (24)
            (row(-detour, (times[1], 1), (times[0], -1)), gap.service + after.drive, math.inf),  # (27)
            (row(-later, (times[1], 1)), after.soonest - zero, math.inf),  # (28) and (31)
            (row(sooner, (times[0], 1)), -math.inf, gap.closes),
        ]
        return chosen

    def _carry(self, carried: dict[int, int], chosen: dict[int, int], count: int, is_last: bool) -> dict[int, int]:
        """Adds (25) and (26), and returns the variables that say whether each parcel is on board after the gap."""
        onward: dict[int, int] = {}
        for at in range(count):
            terms = [(chosen[key], sign) for key, sign in ((at, 1.0), (at + count, -1.0)) if key in chosen]
            if not terms and not is_last:
                onward |= {at: carried[at]} if at in carried else {}
                continue
            onward[at] = self._variable(high=0 if is_last else 1)
            self._rows.append(([*terms, (onward[at], -1), *([(carried[at], 1.0)] if at in carried else [])], 0, 0))
        return onward

    def _limit_rides(self, path: tuple[int, ...], times: list[int], by_gap: list[Any]) -> None:
        """Adds (29) and (32), which limit the ride times, and the limit on the stops within a ride."""
        for last, at in enumerate(path):
            if is_pickup(at):
                continue
            first, stop = path.index(ride_of(at)), self._fleet.stops(at)
            if stop.limit < NEVER:
                self._rows.append(([(times[last], 1), (times[first], -1)], 0, stop.limit))
            if first and stop.most_stops < MANY // 2:
                inside = [(variable, 1.0) for gap in by_gap[first:last] for variable in gap]
                self._rows.append((inside, 0, stop.most_stops - (last - first - 1)))

    def solve(self, budget: Budget) -> tuple[float, dict[int, float]]:
        """Returns a lower bound on what the parcels add, and each parcel's Lagrangian multiplier by its pickup."""
        from scipy.optimize import linprog  # noqa: PLC0415
        from scipy.sparse import coo_array, vstack  # noqa: PLC0415

        if not self._parcels:
            return 0.0, {}
        if (work := _WORK_PER_VARIABLE * len(self._costs)) > min(budget.work, budget.seconds):
            return -math.inf, {}
        budget.spend(work)
        terms, *limits = zip(*self._rows, strict=True)
        lows, highs = np.array(limits, float)
        rows, columns, values = zip(*((at, *term) for at, row in enumerate(terms) for term in row), strict=True)
        matrix = coo_array((np.array(values, float), (rows, columns)), (len(terms), len(self._costs))).tocsr()
        is_equal = lows == highs
        above, below = np.isfinite(highs) & ~is_equal, np.isfinite(lows) & ~is_equal
        unequal = vstack([matrix[above], -matrix[below]]), np.append(highs[above], -lows[below])
        program = (self._costs, *unequal, matrix[is_equal], lows[is_equal], self._ranges, "highs-ipm")
        found = interruptibly(lambda: linprog(*program, options={"time_limit": min(budget.seconds, 1e9)}))
        if not found.success:
            return -math.inf, {}
        # HiGHS only suggests duals. Weak duality makes a bound of any duals, with each variable at its cheaper end.
        upper, equal = np.minimum(found.ineqlin.marginals, 0), found.eqlin.marginals
        reduced = np.array(self._costs) - unequal[0].T @ upper - matrix[is_equal].T @ equal
        cheapest = np.minimum(*(reduced * end for end in np.array(self._ranges, float).T))
        bound = math.fsum([*(upper * unequal[1]), *(equal * lows[is_equal]), *cheapest])
        return bound, dict(zip(self._parcels, (-upper).tolist(), strict=False))
