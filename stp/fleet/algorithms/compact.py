"""Copies a static problem into the kernel's compact tables, and calls the search on those.

`kernel/search/compact/tables.py` describes the tables. Stops and vehicles have numbers of their own in them.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.fleet.algorithms.searches import WORK_PER_TICK
from stp.fleet.arrays import copied, taken
from stp.fleet.fleet import Fleet
from stp.fleet.reach import alike
from stp.fleet.route import Route, dropoff_of, head_of, tail_of
from stp.fleet.views import Bools, Floats, Ints
from stp.kernel.data.state import BY_KM, MANY, NONE
from stp.kernel.search.compact import lns, routes
from stp.kernel.search.compact.tables import LEG, MEMO, NODE, ROUTE, TALLY, VISIT, Tables
from stp.travel import NEVER

Orders = Sequence[tuple[int, ...]]
"""This is a plan in the tables' numbers: for each vehicle, the stops between its head and its tail."""

_MOST_STOPS = 2_500  # the table of legs then takes 100 MB
_LONGEST_LEG = 2**31 - 1
_WORK_PER_LEG = 1.5e-7
_NEIGHBOURS = 200
_FOCUS = 3  # steps around the stops in focus, for each step anywhere
_WAITING_WEIGHT = 0.6  # what a second of waiting between two stops adds to how far apart they are


def work_to_compact(vehicles: int, rides: int) -> float:
    """Returns the work of making a `CompactProblem`, which is infinite if it would be too large."""
    stops = 2 * (vehicles + rides)
    return _WORK_PER_LEG * stops**2 if stops <= _MOST_STOPS else math.inf


def compact_problem(fleet: Fleet, vehicles: Ints, rides: Ints, able: Bools) -> "CompactProblem | None":
    """Returns the problem of these vehicles and rides, or None if it has a rule that the tables cannot hold.

    `able` says which vehicle could serve which ride. The rides must include all that are in these vehicles' routes.
    """
    if not len(vehicles) or not len(rides) or not _has_only_compact_rules(fleet, vehicles, rides):
        return None
    problem = CompactProblem(fleet, vehicles, rides, able)
    return problem if problem.is_exact else None


def _has_only_compact_rules(fleet: Fleet, vehicles: Ints, rides: Ints) -> bool:
    """Says whether each leg has one time and one cost, and every rule is a window, a capacity, a limit or a skill."""
    counters, records, stops = fleet.state.counters[0], fleet.state.vehicles, fleet.state.stops
    has_varying_legs = fleet.driving.traffic is not None or records["has_floating"][vehicles].any()
    has_varying_costs = fleet.shares_costs or counters["has_cost_rates"] or counters["noise"] > 0
    counts_stops = fleet.has_sequences or (stops["most_stops"][dropoff_of(rides)] < MANY).any()
    has_duty_limits = (records["duty_limit"][vehicles] < NEVER).any()
    return not (has_varying_legs or has_varying_costs or counts_stops or has_duty_limits or len(fleet.on_board()))


class CompactProblem:
    """Holds the tables that no search changes, so that searches on several threads can share them."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, able: Bools) -> None:
        firsts = np.concatenate([head_of(vehicles), rides])
        self.vehicles, self.first_ride, self.state = vehicles, head_of(len(vehicles)), fleet.state
        self._originals = np.column_stack([firsts, dropoff_of(firsts)]).ravel()
        self._numbers = {stop: number for number, stop in enumerate(self._originals.tolist())}
        stops = taken(fleet.state.stops, self._originals)
        self.nodes = _nodes(stops, self.first_ride, fleet.now)
        self.moments: list[int] = ((self.nodes["earliest"] + self.nodes["latest"]) // 2).tolist()
        """These are the middles of the stops' time windows."""
        self.rewards: Floats = stops["reward"].copy()
        self.able = np.zeros((len(stops), len(vehicles)), bool)
        self.able[self.first_ride :: 2] = able.T

        places, is_by_km = stops["place"], fleet.state.counters["pricing"][0] == BY_KM
        drives = fleet.seconds(places[:, None], places)
        dwells = stops["dwell"][:, None] * ((places[:, None] != places) & (places != NONE))
        times = stops["service"][:, None] + dwells + drives
        np.fill_diagonal(times, 0)
        shifts = fleet.shifts(vehicles)
        horizon = shifts.ends_at.max() - shifts.ready_at.min()
        self.is_exact = bool(min(times.max(), horizon) < _LONGEST_LEG)
        """A longer leg, or one with no way, counts as `_LONGEST_LEG`. That is exact if no shift has time for it."""
        times = np.minimum(times, _LONGEST_LEG)
        costs = fleet.km(places[:, None], places) if is_by_km else drives
        self.legs = _legs(self.nodes, times, np.where(times < _LONGEST_LEG, costs, 0))
        self.neighbours = _neighbours(self.nodes, times, drives, self.first_ride)

        self.routes, rows = np.zeros(len(vehicles), ROUTE), 2 * np.arange(len(vehicles))
        self.routes["row"], self.routes["old_row"] = rows, rows + 1
        self.routes["capacity"] = fleet.state.vehicles["capacity"][vehicles]
        self.routes["rate"] = fleet.state.vehicles["per_km"][vehicles] if is_by_km else 1.0
        self.classes = np.empty(len(vehicles), np.int64)
        """Vehicles of one class are interchangeable."""
        for number, members in enumerate(alike(fleet, vehicles, rides)):
            self.classes[np.isin(vehicles, members)] = number

    def orders_of(self, fleet: Fleet) -> Orders:
        """Returns the plan of a copy of the fleet, in the tables' numbers."""
        return [tuple(self._numbers[stop] for stop in fleet.route(at).stops) for at in self.vehicles.tolist()]

    def routes_of(self, orders: Orders) -> list[Route]:
        """Returns the fleet's routes for a plan in the tables' numbers."""
        pairs = zip(self.vehicles.tolist(), orders, strict=True)
        return [Route(vehicle, tuple(self._originals[list(order)].tolist())) for vehicle, order in pairs]


def _nodes(stops: NDArray[Any], first_ride: int, now: int) -> NDArray[Any]:
    nodes = np.zeros(len(stops), NODE)
    nodes["earliest"], nodes["latest"] = stops["earliest"], stops["latest"]
    nodes["earliest"][:first_ride:2] = np.maximum(stops["start"][:first_ride:2], now)
    nodes["change"][first_ride:] = stops["change"][first_ride:]
    nodes["limit"] = np.repeat(stops["limit"][1::2], 2)
    nodes["column"][np.argsort(nodes["earliest"] + nodes["latest"], kind="stable")] = np.arange(len(nodes))
    return nodes


def _legs(nodes: NDArray[Any], times: Ints, costs: Floats | Ints) -> NDArray[Any]:
    legs, by_column = np.empty(times.shape, LEG), np.argsort(nodes["column"])
    for field, table in (("time", times), ("time_back", times.T), ("cost", costs), ("cost_back", costs.T)):
        legs[field] = table[:, by_column]
    return legs


def _neighbours(nodes: NDArray[Any], times: Ints, drives: Ints, first_ride: int) -> NDArray[np.int32]:
    """Lists the rides' stops that best come before or after each stop, by driving, waiting and lateness."""
    earliest, latest = nodes["earliest"], nodes["latest"]
    waiting = np.maximum(earliest - times - latest[:, None], 0)
    lateness = np.maximum(earliest[:, None] + times - latest, 0)
    apart = drives + _WAITING_WEIGHT * waiting + lateness
    apart = np.minimum(apart, apart.T)
    np.fill_diagonal(apart, -1)
    nearest = np.argsort(apart[:, first_ride:], axis=1, kind="stable")[:, :_NEIGHBOURS]
    return np.ascontiguousarray(first_ride + nearest, np.int32)


class CompactAnnealing:
    """Runs LNS with simulated annealing on a `CompactProblem`. It leaves the fleet alone."""

    def __init__(self, problem: CompactProblem, seed: int) -> None:
        size, vehicles = len(problem.nodes), len(problem.routes)
        state = problem.state.replace(counters=copied(problem.state.counters))
        state.counters["random"] = seed % 2**64
        tally = np.zeros(1, TALLY)
        tally["draft"] = 2 * vehicles
        self._tables = Tables(
            state,
            problem.legs,
            problem.neighbours,
            problem.able,
            problem.rewards,
            int((problem.nodes["limit"] < NEVER).any()),
            copied(problem.nodes),
            np.zeros((2 * vehicles + 1, size - problem.first_ride + 2), VISIT),
            copied(problem.routes),
            np.zeros((size // 2, vehicles), MEMO),
            np.zeros((2, size)),
            np.zeros(vehicles, np.int64),
            tally,
        )
        self._every_stop = np.arange(problem.first_ride, size, dtype=np.int64)
        self._progress = lns.Progress(problem.rewards.copy(), self._every_stop, np.zeros(size, np.int64))
        self._rides = slice(problem.first_ride, None, 2)
        self.penalties = self._progress.penalties[self._rides]
        """These are what it costs to leave out each ride. They begin as the rewards, and may be changed in place."""

    def start_from(self, orders: Orders) -> bool:
        """Makes this the present and the best plan, less any rides that make a route infeasible.

        It returns whether all routes were feasible as they stood.
        """
        successors = self._progress.best
        for vehicle, order in enumerate(orders):
            successors[[head_of(vehicle), *order]] = [*order, tail_of(vehicle)]
        is_feasible = routes.set_plan(self._tables, successors)
        self.forget_best()
        return is_feasible

    def focus_on(self, stops: Sequence[int]) -> None:
        """Makes most steps from now on ruin around these stops, or all stops alike if none are given."""
        favoured = np.resize(np.array(stops, np.int64), _FOCUS * len(self._every_stop) if stops else 0)
        self._progress = self._progress._replace(centres=np.concatenate([self._every_stop, favoured]))

    def forget_best(self) -> None:
        """Makes the present plan the best one."""
        self._tables.tally["best_value"] = np.inf
        self.run(0, 0.0)

    def run(self, work: float, temperature: float, cooling: float = 1.0, growth: float = 0.0) -> float:
        """Searches for about so much work, and returns the work that it took, which is a little more.

        The temperature falls by the factor `cooling` on the way. In each step, the penalty of a ride that is left out
        grows by `growth`, up to its reward.
        """
        ticks = self._tables.state.counters["work"]
        before = int(ticks[0])
        until = before + math.ceil(work / WORK_PER_TICK)
        lns.anneal(self._tables, self._progress, until, temperature, cooling, growth)
        return WORK_PER_TICK * (int(ticks[0]) - before)

    @property
    def served(self) -> Bools:
        """Says for each ride whether the present plan serves it."""
        return self._tables.nodes["vehicle"][self._rides] != NONE

    @property
    def served_by_best(self) -> Bools:
        """Says for each ride whether the best plan serves it."""
        return self._progress.best[self._rides] != NONE

    @property
    def cost(self) -> float:
        """Returns the cost of the present plan's routes."""
        return float(self._tables.tally["cost"][0])

    @property
    def best_value(self) -> float:
        """Returns the cost of the best plan's routes, plus the rewards of the rides that it leaves out."""
        return float(self._tables.tally["best_value"][0])

    def best_orders(self) -> Orders:
        successors, orders = self._progress.best.tolist(), []
        for vehicle in range(len(self._tables.routes)):
            order, at, tail = [], successors[head_of(vehicle)], tail_of(vehicle)
            while at != tail:
                order.append(at)
                at = successors[at]
            orders.append(tuple(order))
        return orders
