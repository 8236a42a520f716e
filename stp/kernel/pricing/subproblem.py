"""Defines a pricing problem: the rides that a route may serve, their duals, the cuts and the forbidden arcs."""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.indices import has_boarded, head_of, is_break, is_dropoff, tail_of
from stp.kernel.data.state import BY_KM, BY_SHARES, DROPOFF, MANY, NONE, Floats, Indices, State
from stp.kernel.data.time_dependent import has_traffic
from stp.kernel.jit.functions import allocating, helper, inlined
from stp.kernel.pricing.sequences import Gaps, make_gaps
from stp.kernel.pricing.subset_row import MOST_CUTS, CutDuals, Triples, note_cuts
from stp.kernel.route.screening import NO_OBSTACLE, obstacle_for
from stp.travel.atlas import NEVER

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
    # Above 0, the search is a heuristic. It compares labels by time and cost alone, and drops one if its bucket has so
    # many better ones.
    bucket_limit: int = 0
    # Above 0, a heuristic is more careful. It compares ride limits too, and a later label counts as better only if it
    # is cheaper by this much for each second.
    value_of_time: float = 0.0
    has_direct_km: bool = False  # whether no way by another place can have fewer km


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
    value_of_time: float
    with_subsets: bool  # whether a label may dominate those that have more rides under way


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
        pricing.value_of_time,
        _allows_subset_dominance(state, pricing, vehicle, rides[:count]),
    )


@helper
def _allows_subset_dominance(state: State, pricing: Pricing, vehicle: int, rides: Indices) -> bool:
    """Says whether a route stays feasible and costs no more if it skips a drop-off, as subset dominance needs.

    A heuristic search proves nothing, so for it that need only be the rule.
    """
    counters = state.counters[0]
    pays_shares = counters.pricing == BY_SHARES and (pricing.with_costs or pricing.with_cost_caps)
    if pays_shares or len(pricing.forbidden_arcs) or counters.most_per_gap < MANY:
        return False
    if pricing.bucket_limit:
        return True
    if pricing.with_costs and (counters.has_cost_rates or (counters.pricing == BY_KM and not pricing.has_direct_km)):
        return False
    # In traffic, one long leg may be charged more of a ride limit than two short ones.
    return not has_traffic(state.traffic) and _has_only_plain_stops(state, vehicle, rides)


@inlined
def _has_only_plain_stops(state: State, vehicle: int, rides: Indices) -> bool:
    """Says whether the vehicle has no break and no repositioning move to make, which can each save it a dwell.

    A floating break's place depends on the stop before it, and breaks change how a route limit is measured.
    """
    if state.vehicles[vehicle].duty_limit < NEVER:
        return False
    for ride in rides:
        if is_break(state.stops[ride]):
            return False
    at = state.stops[head_of(vehicle)].next
    while at != tail_of(vehicle):
        if is_dropoff(at) and has_boarded(state, at) and state.stops[at].kind != DROPOFF:
            return False
        at = state.stops[at].next
    return True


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
