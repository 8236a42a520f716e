"""Holds `first-fit` and `cheapest`, which insert the ride into the routes as they are, or not at all."""

from stp.dispatch.strategy import Outcome, Strategy, screen
from stp.fleet import CHEAPEST, FIRST_FIT, NONE, Fleet

NO_GAP = Outcome("not_found", "insertion", "it fits into no route as planned")

_INSERTED = ("accepted", "insertion", "")
_new = tuple.__new__  # a named tuple's own constructor takes as long as a small insertion


class Cheapest(Strategy):
    choice = CHEAPEST

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        found = fleet.insert(ride, NONE, self.choice)
        if found[0] != NONE:
            return _new(Outcome, (*_INSERTED, *found, None))
        return screen(fleet, ride) or NO_GAP


class FirstFit(Cheapest):
    choice = FIRST_FIT
