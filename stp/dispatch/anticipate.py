"""`anticipate`: `exact`, with idle vehicles moved toward demand and, if wanted, costly rides declined."""

import math

import numpy as np

from stp.dispatch.exact import Exact
from stp.dispatch.forecast import Forecast
from stp.dispatch.options import Options
from stp.dispatch.positioning import choose_moves
from stp.dispatch.strategy import Outcome
from stp.exact.budget import Budget
from stp.kernel.fleet import Fleet, Move
from stp.kernel.rollout import roll_out
from stp.kernel.state import NONE, ROW, Ride

_FUTURES, _AT_A_TIME = 384, 32
_REAL_LOSS = 0.8  # of that in a future, which is played out by insertion alone
_REACH_S = 90 * 60  # how far before and after a ride it is taken to get in the way of others


class Anticipate(Exact):
    plans_moves = True

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        self._forecast = Forecast(options, fleet)
        if options.decline:
            roll_out.load()

    def observe(self, ride: Ride, now: int) -> None:
        self._forecast.observe(ride, now)

    def moves(self, fleet: Fleet) -> list[Move]:
        return choose_moves(fleet, self._forecast)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        if not self.options.decline or fleet.state.stops["pinned"][ride] != NONE:
            return super().decide(fleet, ride, deadline)
        without = fleet.copy()
        outcome = super().decide(fleet, ride, deadline)
        if outcome.status == "accepted" and (lost := self._rides_lost(without, fleet, outcome, ride, deadline)) > 1:
            fleet.state = without.state
            return Outcome("declined", "forecast", f"it would probably cost more rides than it brings: {lost:.2f}")
        return outcome

    def _rides_lost(self, without: Fleet, with_ride: Fleet, outcome: Outcome, ride: int, deadline: float) -> float:
        """How many fewer of the later requests fit in, on average over the same sampled futures."""
        rng = np.random.default_rng([self.options.seed, int(without.state.stops["request"][ride])])
        span = outcome.pickup_at - _REACH_S, outcome.dropoff_at + _REACH_S
        losses, budget = np.empty(0), Budget(deadline=deadline)
        while len(losses) < math.ceil(_FUTURES * self.options.effort) and budget:
            futures, ends = self._forecast.futures(without.now, span, _AT_A_TIME, rng)
            if not len(futures):
                return 0.0
            served = np.empty((2, len(ends)), np.int64)
            for plan, counts in zip((without.copy(), with_ride.copy()), served, strict=True):
                plan.reserve(int(np.diff(ends, prepend=0).max()) + 1)
                roll_out(plan.state, plan.draft(), np.empty(len(plan.state.stops), ROW), futures, ends, counts)
            losses = np.append(losses, _REAL_LOSS * (served[0] - served[1]))
            if abs(losses.mean() - 1) > 2.5 * losses.std() / math.sqrt(len(losses)):
                break
        return float(losses.mean()) if len(losses) else 0.0
