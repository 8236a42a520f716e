"""Builds the time-expanded graph of the fragment relaxation, whose arcs are fragments and empty drives.

A fragment is a sequence of stops from an empty vehicle to the next time that it is empty. Times are rounded down to a
grid and every vehicle is as large as the largest, so every real plan is a flow in the graph.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.algorithms.labelling import Fragments, list_fragments
from stp.solvers.budget import Budget

_WORK_PER_STEP, _WORK_PER_ARC, _WORK_PER_ARC_SQUARED = 1e-8, 4e-6, 2e-9


class Arcs(NamedTuple):
    """Holds arcs from one (place, time) node to another. Each serves the next `counts` rides of `members`."""

    tails: Ints
    heads: Ints
    counts: Ints
    members: Ints


def flow_graph(fleet: Fleet, vehicles: Ints, rides: Ints, grid: int, budget: Budget) -> tuple[Arcs, Ints] | None:
    """Returns the arcs, and how many vehicles start at each node.

    The budget is also charged for an LP on those arcs. If it cannot pay for that, the result is None.
    """
    most_arcs = int(min(budget.work, budget.seconds, 1e4) ** 0.5 / _WORK_PER_ARC_SQUARED**0.5)
    network = _Network(fleet, vehicles, rides, grid)
    if not network.add_fragments(most_arcs, budget) or not network.add_drives(most_arcs):
        return None
    arcs = network.arcs()
    budget.spend(_WORK_PER_ARC * len(arcs.tails) + _WORK_PER_ARC_SQUARED * len(arcs.tails) ** 2)
    return arcs, np.bincount(np.arange(len(vehicles)), minlength=network.size)


class _Network:
    """Builds the graph. Its nodes are the vehicles' heads, then the arrivals at a place and time, then departures."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, grid: int) -> None:
        self._fleet, self._vehicles, self._rides, self._grid = fleet, vehicles, rides, grid
        self._zero = int(fleet.shifts(vehicles).ready_at.min())
        self.size = len(vehicles)
        self._parts: list[Arcs] = []

    def _listed(self, vehicles: Ints, most: int, budget: Budget, from_head: bool = False) -> Fragments | None:
        fragments, steps = list_fragments(self._fleet, vehicles, self._rides, most, from_head)
        budget.spend(_WORK_PER_STEP * steps)
        return fragments

    def _step(self, times: Ints) -> Ints:
        """Returns the step of the grid in which each time lies."""
        return (times - self._zero) // self._grid

    def add_fragments(self, most: int, budget: Budget) -> bool:
        """Adds the fragments' arcs, and says whether there were at most `most` of them.

        A fragment has an arc for each step at which it can start, except those from which it would end no sooner than
        from the next step.
        """
        if (fragments := self._listed(self._vehicles, most, budget)) is None:
            return False
        closing = self._closing_times(fragments.destination)
        last = self._step(np.minimum(fragments.latest_start, closing - fragments.duration))
        first = np.minimum(self._step(fragments.earliest_end - fragments.duration), last)
        copies = np.where(fragments.earliest_end <= closing, last - first + 1, 0)
        if copies.sum() > most:
            return False
        original = np.repeat(np.arange(len(copies)), copies)
        start = first[original] + _count_within(copies)
        finish = self._zero + start * self._grid + fragments.duration[original]
        end = self._step(np.maximum(finish, fragments.earliest_end[original]))
        offsets, sizes = np.cumsum(fragments.counts) - fragments.counts, fragments.counts[original]
        members = fragments.members[np.repeat(offsets[original], sizes) + _count_within(sizes)]
        departures = np.column_stack([fragments.origin[original], start])
        self._departures, tails = np.unique(departures, axis=0, return_inverse=True)

        ends, counts, all_members = [np.column_stack([fragments.destination[original], end])], [sizes], [members]
        from_heads = []
        for node in range(len(self._vehicles)):
            if (own := self._until_empty(self._vehicles[node : node + 1], most, budget)) is None:
                return False
            ends.append(np.column_stack([own.destination, self._step(own.earliest_end)]))
            counts.append(own.counts)
            all_members.append(own.members)
            from_heads += [node] * len(own.counts)
        self._arrivals, heads = np.unique(np.concatenate(ends), axis=0, return_inverse=True)
        self._first_arrival, self._first_departure = self.size, self.size + len(self._arrivals)
        self.size = self._first_departure + len(self._departures)
        tails = np.concatenate([tails + self._first_departure, from_heads])
        self._parts.append(Arcs(tails, heads + self._first_arrival, *map(np.concatenate, (counts, all_members))))
        return True

    def _closing_times(self, places: Ints) -> Ints:
        """Returns the last moment at which some vehicle can leave each place and still reach its end."""
        shifts = self._fleet.shifts(self._vehicles)
        homes, ends_at = np.unique([shifts.tail.place, shifts.ends_at], axis=1)
        return (ends_at - self._fleet.time_range(places[:, None], homes, self._zero, ends_at)[0]).max(axis=1)

    def _until_empty(self, vehicle: Ints, most: int, budget: Budget) -> Fragments | None:
        """Lists the ways in which one vehicle can go on until it is empty.

        A vehicle that is empty already gets one fragment without stops.
        """
        shift = self._fleet.shifts(vehicle)
        if not shift.head.leaves_empty.all():
            return self._listed(vehicle, most, budget, from_head=True)
        place, time, none = shift.head.place, shift.ready_at, np.zeros(1, np.int64)
        return Fragments(place, place, time, none, time, none, none[:0])

    def add_drives(self, most: int) -> bool:
        """Adds the arcs that serve no ride, and says whether the graph still has at most `most` arcs.

        They are for waiting, and for a drive from each arrival to each place, unless the next arrival at the same place
        reaches the same departure.
        """
        place, step = self._arrivals.T
        for nodes, first in ((self._arrivals, self._first_arrival), (self._departures, self._first_departure)):
            stays = first + np.flatnonzero(nodes[1:, 0] == nodes[:-1, 0])
            self._add_empty(stays, stays + 1)
        places, firsts = np.unique(self._departures[:, 0], return_index=True)
        for there, (first, last) in zip(places, pairwise([*firsts, len(self._departures)]), strict=True):
            reached = self._step(self._fleet.arrivals(self._zero + step * self._grid, place, there))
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
    """Returns the numbers from 0 to size - 1, for each of the sizes in turn."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
