"""The engine: the clock, the fixed partial routes and the promises."""

import math
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self

from stp.dispatch import Options, Outcome, make_strategy
from stp.dispatch.admission import Admission
from stp.dispatch.desk import WITHDRAWN, Desk, Record, Resolved
from stp.errors import InputError, whole
from stp.exact.budget import Unpaused, deadline_in
from stp.kernel.fleet import Fleet
from stp.kernel.state import MANY
from stp.model import Decision, Objective, Policy, Request, Scenario, Stop, Vehicle
from stp.model.decision import quick_decision
from stp.model.objective import check_vehicle_for, checked_objective
from stp.model.request import shifted
from stp.model.scenario import check_request
from stp.model.vehicle import MOST_VEHICLES, check_fleet
from stp.travel import Network

if TYPE_CHECKING:
    from stp.dispatch.advice import Alternatives, Explanation

_new = tuple.__new__


class Engine:
    """Accepts or rejects rides while the vehicles drive, and keeps every promise.

    Each call states the time, `now`, which must not run backwards. A call that raises `InputError` changes
    nothing, and calls from several threads take turns. Without deadlines, the same calls and options give the
    same plan. docs/library.md describes the options.
    """

    _needs_vehicles = True

    def __init__(
        self,
        network: Network,
        vehicles: Iterable[Vehicle],
        *,
        strategy: str = "exact",
        objective: Objective = "served",
        policy: Policy | None = None,
        expected_requests: int | None = None,
        seed: int = 0,
        effort: float = 1.0,
        improve: float = 0.0,
        decline: bool = False,
        population: Mapping[str, float] | None = None,
        history: Sequence[Scenario] = (),
        period_s: int | None = None,
        until_empty: bool = False,
    ) -> None:
        vehicles = tuple(vehicles)
        if vehicles or self._needs_vehicles:
            check_fleet(network, vehicles)
        self._options = Options(seed, effort, improve, decline, population or {}, history, period_s, until_empty)
        self._admission = None if policy is None else Admission(policy, network, vehicles, expected_requests)
        fleet = Fleet(network, vehicles, checked_objective(objective, network, vehicles))
        self._desk = Desk(fleet, make_strategy(strategy, self._options, fleet))
        if until_empty and not self._desk.period_s:
            raise InputError("until_empty is a rule for batches, so it needs a period", "until_empty")
        self._lock = threading.RLock()
        self._now: int | None = None
        self._requests: list[Request] = []
        self._records: list[Record] = []
        self._numbers: dict[str, int] = {}
        self._cancelled: set[str] = set()

    @staticmethod
    def open(
        path: str | PathLike[str],
        network: Network | None = None,
        vehicles: Iterable[Vehicle] | None = None,
        **options: Any,
    ) -> "Engine":
        """An engine that keeps its state in a SQLite file. To create the file, give the arguments of `Engine`."""
        from stp.store.durable import DurableEngine

        return DurableEngine(path, network, vehicles, options)

    def close(self) -> None:
        """Releases the file of an engine from `open`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def now(self) -> int | None:
        """The time of the last call that moved the clock."""
        return self._now

    def request(self, request: Request, now: int | None = None, *, deadline_s: float | None = None) -> Decision:
        """Decides a request at `now`, by default its `booked_at`. An acceptance is a promise.

        With `deadline_s`, the search gives up in time to answer within so many seconds of the wall clock.
        """
        began, deadline = perf_counter(), deadline_in(deadline_s)
        with Unpaused(deadline), self._lock:
            self._submit(request, self._checked(request, now), deadline, began)
            return self._decision(request, self._records[-1])

    def check(self, request: Request, now: int | None = None, *, deadline_s: float | None = None) -> Decision:
        """The decision that `request` would give. Nothing changes, not even the clock."""
        began, deadline = perf_counter(), deadline_in(deadline_s)
        with Unpaused(deadline), self._lock:
            now = self._checked(request, now)
            outcome = self._outcome(self._ahead(now, deadline), request, deadline)
            return self._decision(request, Record(outcome, now, (perf_counter() - began) * 1000))

    def cancel(self, request_id: str, now: int) -> None:
        """Frees a request's seats, up to the end of its pickup's service (so also for a no-show).

        A vehicle that has already left for the pickup still drives there; that stop becomes a `move`.
        """
        with self._lock:
            now, number = self._checked_time(now), self._number(request_id)
            if request_id in self._cancelled:
                raise InputError(f"request {request_id!r} is already cancelled", "id")
            desk = self._desk.copy()
            resolved = desk.advance(now)
            desk.clear()
            if desk.pending.pop(number, None):
                resolved.append((number, Record(WITHDRAWN, now, 0.0)))
            elif dict(resolved).get(number, self._records[number]).outcome.status != "accepted":
                raise InputError(f"request {request_id!r} was not accepted, so it cannot be cancelled", "id")
            elif not desk.fleet.withdraw(number):
                raise InputError(f"request {request_id!r} cannot be cancelled: it has been picked up", "id")
            desk.tidy(True)
            self._commit(desk, now, resolved)
            self._cancelled.add(request_id)
            if self._admission:
                self._admission.release(request_id)

    def advance(self, now: int, *, deadline_s: float | None = None) -> list[Decision]:
        """Moves the clock, which fixes the stops that vehicles have left for and runs the batches that are due.

        Returns the decisions of those batches.
        """
        deadline = deadline_in(deadline_s)
        with Unpaused(deadline), self._lock:
            now = self._checked_time(now)
            resolved = self._desk.advance(now, deadline)
            self._commit(self._desk, now, resolved)
            return [self._decision(self._requests[number], record) for number, record in resolved]

    def add_vehicle(self, vehicle: Vehicle, now: int) -> None:
        """Lets a vehicle join. A shift that started before `now` starts now."""
        with self._lock:
            now = self._checked_time(now)
            check_fleet(self._desk.fleet.network, [vehicle])
            self._join([replace(vehicle, shift_start=max(vehicle.shift_start, now))], now)

    def retire(self, vehicle_id: str, now: int) -> int:
        """The vehicle takes no later request, hands over the rides that fit elsewhere, and finishes the rest.

        Returns the time at which its shift now ends.
        """
        with self._lock:
            now, vehicle = self._checked_time(now), self._desk.fleet.numbers.get(vehicle_id)
            if vehicle is None or self._desk.fleet.state.vehicles["closed_from"][vehicle] < MANY:
                raise InputError(f"there is no vehicle {vehicle_id!r} in service", "id")
            self._commit(self._desk, now, self._desk.advance(now))
            self._desk.clear()
            ends_at = self._desk.retire(vehicle, len(self._records))
            self._desk.tidy(True)
            return ends_at

    def decision(self, request_id: str) -> Decision:
        """A request's decision as it stands. Only a pending one ever changes."""
        with self._lock:
            number = self._number(request_id)
            return self._decision(self._requests[number], self._records[number])

    def stops(self) -> list[Stop]:
        """Every stop, past and planned, by vehicle and in driving order. Fixed are those with `departed_at < now`."""
        with self._lock:
            return self._desk.fleet.stops(list(self._numbers))

    def explain(self, request: Request, now: int | None = None) -> "Explanation":
        """Why the request would not be accepted, in words that are true. Nothing changes."""
        from stp.dispatch.advice import Explanation, explain

        with self._lock:
            desk = self._ahead(self._checked_inquiry(request, now))
            outcome = self._outcome(desk.copy(), request, math.inf)
            if outcome.status not in ("infeasible", "not_found"):
                return Explanation(outcome.status, outcome.reason or "it can be accepted")
            ride = desk.fleet.receive(desk.fleet.booking(request, len(self._records)), desk.fleet.now)
            return explain(desk.fleet, ride, self._options, self._requests)

    def alternatives(
        self, request: Request, now: int | None = None, *, within_s: int = 7_200, step_s: int = 60
    ) -> "Alternatives":
        """The nearest earlier and later windows that can be accepted now, in steps of `step_s`. Nothing changes."""
        from stp.dispatch.advice import Alternatives

        with self._lock:
            now, step_s = self._checked_inquiry(request, now), whole(step_s, "step_s", 1)
            shifts = [self._shift(request, now, step, whole(within_s, "within_s", 0)) for step in (-step_s, step_s)]
            return Alternatives(*(None if shift is None else shifted(request, shift) for shift in shifts))

    def quote(self, request: Request, now: int | None = None) -> float | None:
        """The least fare that covers what the ride adds to the costs; None if no route takes it. Nothing changes."""
        from stp.dispatch.incremental import cheapest_offer, least_fare

        with self._lock:
            if self._desk.fleet.objective != "profit":
                raise InputError("a quote needs the objective profit", "objective")
            request = replace(request, fare=0) if isinstance(request, Request) else request
            fleet = self._ahead(self._checked_inquiry(request, now)).fleet
            ride = fleet.receive(fleet.booking(request, len(self._records)), fleet.now)
            offer = cheapest_offer(fleet, ride, self._options.effort, math.inf)
            return None if offer is None else least_fare(fleet, ride, offer)

    def _submit(self, request: Request, now: int, deadline: float, began: float) -> None:
        """`request` without its checks and its answer."""
        desk, number = self._desk, len(self._records)
        fleet = desk.fleet
        if desk.is_simple and self._admission is None:
            outcome = desk.strategy.decide(fleet, fleet.receive(fleet.booking(request, number), now), deadline)
        else:
            self._commit(desk, now, desk.advance(now, deadline))
            desk.clear()
            outcome, booking = self._outcome(desk, request, deadline), fleet.booking(request, number)
            if outcome.status == "pending":
                desk.hold(booking)
            if self._admission and outcome.status in ("accepted", "pending"):
                self._admission.hold(request, now)
            desk.strategy.observe(booking.ride, now)
            desk.tidy(outcome.status == "accepted", deadline)
        self._now, self._numbers[request.id] = now, number
        self._requests.append(request)
        self._records.append(_new(Record, (outcome, now, (perf_counter() - began) * 1000)))

    def _outcome(self, desk: Desk, request: Request, deadline: float) -> Outcome:
        if self._admission and (objection := self._admission.objection(request, desk.fleet.now)):
            return Outcome("declined", "policy", objection)
        return desk.decide(desk.fleet.booking(request, len(self._records)), deadline)

    def _ahead(self, now: int, deadline: float = math.inf) -> Desk:
        """A copy of the desk at that time, to try things on."""
        desk = self._desk.copy()
        desk.tape = None
        desk.advance(now, deadline)
        desk.clear()
        return desk

    def _shift(self, request: Request, now: int, step_s: int, within_s: int) -> int | None:
        from stp.dispatch.advice import nearest_shift

        desk = self._ahead(now)
        if desk.period_s:
            raise InputError("with batches, no time can be offered at once", "period_s")

        def is_possible(other: Request) -> bool:
            return desk.copy().decide(desk.fleet.booking(other, len(self._records)), math.inf).status in (
                "accepted",
                "declined",
            )

        def is_accepted(other: Request) -> bool:
            return self._outcome(desk.copy(), other, math.inf).status == "accepted"

        return nearest_shift(request, step_s, within_s // abs(step_s), is_possible, is_accepted)

    def _join(self, vehicles: Sequence[Vehicle], now: int) -> None:
        fleet = self._desk.fleet
        check_fleet(fleet.network, vehicles)
        for vehicle in vehicles:
            check_vehicle_for(fleet.objective, vehicle)
            if vehicle.id in fleet.numbers:
                raise InputError(f"vehicle id {vehicle.id!r} is repeated", "id")
            if vehicle.breaks:
                Fleet(fleet.network, [vehicle])  # refuses breaks that do not fit
        whole(len(fleet.vehicles) + len(vehicles), "the number of vehicles", 1, MOST_VEHICLES)
        self._commit(self._desk, now, self._desk.advance(now))
        fleet.add_vehicles(vehicles)

    def _commit(self, desk: Desk, now: int, resolved: Resolved) -> None:
        self._desk, self._now = desk, now
        for number, record in resolved:
            self._records[number] = record
            if self._admission and record.outcome.status != "accepted":
                self._admission.release(self._requests[number].id)

    def _number(self, request_id: str) -> int:
        if not isinstance(request_id, str) or request_id not in self._numbers:
            raise InputError(f"there is no request {request_id!r}", "id")
        return self._numbers[request_id]

    def _checked_time(self, now: object) -> int:
        time = whole(now, "now")
        if self._now is not None and time < self._now:
            raise InputError(f"the clock cannot run backwards: now is {time}, after a call at {self._now}", "now")
        return time

    def _checked(self, request: Request, now: int | None) -> int:
        fleet = self._desk.fleet
        check_request(fleet.network, fleet.numbers, request, fleet.objective)
        if request.id in self._numbers:
            raise InputError(f"request id {request.id!r} is repeated: it has been decided already", "id")
        if now is None and (now := request.booked_at) is None:
            raise InputError(f"request {request.id!r} has no booked_at, so pass now", "now")
        return self._checked_time(now)

    def _checked_inquiry(self, request: Request, now: int | None) -> int:
        """Like `_checked`, but one may ask about a request that was rejected, and by default at the present time."""
        fleet = self._desk.fleet
        check_request(fleet.network, fleet.numbers, request, fleet.objective)
        if request.id in self._numbers and self.decision(request.id) and request.id not in self._cancelled:
            raise InputError(f"request {request.id!r} has been accepted already", "id")
        if now is None:
            now = max((time for time in (request.booked_at, self._now) if time is not None), default=None)
        if now is None:
            raise InputError(f"request {request.id!r} has no booked_at, so pass now", "now")
        return self._checked_time(now)

    def _decision(self, request: Request, record: Record) -> Decision:
        return decision_of(request, record, self._desk.fleet.vehicle_ids)


def decision_of(request: Request, record: Record, vehicle_ids: Sequence[str], shift_s: int = 0) -> Decision:
    (status, method, reason, vehicle, pickup_at, dropoff_at), decided_at, ms = record
    accepted = status == "accepted"
    return quick_decision(
        request=request.id,
        decided_at=decided_at,
        status=status,
        reason=reason,
        method=method,
        vehicle=vehicle_ids[vehicle] if accepted else None,
        pickup_at=pickup_at if accepted else None,
        dropoff_at=dropoff_at if accepted else None,
        decision_ms=ms,
        shift_s=shift_s,
    )
