"""`first-fit` and `cheapest`: the ride goes into the routes as they are, or not at all."""

from stp.dispatch.strategy import Options, Outcome, screen
from stp.kernel.fleet import Fleet
from stp.kernel.insertion import insert
from stp.kernel.screening import find_obstacle
from stp.kernel.state import NONE

_NO_GAP = Outcome("not_found", "insertion", "it fits into no route as planned")


class Cheapest:
    first_fit = False

    def __init__(self, options: Options) -> None:
        self._insert = insert.load()
        find_obstacle.load()

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        vehicle, pickup_at, dropoff_at = self._insert(fleet.state, ride, self.first_fit)
        if vehicle != NONE:
            return Outcome("accepted", "insertion", "", vehicle, pickup_at, dropoff_at)
        return screen(fleet, ride) or _NO_GAP


class FirstFit(Cheapest):
    first_fit = True
