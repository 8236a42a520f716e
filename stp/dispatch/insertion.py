"""Holds `first-fit` and `cheapest`, which insert the ride into the routes as they are, or not at all."""

from stp.dispatch.strategy import Outcome, Strategy, screen
from stp.fleet import CHEAPEST, FIRST_FIT, NONE, Fleet

NO_GAP = Outcome("not_found", "insertion", "it fits into no route as planned")


class Cheapest(Strategy):
    choice = CHEAPEST

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        vehicle, pickup_at, dropoff_at = fleet.insert(ride, NONE, self.choice)
        if vehicle != NONE:
            return Outcome("accepted", "insertion", "", vehicle, pickup_at, dropoff_at)
        return screen(fleet, ride) or NO_GAP


class FirstFit(Cheapest):
    choice = FIRST_FIT
