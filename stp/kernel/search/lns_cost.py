"""Runs a large neighbourhood search (LNS) with simulated annealing, for the least cost less rewards."""

import math
from typing import NamedTuple

import numpy as np

from stp.kernel.data.rng import below, shuffle, uniform
from stp.kernel.data.state import BY_SHARES, NONE, Floats, Indices, State
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.route.routes import save, undo_changes
from stp.kernel.search.evaluation import added_cost, evaluate, keep, remember
from stp.kernel.search.insertion import ScanStyle, apply, scan
from stp.kernel.search.ruin import moment_of, remove_neighbours, remove_strings, two_opt_star

MOST_REMOVED = 24
MOST_ADDED = 6
_BLINKING = ScanStyle(blink=0.02)


class AnnealingScratch(NamedTuple):
    rides: Indices  # those that may be moved, left out or added
    best: Indices  # each stop's `next` in the best plan so far
    values: Floats  # of that plan, and of the present one
    costs: Floats  # of each route


@LongEntryPoint
def anneal(state: State, scratch: AnnealingScratch, until: int, temperature: float) -> None:
    """Searches on from the routes as they are, until the `work` counter reaches `until`.

    The routes may end up worse than the best plan, which is in the scratch.
    """
    stops, rides, costs = state.stops, scratch.rides, scratch.costs
    waiting = np.empty_like(rides)
    loose = np.empty(MOST_REMOVED + MOST_ADDED, np.int64)
    nearest, scores = np.empty_like(loose), np.empty_like(loose)
    value, left_out = evaluate(state, rides, costs), _list_waiting(state, rides, waiting)
    while state.counters[0].work < until:
        state.counters[0].work += 30 + (len(rides) + len(state.vehicles)) // 4
        is_new = left_out > 0 and uniform(state) < 0.5
        centre = waiting[below(state, left_out)] if is_new else rides[below(state, len(rides))]
        wanted = 2 + below(state, min(len(rides), MOST_REMOVED // 2))
        if uniform(state) < 0.7:
            removed = remove_strings(state, centre + below(state, 2), wanted, loose[:MOST_REMOVED], nearest, scores)
        else:
            removed = remove_neighbours(state, centre, wanted, loose, scores)
        if uniform(state) < 0.3:
            two_opt_star(state, moment_of(state, centre))
        change = 0.0
        for position in range(removed):
            change += stops[loose[position]].reward
        count = _add_waiting(state, waiting, left_out, centre, loose, removed)
        _order(state, loose, count)
        is_bold = uniform(state) < 0.2  # rides that lose money alone may pay together
        threshold = -temperature * math.log(1 - uniform(state))
        least_change = change + added_cost(state, costs)  # if every loose ride could be served at no cost
        for position in range(count):
            least_change -= stops[loose[position]].reward
        for position in range(count):
            if least_change > threshold and state.counters[0].pricing != BY_SHARES:
                break
            ride = loose[position]
            best = scan(state, ride, NONE, _BLINKING)
            if best.vehicle != NONE and (is_bold or best.cost <= stops[ride].reward):
                save(state, best.vehicle)
                apply(state, ride, best)
                change -= stops[ride].reward
                least_change += best.cost
            else:
                least_change += stops[ride].reward
        change += added_cost(state, costs)

        if change > threshold:
            undo_changes(state)
            continue
        keep(state, costs)
        value += change
        left_out = _list_waiting(state, rides, waiting)
        if value < scratch.values[0] - 1e-9:
            scratch.values[0] = value = evaluate(state, rides, costs)
            remember(state, scratch.best)
    scratch.values[1] = value


@helper
def _list_waiting(state: State, rides: Indices, waiting: Indices) -> int:
    count = 0
    for ride in rides:
        if state.stops[ride].vehicle == NONE:
            waiting[count] = ride
            count += 1
    return count


@helper
def _add_waiting(state: State, waiting: Indices, left_out: int, centre: int, loose: Indices, count: int) -> int:
    """Adds to `loose` some rides that are left out, and returns its new length.

    They are `centre` if that is left out, and others of about its time.
    """
    stops = state.stops
    for taken in range(min(left_out, MOST_ADDED)):
        chosen = taken
        for position in range(taken, left_out):
            if taken == 0 and waiting[position] == centre:
                chosen = position
                break
            if uniform(state) * (left_out - taken) < 8:
                apart = abs(stops[waiting[position]].earliest - stops[centre].earliest)
                if chosen == taken or apart < abs(stops[waiting[chosen]].earliest - stops[centre].earliest):
                    chosen = position
        waiting[taken], waiting[chosen] = waiting[chosen], waiting[taken]
        loose[count + taken] = waiting[taken]
    return count + min(left_out, MOST_ADDED)


@helper
def _order(state: State, rides: Indices, count: int) -> None:
    """Orders the rides for reinsertion: at random, by reward, or by time forward or backward."""
    shuffle(state, rides, count)
    draw = uniform(state)
    for position in range(1, count if draw < 0.6 else 0):
        ride = rides[position]
        while position > 0 and _key(state, ride, draw) < _key(state, rides[position - 1], draw):
            rides[position] = rides[position - 1]
            position -= 1
        rides[position] = ride


@helper
def _key(state: State, ride: int, draw: float) -> float:
    stop = state.stops[ride]
    return -stop.reward if draw < 0.3 else stop.earliest if draw < 0.45 else -stop.earliest
