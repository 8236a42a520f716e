"""`anticipate`: `exact`, with idle vehicles moved toward demand and, if wanted, costly rides declined."""

import math
from statistics import fmean

import numpy as np

from stp.dispatch.exact import Exact
from stp.dispatch.forecast import Forecast
from stp.dispatch.options import Options
from stp.dispatch.positioning import choose_moves
from stp.dispatch.strategy import Outcome
from stp.exact.budget import Budget
from stp.exact.flow import rides_displaced
from stp.kernel.fleet import Fleet, Move
from stp.kernel.state import NONE, Ride

_FUTURES, _WORK_PER_FUTURE = 16, 0.3
_CLEAR_MARGIN = 0.8  # in rides, after one future: about twice the spread between futures
_BEFORE_S, _AFTER_S = 70 * 60, 55 * 60  # the pickups around a ride that it is taken to get in the way of
_GRID_S = 120
_WORTH_AT_SHORT_NOTICE = 0.6  # the LP plans around a ride that a dispatcher would hear of too late


class Anticipate(Exact):
    plans_moves = True

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        self._forecast = Forecast(options, fleet)

    def observe(self, ride: Ride, now: int) -> None:
        self._forecast.observe(ride, now)

    def moves(self, fleet: Fleet) -> list[Move]:
        return choose_moves(fleet, self._forecast)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        if not self.options.decline or fleet.state.stops["pinned"][ride] != NONE:
            return super().decide(fleet, ride, deadline)
        without = fleet.draft()
        outcome = super().decide(fleet, ride, deadline)
        if outcome.status == "accepted" and (lost := self._rides_lost(fleet, outcome, ride, deadline)) > 1:
            fleet.state = without
            return Outcome("declined", "forecast", f"it would probably cost more rides than it brings: {lost:.2f}")
        return outcome

    def _rides_lost(self, fleet: Fleet, outcome: Outcome, ride: int, deadline: float) -> float:
        """How many fewer of the later requests fit in, on average over sampled futures; 0 if that cannot be told.

        The fragment LP judges each future, because it rearranges the routes as `exact` would. Playing a future out by
        insertion mostly measures where the present routes happen to have gaps.
        """
        stops, others = fleet.state.stops, fleet.movable()
        first, last = outcome.pickup_at - _BEFORE_S, outcome.dropoff_at + _AFTER_S
        is_near = (stops["latest"][others] >= first) & (stops["earliest"][others] <= last)
        promised = np.append(ride, others[is_near & (others != ride)])
        rng = np.random.default_rng([self.options.seed, int(stops["request"][ride])])
        futures = self._forecast.futures(fleet.now, (first, last), math.ceil(_FUTURES * self.options.effort), rng)
        losses = []
        for future in futures:
            trial, budget = fleet.copy(), Budget(_WORK_PER_FUTURE, deadline)
            expected = np.array(trial.receive_all(future.bookings), np.int64)
            worth = np.where(future.is_short_notice, _WORTH_AT_SHORT_NOTICE, 1.0)
            loss = rides_displaced(trial, promised, expected, worth, _GRID_S, budget) if budget else None
            if loss is None:
                return 0.0
            losses.append(loss)
            if abs(fmean(losses) - 1) > _CLEAR_MARGIN / math.sqrt(len(losses)):
                break
        return fmean(losses) if losses else 0.0
