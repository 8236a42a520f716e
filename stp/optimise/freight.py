"""Li et al.'s freight insertion: each taxi's passengers are given in order, and parcels go into the gaps.

With one insertion a gap, the paper's integer program is exact. With more, the same program is a relaxation if each
stop is charged only that share of its own detour, since a gap's detour is at least the largest of them.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Future, wait
from itertools import pairwise
from typing import Any

import numpy as np

from stp.exact.budget import Budget
from stp.exact.problem import Ints, could_serve, ready_times, travel_between
from stp.kernel.fleet import Fleet
from stp.kernel.insertion import insert
from stp.kernel.loads import LANES, in_lane
from stp.kernel.state import MANY, NONE
from stp.optimise.local_search import insert_worthwhile, local_search
from stp.optimise.task import Task
from stp.travel import NEVER

_GAP = 0.001
_NODES_PER_WORK = 20


def follow_sequences(fleet: Fleet, rides: Ints, per_gap: int) -> bool | None:
    """Routes the assigned rides in their order. False if that is impossible, None if a break found no gap."""
    pinned, breaks = fleet.state.stops["pinned"][rides], fleet.movable()
    fleet.state.counters["most_per_gap"], fleet.state.counters["has_rules"] = per_gap, True
    orders = (
        [2 * vehicle, *(at for ride in rides[pinned == vehicle].tolist() for at in (ride, ride + 1)), 2 * vehicle + 1]
        for vehicle in range(len(fleet.vehicles))
    )
    if not fleet.set_routes(orders):
        return False
    return all(insert(fleet.state, at, NONE, False)[0] != NONE for at in breaks.tolist()) or None


def insert_freight(task: Task, budget: Budget) -> None:
    base, per_gap = task.fleet.copy(), int(task.fleet.state.counters["most_per_gap"][0])
    program, value = _Program(base, task.rides[~task.required], per_gap), task.value
    insert_worthwhile(task)
    local_search(task, budget.share(0.05 if per_gap == 1 else 0.6))
    bound, routes = program.solve(budget.share(0.9))
    task.raise_bound(value + bound)
    if routes:
        task.offer(routes)
    if not task.is_settled:
        local_search(task, budget.part(0.01 * len(task.rides)), heat=0.1)


class _Program:
    """Minimises what the parcels add to the plan's value. Limits on a parcel's own ride are left to the kernel."""

    def __init__(self, fleet: Fleet, parcels: Ints, per_gap: int) -> None:
        self._fleet, self._per_gap = fleet, per_gap
        self._costs: list[float] = []
        self._ranges: list[tuple[float, float]] = []
        self._rows: list[tuple[list[tuple[int, float]], float, float]] = []
        self._choices: dict[int, tuple[int, int]] = {}  # a variable's stop, and the stop that it follows
        for vehicle in range(len(fleet.vehicles)):
            self._add_vehicle(vehicle, parcels[could_serve(fleet, np.array([vehicle]), parcels)[0]])
        by_stop = defaultdict(list)
        for variable, (stop, _) in self._choices.items():
            by_stop[stop].append((variable, 1.0))
        self._rows += [(terms, 0, 1) for stop, terms in by_stop.items() if stop % 2 == 0]  # (23)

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
            self._choices |= {variable: (int(extra[at]), route[gap]) for at, variable in chosen.items()}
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

    def solve(self, budget: Budget) -> tuple[float, list[list[int]]]:
        """A bound, and the routes of the best solution if it has one insertion a gap."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        if not self._choices:
            return 0.0, []
        terms, lows, highs = zip(*self._rows, strict=True)
        rows, columns, values = zip(*((at, *term) for at, row in enumerate(terms) for term in row), strict=True)
        matrix = coo_array((np.array(values, float), (rows, columns)), (len(terms), len(self._costs)))
        is_whole = np.isin(np.arange(len(self._costs)), list(self._choices)) & (self._per_gap == 1)
        limits = {
            "time_limit": min(budget.seconds, 1e9),
            "node_limit": int(min(_NODES_PER_WORK * budget.work, 1e9)) + 1,
        }
        found = _interruptibly(
            lambda: milp(
                self._costs,
                integrality=is_whole,
                bounds=Bounds(*zip(*self._ranges, strict=True)),
                constraints=LinearConstraint(matrix, lows, highs),
                options=limits | {"mip_rel_gap": _GAP},
            )
        )
        if self._per_gap > 1:
            return found.fun if found.success else -math.inf, []
        bound = found.get("mip_dual_bound")
        picked = (
            [] if found.x is None else [choice for variable, choice in self._choices.items() if found.x[variable] > 0.5]
        )
        return -math.inf if bound is None else bound, list(self._routes(picked))

    def _routes(self, picked: Iterable[tuple[int, int]]) -> Iterable[list[int]]:
        following = {before: [stop] for stop, before in picked}
        for vehicle in range(len(self._fleet.vehicles)):
            yield [at for stop in self._fleet.route(vehicle) for at in (stop, *following.get(stop, ()))]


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
