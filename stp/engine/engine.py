"""Holds the engine as its users see it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import timedelta
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

from stp import errors
from stp.engine import calls, changes, disruptions, groups, observing, queries
from stp.engine.setup import checked_setup
from stp.engine.state import EngineState
from stp.engine.store.opening import back_up, open_engine
from stp.engine.transactions import Transactions
from stp.errors import duration
from stp.model import Decision, Objective, Policy, Replan, Request, Scenario, Stop, Vehicle
from stp.model.flex import Feed
from stp.model.times import Duration, Moment
from stp.model.vehicle_state import VehicleState
from stp.options import Options, StrategyFunction
from stp.solvers.budget import deadline_in
from stp.travel import Network, Place

if TYPE_CHECKING:
    from stp.engine.advice import Alternatives, Explanation
    from stp.proofs.proof import Proof
    from stp.snapshots.snapshot import Snapshot
    from stp.study.result import Result

_OPTION_NAMES = [option.name for option in fields(Options) if option.name != "opening"]


class Engine:
    """Accepts or rejects rides while the vehicles drive, and keeps every promise.

    Each call states the time, `now`, which must not run backwards. A call is done wholly or not at all, and calls
    from several threads take turns. Without deadlines, the same calls and options give the same plan.
    docs/library.md describes the options.
    """

    def __init__(
        self,
        network: Network,
        vehicles: Iterable[Vehicle],
        *,
        strategy: str | StrategyFunction = "exact",
        objective: Objective = "served",
        policy: Policy | None = None,
        expected_requests: int | None = None,
        seed: int = 0,
        effort: float = 1.0,
        improve: float = 0.0,
        decline: bool = False,
        population: Mapping[str, float] | None = None,
        history: Sequence[Scenario] = (),
        period_s: Duration | None = None,
        until_empty: bool = False,
        stop_s: Duration = 0,
        traffic: Mapping[Any, float] | None = None,
        promise_s: Duration | None = None,
        answer_within_s: Duration | None = None,
        divert: bool = False,
        noise: float = 0.0,
        on_time: float | None = None,
        gtfs: Feed | str | PathLike[str] | None = None,
    ) -> None:
        given = locals()
        setup = checked_setup(network, vehicles, **{name: given[name] for name in _OPTION_NAMES})
        self._transactions = Transactions(EngineState(setup))

    @staticmethod
    def open(
        path: str | PathLike[str],
        network: Network | None = None,
        vehicles: Iterable[Vehicle] | None = None,
        **options: Any,
    ) -> "Engine":
        """Opens an engine that keeps its state in a SQLite file. To create the file, give the arguments of `Engine`.

        A `strategy` that is a function must be given again each time.
        """
        location, fresh = errors.path(path, "path"), None
        function = options["strategy"] if callable(options.get("strategy")) else None
        if network is not None or vehicles is not None or len(options) > (function is not None):
            setup = checked_setup(network, () if vehicles is None else vehicles, **options)  # type: ignore[arg-type]
            fresh = EngineState(setup)
        return _EngineOn(Transactions(*open_engine(location, fresh, function)))

    @staticmethod
    def resume(snapshot: "Snapshot", **options: Any) -> "Engine":
        """Returns a new engine that goes on from the snapshot. It takes the options of `Engine`."""
        return _EngineOn(Transactions(_snapshots().resumed(snapshot, options)))

    def snapshot(self, now: Moment | None = None) -> "Snapshot":
        """Returns the fleet's state at `now`, by default the time of the last call. Nothing changes."""
        return self._transactions.read(_snapshots().snapshot, (now,))

    def fork(self) -> "Engine":
        """Returns an independent engine in memory that has the same history, and would give the same answers."""
        return _EngineOn(Transactions(self._transactions.read(queries.fork, (self._transactions.file,))))

    def result(self) -> "Result":
        """Returns the result of the calls so far, as if the vehicles now finished their plans. Nothing changes."""
        from stp.study.driven_day import result_of  # noqa: PLC0415 (it loads the reports)

        return result_of(self._transactions.read(queries.fork, (self._transactions.file,)))

    def close(self) -> None:
        """Releases the file of an engine from `open`."""
        if file := self._transactions.file:
            self._transactions.read(lambda _: file.close())

    def backup(self, path: str | PathLike[str]) -> None:
        """Writes a complete copy as one file, which `Engine.open` opens. It replaces an earlier backup there."""
        self._transactions.read(back_up, (self._transactions.file, errors.path(path, "path")))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def now(self) -> int | None:
        """Returns the time of the last call that moved the clock, or None before the first."""
        return self._transactions.read(lambda state: state.now)

    def request(
        self, request: Request, now: Moment | None = None, *, deadline_s: float | timedelta | None = None
    ) -> Decision:
        """Decides a request at `now`, by default its `booked_at`. An acceptance is a promise.

        With `deadline_s`, the search gives up in time to answer within so many seconds of the wall clock.
        In an engine from `open`, the same request again gets the same decision.
        """
        call = calls.request if self._transactions.file is None else calls.request_or_repeat
        return self._transactions.change(call, (request, now), deadline_in(deadline_s))

    def request_all(
        self, requests: Iterable[Request], now: Moment | None = None, *, deadline_s: float | timedelta | None = None
    ) -> list[Decision]:
        """Accepts all of these requests or none, such as a ride and its return. They wait for no batch."""
        call = groups.request_all if self._transactions.file is None else groups.request_all_or_repeat
        return self._transactions.change(call, (errors.listed(requests, "requests"), now), deadline_in(deadline_s))

    def amend(self, request: Request, now: Moment, *, deadline_s: float | timedelta | None = None) -> Decision:
        """Decides on a changed booking, which has the id of the old one. Unless it is accepted, the old one stands."""
        return self._transactions.change(changes.amend, (request, now), deadline_in(deadline_s))

    def assign(
        self, request_id: str, vehicle_id: str | None, now: Moment, *, deadline_s: float | timedelta | None = None
    ) -> Decision:
        """Pins a ride to a vehicle, or unpins it with None. Unless that is accepted, nothing changes but the clock."""
        return self._transactions.change(changes.assign, (request_id, vehicle_id, now), deadline_in(deadline_s))

    def check(
        self, request: Request, now: Moment | None = None, *, deadline_s: float | timedelta | None = None
    ) -> Decision:
        """Returns the decision that `request` would give. Nothing changes, not even the clock."""
        deadline = deadline_in(deadline_s)
        return self._transactions.read(queries.check, (request, now, deadline), deadline)

    def cancel(self, request_id: str, now: Moment) -> None:
        """Frees a request's seats, up to the end of its pickup's service (so also for a no-show).

        A vehicle that has already left for the pickup still drives there; that stop becomes a `move`.
        """
        return self._transactions.change(calls.cancel, (request_id, now))

    def advance(self, now: Moment, *, deadline_s: float | timedelta | None = None) -> list[Decision]:
        """Moves the clock, which fixes the stops that vehicles have left for and runs the batches that are due.

        Returns the decisions of those batches.
        """
        return self._transactions.change(calls.advance, (now,), deadline_in(deadline_s))

    def add_vehicle(self, vehicle: Vehicle, now: Moment) -> None:
        """Lets a vehicle join, or gives it another shift. A shift that started before `now` starts now."""
        return self._transactions.change(calls.add_vehicle, (vehicle, now))

    def retire(self, vehicle_id: str, now: Moment) -> int:
        """Retires a vehicle, and returns the time at which its shift now ends.

        It takes no later request, hands over the rides that fit elsewhere, and finishes the rest.
        """
        return self._transactions.change(calls.retire, (vehicle_id, now))

    def delay(
        self, vehicle_id: str, seconds: Duration, now: Moment, *, deadline_s: float | timedelta | None = None
    ) -> Replan:
        """Reports that a vehicle will be free at its present stop so much later than planned, or sooner if negative.

        The new plan keeps every promise if the search finds a way, and otherwise has the least lateness that it finds.
        """
        return self._transactions.change(disruptions.delay, (vehicle_id, seconds, now), deadline_in(deadline_s))

    def breakdown(
        self, vehicle_id: str, now: Moment, place: Place | None = None, *, deadline_s: float | timedelta | None = None
    ) -> Replan:
        """Reports that a vehicle has stopped for good, at `place` or else where the plan has it.

        Others take over its rides, and fetch its riders from there.
        """
        return self._transactions.change(disruptions.breakdown, (vehicle_id, now, place), deadline_in(deadline_s))

    def observe(
        self, vehicle_state: VehicleState | Vehicle, now: Moment, *, deadline_s: float | timedelta | None = None
    ) -> Replan:
        """Reports that a vehicle is at this place, free from then and with exactly these riders, whatever was planned.

        A ride that the state's plan names twice has not been fetched. One that was on board and is not named has
        alighted. The other promised rides are kept, and replanned as after a delay.
        """
        return self._transactions.change(observing.observe, (vehicle_state, now), deadline_in(deadline_s))

    def decision(self, request_id: str) -> Decision:
        """Returns a request's decision. That changes only if it was pending, or when a change is accepted."""
        return self._transactions.read(queries.decision, (request_id,))

    def stops(self) -> list[Stop]:
        """Returns every stop, past and planned, by vehicle and in driving order.

        The stops with `departed_at < now` are fixed. Under `divert`, such a stop is fixed only once the vehicle is
        there.
        """
        return self._transactions.read(queries.stops, (self._transactions.file,))

    def explain(
        self, request: Request, now: Moment | None = None, *, deadline_s: float | timedelta | None = None
    ) -> "Explanation":
        """Says why the request would not be accepted, in words that are true.

        It searches for a second or two or, with `deadline_s`, as thoroughly as that time allows. Nothing changes, and
        no other call waits.
        """
        deadline, advice = deadline_in(deadline_s), _advice()
        return advice.explain(self._transactions.read(advice.inquire, (request, now, True)), deadline)

    def prove(self, request: Request, now: Moment | None = None) -> "Proof | None":
        """Returns a proof that no plan serves the request, or None if there is a plan or no proof can be written.

        Nothing changes, and no other call waits.
        """
        advice = _advice()
        return advice.prove(self._transactions.read(advice.inquire, (request, now, True)))

    def alternatives(
        self,
        request: Request,
        now: Moment | None = None,
        *,
        within_s: Duration = 7_200,
        step_s: Duration = 60,
        deadline_s: float | timedelta | None = None,
    ) -> "Alternatives":
        """Returns the request with the nearest earlier and later time windows found that can be accepted now.

        The windows move in steps of `step_s`, by at most `within_s`. It searches for about a second or, with
        `deadline_s`, as thoroughly as that time allows. Nothing changes, and no other call waits.
        """
        deadline, advice = deadline_in(deadline_s), _advice()
        inquiry = self._transactions.read(advice.inquire, (request, now, False))
        return advice.alternatives(inquiry, duration(within_s, "within_s"), duration(step_s, "step_s", 1), deadline)

    def quote(self, request: Request, now: Moment | None = None) -> float | None:
        """Returns the least fare that covers what the ride adds to the costs, or None if no route takes it.

        Nothing changes.
        """
        return self._transactions.read(_advice().quote, (request, now))


class _EngineOn(Engine):
    def __init__(self, transactions: Transactions) -> None:
        self._transactions = transactions


def _advice() -> ModuleType:
    from stp.engine import advice  # noqa: PLC0415 (it loads OR-Tools)

    return advice


def _snapshots() -> ModuleType:
    from stp.engine import snapshots  # noqa: PLC0415 (it loads OR-Tools)

    return snapshots
