"""Requests that are accepted all together or not at all, such as a ride and its return."""

from collections.abc import Iterable, Sequence
from time import perf_counter

from stp.dispatch import Outcome
from stp.engine import batches
from stp.engine.calls import catch_up, earlier_decision
from stp.engine.checks import checked_request
from stp.engine.ledger import Entry, decision_of
from stp.engine.promises import confirm
from stp.engine.reoptimisation import tidy
from stp.engine.state import State
from stp.errors import InputError
from stp.model import Decision, Request


def request_all(state: State, requests: Sequence[Request], now: int | None, deadline: float) -> list[Decision]:
    if not requests:
        return []
    time = max(checked_request(state, request, now) for request in requests)
    if len({request.id for request in requests}) < len(requests):
        raise InputError("a request id is repeated among these requests", "id")
    return [decision_of(entry, state.fleet.roster.ids) for entry in book_together(state, requests, time, deadline)]


def request_all_or_repeat(
    state: State, requests: Sequence[Request], now: int | None, deadline: float
) -> list[Decision]:
    earlier = [decision for request in requests if (decision := earlier_decision(state, request)) is not None]
    return earlier if len(earlier) == len(requests) else request_all(state, requests, now, deadline)


def book_together(state: State, requests: Sequence[Request], now: int, deadline: float) -> list[Entry]:
    """They are decided at once, even if others wait for batches."""
    began = perf_counter()
    catch_up(state, now, deadline)
    numbers = range(state.ledger.count, state.ledger.count + len(requests))
    bookings = [state.booking(request, number, now) for request, number in zip(requests, numbers, strict=True)]
    shares = [state.admission.share(request, now) if state.admission else 0 for request in requests]
    trial = state.fleet.copy()
    rides = trial.receive_all(bookings)
    last, outcome = _objection(state, requests, shares, now) or state.strategy.decide_together(trial, rides, deadline)
    if outcome.status == "accepted":
        state.fleet.become(trial)
        state.quota_used += sum(shares)
        batches.wake(state)
        outcomes = [
            confirm(state, request, ride, outcome) for request, ride in zip(requests, rides.tolist(), strict=True)
        ]
    else:
        outcomes, shares = list(_refusals(requests, last, outcome)), [0] * len(requests)

    state.strategy = state.strategy.having_seen([(now, booking.ride) for booking in bookings])
    tidy(state, outcomes[0].status == "accepted", deadline)
    ms = (perf_counter() - began) * 1000
    entries = [
        Entry(one, answer, now, ms, now, share) for one, answer, share in zip(requests, outcomes, shares, strict=True)
    ]
    for entry in entries:
        state.ledger.add(entry)
    return entries


def _objection(
    state: State, requests: Sequence[Request], shares: Sequence[int], now: int
) -> tuple[int, Outcome] | None:
    for position, request in enumerate(requests):
        used = state.quota_used + sum(shares[:position])
        if state.admission and (objection := state.admission.objection(request, now, used)):
            return position, objection
    return None


def _refusals(requests: Sequence[Request], failed: int, outcome: Outcome) -> Iterable[Outcome]:
    for position in range(len(requests)):
        if position != failed:
            yield Outcome("declined", "group", f"another ride of its group was not accepted: {requests[failed].id}")
        elif outcome.status == "infeasible" and outcome.method != "screening" and len(requests) > 1:
            yield outcome._replace(reason=f"{outcome.reason}, counting those of its group")
        else:
            yield outcome
