"""Calls the kernel's Lagrangian bound by walks. Read `kernel/pricing/walks.py` first."""

from typing import NamedTuple

import numpy as np

from stp.fleet.views import Bools, Floats, Ints
from stp.kernel.pricing.walks import MEMORIES, REMEMBERED, Multipliers, Scratch, WalkGraph, raise_bound


class WalkArcs(NamedTuple):
    """Holds the arcs among the stops, sorted by their tails. The stops are the pickups and then their drop-offs."""

    tails: Ints
    heads: Ints
    km: Floats
    steps: Ints
    riders: Bools  # for each arc and ride, whether it could be on board


class Walks:
    """Holds the graph of the walks and the Lagrangian multipliers, between rounds of subgradient steps."""

    def __init__(self, vehicles: int, opens: Ints, closes: Ints, ends: tuple[Floats, Floats], arcs: WalkArcs) -> None:
        """Builds the graph. `ends` are the km from the start to each stop, and from each stop to the end."""
        stops = len(opens)
        carrying, riders = np.nonzero(arcs.riders)
        self._graph = WalkGraph(
            vehicles,
            opens,
            closes,
            *ends,
            np.searchsorted(arcs.tails, np.arange(stops + 1)),
            arcs.heads.astype(np.int32),
            arcs.km,
            arcs.steps.astype(np.int32),
            *_memories(stops, arcs),
            np.searchsorted(carrying, np.arange(len(arcs.tails) + 1)),
            riders.astype(np.int16),
        )
        duals = ends[0].copy()
        np.minimum.at(duals, arcs.heads, arcs.km)
        self._multipliers = Multipliers(
            duals, np.zeros((stops, stops // 2)), np.zeros(stops), np.zeros((stops, stops // 2))
        )
        width = int((closes - opens).max()) + 1
        states = stops * width * MEMORIES
        tables = np.full(states, np.inf), np.empty(states, np.int64), np.empty(states, np.int32)
        self._scratch = Scratch(width, np.empty(len(arcs.tails) + stops), *tables, np.empty((stops, MEMORIES)))

    def run(self, rounds: int, step: float) -> tuple[float, int]:
        """Makes so many subgradient steps, and returns the best bound among them and how many arcs they read."""
        return raise_bound(self._graph, self._multipliers, self._scratch, rounds, step)


def _memories(stops: int, arcs: WalkArcs) -> tuple[np.ndarray, np.ndarray]:
    """Returns the tables `barred_by` and `memories` of a `WalkGraph`, which make its walks ng-routes.

    A stop remembers its nearest few among those that a walk could go back and forth with.
    """
    km = np.full((stops, stops), np.inf)
    km[arcs.tails, arcs.heads] = arcs.km
    apart = np.where(np.isfinite(km + km.T), km + km.T, 1e9 + np.minimum(km, km.T))
    nearest = np.argsort(apart, axis=1, kind="stable")[:, :REMEMBERED]
    bits = np.zeros((stops, stops), np.int32)
    bits[np.arange(stops)[:, None], nearest] = 1 << np.arange(nearest.shape[1])

    memories = np.repeat(bits[arcs.heads, arcs.tails][:, None], MEMORIES, axis=1)
    for position in range(nearest.shape[1]):
        kept = bits[arcs.heads, nearest[arcs.tails, position]]
        memories |= kept[:, None] * (np.arange(MEMORIES) >> position & 1).astype(np.int32)
    return bits[arcs.tails, arcs.heads], memories.astype(np.int8)
