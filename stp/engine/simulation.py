"""Holds the engine for a simulation, whose scenario has been checked as a whole."""

import math
from collections.abc import Collection, Mapping, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stp.dispatch.insertion import Cheapest
from stp.engine import batches, calls, groups
from stp.engine.checks import known_number
from stp.engine.engine import Engine
from stp.engine.entries import Entries, ReplayedDay
from stp.engine.journal import first_decisions
from stp.engine.ledger import Ledger, LedgerEntry
from stp.engine.setup import checked_setup
from stp.engine.state import EngineState
from stp.engine.transactions import Transactions
from stp.fleet import NONE, Fleet, compiling
from stp.fleet.operations.delays import Legs, present_legs
from stp.model import Request, Scenario, Vehicle
from stp.model.request import moved_by
from stp.model.scenario import booking_time, feed_of
from stp.travel import Place

if TYPE_CHECKING:
    from stp.proofs.proof import Proof

_OFFER_STEP_S = 60
_REPLAYED = ("first-fit", "cheapest", "exact")  # these strategies begin with insertion and screening
_FEWEST_WORTH_COMPILING = 1_000  # On a shorter day, a strategy that searches further spends its time on that.


class SimulationRecord(NamedTuple):
    """Holds what a simulated day has left behind, from which its result is made."""

    entries: Entries
    fleet: Fleet
    slowest_batch_ms: float


class SimulatedEngine(Engine):
    """Runs a simulated day. It may begin without vehicles, and a request may be assigned to one that joins later."""

    def __init__(
        self, scenario: Scenario, present: Sequence[Vehicle], options: Mapping[str, Any], can_wait: bool
    ) -> None:
        setup = checked_setup(
            scenario.network,
            present,
            objective=scenario.objective,
            stop_s=scenario.stop_s,
            traffic=scenario.traffic,
            gtfs=feed_of(scenario),
            may_be_empty=True,
            **options,
        )
        state = EngineState(setup, can_wait=can_wait)
        if len(present) < len(scenario.vehicles):
            state.expects_vehicles_until = max(vehicle.shift_end for vehicle in scenario.vehicles)
        self.options = setup.options
        self.has_batches, self._transactions = bool(state.period_s), Transactions(state)

    def book(self, request: Request, deadline: float = math.inf) -> LedgerEntry:
        """Decides a request at its `booked_at`, without the checks that `request` makes."""
        return self._transactions.change(calls.book, (request, request.booked_at), deadline)

    def expect(self, requests: Sequence[Request]) -> None:
        """Tells a new engine all the requests of its day in the order of booking, for `book_until`."""
        self._requests = requests
        self._transactions.read(_expect, (requests,))

    def book_until(self, end: int) -> None:
        """Does what `book` would for each further expected request before that number, as one transaction."""
        self._transactions.change(_book_until, (self._requests, end))

    def book_together(self, requests: Sequence[Request], deadline: float) -> list[LedgerEntry]:
        return self._transactions.change(groups.book_together, (requests, requests[0].booked_at), deadline)

    def entry(self, request_id: str) -> tuple[int, LedgerEntry]:
        return self._transactions.read(
            lambda state: (number := known_number(state, request_id), state.ledger.entry(number))
        )

    def take_offer(self, request: Request, within_s: int) -> int | None:
        """Books the nearest other time for a request that was just rejected.

        It returns how many seconds later that time is, or None if there is none.
        """
        return self._transactions.change(_take_offer, (request, within_s))

    def prove_rejection(self, request_ids: Sequence[str]) -> "Proof | None":
        """Returns a proof against one request or one group that has just been found infeasible, or None."""
        from stp.engine.rejections import prove_rejection  # noqa: PLC0415 (it loads OR-Tools)

        return self._transactions.read(
            lambda state: prove_rejection(state, [known_number(state, name) for name in request_ids])
        )

    def join(self, vehicles: Sequence[Vehicle], now: int) -> None:
        self._transactions.change(calls.join, (vehicles, now))

    def next_batch(self) -> float:
        """Returns the time of the next batch, which is infinite if no request is pending."""
        return self._transactions.read(batches.next_batch)

    def first_pickup_to_end(self, request_ids: Collection[str]) -> tuple[float, str]:
        """Returns when the first of these requests' pickups ends, and that request's id.

        The time is infinite if none of them has a pickup to come.
        """
        return self._transactions.read(_first_pickup_to_end, (request_ids,))

    def legs(self) -> Legs:
        """Returns the leg that each shift is on, or drove last."""
        return self._transactions.read(lambda state: present_legs(state.fleet))

    def shifts_of(self, vehicle_id: str) -> list[int]:
        return self._transactions.read(lambda state: state.fleet.roster.shifts_of(vehicle_id))

    def vehicle_id(self, shift: int) -> str:
        return self._transactions.read(lambda state: state.fleet.roster.ids[shift])

    def names_of(self, origin: int, place: int, request: int) -> tuple[Place, Place, str | None]:
        """Returns the two places and the request's id that these numbers stand for."""
        return self._transactions.read(_names_of, (origin, place, request))

    def record(self) -> SimulationRecord:
        return self._transactions.read(_record)


def _record(state: EngineState) -> SimulationRecord:
    replayed = state.ledger.archive if isinstance(state.ledger.archive, ReplayedDay) else None
    entries = Entries(state.ledger.entries | first_decisions(state.ledger, state.journal), replayed)
    return SimulationRecord(entries, state.fleet, state.batches.slowest_ms)


def _names_of(state: EngineState, origin: int, place: int, request: int) -> tuple[Place, Place, str | None]:
    names = state.fleet.atlas.names
    return names[origin], names[place], None if request == NONE else state.ledger.entry(request).request.id


def _expect(state: EngineState, requests: Sequence[Request]) -> None:
    """Prepares to leave requests to the kernel, unless the options ask for a step that it does not take."""
    options = state.options
    has_other_steps = state.admission or state.period_s or state.narrows_promises or state.needs_reoptimising
    is_plain = options.objective in ("served", "distance") and not (has_other_steps or state.setup.driving.keeps_slack)
    fewest = _FEWEST_WORTH_COMPILING if state.strategy.needs else 1
    if options.strategy in _REPLAYED and is_plain and len(requests) >= fewest:
        compiling.load("replay")
        state.ledger = Ledger(ReplayedDay(state.fleet.network, requests), is_written_back=False)


def _book_until(state: EngineState, requests: Sequence[Request], end: int, deadline: float) -> None:
    ledger, fleet, day = state.ledger, state.fleet, state.ledger.archive
    while ledger.count < end:
        needs_python = fleet.is_disrupted or fleet.has_arrivals or not fleet.places.has_all_travel
        if isinstance(day, ReplayedDay) and isinstance(state.strategy, Cheapest) and not needs_python:
            first, searches_further = ledger.count, bool(state.strategy.needs)
            ledger.count = day.decided = day.replay.decide(fleet, first, end, state.strategy.choice, searches_further)
            if ledger.count > first:
                state.now = requests[ledger.count - 1].booked_at
        if ledger.count < end:
            calls.book(state, requests[ledger.count], booking_time(requests[ledger.count]), deadline)


def _take_offer(state: EngineState, request: Request, within_s: int, deadline: float) -> int | None:
    from stp.engine.advice.inquiry import Inquiry  # noqa: PLC0415 (advice loads OR-Tools)
    from stp.engine.advice.other_times import nearest_offsets  # noqa: PLC0415

    now, number, offset = state.fleet.now, state.ledger.count - 1, None
    began = perf_counter() - state.ledger.entry(number).ms / 1000
    for step in (_OFFER_STEP_S, -_OFFER_STEP_S):  # of two offers that are as near, the later wins
        [found] = nearest_offsets(Inquiry(state, request, now), [step], within_s)
        if found is not None:
            offset, within_s = found, abs(found) - 1
    if offset is None:
        return None
    entry = calls.decide(state, moved_by(request, offset), number, now, deadline)
    if entry.outcome.status != "accepted":
        return None
    state.ledger.replace(number, entry._replace(ms=(perf_counter() - began) * 1000))
    return offset


def _first_pickup_to_end(state: EngineState, request_ids: Collection[str]) -> tuple[float, str]:
    fleet, ids = state.fleet, {state.ledger.number(name): name for name in request_ids}
    rides = fleet.rides(np.concatenate([fleet.movable(), fleet.on_board()]))
    ends = zip(rides.boarded_at.tolist(), rides.request.tolist(), strict=True)
    time, number = min((end for end in ends if end[1] in ids), default=(math.inf, None))
    return time, ids.get(number, "")
