"""Holds `nearest`, Li et al.'s dynamic share-a-ride: passengers get the nearest free taxi, and parcels fill gaps."""

import math

import numpy as np

from stp.dispatch.insertion import NO_GAP, Cheapest
from stp.dispatch.strategy import CarriedRoutes, Outcome, screen
from stp.errors import InputError
from stp.fleet import NONE, Fleet, Ints
from stp.fleet.algorithms.searches import plan_parcels
from stp.fleet.reach import able_vehicles
from stp.options import Options
from stp.solvers.budget import Budget

_STEPS = 100
_LOOK_AHEAD_S = 1_800  # a parcel that is ready later than this would only block a place in the plan


class Nearest(Cheapest):
    """Decides on passengers at once, and plans the parcels anew in each period.

    A parcel is pending until a taxi is about to leave for it.
    """

    period_s = 60
    is_patient = True
    needs = ("parcels",)

    def __init__(self, options: Options, fleet: Fleet) -> None:
        if fleet.objective != "profit":
            raise InputError("the strategy nearest needs the objective profit", "strategy")
        super().__init__(options, fleet)

    def holds(self, fleet: Fleet, ride: int) -> bool:
        return bool(fleet.rides(ride).is_parcel)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        stops, view = fleet.stops(fleet.routed_stops()), fleet.rides(ride)
        is_ahead = stops.finished > fleet.now  # a route's head may be a drop-off that is over
        engaged = stops.vehicle[stops.is_dropoff & is_ahead & (stops.change.parties < 0)]
        free = able_vehicles(fleet, np.array([ride]))[0]
        free = free if view.is_pinned else np.setdiff1d(free, engaged)
        shifts = fleet.shifts(free)
        arrivals = shifts.ready_at + fleet.seconds(shifts.head.place, view.pickup.place)
        for vehicle in free[np.argsort(arrivals, kind="stable")].tolist():
            found = fleet.insert(ride, vehicle)
            if found[0] != NONE:
                return Outcome("accepted", "insertion", "", *found)
        return screen(fleet, ride) or NO_GAP._replace(reason="no free taxi has room for it in its route")

    def match(self, fleet: Fleet, rides: Ints, carried: CarriedRoutes, period_s: int, deadline: float) -> CarriedRoutes:
        horizon, budget = fleet.now + period_s, Budget(deadline=deadline)
        parcels = rides[fleet.rides(rides).pickup.earliest <= horizon + _LOOK_AHEAD_S]
        vehicles = able_vehicles(fleet, parcels)[0]
        for vehicle in vehicles[fleet.shifts(vehicles).ready_at < horizon].tolist():
            if not budget:
                break
            parcels, trial = parcels[~fleet.rides(parcels).is_routed], fleet.copy()
            seed = self.options.seed + fleet.now * 2**20 + vehicle
            plan_parcels(trial, vehicle, parcels, math.ceil(_STEPS * self.options.effort), seed)
            planned = trial.rides(parcels)
            is_due = planned.is_routed & (planned.pickup.departure < horizon)
            if is_due.any():
                fleet.set_routes([trial.route(vehicle).without(*parcels[~is_due].tolist())])
        return []
