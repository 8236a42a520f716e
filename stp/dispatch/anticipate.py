"""Holds `anticipate`: `exact`, with repositioning of idle vehicles and, if wanted, declining of costly rides."""

import copy
import math
from collections.abc import Sequence
from statistics import fmean
from typing import Self

import numpy as np

from stp.dispatch.exact import Exact
from stp.dispatch.forecast import REMEMBERED, Forecast
from stp.dispatch.positioning import choose_moves
from stp.dispatch.strategy import Outcome
from stp.fleet import Fleet, Ride, compiling
from stp.fleet.operations.repositioning import Move
from stp.options import Options
from stp.solvers.budget import Budget
from stp.solvers.fragments.program import rides_displaced

_FUTURES, _WORK_PER_FUTURE = 16, 0.3
_CLEAR_MARGIN = 0.8  # in rides lost, after one future: about twice the spread between futures
_BEFORE_S, _AFTER_S = 70 * 60, 55 * 60  # a ride competes with the pickups from so long before it until so long after
_GRID_S = 120
_WORTH_AT_SHORT_NOTICE = 0.6  # the LP plans around a ride that a dispatcher would hear of too late


class Anticipate(Exact):
    plans_moves = True
    memory = REMEMBERED

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        if options.decline:
            compiling.load("fragments")
        self.forecast = Forecast(options, fleet)

    def having_seen(self, requests: Sequence[tuple[int, Ride]]) -> Self:
        updated = copy.copy(self)
        updated.forecast = self.forecast.having_seen(requests)
        return updated

    def moves(self, fleet: Fleet) -> list[Move]:
        return choose_moves(fleet, self.forecast)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        if not self.options.decline or fleet.rides(ride).is_pinned:
            return super().decide(fleet, ride, deadline)
        without = fleet.copy()
        outcome = super().decide(fleet, ride, deadline)
        if outcome.status == "accepted" and (lost := self._rides_lost(fleet, outcome, ride, deadline)) > 1:
            fleet.become(without)
            return Outcome("declined", "forecast", f"it would probably cost more rides than it brings: {lost:.2f}")
        return outcome

    def _rides_lost(self, fleet: Fleet, outcome: Outcome, ride: int, deadline: float) -> float:
        """Returns how many fewer later requests fit in with this ride, on average over sampled futures.

        It returns 0 if that cannot be told. The fragment LP judges each future, because it rearranges the routes as
        `exact` would. Playing a future out by insertion mostly measures where the present routes happen to have gaps.
        """
        others = fleet.movable()
        pickups = fleet.rides(others).pickup
        first, last = outcome.pickup_at - _BEFORE_S, outcome.dropoff_at + _AFTER_S
        is_near = (pickups.latest >= first) & (pickups.earliest <= last)
        promised = np.append(ride, others[is_near & (others != ride)])
        rng = np.random.default_rng([self.options.seed, int(fleet.rides(ride).request)])
        futures = self.forecast.futures(fleet.now, (first, last), math.ceil(_FUTURES * self.options.effort), rng)
        losses = []
        for future in futures:
            trial, budget = fleet.copy(), Budget(_WORK_PER_FUTURE, deadline)
            expected = trial.receive_all(future.specs)
            worth = np.where(future.is_short_notice, _WORTH_AT_SHORT_NOTICE, 1.0)
            loss = rides_displaced(trial, promised, expected, worth, _GRID_S, budget) if budget else None
            if loss is None:
                return 0.0
            losses.append(loss)
            if abs(fmean(losses) - 1) > _CLEAR_MARGIN / math.sqrt(len(losses)):
                break
        return fmean(losses) if losses else 0.0
