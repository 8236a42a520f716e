"""Li et al.'s program (22) to (34) for freight insertion, relaxed to an LP. It gives a bound, and prices to start from.

The paper's has one insertion a gap. With more, it stays a relaxation if each stop is charged only that share of its
own detour, since a gap's detour is at least the largest of them.
"""

import math
import threading
from collections import defaultdict
from concurrent.futures import Future, wait
from itertools import pairwise
from typing import Any

import numpy as np

from stp.exact.budget import Budget
from stp.exact.problem import Ints, could_serve, ready_times, travel_between
from stp.kernel.fleet import Fleet
from stp.kernel.loads import LANES, in_lane
from stp.kernel.state import MANY, NONE
from stp.travel import NEVER

_WORK_PER_VARIABLE = 6e-5


class FreightProgram:
    """Minimises what the parcels add to the plan's value. Limits on a parcel's own ride are left to the kernel."""

    def __init__(self, fleet: Fleet, parcels: Ints, per_gap: int) -> None:
        self._fleet, self._per_gap = fleet, per_gap
        self._costs: list[float] = []
        self._ranges: list[tuple[float, float]] = []
        self._rows: list[tuple[list[tuple[int, float]], float, float]] = []
        self._choices: dict[int, int] = {}  # each variable's stop
        for vehicle in range(len(fleet.vehicles)):
            self._add_vehicle(vehicle, parcels[could_serve(fleet, np.array([vehicle]), parcels)[0]])
        by_stop = defaultdict(list)
        for variable, stop in self._choices.items():
            by_stop[stop].append((variable, 1.0))
        self._parcels = [stop for stop in by_stop if stop % 2 == 0]
        self._rows = [(by_stop[parcel], 0, 1) for parcel in self._parcels] + self._rows  # (23)

    def _variable(self, cost: float = 0.0, low: float = 0.0, high: float = 1.0) -> int:
        self._costs.append(cost)
        self._ranges.append((low, high))
        return len(self._costs) - 1

    def _add_vehicle(self, vehicle: int, parcels: Ints) -> None:
        fleet, route, part = self._fleet, self._fleet.route(vehicle), 1 / self._per_gap
        stops, record = fleet.state.stops[route], fleet.state.vehicles[vehicle]
        zero = stops["start"][0] = int(ready_times(fleet, np.array([vehicle]))[0])
        stops["service"][0], stops["deadline"][0] = 0, stops["deadline"][1] - stops["drive"][1]
        times = [self._variable(0, stop["start"] - zero, stop["deadline"] - zero) for stop in stops]
        extra = np.concatenate([parcels, parcels + 1])
        new, weights, carried = fleet.state.stops[extra], np.cumsum(stops["weight"]), dict[int, int]()
        rewards = fleet.state.stops["reward"][extra & ~1]
        by_gap = []
        for gap, (before, after) in enumerate(pairwise(stops)):
            there, back = (
                travel_between(fleet, before["place"], new["place"]),
                travel_between(fleet, new["place"], after["place"]),
            )
            detour = there + new["service"] + back - after["drive"]
            cost = (
                record["per_km"] * _extra_km(fleet, before["place"], new["place"], after["place"])
                + weights[gap] * detour
            )
            boards = np.maximum(before["start"] + before["service"] + there, new["earliest"])
            fits = (
                (boards <= new["latest"])
                & (boards + new["service"] + back <= after["deadline"])
                & (detour <= before["spare"])
            )
            chosen = {
                at: self._variable(part * cost[at] - rewards[at] * (at < len(parcels)))
                for at in np.flatnonzero(fits & ((cost < rewards) | (part < 1))).tolist()
            }
            self._choices |= {variable: int(extra[at]) for at, variable in chosen.items()}
            by_gap.append(chosen.values())

            def row(
                values: np.ndarray, *terms: tuple[int, float], chosen: dict[int, int] = chosen
            ) -> list[tuple[int, float]]:
                return [*terms, *((variable, part * values[at]) for at, variable in chosen.items() if values[at])]

            opens = np.maximum(new["earliest"] + new["service"] + back - after["start"], 0)
            closes = np.maximum(before["deadline"] + before["service"] + there - new["latest"], 0)
            self._rows += [
                (row(np.ones(len(new))), 0, 1),  # (24)
                (
                    row(-detour, (times[gap + 1], 1), (times[gap], -1)),
                    before["service"] + after["drive"],
                    math.inf,
                ),  # (27)
                (row(-opens, (times[gap + 1], 1)), after["start"] - zero, math.inf),  # (28) and (31)
                (row(closes, (times[gap], 1)), -math.inf, before["deadline"] - zero),
            ]
            carried = self._carry(carried, chosen, len(parcels), after["next"] == NONE)
            for lane in LANES:  # (33)
                room = in_lane(record["capacity"], lane) - max(
                    in_lane(before["load"], lane), in_lane(after["load"], lane)
                )
                sizes = in_lane(new["change"][: len(parcels)], lane)
                if sizes.sum() > room:
                    self._rows.append(([(variable, sizes[at]) for at, variable in carried.items()], 0, room))
        self._limit_rides(route, stops, times, by_gap)

    def _carry(self, carried: dict[int, int], chosen: dict[int, int], count: int, is_last: bool) -> dict[int, int]:
        """(25) and (26): whether each parcel is on board after the gap."""
        onward: dict[int, int] = {}
        for at in range(count):
            terms = [(chosen[key], sign) for key, sign in ((at, 1.0), (at + count, -1.0)) if key in chosen]
            if not terms and not is_last:
                onward |= {at: carried[at]} if at in carried else {}
                continue
            onward[at] = self._variable(high=0 if is_last else 1)
            self._rows.append(([*terms, (onward[at], -1), *([(carried[at], 1.0)] if at in carried else [])], 0, 0))
        return onward

    def _limit_rides(self, route: list[int], stops: np.ndarray, times: list[int], by_gap: list[Any]) -> None:
        """(29) and (32), and the stops within a ride."""
        for last, stop in enumerate(stops):
            if route[last] % 2:
                first = route.index(route[last] - 1)
                if stop["limit"] < NEVER:
                    self._rows.append(([(times[last], 1), (times[first], -1)], 0, stop["limit"]))
                if first and stop["most_stops"] < MANY // 2:
                    inside = [(variable, 1.0) for gap in by_gap[first:last] for variable in gap]
                    self._rows.append((inside, 0, stop["most_stops"] - (last - first - 1)))

    def solve(self, budget: Budget) -> tuple[float, dict[int, float]]:
        """A bound, and each parcel's price by its pickup."""
        from scipy.optimize import linprog
        from scipy.sparse import coo_array, vstack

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
        found = _interruptibly(lambda: linprog(*program, options={"time_limit": min(budget.seconds, 1e9)}))
        if not found.success:
            return -math.inf, {}
        return found.fun, dict(zip(self._parcels, (-found.ineqlin.marginals).tolist(), strict=False))


def _extra_km(fleet: Fleet, before: int, places: Ints, after: int) -> np.ndarray:
    km = fleet.network._km
    return km(before, places) + (0 if after == NONE else km(places, after) - km(before, after))


def _interruptibly(solve: Any) -> Any:
    """HiGHS cannot be stopped, so it runs in a thread that Ctrl-C can leave behind."""
    result: Future[Any] = Future()

    def work() -> None:
        try:
            result.set_result(solve())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not result.done():
        wait([result], timeout=0.1)
    return result.result()
