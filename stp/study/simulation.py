"""The simulation loop."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from stp.engine.rehearsal import Rehearsal
from stp.errors import InputError, check_callback, flag, whole
from stp.model import Event, Request, Scenario
from stp.model.scenario import booking_time, check_scenario
from stp.solvers.budget import deadline_in
from stp.study.result import Result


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
    check_callback(progress, "progress")
    flag(hindsight, "hindsight")
    deadline_in(deadline_s)
    day = _Day(scenario, strategy, whole(offers_within_s, "offers_within_s", 0), deadline_s, options)
    requests = sorted(scenario.requests, key=attrgetter("booked_at"))
    day.book_all(requests if progress is None else _reporting(requests, progress))
    day.finish()

    books, figures = day.engine.books(), dict[str, Any]()
    if day.engine.has_batches:
        figures["batch_ms_max"] = books.slowest_batch_ms
    if hindsight:
        from stp.study.hindsight import hindsight_bound  # noqa: PLC0415 (it loads OR-Tools)

        figures["hindsight_served"] = most = hindsight_bound(scenario)
        figures["hindsight_rejection_rate"] = 1 - most / len(requests) if requests else 0.0
    shifts = day.shifts if offers_within_s else None
    return Result(scenario, strategy, books.entries, books.fleet, figures, shifts)


def _reporting(requests: Sequence[Request], progress: Callable[[int, int], object]) -> Iterator[Request]:
    for done, request in enumerate(requests, 1):
        yield request
        progress(done, len(requests))


class _Day:
    """At one and the same time, vehicles join first, then requests are decided, and then the other events happen."""

    def __init__(
        self, scenario: Scenario, strategy: str, offers_within_s: int, deadline_s: float | None, options: dict[str, Any]
    ) -> None:
        joining = {event.id for event in scenario.events if event.event == "join"}
        self._joining = {vehicle.id: vehicle for vehicle in scenario.vehicles if vehicle.id in joining}
        present = [vehicle for vehicle in scenario.vehicles if vehicle.id not in joining]
        options = {"population": scenario.population if strategy == "anticipate" else None} | options
        self.engine = Rehearsal(scenario, present, {"strategy": strategy, **options})
        if offers_within_s and self.engine.has_batches:
            raise InputError("with batches, no time can be offered at once", "offers_within_s")
        self.shifts: dict[int, int] = {}
        self._offers_within_s, self._deadline_s = offers_within_s, deadline_s
        timed = [(event.at, event.event != "join", event) for event in scenario.events if event.at is not None]
        self._events = sorted(timed, key=lambda entry: entry[:2])[::-1]
        self._will_not_show = {event.id for event in scenario.events if event.event == "no_show"}
        self._awaited: set[str] = set()  # those of them that have booked

    def book_all(self, requests: Iterable[Request]) -> None:
        has_more_than_bookings = self._events or self._will_not_show or self._offers_within_s or self._deadline_s
        if not has_more_than_bookings:
            return self.engine.book_all(requests)
        for number, request in enumerate(requests):
            self._book(number, request)

    def _book(self, number: int, request: Request) -> None:
        self._run_until(booking_time(request))
        entry = self.engine.book(request, deadline_in(self._deadline_s))
        if self._offers_within_s and entry.outcome.status != "accepted":
            shift = self.engine.take_offer(request, self._offers_within_s)
            self.shifts |= {} if shift is None else {number: shift}
        if request.id in self._will_not_show:
            self._awaited.add(request.id)

    def finish(self) -> None:
        if self._events:
            self._run_until(self._events[0][0] + 1)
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
                self.engine.join([self._joining[event.id] for event in events], time)
        self._pass_time(now)

    def _happen(self, events: Sequence[Event], now: int) -> None:
        for event in events:
            if event.event == "leave":
                self.engine.retire(event.id, now)
            else:
                self._withdraw(event.id, now)

    def _withdraw(self, name: str, now: int) -> None:
        self._awaited.discard(name)
        try:
            self.engine.cancel(name, now)
        except InputError:  # it was rejected, or has been picked up
            self.engine.advance(now)

    def _pass_time(self, until: float) -> None:
        """Runs the batches and finds out the no-shows, each at its time."""
        while True:
            gives_up, name = self.engine.first_pickup_to_end(self._awaited) if self._awaited else (math.inf, "")
            next_batch = self.engine.next_batch()
            if min(gives_up, next_batch) > until or gives_up == next_batch == math.inf:
                return
            if gives_up < next_batch:
                self._withdraw(name, int(gives_up))
            else:
                self.engine.advance(int(next_batch), deadline_s=self._deadline_s)
