"""Gives a Lagrangian bound on the distance of any plan that visits every stop.

A vehicle's route is relaxed to a *walk*, or ng-route. It keeps the time windows, on a grid of time that is rounded
down, and comes back to no stop that it still remembers as a near neighbour (Baldacci, Mingozzi and Roberti, 2011). Two
kinds of Lagrangian multipliers stand in for the other rules, and any values give a valid bound:

- A dual for each stop, since a plan visits each once.
- A height for each ride at each stop. A rider must be carried from pickup to drop-off, and so climbs at least the
  difference in height. The bound gains that, and each arc is cheaper by all that its possible riders would climb on it.
"""

from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.state import NONE, Floats, Indices
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.jit.struct import Struct

REMEMBERED = 3
MEMORIES = 1 << REMEMBERED
_MOMENTUM = 0.9
_HEIGHT_STEP = 0.2  # as a share of the step of the duals

Narrow = Annotated[NDArray[np.int32], numba.int32[::1]]
Table = Annotated[NDArray[np.float64], numba.float64[:, ::1]]


class WalkGraph(Struct):
    """Holds the graph of the walks. Its stops are the pickups and then their drop-offs.

    Times are steps of the grid, and every arc takes at least one.
    """

    vehicles: int
    opens: Indices
    closes: Indices
    from_start: Floats  # the least km for any vehicle
    to_end: Floats
    first_arcs: Indices  # by the stop that they leave, and one more for the end
    heads: Narrow
    km: Floats
    steps: Narrow
    barred_by: Narrow  # the bit that stands for an arc's head in the memory at its tail, or 0
    memories: Annotated[NDArray[np.int8], numba.int8[:, ::1]]  # the memory at an arc's head, by that at its tail
    first_riders: Indices  # by arc, and one more for the end
    riders: Annotated[NDArray[np.int16], numba.int16[::1]]  # the rides that could be on board


class Multipliers(Struct):
    """Holds the Lagrangian multipliers, and a moving average of the subgradient for each."""

    duals: Floats
    heights: Table  # by stop and ride
    dual_trend: Floats
    height_trend: Table


class Scratch(Struct):
    """Holds the tables of the search for the cheapest walk. `costs` is infinite between searches.

    A state is a stop, a step within its time window, and a memory.
    """

    width: int  # the steps in the widest time window
    arc_costs: Floats
    costs: Floats  # by state
    parents: Indices  # by state
    arcs: Narrow  # by state: the one that led there
    least: Table  # by stop and memory, among the earlier states that remember no more


@LongEntryPoint
def raise_bound(
    graph: WalkGraph, multipliers: Multipliers, scratch: Scratch, rounds: int, step: float
) -> tuple[float, int]:
    """Moves the multipliers along the subgradient, and returns these rounds' best bound and how many arcs it read."""
    rides, bound, read = len(graph.opens) // 2, -np.inf, 0
    for _ in range(rounds):
        _price_arcs(graph, multipliers, scratch.arc_costs)
        cost, last, extended = _cheapest_walk(graph, scratch)
        value = graph.vehicles * cost
        for ride in range(rides):
            value += multipliers.duals[ride] + multipliers.duals[rides + ride]
            value += multipliers.heights[rides + ride, ride] - multipliers.heights[ride, ride]
        bound, read = max(bound, value), read + extended + len(graph.riders) // 3 + len(scratch.costs) // 2
        _follow(graph, multipliers, scratch, last, step)
    return bound, read


@helper
def _price_arcs(graph: WalkGraph, multipliers: Multipliers, costs: Floats) -> None:
    """Writes each arc's km less its riders' climb and its head's dual. The arcs from the start follow the others."""
    for tail in range(len(graph.opens)):
        costs[len(graph.heads) + tail] = graph.from_start[tail] - multipliers.duals[tail]
        for arc in range(graph.first_arcs[tail], graph.first_arcs[tail + 1]):
            head, climbed = graph.heads[arc], 0.0
            here, there = multipliers.heights[tail], multipliers.heights[head]
            for position in range(graph.first_riders[arc], graph.first_riders[arc + 1]):
                ride = np.uint16(graph.riders[np.uint64(position)])
                climbed += max(there[ride] - here[ride], 0.0)
            costs[arc] = graph.km[arc] - climbed - multipliers.duals[head]


@helper
def _cheapest_walk(graph: WalkGraph, scratch: Scratch) -> tuple[float, int, int]:
    """Returns the cheapest walk's cost and last state, and how many arcs it tried. Staying at home has 0 and NONE."""
    closing = 0
    for stop in range(len(graph.opens)):
        first, closing = stop * scratch.width * MEMORIES, max(closing, graph.closes[stop])
        scratch.costs[first], scratch.parents[first] = scratch.arc_costs[len(graph.heads) + stop], NONE
        for memory in range(MEMORIES):
            scratch.least[stop, memory] = np.inf
    best, last, extended = 0.0, NONE, 0
    for time in range(closing + 1):
        for stop in range(len(graph.opens)):
            for memory in range(MEMORIES if graph.opens[stop] <= time <= graph.closes[stop] else 0):
                at = (stop * scratch.width + time - graph.opens[stop]) * MEMORIES + memory
                cost, scratch.costs[at] = scratch.costs[at], np.inf
                if cost < scratch.least[stop, memory]:
                    extended += _extend(graph, scratch, at, stop, time, cost)
                    if cost + graph.to_end[stop] < best:
                        best, last = cost + graph.to_end[stop], at
    return best, last, extended


@helper
def _extend(graph: WalkGraph, scratch: Scratch, at: int, stop: int, time: int, cost: float) -> int:
    """Extends a state along each arc out of its stop, and returns how many arcs that is."""
    memory = at % MEMORIES
    for fuller in range(MEMORIES):
        if fuller & memory == memory:
            scratch.least[stop, fuller] = min(scratch.least[stop, fuller], cost)
    for arc in range(graph.first_arcs[stop], graph.first_arcs[stop + 1]):
        head, arrives = graph.heads[arc], time + graph.steps[arc]
        if arrives <= graph.closes[head] and not memory & graph.barred_by[arc]:
            moment = head * scratch.width + max(arrives - graph.opens[head], 0)
            reached = moment * MEMORIES + graph.memories[arc, memory]
            if cost + scratch.arc_costs[arc] < scratch.costs[reached]:
                scratch.costs[reached] = cost + scratch.arc_costs[arc]
                scratch.parents[reached], scratch.arcs[reached] = at, arc
    return graph.first_arcs[stop + 1] - graph.first_arcs[stop]


@helper
def _follow(graph: WalkGraph, multipliers: Multipliers, scratch: Scratch, at: int, step: float) -> None:
    """Makes one subgradient step, given that every vehicle takes the walk that ends in state `at`.

    The step is toward visiting each stop once, and carrying each rider once.
    """
    rides, each = len(graph.opens) // 2, (1 - _MOMENTUM) * graph.vehicles
    for ride in range(rides):
        multipliers.height_trend[rides + ride, ride] += 1 - _MOMENTUM
        multipliers.height_trend[ride, ride] -= 1 - _MOMENTUM
    while at != NONE:
        head, parent = at // (scratch.width * MEMORIES), scratch.parents[at]
        multipliers.dual_trend[head] -= each
        if parent != NONE:
            tail, arc = parent // (scratch.width * MEMORIES), scratch.arcs[at]
            for position in range(graph.first_riders[arc], graph.first_riders[arc + 1]):
                ride = graph.riders[position]
                if multipliers.heights[head, ride] > multipliers.heights[tail, ride]:
                    multipliers.height_trend[head, ride] -= each
                    multipliers.height_trend[tail, ride] += each
        at = parent
    for stop in range(2 * rides):
        multipliers.dual_trend[stop] += 1 - _MOMENTUM
        multipliers.duals[stop] += step * multipliers.dual_trend[stop]
        multipliers.dual_trend[stop] *= _MOMENTUM
        for ride in range(rides):
            multipliers.heights[stop, ride] += _HEIGHT_STEP * step * multipliers.height_trend[stop, ride]
            trend = _MOMENTUM * multipliers.height_trend[stop, ride]
            multipliers.height_trend[stop, ride] = trend if abs(trend) > 1e-12 else 0.0  # tiny numbers are slow
