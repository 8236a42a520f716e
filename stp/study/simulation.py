"""Runs the simulation loop."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from stp import errors
from stp.dispatch import strategy_name
from stp.engine.simulation import SimulatedEngine
from stp.errors import InputError, StrategyError, check_callback, duration, flag
from stp.formats.gtfs.reading import checked_feed
from stp.model import Decision, Event, Request, Scenario
from stp.model.event import CHANGES, VEHICLE_EVENTS
from stp.model.policy import to_seconds
from stp.model.scenario import COST_RATES, booking_time, check_scenario
from stp.model.times import Duration
from stp.model.travel_noise import TravelNoise
from stp.model.vehicle import shifts_by_id
from stp.options import SCENARIO_DEFAULTS, StrategyFunction
from stp.solvers.budget import deadline_in
from stp.study.result import Result, figures_of
from stp.study.simulated_delays import SimulatedDelays

if TYPE_CHECKING:
    from stp.proofs.proof import Proof

_STEPS_OF_PROGRESS = 500


def simulate(
    scenario: Scenario,
    strategy: str | StrategyFunction = "exact",
    *,
    offers_within_s: Duration = 0,
    hindsight: bool = False,
    proofs: bool = False,
    deadline_s: float | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Result:
    """Offers the requests to an `Engine` with these `options` in order of booking, and lets the vehicles finish.

    A rider who is rejected takes the nearest offer within `offers_within_s`. `hindsight` adds the most that any
    dispatcher could have served to the summary. With `noise`, legs really take other times than planned, which are
    drawn from the `seed`. With `proofs`, the result keeps a proof of each `infeasible` decision that has one, for its
    `save` and its `audit`. `progress` is called with the requests decided and their total.
    """
    check_scenario(scenario)
    check_callback(progress, "progress")
    flag(hindsight, "hindsight")
    deadline_in(deadline_s)
    scenario = _with_overrides(scenario, options)
    options |= {
        name: scenario.defaults[name]
        for name in SCENARIO_DEFAULTS
        if options.get(name) is None and name in scenario.defaults
    }
    options = {name: value for name, value in options.items() if value is not None or name not in SCENARIO_DEFAULTS}
    within_s = duration(offers_within_s, "offers_within_s")
    day = _SimulatedDay(scenario, strategy, within_s, deadline_s, options)
    day.proofs = {} if flag(proofs, "proofs") else None
    requests = _in_order(scenario.requests)
    day.book_all(requests, progress)
    day.finish()

    record, used = day.engine.record(), day.engine.options
    figures = figures_of(used, record.slowest_batch_ms if day.engine.has_batches else None)
    if used.noise:
        figures |= {"noise": used.noise, "noise_seed": used.seed}
    if proofs and used.policy and used.policy.adv:
        figures["notice_s"] = to_seconds(used.policy.adv)
    if proofs and used.gtfs:
        figures["gtfs"] = True
    if hindsight:
        from stp.study.hindsight import hindsight_bound  # noqa: PLC0415 (it loads OR-Tools)

        figures["hindsight_served"] = most = hindsight_bound(scenario)
        figures["hindsight_rejection_rate"] = 1 - most / len(requests) if requests else 0.0
    offsets = day.offsets if offers_within_s else None
    return Result(
        scenario,
        strategy_name(strategy),
        record.entries,
        record.fleet,
        figures,
        offsets,
        day.changes,
        day.proofs,
        options=used,
        offers_within_s=within_s,
        deadline_s=deadline_s,
    )


def _with_overrides(scenario: Scenario, options: dict[str, Any]) -> Scenario:
    """Moves those of the options that are a scenario's own out of `options`, and returns the scenario with them."""
    options["gtfs"] = checked_feed(options.get("gtfs"))
    given = {name: value for name in ("stop_s", "traffic", "gtfs") if (value := options.pop(name, None)) is not None}
    if rates := {
        name: errors.number(value, name, 0) for name in COST_RATES if (value := options.pop(name, None)) is not None
    }:
        given["defaults"] = {**scenario.defaults, **rates}
    return replace(scenario, **given) if given else scenario


def _in_order(requests: Sequence[Request]) -> list[Request]:
    """Returns the requests in the order of booking, with the members of a group one after another."""
    ordered = sorted(requests, key=attrgetter("booked_at"))
    if any(map(attrgetter("group"), ordered)):
        firsts: dict[object, int] = {}
        ranks = {one.id: firsts.setdefault(one.group or position, position) for position, one in enumerate(ordered)}
        ordered.sort(key=lambda request: ranks[request.id])
    return ordered


class _SimulatedDay:
    """Plays a scenario's requests and events against an engine.

    At one and the same time, vehicles join first, then requests are decided, and then the other events happen.
    """

    def __init__(
        self,
        scenario: Scenario,
        strategy: str | StrategyFunction,
        offers_within_s: int,
        deadline_s: float | None,
        options: dict[str, Any],
    ) -> None:
        joining = {event.id for event in scenario.events if event.event == "join"}
        self._joining = shifts_by_id(vehicle for vehicle in scenario.vehicles if vehicle.id in joining)
        present = [vehicle for vehicle in scenario.vehicles if vehicle.id not in joining]
        options = {"population": scenario.population if strategy == "anticipate" else None} | options
        self.engine = SimulatedEngine(scenario, present, {"strategy": strategy, **options}, can_wait=deadline_s is None)
        if offers_within_s and self.engine.has_batches:
            raise InputError("with batches, no time can be offered at once", "offers_within_s")
        travel_noise = TravelNoise(self.engine.options.noise, self.engine.options.seed)
        self._delays = (
            SimulatedDelays(self.engine, travel_noise, len(scenario.vehicles), deadline_s)
            if travel_noise.noise
            else None
        )
        self.offsets: dict[int, int] = {}
        self.proofs: dict[str, Proof] | None = None  # by the id of the rejected request, if they are wanted
        self.changes: list[Decision] = []  # on the events amend and assign
        self._has_groups = any(map(attrgetter("group"), scenario.requests))
        self._offers_within_s, self._deadline_s = offers_within_s, deadline_s
        timed = [(event.at, event.event != "join", event) for event in scenario.events if event.at is not None]
        self._events = sorted(timed, key=lambda entry: entry[:2])[::-1]
        self._will_not_show = {event.id for event in scenario.events if event.event == "no_show"}
        self._broken: set[str] = set()
        self._awaited: set[str] = set()  # those of them that have booked

    def book_all(self, requests: Sequence[Request], progress: Callable[[int, int], object] | None) -> None:
        acts_on_each = self._will_not_show or self._offers_within_s or self._deadline_s or self._delays
        acts_on_each = acts_on_each or self._has_groups or self.proofs is not None
        is_one_by_one = acts_on_each or (self._events and self.engine.has_batches)
        most = len(requests) if progress is None else len(requests) // _STEPS_OF_PROGRESS + 1
        steps = self._book_one_by_one(requests) if is_one_by_one else self._book_between_events(requests, most)
        done = 0
        for decided in steps:
            if progress is not None:
                for count in range(done + 1, decided + 1):
                    progress(count, len(requests))
            done = decided

    def _book_between_events(self, requests: Sequence[Request], most: int) -> Iterator[int]:
        """Books at most so many requests in each call, and yields how many have been decided."""
        self.engine.expect(requests)
        done = 0
        while done < len(requests):
            end = min(done + most, len(requests))
            if self._events:
                self._run_until(booking_time(requests[done]))
            if self._events:
                due = self._events[-1][:2]
                end = bisect_left(requests, due, done, end, key=lambda one: (booking_time(one), False))
            self.engine.book_until(done := end)
            yield done

    def _book_one_by_one(self, requests: Sequence[Request]) -> Iterator[int]:
        for _, members in groupby(enumerate(requests), key=lambda one: one[1].group or one[0]):
            numbers, together = zip(*members, strict=True)
            self._run_until(booking_time(together[0]))
            if together[0].group is None:
                self._book(numbers[0], together[0])
            else:
                self.engine.book_together(together, deadline_in(self._deadline_s))
            if self.proofs is not None:
                self._prove([request.id for request in together])
            self._awaited.update(request.id for request in together if request.id in self._will_not_show)
            yield numbers[-1] + 1

    def _book(self, number: int, request: Request) -> None:
        entry = self.engine.book(request, deadline_in(self._deadline_s))
        if self._offers_within_s and entry.outcome.status != "accepted":
            offset = self.engine.take_offer(request, self._offers_within_s)
            self.offsets |= {} if offset is None else {number: offset}

    def _prove(self, together: Sequence[str]) -> None:
        """Keeps a proof if one of these requests, which have just been decided together, is infeasible."""
        assert self.proofs is not None
        for name in together:
            if self.engine.entry(name)[1].outcome.status == "infeasible" and (
                proof := self.engine.prove_rejection(together)
            ):
                self.proofs[name] = proof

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
                self.engine.join([shift for event in events for shift in self._joining[event.id]], time)
        self._pass_time(now)

    def _happen(self, events: Sequence[Event], now: int) -> None:
        for event in events:
            if self._delays:
                self._pass_time(now)
            if event.event in VEHICLE_EVENTS:
                self._apply_to_vehicle(event, now)
            elif event.event in CHANGES:
                self._change(event, now)
            else:
                self._withdraw(event.id, now)

    def _apply_to_vehicle(self, event: Event, now: int) -> None:
        if event.event == "breakdown":
            self.engine.breakdown(event.id, now, deadline_s=self._deadline_s)
            self._broken.add(event.id)
        elif event.seconds is not None:
            self.engine.delay(event.id, event.seconds, now, deadline_s=self._deadline_s)
            if self._delays:
                self._delays.add_delay(event.id, event.seconds, now)
        elif event.id not in self._broken:
            self.engine.retire(event.id, now)

    def _change(self, event: Event, now: int) -> None:
        engine = self.engine
        try:
            if event.request is None:
                decision = engine.assign(event.id, event.vehicle, now, deadline_s=self._deadline_s)
            else:
                decision = engine.amend(event.request, now, deadline_s=self._deadline_s)
        except StrategyError:
            raise
        except InputError as error:  # it was rejected or has been picked up, or the vehicle has not joined
            decision = Decision(event.id, now, "declined", str(error), event.event)
            engine.advance(now)
        self.changes.append(decision)

    def _withdraw(self, name: str, now: int) -> None:
        self._awaited.discard(name)
        try:
            self.engine.cancel(name, now)
        except InputError:  # it was rejected, or has been picked up
            self.engine.advance(now)

    def _pass_time(self, until: float) -> None:
        """Drives the legs, runs the batches and finds out the no-shows, each at its time."""
        while True:
            gives_up, name = self.engine.first_pickup_to_end(self._awaited) if self._awaited else (math.inf, "")
            next_batch = self.engine.next_batch()
            next_delay = self._delays.next_time() if self._delays else math.inf
            if (first := min(gives_up, next_batch, next_delay)) > until or first == math.inf:
                return
            if self._delays and next_delay == first:
                self._delays.happen(int(next_delay))
            elif gives_up < next_batch:
                self._withdraw(name, int(gives_up))
            else:
                answers = self.engine.advance(int(next_batch), deadline_s=self._deadline_s)
                for answer in answers if self.proofs is not None else ():
                    self._prove([answer.request])
