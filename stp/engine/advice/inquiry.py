"""A request that is only asked about."""

import math
from dataclasses import replace
from typing import NamedTuple

from stp.dispatch import Outcome
from stp.dispatch.incremental import cheapest_reordering, least_fare
from stp.engine.calls import judge
from stp.engine.checks import checked_inquiry
from stp.engine.queries import ahead
from stp.engine.state import EngineState
from stp.errors import InputError
from stp.model import Request


class Inquiry(NamedTuple):
    state: EngineState
    request: Request
    now: int


def inquire(state: EngineState, request: Request, now: int | None, names_rides: bool) -> Inquiry:
    """If the advice `names_rides`, its state knows the entries of those that are movable."""
    now, fleet = checked_inquiry(state, request, now), state.fleet
    numbers = fleet.rides(fleet.movable()).request.tolist() if names_rides else []
    return Inquiry(state.apart(number for number in numbers if number >= 0), request, now)


def receive(state: EngineState, request: Request) -> int:
    now = state.fleet.now
    return state.fleet.receive(state.spec(request, state.ledger.count, now), now)


def outcome_of(state: EngineState, request: Request, effort: float, deadline: float) -> Outcome:
    """What `request` would give with at most that effort, in a state that has caught up with the clock."""
    draft, now = state.draft(), state.fleet.now
    draft.strategy = draft.strategy.with_effort(effort)
    return judge(draft, request, draft.spec(request, draft.ledger.count, now), now, deadline)


def quote(state: EngineState, request: Request, now: int | None) -> float | None:
    if state.fleet.objective != "profit":
        raise InputError("a quote needs the objective profit", "objective")
    request = replace(request, fare=0) if isinstance(request, Request) else request
    state = ahead(state, checked_inquiry(state, request, now))
    ride = receive(state, request)
    reordering = cheapest_reordering(state.fleet, ride, state.options.effort, math.inf)
    return None if reordering is None else least_fare(state.fleet, ride, reordering)
