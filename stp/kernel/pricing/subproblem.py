"""What a labelling search is asked: the rides on offer, their prizes, and the arcs that are banned."""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.state import NONE, Floats, Indices, State
from stp.kernel.jit.linking import allocating, helper, inlined
from stp.kernel.pricing.sequences import Gaps, make_gaps
from stp.kernel.pricing.subset_row import MOST_CUTS, Fines, Triples, note_cuts
from stp.kernel.route.screening import NO_OBSTACLE, obstacle_for

FORBID, ONLY_AFTER, ONLY_BEFORE = range(3)
"""A ban (i, j, kind) forbids the arc from i to j, any other arc out of i, or any other arc into j."""


class Pricing(NamedTuple):
    rides: Indices  # pickups, sorted by their latest start
    prizes: Floats  # a ride whose prize is minus infinity is left out
    with_costs: bool = True  # if not, driving is free
    with_budgets: bool = True  # if not, they are ignored
    bans: Triples = np.empty((0, 3), np.int64)
    cuts: Triples = np.empty((0, 3), np.int64)  # positions in `rides`, the dearest cut first
    fines: Floats = np.empty(0)
    most_steps: int = 0
    rivals: int = 0  # if above 0, a heuristic: so many labels survive in each bucket, judged by time and cost alone


class Offer(NamedTuple):
    """A `Pricing` for one vehicle, with only the rides in its reach."""

    rides: Indices
    prizes: Floats
    with_costs: bool
    with_budgets: bool
    bans: Triples
    fines: Fines
    gaps: Gaps
    most_steps: int
    rivals: int


@allocating
def make_offer(state: State, pricing: Pricing, vehicle: int) -> Offer:
    rides, prizes = np.empty_like(pricing.rides), np.empty_like(pricing.prizes)
    renumbered = np.full(len(rides), NONE)
    count = _within_reach(state, pricing, vehicle, rides, prizes, renumbered)
    fines = Fines(np.zeros(MOST_CUTS), np.zeros(count, np.int64), np.zeros(count + 1, np.int64))
    note_cuts(pricing.cuts, pricing.fines, renumbered, fines)
    return Offer(
        rides[:count],
        prizes[:count],
        pricing.with_costs,
        pricing.with_budgets,
        pricing.bans,
        fines,
        make_gaps(state, vehicle, rides[:count], prizes),
        pricing.most_steps,
        pricing.rivals,
    )


@helper
def _within_reach(
    state: State, pricing: Pricing, vehicle: int, rides: Indices, prizes: Floats, renumbered: Indices
) -> int:
    count = 0
    for position in range(len(pricing.rides)):
        ride = pricing.rides[position]
        if pricing.prizes[position] > -np.inf and obstacle_for(state, vehicle, ride) == NO_OBSTACLE:
            rides[count], prizes[count], renumbered[position] = ride, pricing.prizes[position], count
            count += 1
    return count


@inlined
def is_banned(offer: Offer, one: int, other: int) -> bool:
    for row in range(len(offer.bans)):
        same_start, same_end, kind = offer.bans[row, 0] == one, offer.bans[row, 1] == other, offer.bans[row, 2]
        if (
            (kind == FORBID and same_start and same_end)
            or (kind == ONLY_AFTER and same_start and not same_end)
            or (kind == ONLY_BEFORE and same_end and not same_start)
        ):
            return True
    return False
