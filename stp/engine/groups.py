"""Decides on requests that are accepted all together or not at all, such as a ride and its return."""

from collections.abc import Iterable, Sequence
from time import perf_counter
from typing import NamedTuple

from stp.dispatch import Outcome
from stp.dispatch.strategy import Strategy, decide_together
from stp.engine.calls import earlier_decision
from stp.engine.changing import changing_routes
from stp.engine.checks import checked_request
from stp.engine.ledger import LedgerEntry, decision_of
from stp.engine.promises import confirm
from stp.engine.state import EngineState
from stp.engine.stretches import refusal_of_all
from stp.errors import InputError
from stp.fleet import RideSpec
from stp.fleet.diagnosis.obstacles import obstacle
from stp.model import Decision, Request

_MOST_COMBINATIONS = 64  # of the rides' stretches of service
_TOO_MANY = Outcome("not_found", "insertion", "its group has more combinations of stretches of service than are tried")


class _Attempt(NamedTuple):
    """Holds the outcome of the ride at a position in the group. If that is accepted, all `rides` are in routes."""

    position: int
    outcome: Outcome
    rides: Sequence[int] = ()


def request_all(state: EngineState, requests: Sequence[Request], now: int | None, deadline: float) -> list[Decision]:
    if not requests:
        return []
    time = max(checked_request(state, request, now) for request in requests)
    if len({request.id for request in requests}) < len(requests):
        raise InputError("a request id is repeated among these requests", "id")
    return [decision_of(entry, state.fleet.roster.ids) for entry in book_together(state, requests, time, deadline)]


def request_all_or_repeat(
    state: EngineState, requests: Sequence[Request], now: int | None, deadline: float
) -> list[Decision]:
    """Decides on a group, or returns its decisions if every one of its requests has been made before."""
    earlier = [decision for request in requests if (decision := earlier_decision(state, request)) is not None]
    return earlier if len(earlier) == len(requests) else request_all(state, requests, now, deadline)


def book_together(state: EngineState, requests: Sequence[Request], now: int, deadline: float) -> list[LedgerEntry]:
    """Decides on a valid group at once, even if other requests wait for batches, and enters it in the ledger."""
    began = perf_counter()
    with changing_routes(state, now, deadline) as change:
        numbers = range(state.ledger.count, state.ledger.count + len(requests))
        specs = [state.spec(request, number, now) for request, number in zip(requests, numbers, strict=True)]
        shares = [state.admission.share(request, now) if state.admission else 0 for request in requests]
        choices = [state.specs(request, number, now) for request, number in zip(requests, numbers, strict=True)]
        strategy = state.strategy_for(specs, requests)
        last, outcome, rides = _objection(state, requests, shares, now) or _place(state, strategy, choices, deadline)
        change.is_made = outcome.status == "accepted"
        if change.is_made:
            state.quota_used += sum(shares)
            outcomes = [confirm(state, request, ride, outcome) for request, ride in zip(requests, rides, strict=True)]
        else:
            outcomes, shares = list(_refusals(requests, last, outcome)), [0] * len(requests)

        state.strategy = state.strategy.having_seen([(now, spec.ride) for spec in specs])
    ms = (perf_counter() - began) * 1000
    entries = [
        LedgerEntry(one, answer, now, ms, now, share)
        for one, answer, share in zip(requests, outcomes, shares, strict=True)
    ]
    for entry in entries:
        state.ledger.add(entry)
    return entries


def _objection(state: EngineState, requests: Sequence[Request], shares: Sequence[int], now: int) -> _Attempt | None:
    """Returns the refusal of the first request that the policy or the feed declines, or None."""
    for position, request in enumerate(requests):
        used = state.quota_used + sum(shares[:position])
        if state.admission and (objection := state.admission.objection(request, now, used)):
            return _Attempt(position, objection)
    return None


def _place(state: EngineState, strategy: Strategy, choices: Sequence[Sequence[RideSpec]], deadline: float) -> _Attempt:
    """Puts each ride into a route, in one of the stretches of service that are its `choices`, or changes nothing."""
    if any(len(specs) > 1 for specs in choices):
        choices, refusal = _screened(state, choices)
        if refusal is not None:
            return refusal
    chosen: list[int] | None = [0] * len(choices)
    failures: list[_Attempt] = []
    while chosen is not None and len(failures) < _MOST_COMBINATIONS:
        trial = state.fleet.copy()
        rides = trial.receive_all([specs[at] for specs, at in zip(choices, chosen, strict=True)])
        position, outcome = decide_together(strategy, trial, rides, deadline)
        if outcome.status == "accepted":
            state.fleet.become(trial)
            return _Attempt(position, outcome, rides.tolist())
        failures.append(_Attempt(position, outcome))
        # Unless the later rides could help, no other stretch of theirs mends this failure.
        chosen = _next_combination(choices, chosen, len(chosen) - 1 if trial.more_rides_may_help else position)
    if unproved := [failure for failure in failures if failure.outcome.status != "infeasible"]:
        return unproved[0]
    furthest = max(failure.position for failure in failures)
    if chosen is not None:
        return _Attempt(furthest, _TOO_MANY)
    return _Attempt(furthest, refusal_of_all([one.outcome for one in failures if one.position == furthest]))


def _screened(
    state: EngineState, choices: Sequence[Sequence[RideSpec]]
) -> tuple[list[list[RideSpec]], _Attempt | None]:
    """Leaves out each stretch in which a ride is impossible by itself, and refuses a ride that has no other."""
    trial = state.fleet.copy()
    every = trial.receive_all([spec for specs in choices for spec in specs])
    found, possible = (obstacle(trial, ride, every) for ride in every.tolist()), []
    for position, specs in enumerate(choices):
        reasons = [next(found) for _ in specs]
        possible.append([spec for spec, reason in zip(specs, reasons, strict=True) if reason is None])
        if not possible[-1]:
            refusals = [Outcome("infeasible", "screening", reason or "") for reason in reasons]
            return [], _Attempt(position, refusal_of_all(refusals))
    return possible, None


def _next_combination(choices: Sequence[Sequence[RideSpec]], chosen: Sequence[int], failed: int) -> list[int] | None:
    """Returns the next combination that differs at or before the position `failed`, or None if there is none."""
    for position in range(failed, -1, -1):
        if chosen[position] + 1 < len(choices[position]):
            return [*chosen[:position], chosen[position] + 1, *[0] * (len(chosen) - position - 1)]
    return None


def _refusals(requests: Sequence[Request], failed: int, outcome: Outcome) -> Iterable[Outcome]:
    """Yields a group's outcomes: the verdict for the request that failed, and `declined` for each of the others."""
    for position in range(len(requests)):
        if position != failed:
            yield Outcome("declined", "group", f"another ride of its group was not accepted: {requests[failed].id}")
        elif outcome.status == "infeasible" and outcome.method != "screening" and len(requests) > 1:
            yield outcome._replace(reason=f"{outcome.reason}, counting those of its group")
        else:
            yield outcome
