"""Keeps the requests that wait for a batch, and matches them together at the end of each period."""

import math
from functools import partial
from time import monotonic, perf_counter
from typing import NamedTuple

import numpy as np

from stp.dispatch import Outcome
from stp.dispatch.punctual import TOO_TIGHT, fits_only_without_slack
from stp.dispatch.strategy import accepted, screen
from stp.engine.promises import confirm
from stp.engine.reoptimisation import make_way, reoptimise, where_allowed
from stp.engine.state import Batches, EngineState
from stp.engine.stretches import reason_of_all
from stp.fleet import NONE, Ints, RideSpec
from stp.fleet.diagnosis.obstacles import is_hopeless, obstacle
from stp.fleet.reach import able_vehicles
from stp.travel import NEVER

UNANSWERED = Outcome("not_found", "batch", "no batch matched it within the time allowed for an answer")
PENDING = Outcome("pending", "batch", "it waits for the next batch")
EXPIRED = Outcome("not_found", "batch", "it expired before a batch matched it")
WITHDRAWN = Outcome("declined", "batch", "it was cancelled before a batch matched it")

# A request whose time window closes this soon after the last shift still waits, since a vehicle may yet join.
_PATIENCE_S = 3_600


class _Choice(NamedTuple):
    """Holds a pending ride as it enters one batch."""

    spec: RideSpec
    last_closes: int  # the latest pickup in any stretch of service, if it has several


def next_batch(state: EngineState) -> float:
    """Returns the time of the next batch, which is infinite if no request is pending."""
    return state.batches.next_at if state.batches.pending else math.inf


def first_answer(state: EngineState, ride: int) -> Outcome:
    """Returns `pending` for a ride that would wait for a batch, unless no vehicle could ever serve it."""
    return (is_hopeless(state.fleet, ride) and screen(state.fleet, ride)) or PENDING


def hold(state: EngineState, number: int, spec: RideSpec) -> None:
    """Makes the request wait for a batch, which is scheduled in time for its answer."""
    wake(state)
    batches = state.batches
    if not batches.pending:
        batches = batches._replace(next_at=_end_of_period(state, state.fleet.now))
    if (within_s := state.options.answer_within_s) is not None:
        batches = batches._replace(next_at=min(batches.next_at, state.fleet.now + within_s))
    state.batches = batches._replace(pending={**batches.pending, number: spec})


def wake(state: EngineState) -> None:
    """Schedules the next batch again if batches were stuck, because something may now let a pending request in."""
    if state.batches.is_stuck:
        next_at = min(state.batches.next_at, _end_of_period(state, state.fleet.now))
        state.batches = state.batches._replace(is_stuck=False, next_at=next_at)


def run_due(state: EngineState, now: int, deadline: float) -> list[int]:
    """Runs each batch that is due by `now`, and returns the numbers of the requests that are no longer pending."""
    answered = []
    while next_batch(state) <= now:
        answered += _run(state, deadline)
    return answered


def answer(state: EngineState, outcomes: dict[int, Outcome], ms: float = 0.0) -> None:
    """Ends the wait of these requests, and enters their outcomes in the ledger."""
    for number, outcome in outcomes.items():
        entry = state.ledger.entry(number)
        quota = entry.quota if outcome.status == "accepted" else 0
        state.quota_used -= entry.quota - quota
        state.ledger.replace(number, entry._replace(outcome=outcome, decided_at=state.fleet.now, ms=ms, quota=quota))
    pending = {number: spec for number, spec in state.batches.pending.items() if number not in outcomes}
    state.batches = state.batches._replace(pending=pending)


def _run(state: EngineState, deadline: float) -> list[int]:
    """Runs one batch, schedules the next, and returns the numbers of the requests that it has answered."""
    began, fleet, period_s = perf_counter(), state.fleet, state.period_s
    assert period_s
    pending, now, carried, slowest_ms, is_stuck = state.batches
    make_way(state, now, deadline)
    choices = [_choose_stretch(state, number, spec, deadline) for number, spec in pending.items()]
    rides = fleet.receive_all([choice.spec for choice in choices])
    if fleet.size and not is_stuck:
        carried = where_allowed(
            state, lambda part: state.strategy_for().match(part, rides, carried, period_s, deadline)
        )

    outcomes, view = {}, fleet.rides(rides)
    closes = np.maximum(view.pickup.latest, [choice.last_closes for choice in choices])
    next_at, last_chances, answer_by = _end_of_period(state, now), _last_chances(state, closes), _answer_by(state)
    for position, (number, ride) in enumerate(zip(pending, rides.tolist(), strict=True)):
        is_due = answer_by[position] < next_at
        if is_due and state.strategy.is_patient and not fleet.rides(ride).is_routed:
            # Its answer is due, so it cannot wait for a better moment.
            where_allowed(state, partial(state.strategy_for().decide, ride=ride, deadline=deadline))
        if fleet.rides(ride).is_routed:
            outcomes[number] = confirm(state, state.ledger.entry(number).request, ride, accepted(fleet, ride, "batch"))
        elif fleet.driving.keeps_slack and fits_only_without_slack(fleet, ride):
            outcomes[number] = TOO_TIGHT._replace(method="batch")
        elif closes[position] < next_at:
            outcomes[number] = EXPIRED
        elif last_chances[position] < next_at:
            outcomes[number] = _without_vehicle(state, number, ride, rides)
        elif is_due:
            outcomes[number] = UNANSWERED

    # If the same search would meet the same case, the next batch is the one at which a request's time is up.
    has_changed = view.is_routed.any() or (outcomes and state.options.improve)
    is_stuck = not (has_changed or monotonic() >= deadline or _time_could_help(state, rides))
    last_chances = np.minimum(last_chances, answer_by)
    if is_stuck and (still_open := last_chances[last_chances >= next_at]).size:
        next_at = int(still_open.min()) // period_s * period_s
    reoptimise(state, bool(outcomes), deadline)
    ms = (perf_counter() - began) * 1000
    state.batches = Batches(pending, next_at, carried, max(slowest_ms, ms), is_stuck)
    answer(state, outcomes, ms)
    return list(outcomes)


def _choose_stretch(state: EngineState, number: int, spec: RideSpec, deadline: float) -> _Choice:
    """Chooses the stretch of service in which a pending ride enters this batch.

    That is the best one in which the strategy would take it by itself, or else the best that is not ruled out.
    """
    if state.options.gtfs is None or len(specs := _specs_of(state, number)) == 1:
        return _Choice(spec, -NEVER)
    trial = state.fleet.copy()
    if state.options.until_empty:
        trial.fix_until_empty()
    rides = trial.receive_all(specs)
    last_closes = int(trial.rides(rides).pickup.latest.max())
    possible = [
        (one, ride) for one, ride in zip(specs, rides.tolist(), strict=True) if not obstacle(trial, ride, rides)
    ]
    for one, ride in possible if len(possible) > 1 else ():
        if trial.insert(ride)[0] != NONE or state.strategy_for().decide(trial, ride, deadline).status == "accepted":
            return _Choice(one, last_closes)
    return _Choice(possible[0][0] if possible else specs[0], last_closes)


def _specs_of(state: EngineState, number: int) -> list[RideSpec]:
    entry = state.ledger.entry(number)
    return state.specs(entry.request, number, entry.asked_at)


def _last_chances(state: EngineState, closes: Ints) -> Ints:
    """Returns when each ride must be answered at the latest.

    That is when its pickup window closes. If that is long after the last shift has ended, it is the end of that shift.
    """
    fleet = state.fleet
    closing = max(fleet.shifts().ends_at.max(initial=fleet.now), state.expects_vehicles_until)
    return np.where(closes <= closing + _PATIENCE_S, closes, closing)


def _answer_by(state: EngineState) -> Ints:
    """Returns when `answer_within_s` runs out for each pending request."""
    if (within_s := state.options.answer_within_s) is None:
        return np.full(len(state.batches.pending), NEVER)
    return np.array([state.ledger.entry(number).asked_at + within_s for number in state.batches.pending])


def _time_could_help(state: EngineState, rides: Ints) -> bool:
    return state.strategy.is_patient and len(able_vehicles(state.fleet, rides)[0]) > 0


def _without_vehicle(state: EngineState, number: int, ride: int, waiting: Ints) -> Outcome:
    """Returns the outcome for a pending ride whose last chance has gone with the last shift."""
    fleet, rides = state.fleet, [ride]
    if len(specs := _specs_of(state, number)) > 1:
        fleet = fleet.copy()
        rides = fleet.receive_all(specs, waiting.tolist()).tolist()
    reasons = [obstacle(fleet, one, waiting) or "" for one in rides]
    return Outcome("infeasible", "batch", reason_of_all(reasons)) if all(reasons) else EXPIRED


def _end_of_period(state: EngineState, time: int) -> int:
    assert state.period_s
    return (time // state.period_s + 1) * state.period_s
