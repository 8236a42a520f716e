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
from stp.exact.problem import Ints
from stp.kernel.annealing import anneal
from stp.kernel.fleet import Fleet, Move
from stp.kernel.rollout import roll_out
from stp.kernel.state import NONE, ROW, Ride
from stp.optimise.local_search import local_search
from stp.optimise.task import Task

_SAMPLES, _FUTURES_A_SAMPLE = 12, 32
_REAL_LOSS = 0.85  # of that in a future, which is played out by insertion alone
_CLEARLY_WORTH_IT, _CLEAR_MARGIN = 0.6, 0.3  # in rides lost
_WORK_TO_REARRANGE = 0.004
_REACH_S = 90 * 60  # how far before and after a ride it is taken to get in the way of others


class Anticipate(Exact):
    plans_moves = True

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        self._forecast = Forecast(options, fleet)
        if options.decline:
            roll_out.load()
            anneal.load()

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
        """How many fewer of the later requests fit in, on average over the same sampled futures.

        The routes' present gaps are a matter of chance, so after a first look they are rearranged for each sample.
        """
        rng = np.random.default_rng([self.options.seed, int(without.state.stops["request"][ride])])
        span = outcome.pickup_at - _REACH_S, outcome.dropoff_at + _REACH_S
        losses, estimate, budget = list[float](), 0.0, Budget(deadline=deadline)
        for sample in range(math.ceil(_SAMPLES * self.options.effort)):
            futures, ends = self._forecast.futures(without.now, span, _FUTURES_A_SAMPLE, rng)
            if not (len(futures) and budget):
                break
            before, after = (_served(plan, futures, ends, sample, budget) for plan in (without, with_ride))
            losses.append(_REAL_LOSS * (before - after))
            estimate = fmean(losses[1:] or losses)
            if fmean(losses) < _CLEARLY_WORTH_IT or (sample > 3 and abs(estimate - 1) > _CLEAR_MARGIN):
                break
        return estimate


def _served(fleet: Fleet, futures: Ints, ends: Ints, sample: int, budget: Budget) -> float:
    plan, counts = fleet.copy(), np.empty(len(ends), np.int64)
    if sample and len(plan.movable()) > 1:
        task = Task(plan, seed=sample)
        local_search(task, budget.part(_WORK_TO_REARRANGE), heat=0.1)
        task.apply_to(plan)
    plan.reserve(int(np.diff(ends, prepend=0).max()) + 1)
    roll_out(plan.state, plan.draft(), np.empty(len(plan.state.stops), ROW), futures, ends, counts)
    return float(counts.mean())
