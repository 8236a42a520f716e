"""Changes a booking. Unless the change is accepted, the booking stands as it was."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from stp.dispatch import Outcome
from stp.dispatch.strategy import ONE_BY_ONE, accepted, screen
from stp.engine import batches
from stp.engine.changing import changing_routes
from stp.engine.checks import checked_time, known_number, known_shifts, ride_before_boarding
from stp.engine.journal import JournalEntry
from stp.engine.ledger import LedgerEntry, decision_of
from stp.engine.promises import confirm, with_final_times
from stp.engine.state import EngineState
from stp.engine.stretches import first_taken
from stp.errors import InputError
from stp.fleet import RideSpec
from stp.model import Decision, Request
from stp.model.request import TIME_FIELDS
from stp.model.scenario import check_request


def amend(state: EngineState, request: Request, now: int, deadline: float) -> Decision:
    """Decides on a changed request.

    If its time windows are as before, its notice still counts from the first booking, and it keeps its promise if it
    can.
    """
    check_request(state.fleet.network, state.fleet.roster.numbers, request, state.fleet.objective)
    return _change(state, "amend", request.id, partial(_amended, request), now, deadline)


def assign(state: EngineState, request_id: str, vehicle_id: str | None, now: int, deadline: float) -> Decision:
    if vehicle_id is not None:
        known_shifts(state.fleet, vehicle_id)
    return _change(state, "assign", request_id, partial(_assigned, vehicle_id), now, deadline)


def _change(
    state: EngineState,
    event: str,
    request_id: str,
    decide: Callable[[EngineState, int, LedgerEntry, float], LedgerEntry],
    now: int,
    deadline: float,
) -> Decision:
    """Decides on a change to a booking, and enters it in the ledger if it is accepted.

    `decide` takes the booking's number and entry, and returns the entry with the changed request and its outcome.
    """
    began, now, number = perf_counter(), checked_time(state, now), known_number(state, request_id)
    with changing_routes(state, now, deadline) as change:
        before = _standing(state, number)
        entry = decide(state, number, before, deadline)
        change.is_made = entry.outcome.status == "accepted"
        state.stranded -= {number} if change.is_made else set()
    entry = entry._replace(decided_at=now, ms=(perf_counter() - began) * 1000)
    state.journal.append(JournalEntry(now, event, request_id, before=before, after=entry))
    if change.is_made:
        batches.answer(state, {number: entry.outcome} if number in state.batches.pending else {})
        state.quota_used += entry.quota - state.ledger.entry(number).quota
        state.ledger.replace(number, entry)
    return decision_of(entry, state.fleet.roster.ids)


def _amended(request: Request, state: EngineState, number: int, old: LedgerEntry, deadline: float) -> LedgerEntry:
    now, ride = state.fleet.now, _before_boarding(state, number, old)
    keeps_times = all(getattr(request, field) == getattr(old.request, field) for field in TIME_FIELDS[1:])
    new = old._replace(request=request, asked_at=old.asked_at if keeps_times else now)
    if (admission := state.admission) is not None:
        new, used = new._replace(quota=admission.share(request, new.asked_at)), state.quota_used - old.quota
        objection = (
            admission.uncovered(request, old.asked_at) if keeps_times else admission.objection(request, now, used)
        )
        if not objection and new.quota > old.quota:
            objection = admission.over_quota(request, now, used)
        if objection:
            return new._replace(outcome=objection)

    specs, outcome = state.specs(request, number, new.asked_at), None
    if keeps_times and old.outcome.promise:
        outcome = _rebook(state, ride, specs, new, old.outcome.promise, deadline)
    if outcome is None or outcome.status != "accepted":
        outcome = _rebook(state, ride, specs, new, None, deadline)
    return new._replace(outcome=outcome)


def _assigned(
    vehicle_id: str | None, state: EngineState, number: int, old: LedgerEntry, deadline: float
) -> LedgerEntry:
    fleet, promise = state.fleet, old.outcome.promise
    new, ride = old._replace(request=replace(old.request, assigned_to=vehicle_id)), fleet.ride_of_request(number)
    if ride is not None and vehicle_id in (None, fleet.roster.ids[fleet.rides(ride).vehicle]):
        fleet.pin(ride, vehicle_id)
        return new._replace(outcome=accepted(fleet, ride, "assignment")._replace(promise=promise))
    specs = state.specs(new.request, number, old.asked_at)
    return new._replace(outcome=_rebook(state, _before_boarding(state, number, old), specs, new, promise, deadline))


def _standing(state: EngineState, number: int) -> LedgerEntry:
    """Returns the entry of a booking that is accepted or pending, and refuses any other."""
    entry = state.ledger.entry(number)
    if entry.is_cancelled or entry.outcome.status not in ("accepted", "pending"):
        cause = "is cancelled" if entry.is_cancelled else "was not accepted"
        raise InputError(f"request {entry.request.id!r} {cause}, so it cannot be changed", "id")
    return entry


def _before_boarding(state: EngineState, number: int, entry: LedgerEntry) -> int | None:
    """Returns the booking's ride, or None if it is pending or stranded. It refuses one that has been picked up."""
    if entry.outcome.status == "pending" or (number in state.stranded and not entry.roadside):
        return None
    return ride_before_boarding(state, number, "changed")


def _rebook(
    state: EngineState,
    old_ride: int | None,
    specs: Sequence[RideSpec],
    entry: LedgerEntry,
    promise: tuple[int, int] | None,
    deadline: float,
) -> Outcome:
    """Decides on a new ride in place of the old one. The routes change only if it is accepted.

    A given `promise` is kept. Without one, a new one is made.
    """
    if promise:  # a stretch of service that misses the promise has nothing to add to a refusal
        specs = [spec.within(*promise) for spec in specs]
        specs = [spec for spec in specs if spec.ride.earliest_pickup <= spec.ride.latest_pickup] or specs
    return first_taken(_replace_ride(state, old_ride, spec, entry, promise, deadline) for spec in specs)


def _replace_ride(
    state: EngineState,
    old_ride: int | None,
    spec: RideSpec,
    entry: LedgerEntry,
    promise: tuple[int, int] | None,
    deadline: float,
) -> Outcome:
    trial = state.fleet.copy()
    anchored = None if old_ride is None else trial.withdraw(old_ride)
    ride = trial.receive(spec, trial.now)
    outcome = state.strategy_for([spec], [entry.request]).decide(trial, ride, deadline)
    if outcome.status in ("infeasible", "not_found") and anchored is not None and anchored.size:
        trial.let_float(anchored)  # the new ride may take these breaks to a place that works, as the old one did
        outcome = (
            screen(trial, ride) or state.strategy.plan_afresh(trial, np.append(ride, anchored), deadline) or ONE_BY_ONE
        )
    if outcome.status != "accepted":
        return outcome
    if anchored is not None:
        trial.float_where_possible(anchored)
    state.fleet.become(trial)
    if promise is None:
        return confirm(state, entry.request, ride, outcome)
    return with_final_times(state, ride, outcome)._replace(promise=promise)
