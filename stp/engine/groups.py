"""Decides on requests that are accepted all together or not at all, such as a ride and its return."""

from collections.abc import Iterable, Sequence
from time import perf_counter

from stp.dispatch import Outcome
from stp.dispatch.strategy import decide_together
from stp.engine.calls import earlier_decision
from stp.engine.changing import changing_routes
from stp.engine.checks import checked_request
from stp.engine.ledger import LedgerEntry, decision_of
from stp.engine.promises import confirm
from stp.engine.state import EngineState
from stp.errors import InputError
from stp.model import Decision, Request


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
        trial = state.fleet.copy()
        rides = trial.receive_all(specs)
        last, outcome = _objection(state, requests, shares, now) or decide_together(
            state.strategy, trial, rides, deadline
        )
        change.is_made = outcome.status == "accepted"
        if change.is_made:
            state.fleet.become(trial)
            state.quota_used += sum(shares)
            outcomes = [
                confirm(state, request, ride, outcome) for request, ride in zip(requests, rides.tolist(), strict=True)
            ]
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


def _objection(
    state: EngineState, requests: Sequence[Request], shares: Sequence[int], now: int
) -> tuple[int, Outcome] | None:
    """Returns the position and the refusal of the first request that the policy or the feed declines, or None."""
    for position, request in enumerate(requests):
        used = state.quota_used + sum(shares[:position])
        if state.admission and (objection := state.admission.objection(request, now, used)):
            return position, objection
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
