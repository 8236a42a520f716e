"""Runs Li et al.'s greedy insertion and simulated annealing, for the parcels in one taxi's next few stops."""

import math

import numpy as np

from stp.kernel.data.indices import (
    head_of,
    tail_of,
)
from stp.kernel.data.rng import below, uniform
from stp.kernel.data.state import NONE, Indices, State
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.route.routes import empty, link, save, undo_changes
from stp.kernel.route.schedule import retime
from stp.kernel.search.evaluation import added_cost, evaluate, keep
from stp.kernel.search.insertion import THOROUGH, apply, scan
from stp.kernel.search.ruin import remove_ride

STOPS_AHEAD = 6
TABU_STEPS = 5
COOLING = 0.99


@LongEntryPoint
def plan_parcels(state: State, vehicle: int, parcels: Indices, steps: int) -> None:
    """Fills the route with the most profitable of these parcels, none of which may be in a route."""
    stops = state.stops
    tabu_until, best_route = np.zeros(len(parcels), np.int64), np.empty(len(stops), np.int64)
    costs = np.empty(len(state.vehicles))
    evaluate(state, parcels, costs)
    value = best = _fill(state, vehicle, parcels, tabu_until, 0) + added_cost(state, costs)
    keep(state, costs)
    _list_route(state, vehicle, best_route)
    temperature = 0.05 * abs(value) / math.log(2) + 1e-9  # at first, a plan 5% worse is taken half the time
    for step in range(1, steps + 1):
        chosen, seen = NONE, 0
        for position in range(len(parcels)):
            if stops[parcels[position]].vehicle != NONE:
                seen += 1
                chosen = position if below(state, seen) == 0 else chosen
        change = 0.0
        if chosen != NONE and remove_ride(state, parcels[chosen]):
            tabu_until[chosen], change = step + TABU_STEPS + 1, stops[parcels[chosen]].reward
        change += _fill(state, vehicle, parcels, tabu_until, step)
        change += added_cost(state, costs)
        if change > -temperature * math.log(1 - uniform(state)):
            undo_changes(state)
        else:
            keep(state, costs)
            value += change
            if value < best - 1e-9:
                best = value
                _list_route(state, vehicle, best_route)
        temperature *= COOLING

    empty(state, vehicle)
    position = 0
    while best_route[position] != tail_of(vehicle):
        link(state, best_route[position], best_route[position + 1])
        position += 1
    retime(state, vehicle)


@helper
def _fill(state: State, vehicle: int, parcels: Indices, tabu_until: Indices, step: int) -> float:
    """Inserts the best parcel again and again. Returns the negative of the rewards gained."""
    stops, rewards = state.stops, 0.0
    while True:
        length, at = 0, stops[head_of(vehicle)].next
        while at != tail_of(vehicle):
            length, at = length + 1, stops[at].next
        chosen, most = NONE, 0.0
        for position in range(len(parcels) if length + 2 <= STOPS_AHEAD else 0):
            parcel = parcels[position]
            if stops[parcel].vehicle == NONE and tabu_until[position] <= step:
                gain = stops[parcel].reward - scan(state, parcel, vehicle, THOROUGH).cost
                if gain > most:
                    chosen, most = parcel, gain
        if chosen == NONE:
            return -rewards
        save(state, vehicle)
        apply(state, chosen, scan(state, chosen, vehicle, THOROUGH))
        rewards += stops[chosen].reward


@helper
def _list_route(state: State, vehicle: int, route: Indices) -> None:
    position, at = 0, head_of(vehicle)
    while at != NONE:
        route[position], position, at = at, position + 1, state.stops[at].next
