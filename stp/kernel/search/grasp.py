"""Makes the steps of Santos and Xavier's GRASP: greedy randomised construction, swap search and path relinking."""

from typing import NamedTuple

import numpy as np

from stp.kernel.data.indices import (
    head_of,
    is_pickup,
    tail_of,
)
from stp.kernel.data.rng import below, shuffle
from stp.kernel.data.state import NONE, Floats, Indices, State
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.route.routes import empty, link, save, undo_changes
from stp.kernel.route.schedule import retime
from stp.kernel.search.evaluation import added_cost, evaluate, keep, remember
from stp.kernel.search.insertion import THOROUGH, apply, scan
from stp.kernel.search.ruin import remove_ride

_BETTER = -1e-9


class Candidates(NamedTuple):
    """Says which vehicle could serve which ride: `vehicles[k]` could serve `listed[firsts[k]:firsts[k + 1]]`."""

    rides: Indices
    vehicles: Indices
    firsts: Indices
    listed: Indices


@LongEntryPoint
def grasp_step(
    state: State, candidates: Candidates, alpha: float, guide: Indices, most_tries: int
) -> tuple[float, int]:
    """Builds a plan, improves it by swaps, and returns its value and the number of changes tried.

    It adds to the routes greedily or, given each ride's vehicle in a `guide`, relinks toward that plan.
    """
    order = np.arange(len(candidates.vehicles))
    shuffle(state, order, len(order))
    rides, costs = np.empty_like(candidates.rides), np.empty(len(state.vehicles))
    evaluate(state, candidates.rides, costs)
    if len(guide):
        tries = _relink(state, costs, candidates.rides, guide, rides, np.empty(len(state.stops), np.int64), most_tries)
    else:
        tries = _construct(state, candidates, order, alpha, rides, np.empty(len(rides)))
    evaluate(state, candidates.rides, costs)
    tries += _swap(state, costs, candidates, order, most_tries - tries)
    return evaluate(state, candidates.rides, costs), tries


@helper
def _construct(
    state: State, candidates: Candidates, order: Indices, alpha: float, rides: Indices, gains: Floats
) -> int:
    """Fills one vehicle after another, each time with a ride whose gain is within `alpha` of the best."""
    tries = 0
    for row in order:
        vehicle = candidates.vehicles[row]
        while True:
            count, best, worst = 0, 0.0, np.inf
            for ride in candidates.listed[candidates.firsts[row] : candidates.firsts[row + 1]]:
                if state.stops[ride].vehicle == NONE:
                    tries += 1
                    gain = state.stops[ride].reward - scan(state, ride, vehicle, THOROUGH).cost
                    if gain >= 0:
                        rides[count], gains[count] = ride, gain
                        count, best, worst = count + 1, max(best, gain), min(worst, gain)
            if count == 0:
                break
            chosen = below(state, count)
            while gains[chosen] < best - alpha * (best - worst) - 1e-12:
                chosen = below(state, count)
            apply(state, rides[chosen], scan(state, rides[chosen], vehicle, THOROUGH))
    return tries


@helper
def _swap(state: State, costs: Floats, candidates: Candidates, order: Indices, most_tries: int) -> int:
    """Takes each first improvement, until no ride gains by trading vehicles with another or by moving alone.

    It returns the number of changes tried.
    """
    stops, tries, improved = state.stops, 0, True
    while improved and tries < most_tries:
        improved = False
        for row in order:
            vehicle = candidates.vehicles[row]
            for ride in candidates.listed[candidates.firsts[row] : candidates.firsts[row + 1]]:
                at = head_of(vehicle)
                while at != tail_of(vehicle) and tries < most_tries:
                    if is_pickup(at) and at != ride:
                        tries += 1
                        if _trade(state, costs, ride, vehicle, NONE if at == head_of(vehicle) else at) < _BETTER:
                            keep(state, costs)
                            improved = True
                            break
                        undo_changes(state)
                    at = stops[at].next
    return tries


@helper
def _trade(state: State, costs: Floats, ride: int, vehicle: int, other: int) -> float:
    """Moves `ride` to `vehicle`, or out if that is NONE, and `other` to where it was. Returns the change in value."""
    stops, change = state.stops, 0.0
    old = stops[ride].vehicle + 0  # widened to the type of `vehicle`
    for leaving in (ride, other):
        if leaving != NONE and stops[leaving].vehicle != NONE:
            if not remove_ride(state, leaving):
                return np.inf
            change += stops[leaving].reward
    for coming, target in ((ride, vehicle), (other, old)):
        if coming != NONE and target != NONE:
            insertion = scan(state, coming, target, THOROUGH)
            if insertion.vehicle != NONE:
                save(state, target)
                apply(state, coming, insertion)
                change -= stops[coming].reward
            elif coming == ride:
                return np.inf
    return change + added_cost(state, costs)


@helper
def _relink(
    state: State, costs: Floats, rides: Indices, guide: Indices, differing: Indices, best_plan: Indices, most_tries: int
) -> int:
    """Makes the best move toward the guide again and again, and ends at the best plan on the way."""
    count, tries, value, best = 0, 0, 0.0, np.inf
    remember(state, best_plan)
    for position in range(len(rides)):
        if state.stops[rides[position]].vehicle != guide[position]:
            differing[count] = position
            count += 1
    while tries < most_tries:
        chosen, least = NONE, np.inf
        for entry in range(count):
            change = _trade(state, costs, rides[differing[entry]], guide[differing[entry]], NONE)
            undo_changes(state)
            if change < least:
                chosen, least = entry, change
        tries += count
        if chosen == NONE:
            break
        value += _trade(state, costs, rides[differing[chosen]], guide[differing[chosen]], NONE)
        keep(state, costs)
        count -= 1
        differing[chosen] = differing[count]
        if value < best:
            best = value
            remember(state, best_plan)

    for vehicle in range(len(state.vehicles)):
        empty(state, vehicle)
    for vehicle in range(len(state.vehicles)):
        at = head_of(vehicle)
        while at != tail_of(vehicle):
            link(state, at, best_plan[at])
            at = best_plan[at]
        retime(state, vehicle)
    return tries
