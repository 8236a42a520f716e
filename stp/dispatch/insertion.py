"""`first-fit` and `cheapest`: the ride goes into the routes as they are, or not at all."""

from stp.dispatch.options import Options
from stp.dispatch.strategy import Outcome, Strategy, screen
from stp.kernel.fleet import Fleet
from stp.kernel.insertion import insert
from stp.kernel.state import NONE

NO_GAP = Outcome("not_found", "insertion", "it fits into no route as planned")

_INSERTED = ("accepted", "insertion", "")
_new = tuple.__new__  # a named tuple's own constructor takes as long as a small insertion


class Cheapest(Strategy):
    first_fit = False

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        self._insert = insert.load()

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        found = self._insert(fleet.state, ride, NONE, self.first_fit)
        if found[0] != NONE:
            return _new(Outcome, _INSERTED + found)
        return screen(fleet, ride) or NO_GAP


class FirstFit(Cheapest):
    first_fit = True
