"""Works out what the objective charges for a route. The caller subtracts the rewards for the rides served.

A ride's `cost_rate` prices its time on board (a discount for detours), or its share of each leg (shared costs).
"""

from stp.kernel.data.indices import head_of, tail_of
from stp.kernel.data.loads import people
from stp.kernel.data.state import BY_KM, BY_SHARES, NONE, Floats, State
from stp.kernel.data.travel import km
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.travel.atlas import NEVER


@inlined
def leg_cost(state: State, vehicle: int, origin: int, destination: int, drive: int) -> float:
    """Returns the part of a leg's cost that does not depend on who is on board."""
    pricing = state.counters[0].pricing
    if pricing == BY_KM and drive < NEVER:
        return state.vehicles[vehicle].per_km * km(state.travel, origin, destination)
    return 0.0 if pricing == BY_SHARES else float(drive)


@inlined
def share(state: State, vehicle: int, origin: int, destination: int, load: int) -> float:
    """Returns what each person on board pays for a leg, which is nothing unless costs are shared."""
    if state.counters[0].pricing != BY_SHARES or people(load) == 0:
        return 0.0
    return state.vehicles[vehicle].per_km * km(state.travel, origin, destination) / people(load)


@inlined
def riders_cost(state: State, at: int, drive: int, paid: float, cost_rate: float) -> float:
    """Returns the part of the cost of driving to a stop and serving it that depends on who is on board.

    `cost_rate` is the sum of those riders' cost rates, and `paid` is each person's `share` of the leg.
    """
    if state.counters[0].pricing == BY_SHARES:
        return cost_rate * paid
    stop = state.stops[at]
    return cost_rate * drive + (cost_rate + min(stop.cost_rate, 0.0)) * stop.service


@helper
def route_cost(state: State, vehicle: int) -> float:
    """Returns what the objective charges for the vehicle's route from its head on."""
    stops = state.stops
    cost, cost_rate, stop = 0.0, 0.0, stops[head_of(vehicle)]
    while stop.next != NONE:
        after = stops[stop.next]
        state.counters[0].work += 1
        cost += leg_cost(state, vehicle, stop.place, after.place, after.drive)
        cost_rate -= after.cost_rate  # what is left in the end is the rate of the riders on board
        stop = after
    if state.counters[0].has_cost_rates:
        stop = stops[head_of(vehicle)]
        load = stop.load
        while stop.next != tail_of(vehicle):
            after = stops[stop.next]
            paid = share(state, vehicle, stop.place, after.place, load)
            cost += riders_cost(state, stop.next, after.drive, paid, cost_rate)
            load, cost_rate, stop = load + after.change, cost_rate + after.cost_rate, after
    return cost


@EntryPoint
def route_costs(state: State, costs: Floats) -> None:
    for vehicle in range(len(state.vehicles)):
        costs[vehicle] = route_cost(state, vehicle)
