"""The fragment relaxation: a bound on how many of some rides can be served.

Vehicles flow through fragments and empty drives on a grid of time, and each ride counts at most once.
Times are rounded down to the grid and every vehicle is as large as the largest, so every real plan is such
a flow. The LP only suggests prices: the bound is computed from them in integers, and holds for any prices.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import linear_solver_pb2, pywraplp

from stp.exact.budget import Budget
from stp.exact.problem import Ints, able_vehicles, most_on_board, ready_times, travel_between
from stp.kernel.fleet import Fleet
from stp.kernel.fragments import FRAGMENT, list_fragments
from stp.kernel.labels import make_labels
from stp.kernel.loads import largest
from stp.kernel.state import NONE

_SCALE = 2**20
_DEEPEST = 200
_WORK_PER_STEP, _WORK_PER_ARC, _WORK_PER_ARC_SQUARED = 1e-8, 4e-6, 2e-9


class _Arcs(NamedTuple):
    """Each runs from a (place, time) to another, and serves `counts` of the rides listed in `members`."""

    tails: Ints
    heads: Ints
    counts: Ints
    members: Ints


def most_served(fleet: Fleet, rides: Ints, grid: int, budget: Budget) -> int | None:
    """A valid bound, with other waiting rides ignored. None if the budget does not suffice for the LP."""
    vehicles, able = able_vehicles(fleet, rides)
    rides = rides[able.any(axis=0)]
    if not len(rides):
        return 0
    most_arcs = int(min(budget.work, budget.seconds, 1e4) ** 0.5 / _WORK_PER_ARC_SQUARED**0.5)
    network = _Network(fleet, vehicles, rides, grid)
    if not network.add_fragments(most_arcs, budget) or not network.add_drives(most_arcs):
        return None
    arcs = network.arcs()
    budget.spend(_WORK_PER_ARC * len(arcs.tails) + _WORK_PER_ARC_SQUARED * len(arcs.tails) ** 2)
    supply = np.bincount(network.sources, minlength=network.size)
    potentials, prices = _solve(arcs, supply, len(rides), budget)
    if potentials is None or prices is None:
        return None
    gain = np.bincount(
        np.repeat(np.arange(len(arcs.tails)), arcs.counts), _SCALE - prices[arcs.members], len(arcs.tails)
    )
    gain = gain.astype(np.int64) - potentials[arcs.tails] + potentials[arcs.heads]
    most_flow = np.where(arcs.counts > 0, 1, len(vehicles))
    return min(int(prices.sum() + supply @ potentials + most_flow @ np.maximum(gain, 0)) // _SCALE, len(rides))


def has_few_fragments(fleet: Fleet, vehicles: Ints, rides: Ints, most: int) -> bool:
    return _Network(fleet, vehicles, rides, 1).listed(NONE, most, Budget()) is not None


class _Network:
    """Nodes are numbered: the vehicles' heads, the arrivals at a place and time, and the departures."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, grid: int) -> None:
        self._fleet, self._vehicles, self._rides, self._grid = fleet, vehicles, rides, grid
        self._zero = int(ready_times(fleet, vehicles).min())
        self.sources = np.arange(len(vehicles))
        self.size = len(vehicles)
        self._parts: list[_Arcs] = []

    def listed(self, vehicle: int, most: int, budget: Budget) -> tuple[NDArray[Any], Ints] | None:
        state, vehicles = self._fleet.state, self._vehicles if vehicle == NONE else np.array([vehicle])
        capacity = largest(state.vehicles["capacity"][vehicles])
        labels = make_labels(_DEEPEST, most_on_board(self._fleet, vehicles, self._rides), 0)
        fragments, members = np.empty(most, FRAGMENT), np.empty(8 * most, np.int64)
        count, steps = list_fragments(state, labels, self._rides, vehicle, capacity, fragments, members)
        budget.spend(_WORK_PER_STEP * steps)
        return None if count == NONE else (fragments[:count], members[: fragments["rides"][:count].sum()])

    def _step(self, times: Ints) -> Ints:
        return (times - self._zero) // self._grid

    def add_fragments(self, most: int, budget: Budget) -> bool:
        """A fragment has an arc for each step at which it can start, but the first only if that ends no later."""
        stops, vehicles = self._fleet.state.stops, self._vehicles
        if (listed := self.listed(NONE, most, budget)) is None:
            return False
        fragments, members = listed
        homes = np.unique(stops[["place", "latest"]][2 * vehicles + 1])
        closing = (
            homes["latest"] - travel_between(self._fleet, fragments["destination"][:, None], homes["place"])
        ).max(axis=1)
        last = self._step(np.minimum(fragments["latest_start"], closing - fragments["duration"]))
        first = np.minimum(self._step(fragments["earliest_end"] - fragments["duration"]), last)
        copies = np.where(fragments["earliest_end"] <= closing, last - first + 1, 0)
        if copies.sum() > most:
            return False
        original = np.repeat(np.arange(len(fragments)), copies)
        start = first[original] + _count_within(copies)
        copied = fragments[original]
        end = self._step(np.maximum(self._zero + start * self._grid + copied["duration"], copied["earliest_end"]))
        offsets = np.cumsum(fragments["rides"]) - fragments["rides"]
        members = members[np.repeat(offsets[original], copied["rides"]) + _count_within(copied["rides"])]
        self._departures, tails = np.unique(np.column_stack([copied["origin"], start]), axis=0, return_inverse=True)

        ends, counts, all_members = [np.column_stack([copied["destination"], end])], [copied["rides"]], [members]
        from_heads = []
        for node, vehicle in enumerate(vehicles.tolist()):
            head = stops[2 * vehicle]
            own, members = np.zeros(1, FRAGMENT), np.empty(0, np.int64)
            own["destination"], own["earliest_end"] = head["place"], ready_times(self._fleet, vehicles[node])
            if head["load"]:
                if (listed := self.listed(vehicle, most, budget)) is None:
                    return False
                own, members = listed
            ends.append(np.column_stack([own["destination"], self._step(own["earliest_end"])]))
            counts.append(own["rides"])
            all_members.append(members)
            from_heads += [node] * len(own)
        self._arrivals, heads = np.unique(np.concatenate(ends), axis=0, return_inverse=True)
        self._first_arrival, self._first_departure = self.size, self.size + len(self._arrivals)
        self.size = self._first_departure + len(self._departures)
        tails = np.concatenate([tails + self._first_departure, from_heads])
        self._parts.append(_Arcs(tails, heads + self._first_arrival, *map(np.concatenate, (counts, all_members))))
        return True

    def add_drives(self, most: int) -> bool:
        """Waiting, and a drive from each arrival to each place, unless the next arrival there does as well."""
        place, step = self._arrivals.T
        for nodes, first in ((self._arrivals, self._first_arrival), (self._departures, self._first_departure)):
            stays = first + np.flatnonzero(nodes[1:, 0] == nodes[:-1, 0])
            self._add_empty(stays, stays + 1)
        places, firsts = np.unique(self._departures[:, 0], return_index=True)
        for there, (first, last) in zip(places, pairwise([*firsts, len(self._departures)]), strict=True):
            reached = step + travel_between(self._fleet, place, there) // self._grid
            target = first + np.searchsorted(self._departures[first:last, 1], reached)
            useful = target < last
            useful[:-1] &= (place[1:] != place[:-1]) | (target[1:] != target[:-1])
            self._add_empty(self._first_arrival + np.flatnonzero(useful), self._first_departure + target[useful])
            if sum(len(part.tails) for part in self._parts) > most:
                return False
        return True

    def _add_empty(self, tails: Ints, heads: Ints) -> None:
        self._parts.append(_Arcs(tails, heads, np.zeros_like(tails), np.empty(0, np.int64)))

    def arcs(self) -> _Arcs:
        return _Arcs(*map(np.concatenate, zip(*self._parts, strict=True)))


def _count_within(sizes: Ints) -> Ints:
    """0 to size - 1, for each size in turn."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _solve(arcs: _Arcs, supply: Ints, rides: int, budget: Budget) -> tuple[Ints | None, Ints | None]:
    """Whole, non-negative prices for the nodes, where no more may leave than came, and for the rides."""
    request = linear_solver_pb2.MPModelRequest(solver_type=linear_solver_pb2.MPModelRequest.GLOP_LINEAR_PROGRAMMING)
    if np.isfinite(budget.seconds):
        request.solver_time_limit_seconds = budget.seconds
    model = request.model
    model.maximize = True
    for count in arcs.counts.tolist():
        model.variable.add(lower_bound=0, objective_coefficient=count)
    every = np.arange(len(arcs.tails))
    rows = np.concatenate([arcs.tails, arcs.heads, len(supply) + arcs.members])
    order = np.argsort(rows, kind="stable")
    variables = np.concatenate([every, every, np.repeat(every, arcs.counts)])[order].tolist()
    signs = np.repeat([1.0, -1.0, 1.0], [len(every), len(every), len(arcs.members)])[order].tolist()
    edges = np.searchsorted(rows[order], np.arange(len(supply) + rides + 1)).tolist()
    for most, (first, last) in zip([*supply.tolist(), *[1] * rides], pairwise(edges), strict=True):
        model.constraint.add(upper_bound=most, var_index=variables[first:last], coefficient=signs[first:last])
    response = linear_solver_pb2.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(request, response)
    if not response.dual_value:
        return None, None
    duals = np.rint(np.clip(response.dual_value, 0, 10 * rides) * _SCALE).astype(np.int64)
    return duals[: len(supply)], duals[len(supply) :]
