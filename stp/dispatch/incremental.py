"""`incremental`: Hosni et al.'s incremental cost. Each taxi's whole route is optimised anew with the rider."""

import math
from typing import NamedTuple

import numpy as np

from stp.dispatch.options import Options
from stp.dispatch.strategy import Outcome, Strategy, accepted, screen
from stp.exact.budget import Budget
from stp.exact.pricing import Pricer
from stp.exact.problem import Ints, able_vehicles, ready_times, riders_on_board, travel_between
from stp.kernel.fleet import Fleet
from stp.kernel.insertion import insert
from stp.kernel.labelling import Pricing, price
from stp.kernel.routes import cost_of_order
from stp.kernel.state import NONE

_WORK_PER_VEHICLE = 0.02


class Offer(NamedTuple):
    cost: float  # what the ride adds to the objective's costs
    route: list[int]


class Incremental(Strategy):
    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        for entry in (insert, price, cost_of_order):
            entry.load()

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        offer = cheapest_offer(fleet, ride, self.options.effort, deadline)
        if offer is not None and fleet.objective == "profit" and fleet.state.stops["pinned"][ride] == NONE:
            least = least_fare(fleet, ride, offer)
            if offer.cost > fleet.state.stops["reward"][ride] + 1e-9:
                return Outcome(
                    "declined", "price", f"the fare does not cover its cost: it would be taken for {least:.2f}"
                )
        if offer is not None and fleet.set_routes([offer.route]):
            return accepted(fleet, ride, "reordering")
        return screen(fleet, ride) or Outcome(
            "not_found", "reordering", "it fits into no vehicle's route in any order found"
        )


def least_fare(fleet: Fleet, ride: int, offer: Offer) -> float:
    """In whole cents. The cost holds the ride's own time on board, of which the direct part is not discounted."""
    pickup, dropoff = fleet.state.stops[ride : ride + 2]
    direct = float(pickup["weight"] * travel_between(fleet, pickup["place"], dropoff["place"]))
    return max(math.ceil(100 * (offer.cost - direct - 1e-9)) / 100, 0.0)


def cheapest_offer(fleet: Fleet, ride: int, effort: float, deadline: float) -> Offer | None:
    """The taxi whose best route grows least. Where a search runs out of work, plain insertion stands in."""
    stops, costs, movable = fleet.state.stops, fleet.costs(), fleet.movable()
    best, trial = None, fleet.copy()
    if (vehicle := insert(trial.state, ride, NONE, False)[0]) != NONE:
        best = Offer(float(trial.costs()[vehicle] - costs[vehicle]), trial.route(vehicle))
    vehicles = _candidates(fleet, ride)
    if not len(vehicles):
        return best
    pricer, scratch = Pricer(fleet, vehicles, np.append(movable, ride), 1), trial.state
    for vehicle in vehicles.tolist():
        if stops["next"][2 * vehicle] == 2 * vehicle + 1:
            continue  # with nothing to reorder, insertion was exact
        rides = np.append(movable[stops["vehicle"][movable] == vehicle], ride)
        rides = rides[np.argsort(stops["latest"][rides], kind="stable")]
        pricing = Pricing(rides, np.full(len(rides), 1e6 * (1 + costs[vehicle])))
        for *_, inner in pricer.best_routes(pricing, vehicle, Budget(_WORK_PER_VEHICLE * effort, deadline))[0]:
            if set(inner).issuperset(rides.tolist()):
                route = [2 * vehicle, *inner, 2 * vehicle + 1]
                added = cost_of_order(scratch, np.array(route, np.int64)) - costs[vehicle]
                if added < (math.inf if best is None else best.cost - 1e-9):
                    best = Offer(float(added), route)
    return best


def _candidates(fleet: Fleet, ride: int) -> Ints:
    """The taxis that pass the paper's sound tests: (47), going straight to the new rider is in time; and (49), so
    is going by way of the drop-off of any rider on board who could not wait for that."""
    stops, riders = fleet.state.stops, riders_on_board(fleet)
    pickup, carriers, dropoffs = stops[ride], stops["vehicle"][riders].astype(np.int64), stops[riders]
    here, ready = stops["place"][2 * carriers], ready_times(fleet, carriers)

    def by_way_of(first: np.ndarray, second: np.ndarray) -> Ints:
        there = ready + travel_between(fleet, here, first["place"]) + first["service"]
        return there + travel_between(fleet, first["place"], second["place"])

    blocked = (by_way_of(pickup, dropoffs) > dropoffs["latest"]) & (by_way_of(dropoffs, pickup) > pickup["latest"])
    return np.setdiff1d(able_vehicles(fleet, np.array([ride]))[0], carriers[blocked])
