"""Changing a booking. Unless the change is accepted, the booking stands as it was."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from stp.dispatch import Outcome
from stp.dispatch.strategy import accepted, screen
from stp.engine import batches
from stp.engine.calls import catch_up
from stp.engine.checks import checked_time, known_number, known_shifts, ride_before_boarding
from stp.engine.ledger import Entry, decision_of
from stp.engine.promises import confirm, settle
from stp.engine.reoptimisation import tidy
from stp.engine.state import State
from stp.errors import InputError
from stp.fleet import Booking
from stp.model import Decision, Request
from stp.model.request import TIME_FIELDS
from stp.model.scenario import check_request


def amend(state: State, request: Request, now: int, deadline: float) -> Decision:
    """If its windows are as before, it keeps its notice, and its promise if it can."""
    began, fleet = perf_counter(), state.fleet
    check_request(fleet.network, fleet.roster.numbers, request, fleet.objective)
    number, old = _standing(state, request.id, now, deadline)
    now, ride = fleet.now, _before_boarding(state, number, old)
    keeps_times = all(getattr(request, field) == getattr(old.request, field) for field in TIME_FIELDS[1:])
    new = old._replace(request=request, asked_at=old.asked_at if keeps_times else now)
    if (admission := state.admission) is not None:
        used = state.quota_used - old.quota
        objection = (
            admission.uncovered(request, old.asked_at) if keeps_times else admission.objection(request, now, used)
        )
        if objection:
            return _conclude(state, number, new, objection, began, deadline)

    booking, outcome = state.booking(request, number, new.asked_at), None
    if keeps_times and old.outcome.promise:
        outcome = _rebook(state, ride, booking, new, old.outcome.promise, deadline)
    if outcome is None or outcome.status != "accepted":
        outcome = _rebook(state, ride, booking, new, None, deadline)
    return _conclude(state, number, new, outcome, began, deadline)


def assign(state: State, request_id: str, vehicle_id: str | None, now: int, deadline: float) -> Decision:
    began, fleet = perf_counter(), state.fleet
    if vehicle_id is not None:
        known_shifts(fleet, vehicle_id)
    number, old = _standing(state, request_id, now, deadline)
    new, ride = old._replace(request=replace(old.request, assigned_to=vehicle_id)), fleet.ride_of_request(number)
    if ride is not None and vehicle_id in (None, fleet.roster.ids[fleet.rides(ride).vehicle]):
        fleet.pin(ride, vehicle_id)
        outcome = accepted(fleet, ride, "assignment")._replace(promise=old.outcome.promise)
    else:
        booking = state.booking(new.request, number, old.asked_at)
        outcome = _rebook(state, _before_boarding(state, number, old), booking, new, old.outcome.promise, deadline)
    return _conclude(state, number, new, outcome, began, deadline)


def _standing(state: State, request_id: str, now: int, deadline: float) -> tuple[int, Entry]:
    """Moves the clock, and finds a booking that is accepted or pending."""
    now, number = checked_time(state, now), known_number(state, request_id)
    catch_up(state, now, deadline)
    entry = state.ledger.entry(number)
    if entry.is_cancelled or entry.outcome.status not in ("accepted", "pending"):
        cause = "is cancelled" if entry.is_cancelled else "was not accepted"
        raise InputError(f"request {request_id!r} {cause}, so it cannot be changed", "id")
    return number, entry


def _before_boarding(state: State, number: int, entry: Entry) -> int | None:
    """Its ride; None if it is pending."""
    if entry.outcome.status == "pending":
        return None
    return ride_before_boarding(state, number, "changed")


def _rebook(
    state: State, old_ride: int | None, booking: Booking, entry: Entry, promise: tuple[int, int] | None, deadline: float
) -> Outcome:
    """The routes change only if it is accepted. A `promise` is kept; without one, a new one is made."""
    trial = state.fleet.copy()
    settled = None if old_ride is None else trial.withdraw(old_ride)
    ride = trial.receive(booking.within(*promise) if promise else booking, trial.now)
    outcome = state.strategy.decide(trial, ride, deadline)
    if outcome.status in ("infeasible", "not_found") and settled is not None and settled.size:
        trial.let_float(settled)  # the new ride may take these breaks to a place that works, as the old one did
        outcome = screen(trial, ride) or state.strategy.plan_afresh(trial, np.append(ride, settled), deadline)
    if outcome.status != "accepted":
        return outcome
    state.fleet.become(trial)
    if promise is None:
        return confirm(state, entry.request, ride, outcome)
    return settle(state, ride, outcome)._replace(promise=promise)


def _conclude(state: State, number: int, entry: Entry, outcome: Outcome, began: float, deadline: float) -> Decision:
    is_accepted = outcome.status == "accepted"
    tidy(state, is_accepted, deadline)
    entry = entry._replace(outcome=outcome, decided_at=state.fleet.now, ms=(perf_counter() - began) * 1000)
    if is_accepted:
        batches.answer(state, {number: outcome} if number in state.batches.pending else {})
        batches.wake(state)
        state.ledger.replace(number, entry)
    return decision_of(entry, state.fleet.roster.ids)
