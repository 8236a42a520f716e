"""Turns requests into the kernel's terms."""

import math
from typing import NamedTuple

from stp.fleet.loads import load_of
from stp.kernel.data.state import AT_ONCE, IN_WINDOW, MANY, Ride, Terms
from stp.kernel.route.rules import CAP_SLACK
from stp.model import Objective, Request, SharedCost
from stp.travel import NEVER, Network


class RideSpec(NamedTuple):
    """Holds a request as the kernel takes it. `terms` is None for a ride that has none of those rarer ones."""

    ride: Ride
    terms: Terms | None

    def not_before(self, time: int) -> "RideSpec":
        """Returns the spec with its pickup window opening no earlier than this time."""
        return self.within(time, NEVER)

    def within(self, opens: int, closes: int) -> "RideSpec":
        """Returns the spec with its pickup window narrowed to these times."""
        ride = self.ride
        return self.changed(
            earliest_pickup=max(ride.earliest_pickup, opens), latest_pickup=min(ride.latest_pickup, closes)
        )

    def uncapped(self) -> "RideSpec":
        """Returns the spec without its cost cap. The operator bears what a route costs above that."""
        return self._replace(terms=self.terms and self.terms._replace(cost_cap=math.inf))

    def from_roadside(self, place: int, opens: int, closes: int, latest_dropoff: int) -> "RideSpec":
        """Returns the spec for a rider whose vehicle has broken down, and who wants to go on at once.

        What is left of the ride limit must be part of the latest drop-off.
        """
        windows = {"earliest_pickup": opens, "latest_pickup": closes, "latest_dropoff": latest_dropoff}
        return self.changed(origin=place, max_ride=NEVER, wanted=AT_ONCE, **windows)

    def changed(self, **fields: int) -> "RideSpec":
        return self._replace(ride=self.ride._replace(**fields))


def ride_for(request: Request, number: int, origin: int, destination: int) -> Ride:
    opens, closes, limit = request.earliest_pickup, request.latest_pickup, request.max_ride_s
    arrives_from, arrives_by, alighting = request.earliest_dropoff, request.latest_dropoff, request.dropoff_service_s
    wanted = IN_WINDOW if closes is not None else AT_ONCE
    if opens is None and closes is None:
        wanted = arrives_from if arrives_from is not None else arrives_by if arrives_by is not None else AT_ONCE
    return Ride(
        number,
        origin,
        destination,
        -NEVER if opens is None else opens,
        NEVER if closes is None else closes,
        -NEVER if arrives_from is None else arrives_from,
        NEVER if arrives_by is None else arrives_by,
        NEVER if limit is None else limit,
        request.service_s,
        load_of(request),
        request.service_s if alighting is None else alighting,
        wanted,
    )


def terms_for(request: Request, pinned: int, needs: int, network: Network, objective: Objective) -> Terms:
    """Returns the ride's `Terms`, including the reward, cost rate and cost cap that the objective gives it."""
    terms = Terms(pinned, MANY if request.max_stops is None else request.max_stops, needs=needs)
    if isinstance(objective, SharedCost):
        budget, worth = objective.budget(request, network), objective.worth(request)
        return terms._replace(
            cost_cap=budget / request.passengers * (1 + CAP_SLACK),
            reward=float(worth),
            cost_rate=objective.lambda_ * worth * request.passengers / budget if budget else 0.0,
        )
    if objective != "profit":
        return terms
    # The discount is rate × (time on board / direct − 1): a rate on the time, and the rate given back.
    direct = request.detour_discount and network.seconds(request.origin, request.destination)
    rate = request.detour_discount if direct else 0.0
    return terms._replace(reward=(request.fare or 0.0) + rate, cost_rate=rate / direct if direct else 0.0)
