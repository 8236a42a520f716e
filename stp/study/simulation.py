"""The simulation loop."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from operator import attrgetter
from time import perf_counter
from typing import Any

import numpy as np

from stp.engine import Engine
from stp.errors import InputError, flag, whole
from stp.exact.budget import Unpaused, deadline_in
from stp.kernel.state import NONE
from stp.model import Event, Request, Scenario
from stp.model.request import shifted
from stp.model.scenario import check_scenario
from stp.study.result import Result

_OFFER_STEP_S = 60


def simulate(
    scenario: Scenario,
    strategy: str = "exact",
    *,
    offers_within_s: int = 0,
    hindsight: bool = False,
    deadline_s: float | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Result:
    """Offers the requests to an `Engine` with these `options` in order of booking, and lets the vehicles finish.

    A rider who is rejected takes the nearest offer within `offers_within_s`. `hindsight` adds the most that any
    dispatcher could have served to the summary. `progress` is called with the requests decided and their total.
    """
    check_scenario(scenario)
    flag(hindsight, "hindsight")
    deadline_in(deadline_s)
    day = _Day(scenario, strategy, whole(offers_within_s, "offers_within_s", 0), deadline_s, options)
    requests = sorted(scenario.requests, key=attrgetter("booked_at"))
    for done, request in enumerate(requests, 1):
        day.book(request)
        if progress:
            progress(done, len(requests))
    day.finish()

    engine, figures = day.engine, dict[str, Any]()
    if engine._desk.period_s:
        figures["batch_ms_max"] = engine._desk.slowest_batch_ms
    if hindsight:
        from stp.study.hindsight import hindsight_bound

        figures["hindsight_served"] = most = hindsight_bound(scenario)
        figures["hindsight_rejection_rate"] = 1 - most / len(requests) if requests else 0.0
    shifts = day.shifts if offers_within_s else None
    return Result(scenario, strategy, requests, engine._records, engine._desk.fleet, figures, shifts)


class _Engine(Engine):
    _needs_vehicles = False  # they may all join later


class _Day:
    """At one and the same time, vehicles join first, then requests are decided, and then the other events happen."""

    def __init__(
        self, scenario: Scenario, strategy: str, offers_within_s: int, deadline_s: float | None, options: dict[str, Any]
    ) -> None:
        joining = {event.id for event in scenario.events if event.event == "join"}
        self._joining = {vehicle.id: vehicle for vehicle in scenario.vehicles if vehicle.id in joining}
        present = [vehicle for vehicle in scenario.vehicles if vehicle.id not in joining]
        options = {"population": scenario.population if strategy == "anticipate" else None} | options
        self.engine = _Engine(scenario.network, present, strategy=strategy, objective=scenario.objective, **options)
        if offers_within_s and self.engine._desk.period_s:
            raise InputError("with batches, no time can be offered at once", "offers_within_s")
        self.shifts: dict[int, int] = {}
        self._offers_within_s, self._deadline_s = offers_within_s, deadline_s
        timed = [(event.at, event.event != "join", event) for event in scenario.events if event.at is not None]
        self._events = sorted(timed, key=lambda entry: entry[:2])[::-1]
        self._will_not_show = {event.id for event in scenario.events if event.event == "no_show"}
        self._awaited: set[int] = set()
        self._is_plain = not (scenario.events or offers_within_s or deadline_s)

    def book(self, request: Request) -> None:
        engine, now = self.engine, request.booked_at
        assert now is not None
        if self._is_plain:
            return engine._submit(request, now, math.inf, perf_counter())
        self._run_until(now)
        began, deadline = perf_counter(), deadline_in(self._deadline_s)
        with Unpaused(deadline):
            engine._submit(request, now, deadline, began)
        if self._offers_within_s and engine._records[-1].outcome.status != "accepted":
            self._take_offer(request, now, began)
        if request.id in self._will_not_show:
            self._awaited.add(len(engine._records) - 1)

    def finish(self) -> None:
        """After the last event, batches go on for as long as that can help."""
        engine = self.engine
        if self._events:
            self._run_until(self._events[0][0] + 1)
        closing = max(vehicle.shift_end for vehicle in engine._desk.fleet.vehicles)
        while engine._desk.pending:
            waiting, now = len(engine._desk.pending), int(engine._desk.next_batch)
            self._pass_time(now)
            if now >= closing or (len(engine._desk.pending) == waiting and not engine._desk.strategy.is_patient):
                engine._commit(engine._desk, now, engine._desk.expire())
        self._pass_time(math.inf)

    def _run_until(self, now: int) -> None:
        due = []
        while self._events and self._events[-1][:2] <= (now, False):
            due.append(self._events.pop())
        for (time, is_other), entries in groupby(due, key=lambda entry: entry[:2]):
            events = [entry[2] for entry in entries]
            self._pass_time(time)
            if is_other:
                self._happen(events, time)
            else:
                self.engine._join([self._joining[event.id] for event in events], time)
        self._pass_time(now)

    def _happen(self, events: Sequence[Event], now: int) -> None:
        for event in events:
            if event.event == "leave":
                self.engine.retire(event.id, now)
            else:
                self._withdraw(event.id, now)

    def _withdraw(self, name: str, now: int) -> None:
        self._awaited.discard(self.engine._numbers[name])
        try:
            self.engine.cancel(name, now)
        except InputError:  # it was rejected, or has been picked up
            self.engine.advance(now)

    def _pass_time(self, until: float) -> None:
        """Runs the batches and finds out the no-shows, each at its time."""
        engine = self.engine
        while True:
            gives_up, number = self._next_no_show()
            if min(gives_up, engine._desk.next_batch) > until or gives_up == engine._desk.next_batch == math.inf:
                return
            if gives_up < engine._desk.next_batch:
                self._withdraw(engine._requests[number].id, int(gives_up))
            else:
                engine.advance(int(engine._desk.next_batch), deadline_s=self._deadline_s)

    def _next_no_show(self) -> tuple[float, int]:
        if not self._awaited:
            return math.inf, NONE
        stops = self.engine._desk.fleet.state.stops
        awaited = (stops["vehicle"][1::2] != NONE) & np.isin(stops["request"][1::2], list(self._awaited))
        pickups = stops[::2][awaited]
        ends = (pickups["start"] + pickups["service"]).tolist()
        return min(zip(ends, pickups["request"].tolist(), strict=True), default=(math.inf, NONE))

    def _take_offer(self, request: Request, now: int, began: float) -> None:
        engine, within_s, shift = self.engine, self._offers_within_s, None
        for step in (_OFFER_STEP_S, -_OFFER_STEP_S):  # of two that are as near, the later
            found = engine._shift(request, now, step, within_s)
            shift, within_s = (shift, within_s) if found is None else (found, abs(found) - 1)
        if shift is not None:
            del engine._records[-1], engine._requests[-1]
            engine._submit(shifted(request, shift), now, math.inf, began)
            if engine._records[-1].outcome.status == "accepted":
                self.shifts[len(engine._records) - 1] = shift
