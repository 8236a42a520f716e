"""`nearest`: Li et al.'s dynamic share-a-ride. Passengers go to the nearest free taxi, and parcels fill the gaps."""

import math
from collections.abc import Sequence

import numpy as np

from stp.dispatch.insertion import NO_GAP, Cheapest
from stp.dispatch.options import Options
from stp.dispatch.strategy import Carried, Outcome, screen
from stp.errors import InputError
from stp.exact.budget import Budget
from stp.exact.problem import able_vehicles, ready_times, travel_between
from stp.kernel.fleet import Fleet
from stp.kernel.loads import PARTIES, in_lane
from stp.kernel.parcels import plan_parcels
from stp.kernel.state import DROPOFF, NONE

_STEPS = 100
_LOOK_AHEAD_S = 1_800  # a parcel that is ready later than this would only block a place in the plan


class Nearest(Cheapest):
    """Parcels are pending until a taxi is about to leave for them; until then each period plans them anew."""

    period_s = 60
    is_patient = True

    def __init__(self, options: Options, fleet: Fleet) -> None:
        if fleet.objective != "profit":
            raise InputError("the strategy nearest needs the objective profit", "strategy")
        super().__init__(options, fleet)
        plan_parcels.load()

    def holds(self, fleet: Fleet, ride: int) -> bool:
        return not in_lane(fleet.state.stops["change"][ride], PARTIES)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        stops = fleet.state.stops
        is_ahead = stops["start"] + stops["service"] > fleet.now  # a route's head may be a drop-off that is over
        riders = stops[(stops["kind"] == DROPOFF) & (stops["vehicle"] != NONE) & is_ahead]
        engaged = riders["vehicle"][in_lane(-riders["change"], PARTIES) > 0]
        free = able_vehicles(fleet, np.array([ride]))[0]
        free = free if stops["pinned"][ride] != NONE else np.setdiff1d(free, engaged)
        arrivals = ready_times(fleet, free) + travel_between(fleet, stops["place"][2 * free], stops["place"][ride])
        for vehicle in free[np.argsort(arrivals, kind="stable")].tolist():
            found = self._insert(fleet.state, ride, vehicle, False)
            if found[0] != NONE:
                return Outcome("accepted", "insertion", "", *found)
        return screen(fleet, ride) or NO_GAP._replace(reason="no free taxi has room for it in its route")

    def match(self, fleet: Fleet, rides: Sequence[int], carried: Carried, period_s: int, deadline: float) -> Carried:
        horizon, parcels, budget = fleet.now + period_s, np.array(rides, np.int64), Budget(deadline=deadline)
        parcels = parcels[fleet.state.stops["earliest"][parcels] <= horizon + _LOOK_AHEAD_S]
        vehicles = able_vehicles(fleet, parcels)[0]
        for vehicle in vehicles[ready_times(fleet, vehicles) < horizon].tolist():
            if not budget:
                break
            parcels, trial = parcels[fleet.state.stops["vehicle"][parcels] == NONE], fleet.copy()
            trial.state.counters["random"] = (self.options.seed + fleet.now * 2**20 + vehicle) % 2**64
            plan_parcels(trial.state, vehicle, parcels, math.ceil(_STEPS * self.options.effort))
            planned = trial.state.stops[parcels]
            is_due = (planned["vehicle"] != NONE) & (planned["start"] - planned["drive"] < horizon)
            if is_due.any():
                later = set(parcels[~is_due].tolist())
                fleet.set_routes([[at for at in trial.route(vehicle) if at & ~1 not in later]])
        return []
