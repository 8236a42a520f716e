"""What each call does to the state. A `Keeper` runs them, and undoes one that raises."""

from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter

from stp.dispatch import Outcome
from stp.engine import batches
from stp.engine.checks import (
    check_joining,
    checked_request,
    checked_time,
    known_number,
    ride_before_boarding,
    shifts_in_service,
)
from stp.engine.ledger import Entry, decision_of
from stp.engine.promises import confirm
from stp.engine.reoptimisation import make_way, tidy
from stp.engine.state import State
from stp.errors import InputError
from stp.fleet import Booking, compiling
from stp.fleet.operations import retiring
from stp.model import Decision, Request, Vehicle
from stp.model.vehicle import check_fleet

_new = tuple.__new__  # a named tuple's own constructor takes as long as a small insertion


def request(state: State, request: Request, now: int | None, deadline: float) -> Decision:
    entry = book(state, request, checked_request(state, request, now), deadline)
    return decision_of(entry, state.fleet.roster.ids)


def request_or_repeat(state: State, again: Request, now: int | None, deadline: float) -> Decision:
    """A request that has been made before gets its decision, so a caller that lost the answer can simply ask again."""
    decision = earlier_decision(state, again)
    return request(state, again, now, deadline) if decision is None else decision


def earlier_decision(state: State, request: Request) -> Decision | None:
    number = state.ledger.number(request.id) if isinstance(request, Request) else None
    if number is None:
        return None
    entry = state.ledger.entry(number)
    if replace(entry.request, booked_at=request.booked_at) != request:
        raise InputError(f"request id {request.id!r} is repeated, with other content", "id")
    return decision_of(entry, state.fleet.roster.ids)


def book(state: State, request: Request, now: int, deadline: float) -> Entry:
    """Decides a request that is known to be valid, and enters it in the ledger."""
    ledger = state.ledger
    entry = decide(state, request, ledger.count, now, deadline)
    ledger.add(entry)
    return entry


def decide(state: State, request: Request, number: int, now: int, deadline: float) -> Entry:
    """The way of every request: catch up with the clock, ask the policy, ask the strategy, and tidy up."""
    began = perf_counter()
    if state.batches.pending or state.needs_way_made:
        catch_up(state, now, deadline)
    state.now = now
    booking = state.booking(request, number, now) if state.admission else state.fleet.booking(request, number)
    outcome = judge(state, request, booking, now, deadline)

    quota = 0
    if outcome.status == "pending":
        batches.hold(state, number, booking)
    elif state.batches.is_stuck and outcome.status == "accepted":
        batches.wake(state)
    if state.admission and outcome.status in ("accepted", "pending"):
        quota = state.admission.share(request, now)
        state.quota_used += quota
    if state.strategy.memory:
        state.strategy = state.strategy.having_seen([(now, booking.ride)])
    if state.needs_tidying:
        tidy(state, outcome.status == "accepted", deadline)
    if outcome.method != "insertion":
        began += compiling.seconds_since(began)
    return _new(Entry, (request, outcome, now, (perf_counter() - began) * 1000, now, quota, False, False))


def judge(state: State, request: Request, booking: Booking, now: int, deadline: float) -> Outcome:
    """If it is accepted, the ride is in a route."""
    fleet = state.fleet
    if state.admission and (objection := state.admission.objection(request, now, state.quota_used)):
        fleet.advance(now)
        return objection
    ride = fleet.receive(booking, now)
    if state.period_s and state.strategy.holds(fleet, ride):
        return batches.first_answer(state, ride)
    outcome = state.strategy.decide(fleet, ride, deadline)
    if (state.narrows_promises or fleet.has_arrivals) and outcome.status == "accepted":
        return confirm(state, request, ride, outcome)
    return outcome


def catch_up(state: State, now: int, deadline: float) -> None:
    """Brings the state to the point at which something can be decided at `now`."""
    batches.run_due(state, now, deadline)
    make_way(state, now)
    state.now = now


def advance(state: State, now: int, deadline: float) -> list[Decision]:
    now = checked_time(state, now)
    answered = batches.run_due(state, now, deadline)
    state.fleet.advance(now)
    state.now = now
    return [decision_of(state.ledger.entry(number), state.fleet.roster.ids) for number in answered]


def cancel(state: State, request_id: str, now: int, deadline: float) -> None:
    now, number = checked_time(state, now), known_number(state, request_id)
    if state.ledger.entry(number).is_cancelled:
        raise InputError(f"request {request_id!r} is already cancelled", "id")
    catch_up(state, now, deadline)
    if number in state.batches.pending:
        batches.answer(state, {number: batches.WITHDRAWN})
    elif state.ledger.entry(number).outcome.status != "accepted":
        raise InputError(f"request {request_id!r} was not accepted, so it cannot be cancelled", "id")
    else:
        state.fleet.withdraw(ride_before_boarding(state, number, "cancelled"))
    entry = state.ledger.entry(number)
    state.ledger.replace(number, entry._replace(is_cancelled=True, quota=0))
    state.quota_used -= entry.quota
    batches.wake(state)
    tidy(state, True, deadline)


def add_vehicle(state: State, vehicle: Vehicle, now: int, deadline: float) -> None:
    now = checked_time(state, now)
    check_fleet(state.fleet.network, [vehicle])
    join(state, [replace(vehicle, shift_start=max(vehicle.shift_start, now))], now, deadline)


def join(state: State, vehicles: Sequence[Vehicle], now: int, deadline: float) -> None:
    check_joining(state.fleet, vehicles)
    advance(state, now, deadline)
    state.fleet.add_vehicles(vehicles)
    batches.wake(state)


def retire(state: State, vehicle_id: str, now: int, deadline: float) -> int:
    now, shifts = checked_time(state, now), shifts_in_service(state.fleet, vehicle_id)
    catch_up(state, now, deadline)
    ends_at = retiring.retire(state.fleet, shifts, state.ledger.count)
    batches.wake(state)
    tidy(state, True, deadline)
    return ends_at
