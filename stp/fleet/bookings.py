"""Turning requests into the kernel's terms."""

from typing import NamedTuple

from stp.fleet.loads import load_of
from stp.kernel.rules import BUDGET_SLACK
from stp.kernel.state import MANY, Ride, Terms
from stp.model import Objective, Request, SharedCost
from stp.travel import NEVER, Atlas, Network

_new = tuple.__new__  # a named tuple's own constructor takes as long as a small insertion


class Booking(NamedTuple):
    ride: Ride
    terms: Terms | None

    def not_before(self, time: int) -> "Booking":
        return self._replace(ride=self.ride._replace(earliest_pickup=max(self.ride.earliest_pickup, time)))


def ride_for(request: Request, number: int, atlas: Atlas) -> Ride:
    numbers = atlas.numbers
    opens, closes, limit = request.earliest_pickup, request.latest_pickup, request.max_ride_s
    fields = (
        number,
        numbers[request.origin],
        numbers[request.destination],
        -NEVER if opens is None else opens,
        NEVER if closes is None else closes,
        -NEVER if request.earliest_dropoff is None else request.earliest_dropoff,
        NEVER if request.latest_dropoff is None else request.latest_dropoff,
        NEVER if limit is None else limit,
        request.service_s,
        load_of(request),
    )
    return _new(Ride, fields)


def terms_for(request: Request, pinned: int, network: Network, objective: Objective) -> Terms:
    terms = Terms(pinned, MANY if request.max_stops is None else request.max_stops)
    if isinstance(objective, SharedCost):
        budget, worth = objective.budget(request, network), objective.worth(request)
        return terms._replace(
            budget=budget / request.passengers * (1 + BUDGET_SLACK),
            reward=float(worth),
            weight=objective.lambda_ * worth * request.passengers / budget if budget else 0.0,
        )
    if objective != "profit":
        return terms
    # The discount is rate × (time on board / direct − 1): a weight on the time, and the rate given back.
    direct = request.detour_discount and network.seconds(request.origin, request.destination)
    rate = request.detour_discount if direct else 0.0
    return terms._replace(reward=(request.fare or 0.0) + rate, weight=rate / direct if direct else 0.0)
