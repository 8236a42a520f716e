"""Says what each call does to the state. `Transactions` runs these functions, and undoes one that raises."""

from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter

from stp.dispatch import Outcome
from stp.engine import batches
from stp.engine.changing import catch_up, changing_routes, move_clock
from stp.engine.checks import (
    check_joining,
    checked_request,
    checked_time,
    known_number,
    ride_before_boarding,
    shifts_in_service,
)
from stp.engine.correcting import take_back
from stp.engine.journal import JournalEntry
from stp.engine.ledger import LedgerEntry, decision_of
from stp.engine.promises import confirm
from stp.engine.reoptimisation import reoptimise
from stp.engine.state import EngineState
from stp.engine.stretches import first_taken
from stp.errors import InputError
from stp.fleet import RideSpec, compiling
from stp.fleet.operations import delays, retiring
from stp.model import Decision, Request, Vehicle
from stp.model.vehicle import check_fleet


def request(state: EngineState, request: Request, now: int | None, deadline: float) -> Decision:
    entry = book(state, request, checked_request(state, request, now), deadline)
    return decision_of(entry, state.fleet.roster.ids)


def request_or_repeat(state: EngineState, again: Request, now: int | None, deadline: float) -> Decision:
    """Decides a request, or returns its decision if it has been made before.

    So a caller that has lost the answer can simply ask again.
    """
    decision = earlier_decision(state, again)
    return request(state, again, now, deadline) if decision is None else decision


def earlier_decision(state: EngineState, request: Request) -> Decision | None:
    """Returns the decision on the same request made before, or None. It refuses the same id with other content."""
    number = state.ledger.number(request.id) if isinstance(request, Request) else None
    if number is None:
        return None
    entry = state.ledger.entry(number)
    if replace(entry.request, booked_at=request.booked_at) != request:
        raise InputError(f"request id {request.id!r} is repeated, with other content", "id")
    return decision_of(entry, state.fleet.roster.ids)


def book(state: EngineState, request: Request, now: int, deadline: float) -> LedgerEntry:
    """Decides a request that is known to be valid, and enters it in the ledger."""
    ledger = state.ledger
    entry = decide(state, request, ledger.count, now, deadline)
    ledger.add(entry)
    return entry


def decide(state: EngineState, request: Request, number: int, now: int, deadline: float) -> LedgerEntry:
    """Takes a request through every step, and returns the entry for the ledger.

    The steps are to catch up with the clock, ask the policy, ask the strategy, and reoptimise.
    """
    began = perf_counter()
    if state.batches.pending or state.needs_way_made or state.fleet.is_disrupted:
        catch_up(state, now, deadline)
    state.now = now
    if state.admission:
        spec = state.spec(request, number, now)
        outcome = judge(state, request, state.specs(request, number, now), now, deadline)
    else:
        spec = state.fleet.spec(request, number)
        outcome = _ask_strategy(state, request, spec, now, deadline)

    quota = 0
    if outcome.status == "pending":
        batches.hold(state, number, spec)
    elif state.batches.is_stuck and outcome.status == "accepted":
        batches.wake(state)
    if state.admission and outcome.status in ("accepted", "pending"):
        quota = state.admission.share(request, now)
        state.quota_used += quota
    if state.strategy.memory:
        state.strategy = state.strategy.having_seen([(now, spec.ride)])
    if state.needs_reoptimising:
        reoptimise(state, outcome.status == "accepted", deadline)
    elif state.fleet.is_disrupted:
        delays.hold_to_plan(state.fleet)
    if outcome.method != "insertion":
        began += compiling.seconds_since(began)
    return LedgerEntry(request, outcome, now, (perf_counter() - began) * 1000, now, quota)


def judge(state: EngineState, request: Request, specs: Sequence[RideSpec], now: int, deadline: float) -> Outcome:
    """Asks the policy about a request, and then the strategy about each of its `specs` until one is taken.

    If the outcome is accepted, the ride is in a route.
    """
    if state.admission and (objection := state.admission.objection(request, now, state.quota_used)):
        state.fleet.advance(now)
        return objection
    return first_taken(_ask_strategy(state, request, spec, now, deadline) for spec in specs)


def _ask_strategy(state: EngineState, request: Request, spec: RideSpec, now: int, deadline: float) -> Outcome:
    fleet = state.fleet
    ride = fleet.receive(spec, now)
    if state.period_s and state.strategy.holds(fleet, ride):
        return batches.first_answer(state, ride)
    strategy = state.strategy_for([spec], [request]) if state.strategy.is_users_own else state.strategy
    outcome = strategy.decide(fleet, ride, deadline)
    if (state.narrows_promises or fleet.has_arrivals) and outcome.status == "accepted":
        return confirm(state, request, ride, outcome)
    return outcome


def advance(state: EngineState, now: int, deadline: float) -> list[Decision]:
    answered = move_clock(state, checked_time(state, now), deadline)
    return [decision_of(state.ledger.entry(number), state.fleet.roster.ids) for number in answered]


def cancel(state: EngineState, request_id: str, now: int, deadline: float) -> None:
    now, number = checked_time(state, now), known_number(state, request_id)
    if state.ledger.entry(number).is_cancelled:
        raise InputError(f"request {request_id!r} is already cancelled", "id")
    with changing_routes(state, now, deadline):
        if number in state.batches.pending:
            batches.answer(state, {number: batches.WITHDRAWN})
        elif state.ledger.entry(number).outcome.status != "accepted":
            raise InputError(f"request {request_id!r} was not accepted, so it cannot be cancelled", "id")
        else:
            if number not in state.stranded:
                ride_before_boarding(state, number, "cancelled")
            take_back(state, number)
        entry = state.ledger.entry(number)
        state.ledger.replace(number, entry._replace(is_cancelled=True, quota=0))
        state.quota_used -= entry.quota
    state.journal.append(JournalEntry(now, "cancel", request_id))


def add_vehicle(state: EngineState, vehicle: Vehicle, now: int, deadline: float) -> None:
    now = checked_time(state, now)
    check_fleet(state.fleet.network, [vehicle], state.fleet.driving.traffic)
    join(state, [replace(vehicle, shift_start=max(vehicle.shift_start, now))], now, deadline)


def join(state: EngineState, vehicles: Sequence[Vehicle], now: int, deadline: float) -> None:
    """Adds these vehicles to the fleet at `now`, with their shifts as they are given."""
    check_joining(state.fleet, vehicles)
    advance(state, now, deadline)
    state.fleet.add_vehicles(vehicles)
    state.journal += [JournalEntry(now, "join", vehicle.id, shift=vehicle) for vehicle in vehicles]
    batches.wake(state)
    if state.fleet.is_disrupted:
        with changing_routes(state, now, deadline) as change:
            change.needs_improving = False


def retire(state: EngineState, vehicle_id: str, now: int, deadline: float) -> int:
    now, shifts = checked_time(state, now), shifts_in_service(state.fleet, vehicle_id)
    state.journal.append(JournalEntry(now, "leave", vehicle_id))
    with changing_routes(state, now, deadline):
        return retiring.retire(state.fleet, shifts, state.ledger.count)
