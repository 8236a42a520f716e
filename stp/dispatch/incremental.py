"""Holds `incremental`, Hosni et al.'s method, which optimises each taxi's whole route anew with the new rider."""

import math
from typing import NamedTuple

import numpy as np

from stp.dispatch.strategy import Outcome, Strategy, accepted, screen
from stp.fleet import NONE, Fleet, Ints, Route
from stp.fleet.algorithms.labelling import Pricing
from stp.fleet.algorithms.searches import RouteCosts
from stp.fleet.reach import able_vehicles
from stp.fleet.views import Stops
from stp.solvers.budget import Budget
from stp.solvers.columns.pricing import Pricer

_WORK_PER_VEHICLE = 0.02


class Reordering(NamedTuple):
    """Holds a vehicle's best route with a new ride in it."""

    cost: float  # what the ride adds to the objective's costs
    route: Route


class Incremental(Strategy):
    needs = ("costs", "labelling")

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        reordering = cheapest_reordering(fleet, ride, self.options.effort, deadline)
        if reordering is not None and fleet.objective == "profit" and not fleet.rides(ride).is_pinned:
            least = least_fare(fleet, ride, reordering)
            if reordering.cost > fleet.rides(ride).reward + 1e-9:
                return Outcome(
                    "declined", "price", f"the fare does not cover its cost: it would be taken for {least:.2f}"
                )
        if reordering is not None and fleet.set_routes([reordering.route]):
            return accepted(fleet, ride, "reordering")
        return screen(fleet, ride) or Outcome(
            "not_found", "reordering", "it fits into no vehicle's route in any order found"
        )


def least_fare(fleet: Fleet, ride: int, reordering: Reordering) -> float:
    """Returns the least fare that covers what the ride adds, rounded up to whole cents.

    The reordering's cost includes a discount on the rider's whole time on board. None is due for the direct time.
    """
    view = fleet.rides(ride)
    direct = float(view.pickup.cost_rate * fleet.seconds(view.pickup.place, view.dropoff.place))
    return max(math.ceil(100 * (reordering.cost - direct - 1e-9)) / 100, 0.0)


def cheapest_reordering(fleet: Fleet, ride: int, effort: float, deadline: float) -> Reordering | None:
    """Returns the new route of the taxi whose cost grows least with the ride, or None if none is found.

    Each taxi's stops are reordered by labelling. Where that runs out of work, plain insertion stands in.
    """
    costs, movable = fleet.costs(), fleet.movable()
    best, trial = None, fleet.copy()
    if (vehicle := trial.insert(ride)[0]) != NONE:
        best = Reordering(float(trial.costs()[vehicle] - costs[vehicle]), trial.route(vehicle))
    vehicles = _candidates(fleet, ride)
    if not len(vehicles):
        return best
    pricer, cost_of = Pricer(fleet, vehicles, np.append(movable, ride), 1), RouteCosts(fleet)
    for vehicle in vehicles.tolist():
        if not fleet.route(vehicle).stops:
            continue  # with nothing to reorder, insertion was exact
        rides = np.append(movable[fleet.rides(movable).vehicle == vehicle], ride)
        rides = rides[np.argsort(fleet.rides(rides).pickup.latest, kind="stable")]
        pricing = Pricing(rides, np.full(len(rides), 1e6 * (1 + costs[vehicle])))
        for priced in pricer.best_routes(pricing, vehicle, Budget(_WORK_PER_VEHICLE * effort, deadline))[0]:
            if set(priced.stops).issuperset(rides.tolist()):
                route = Route(vehicle, priced.stops)
                added = cost_of(route) - costs[vehicle]
                if added < (math.inf if best is None else best.cost - 1e-9):
                    best = Reordering(float(added), route)
    return best


def _candidates(fleet: Fleet, ride: int) -> Ints:
    """Returns the taxis that pass the paper's two sound tests.

    By (47), going straight to the new rider must be in time. By (49), so must going by way of the drop-off of any rider
    on board who could not wait for that.
    """
    riders = fleet.rides(fleet.on_board())
    pickup, dropoffs, carriers = fleet.rides(ride).pickup, riders.dropoff, riders.vehicle.astype(np.int64)
    shifts = fleet.shifts(carriers)

    def by_way_of(first: Stops, second: Stops) -> Ints:
        there = shifts.ready_at + fleet.seconds(shifts.head.place, first.place) + first.service
        return there + fleet.seconds(first.place, second.place)

    blocked = (by_way_of(pickup, dropoffs) > dropoffs.latest) & (by_way_of(dropoffs, pickup) > pickup.latest)
    return np.setdiff1d(able_vehicles(fleet, np.array([ride]))[0], carriers[blocked])
