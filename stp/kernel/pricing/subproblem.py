"""Defines a pricing problem: the rides that a route may serve, their duals, the cuts and the forbidden arcs."""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.state import NONE, Floats, Indices, State
from stp.kernel.jit.functions import allocating, helper, inlined
from stp.kernel.pricing.sequences import Gaps, make_gaps
from stp.kernel.pricing.subset_row import MOST_CUTS, CutDuals, Triples, note_cuts
from stp.kernel.route.screening import NO_OBSTACLE, obstacle_for

FORBID, ONLY_AFTER, ONLY_BEFORE = range(3)
"""A branching rule (i, j, kind) forbids the arc from i to j, any other arc out of i, or any other arc into j."""


class Pricing(NamedTuple):
    """Holds the pricing problem for all vehicles at one set of duals."""

    rides: Indices  # pickups, sorted by their latest start
    duals: Floats  # what serving each earns; one whose dual is minus infinity is left out
    with_costs: bool = True  # if not, driving is free
    with_cost_caps: bool = True  # if not, cost caps are ignored
    forbidden_arcs: Triples = np.empty((0, 3), np.int64)
    cuts: Triples = np.empty((0, 3), np.int64)  # positions in `rides`, the highest cut dual first
    cut_duals: Floats = np.empty(0)
    most_steps: int = 0
    # Above 0, the search is a heuristic: only so many labels survive in each bucket, judged by time and cost alone.
    bucket_limit: int = 0


class PricingSubproblem(NamedTuple):
    """Holds a `Pricing` for one vehicle, with only the rides in its reach."""

    rides: Indices
    duals: Floats
    with_costs: bool
    with_cost_caps: bool
    forbidden_arcs: Triples
    cut_duals: CutDuals
    gaps: Gaps
    most_steps: int
    bucket_limit: int


@allocating
def make_subproblem(state: State, pricing: Pricing, vehicle: int) -> PricingSubproblem:
    rides, duals = np.empty_like(pricing.rides), np.empty_like(pricing.duals)
    renumbered = np.full(len(rides), NONE)
    count = _within_reach(state, pricing, vehicle, rides, duals, renumbered)
    cut_duals = CutDuals(np.zeros(MOST_CUTS), np.zeros(count, np.int64), np.zeros(count + 1, np.int64))
    note_cuts(pricing.cuts, pricing.cut_duals, renumbered, cut_duals)
    return PricingSubproblem(
        rides[:count],
        duals[:count],
        pricing.with_costs,
        pricing.with_cost_caps,
        pricing.forbidden_arcs,
        cut_duals,
        make_gaps(state, vehicle, rides[:count], duals),
        pricing.most_steps,
        pricing.bucket_limit,
    )


@helper
def _within_reach(
    state: State, pricing: Pricing, vehicle: int, rides: Indices, duals: Floats, renumbered: Indices
) -> int:
    """Writes the rides that the vehicle could serve, with their duals and new positions, and returns how many."""
    count = 0
    for position in range(len(pricing.rides)):
        ride = pricing.rides[position]
        if pricing.duals[position] > -np.inf and obstacle_for(state, vehicle, ride) == NO_OBSTACLE:
            rides[count], duals[count], renumbered[position] = ride, pricing.duals[position], count
            count += 1
    return count


@inlined
def is_forbidden(subproblem: PricingSubproblem, one: int, other: int) -> bool:
    for row in range(len(subproblem.forbidden_arcs)):
        same_start, same_end, kind = (
            subproblem.forbidden_arcs[row, 0] == one,
            subproblem.forbidden_arcs[row, 1] == other,
            subproblem.forbidden_arcs[row, 2],
        )
        if (
            (kind == FORBID and same_start and same_end)
            or (kind == ONLY_AFTER and same_start and not same_end)
            or (kind == ONLY_BEFORE and same_end and not same_start)
        ):
            return True
    return False
