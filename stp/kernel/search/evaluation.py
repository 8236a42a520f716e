"""Tracks a plan's value during a search. `costs` is the search's own array, with each route's cost as last kept."""

from stp.kernel.data.costs import route_cost
from stp.kernel.data.state import NONE, Floats, Indices, State
from stp.kernel.jit.functions import helper
from stp.kernel.route.routes import keep_changes


@helper
def evaluate(state: State, rides: Indices, costs: Floats) -> float:
    """Fills `costs`, and returns their sum less the rewards of those of the rides that are served."""
    cost, rewards = 0.0, 0.0
    for vehicle in range(len(state.vehicles)):
        costs[vehicle] = route_cost(state, vehicle)
        cost += costs[vehicle]
    for ride in rides:
        rewards += state.stops[ride].reward * (state.stops[ride].vehicle != NONE)
    return cost - rewards


@helper
def added_cost(state: State, costs: Floats) -> float:
    """Returns what the changes that have not been kept yet add to the cost of the routes."""
    added = 0.0
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            added += route_cost(state, vehicle) - costs[vehicle]
    return added


@helper
def keep(state: State, costs: Floats) -> None:
    """Keeps the changes to the routes, and brings `costs` up to date."""
    for vehicle in range(len(state.vehicles)):
        if state.vehicles[vehicle].saved:
            costs[vehicle] = route_cost(state, vehicle)
    keep_changes(state)


@helper
def remember(state: State, plan: Indices) -> None:
    """Writes each stop's successor into `plan`."""
    for at in range(len(plan)):
        plan[at] = state.stops[at].next
