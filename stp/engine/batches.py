"""Requests that wait, and are matched together at the end of each period."""

import math
from time import perf_counter

from stp.dispatch import Outcome
from stp.dispatch.strategy import accepted, screen
from stp.engine.state import State
from stp.engine.tidying import make_way, tidy, where_allowed
from stp.fleet import Booking
from stp.fleet.obstacles import is_hopeless

PENDING = Outcome("pending", "batch", "it waits for the next batch")
EXPIRED = Outcome("not_found", "batch", "it expired before a batch matched it")
WITHDRAWN = Outcome("declined", "batch", "it was cancelled before a batch matched it")


def next_batch(state: State) -> float:
    return state.batches.next_at if state.batches.pending else math.inf


def first_answer(state: State, ride: int) -> Outcome:
    """For a ride that would wait for a batch."""
    return (is_hopeless(state.fleet, ride) and screen(state.fleet, ride)) or PENDING


def hold(state: State, number: int, booking: Booking) -> None:
    assert state.period_s
    batches = state.batches
    if not batches.pending:
        batches = batches._replace(next_at=(state.fleet.now // state.period_s + 1) * state.period_s)
    state.batches = batches._replace(pending={**batches.pending, number: booking})


def run_due(state: State, now: int, deadline: float) -> list[int]:
    """Returns the numbers of the requests that are no longer pending."""
    answered = []
    while next_batch(state) <= now:
        answered += _run(state, deadline)
    return answered


def answer(state: State, outcomes: dict[int, Outcome], ms: float = 0.0) -> None:
    """Ends the wait of these requests."""
    for number, outcome in outcomes.items():
        entry = state.ledger.entry(number)
        quota = entry.quota if outcome.status == "accepted" else 0
        state.quota_used -= entry.quota - quota
        state.ledger.replace(number, entry._replace(outcome=outcome, decided_at=state.fleet.now, ms=ms, quota=quota))
    pending = {number: booking for number, booking in state.batches.pending.items() if number not in outcomes}
    state.batches = state.batches._replace(pending=pending)


def _run(state: State, deadline: float) -> list[int]:
    began, fleet, period_s = perf_counter(), state.fleet, state.period_s
    assert period_s
    pending, now, carried, slowest_ms = state.batches
    make_way(state, now)
    rides = fleet.receive_all(list(pending.values()))
    if fleet.size:
        carried = where_allowed(state, lambda part: state.strategy.match(part, rides, carried, period_s, deadline))
    outcomes = {}
    view = fleet.rides(rides)
    for number, ride, is_routed, closes in zip(
        pending, rides.tolist(), view.is_routed, view.pickup.latest, strict=True
    ):
        if is_routed:
            outcomes[number] = accepted(fleet, ride, "batch")
        elif closes < now + period_s:
            outcomes[number] = EXPIRED
    tidy(state, bool(outcomes), deadline)
    ms = (perf_counter() - began) * 1000
    state.batches = state.batches._replace(next_at=now + period_s, carried=carried, slowest_ms=max(slowest_ms, ms))
    answer(state, outcomes, ms)
    return list(outcomes)
