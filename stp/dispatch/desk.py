"""The desk: it moves the fleet through time, and calls the strategy for each ride, each batch and in between."""

import copy
import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from stp.dispatch.strategy import Carried, Outcome, Strategy, accepted, screen
from stp.exact.budget import Budget
from stp.kernel import screening
from stp.kernel.bookings import Booking
from stp.kernel.fleet import Fleet, Move
from stp.kernel.insertion import insert
from stp.kernel.state import MANY, NONE

T = TypeVar("T")

PENDING = Outcome("pending", "batch", "it waits for the next batch")
EXPIRED = Outcome("not_found", "batch", "it expired before a batch matched it")
WITHDRAWN = Outcome("declined", "batch", "it was cancelled before a batch matched it")

_WORK_PER_IMPROVEMENT = 0.005


class Record(NamedTuple):
    outcome: Outcome
    decided_at: int
    ms: float


Resolved = list[tuple[int, Record]]
"""Requests that are no longer pending, by number."""


class Tape(Protocol):
    def __call__(self, fleet: Fleet, waiting: Sequence[int], step: Callable[[], Any]) -> Any:
        """Runs a step of a strategy and records what it did, or plays that back. Tuples may come back as lists."""


class Desk:
    def __init__(self, fleet: Fleet, strategy: Strategy) -> None:
        self.fleet, self.strategy, self._options = fleet, strategy, strategy.options
        self.period_s = self._options.period_s or strategy.period_s
        self.pending: dict[int, Booking] = {}
        self.tape: Tape | None = None
        self.is_simple = not (self.period_s or strategy.plans_moves or self._options.improve)
        self.slowest_batch_ms = 0.0
        self._next_batch = 0
        self._carried: Carried = []
        if self._options.improve:
            from stp.kernel.annealing import anneal

            anneal.load()

    def copy(self) -> "Desk":
        twin = copy.copy(self)
        twin.fleet, twin.pending = self.fleet.copy(), dict(self.pending)
        return twin

    @property
    def next_batch(self) -> float:
        return self._next_batch if self.pending else math.inf

    def advance(self, now: int, deadline: float = math.inf) -> Resolved:
        """Runs the batches that are due by `now`, and moves the clock."""
        resolved: Resolved = []
        while self.next_batch <= now:
            resolved += self._run_batch(deadline)
        self.fleet.advance(now)
        return resolved

    def clear(self) -> None:
        """Planned moves give way to whatever is decided next."""
        if self.strategy.plans_moves:
            self.fleet.drop_moves()

    def decide(self, booking: Booking, deadline: float) -> Outcome:
        """At the present time, after `clear`."""
        fleet = self.fleet
        ride = fleet.receive(booking, fleet.now)
        return Outcome(*self._step([ride], lambda: self._answer(ride, deadline)))

    def hold(self, booking: Booking) -> None:
        assert self.period_s
        if not self.pending:
            self._next_batch = (self.fleet.now // self.period_s + 1) * self.period_s
        self.pending[booking.ride.request] = booking

    def tidy(self, has_changed: bool, deadline: float = math.inf) -> None:
        """Improves the routes if they have changed, and plans moves."""
        if has_changed and self._options.improve:
            self._step([], lambda: self._improve(deadline))
        if self.strategy.plans_moves:
            self.fleet.plan_moves([Move(*move) for move in self._step([], lambda: self.strategy.moves(self.fleet))])

    def retire(self, vehicle: int, first_refused: int) -> int:
        """Hands what it can of the vehicle's rides to others, and returns the new end of its shift."""
        fleet = self.fleet
        fleet.state.vehicles["closed_from"][vehicle], fleet.state.counters["has_rules"] = first_refused, True
        self._step([], lambda: self._hand_over(vehicle))
        if fleet.set_routes([fleet.route(vehicle)]):  # if not, it is on its way to its end already
            stops = fleet.state.stops
            stops["latest"][2 * vehicle + 1] = stops["start"][2 * vehicle + 1]
            fleet.set_routes([fleet.route(vehicle)])
        return int(fleet.state.stops["latest"][2 * vehicle + 1])

    def expire(self) -> Resolved:
        """Gives up on the requests that are still pending."""
        pending, self.pending = self.pending, {}
        return [(number, Record(EXPIRED, self.fleet.now, 0.0)) for number in pending]

    def _step(self, waiting: Sequence[int], step: Callable[[], T]) -> T:
        return step() if self.tape is None else self.tape(self.fleet, waiting, step)

    def _answer(self, ride: int, deadline: float) -> Outcome:
        if not (self.period_s and self.strategy.holds(self.fleet, ride)):
            return self.strategy.decide(self.fleet, ride, deadline)
        is_hopeless = screening.find_obstacle(self.fleet.state, ride) < screening.NO_VEHICLE  # whoever may join
        return (is_hopeless and screen(self.fleet, ride)) or PENDING

    def _run_batch(self, deadline: float) -> Resolved:
        assert self.period_s
        began, fleet, now = perf_counter(), self.fleet, self._next_batch
        self._next_batch += self.period_s
        fleet.advance(now)
        self.clear()
        rides = fleet.receive_all(list(self.pending.values()))
        self._carried = self._step(rides, lambda: self._match(rides, deadline))
        stops, outcomes = fleet.state.stops, {}
        for number, ride in zip(list(self.pending), rides, strict=True):
            if stops["vehicle"][ride] != NONE:
                outcomes[number] = accepted(fleet, ride, "batch")
            elif stops["latest"][ride] < self._next_batch:
                outcomes[number] = EXPIRED
        self.pending = {number: booking for number, booking in self.pending.items() if number not in outcomes}
        self.tidy(bool(outcomes), deadline)
        ms = (perf_counter() - began) * 1000
        self.slowest_batch_ms = max(self.slowest_batch_ms, ms)
        return [(number, Record(outcome, now, ms)) for number, outcome in outcomes.items()]

    def _match(self, rides: list[int], deadline: float) -> Carried:
        assert self.period_s
        fleet = self.fleet
        if not fleet.vehicles:
            return []
        if not self._options.until_empty:
            return self.strategy.match(fleet, rides, self._carried, self.period_s, deadline)
        ahead = self._once_empty()
        before = ahead.state.stops["next"].copy()
        carried = self.strategy.match(ahead, rides, self._carried, self.period_s, deadline)
        self._take_over(ahead, before)
        return carried

    def _improve(self, deadline: float) -> None:
        from stp.optimise.local_search import local_search
        from stp.optimise.task import Task

        ahead = self._once_empty() if self._options.until_empty else self.fleet.copy()
        before = ahead.state.stops["next"].copy()
        if len(ahead.movable()) > 1:
            task = Task(ahead, seed=self._options.seed + ahead.now)
            local_search(task, Budget(_WORK_PER_IMPROVEMENT * self._options.improve, deadline), heat=0.05)
            task.apply_to(ahead)
            self._take_over(ahead, before)

    def _once_empty(self) -> Fleet:
        """The fleet with each route fixed up to where the vehicle is next empty."""
        ahead = self.fleet.copy()
        ahead.fix_until_empty()
        return ahead

    def _take_over(self, ahead: Fleet, before: np.ndarray) -> None:
        """Adopts the routes that have changed in a copy whose heads may be further along."""
        routes = []
        for vehicle in ahead.changed_routes(before):
            route = self.fleet.route(vehicle)
            routes.append(route[: route.index(before[2 * vehicle])] + ahead.route(vehicle)[1:])
        self.fleet.set_routes(routes)

    def _hand_over(self, vehicle: int) -> None:
        fleet = self.fleet
        for ride in [at for at in fleet.route(vehicle)[1:] if at % 2 == 0]:
            trial = fleet.copy()
            if trial.set_routes([[at for at in trial.route(vehicle) if at & ~1 != ride]]):
                records = trial.state.vehicles
                closed_from, records["closed_from"][vehicle] = records["closed_from"][vehicle], -MANY
                is_break = trial.state.stops["request"][ride] < 0
                if is_break or insert(trial.state, ride, NONE, False)[0] != NONE:
                    records["closed_from"][vehicle] = closed_from
                    fleet.state = trial.state
