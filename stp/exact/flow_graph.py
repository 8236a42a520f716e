"""The graph of the fragment relaxation: fragments and empty drives on a grid of time.

Times are rounded down to the grid and every vehicle is as large as the largest, so every real plan is a flow in it.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.exact.budget import Budget
from stp.exact.problem import Ints, most_on_board, ready_times, travel_between
from stp.kernel.fleet import Fleet
from stp.kernel.fragments import FRAGMENT, list_fragments
from stp.kernel.labels import make_labels
from stp.kernel.loads import largest
from stp.kernel.state import NONE

_DEEPEST = 200
_WORK_PER_STEP, _WORK_PER_ARC, _WORK_PER_ARC_SQUARED = 1e-8, 4e-6, 2e-9


class Arcs(NamedTuple):
    """Each runs from a (place, time) to another, and serves `counts` of the rides listed in `members`."""

    tails: Ints
    heads: Ints
    counts: Ints
    members: Ints


def flow_graph(fleet: Fleet, vehicles: Ints, rides: Ints, grid: int, budget: Budget) -> tuple[Arcs, Ints] | None:
    """The arcs, and how many vehicles start at each node. The budget also pays for an LP on them; None if it cannot."""
    most_arcs = int(min(budget.work, budget.seconds, 1e4) ** 0.5 / _WORK_PER_ARC_SQUARED**0.5)
    network = _Network(fleet, vehicles, rides, grid)
    if not network.add_fragments(most_arcs, budget) or not network.add_drives(most_arcs):
        return None
    arcs = network.arcs()
    budget.spend(_WORK_PER_ARC * len(arcs.tails) + _WORK_PER_ARC_SQUARED * len(arcs.tails) ** 2)
    return arcs, np.bincount(np.arange(len(vehicles)), minlength=network.size)


def has_few_fragments(fleet: Fleet, vehicles: Ints, rides: Ints, most: int) -> bool:
    return _Network(fleet, vehicles, rides, 1).listed(NONE, most, Budget()) is not None


class _Network:
    """Nodes are numbered: the vehicles' heads, the arrivals at a place and time, and the departures."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, grid: int) -> None:
        self._fleet, self._vehicles, self._rides, self._grid = fleet, vehicles, rides, grid
        self._zero = int(ready_times(fleet, vehicles).min())
        self.size = len(vehicles)
        self._parts: list[Arcs] = []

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
        self._parts.append(Arcs(tails, heads + self._first_arrival, *map(np.concatenate, (counts, all_members))))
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
        self._parts.append(Arcs(tails, heads, np.zeros_like(tails), np.empty(0, np.int64)))

    def arcs(self) -> Arcs:
        return Arcs(*map(np.concatenate, zip(*self._parts, strict=True)))


def _count_within(sizes: Ints) -> Ints:
    """0 to size - 1, for each size in turn."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
