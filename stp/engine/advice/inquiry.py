"""Tries out a request that is only asked about, and is not booked."""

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
from stp.fleet import RideSpec
from stp.model import Request


class Inquiry(NamedTuple):
    """Holds a request that is asked about, with a copy of the state that can be used without the lock."""

    state: EngineState
    request: Request
    now: int
    spec: RideSpec | None = None  # set to ask about one stretch of service alone


def inquire(state: EngineState, request: Request, now: int | None, names_rides: bool) -> Inquiry:
    """Checks the request, and takes a copy of the state for advice on it.

    If the advice `names_rides`, the copy's ledger also knows the entries of the rides in the routes.
    """
    now, fleet = checked_inquiry(state, request, now), state.fleet
    numbers = fleet.stops(fleet.routed_stops()).request.tolist() if names_rides or state.strategy.is_users_own else []
    return Inquiry(state.apart(number for number in numbers if number >= 0), request, now)


def specs_for(state: EngineState, request: Request) -> list[RideSpec]:
    """Returns the specs that the request would get now, one for each stretch of service."""
    return state.specs(request, state.ledger.count, state.fleet.now)


def outcome_of(
    state: EngineState, request: Request, effort: float, deadline: float, spec: RideSpec | None = None
) -> Outcome:
    """Returns the outcome that the request would get with at most that effort, and changes nothing.

    The state must have caught up with the clock. A `spec` holds the ride to one stretch of service.
    """
    draft, now = state.draft(), state.fleet.now
    draft.strategy = draft.strategy.with_effort(effort)
    return judge(draft, request, [spec] if spec else specs_for(draft, request), now, deadline)


def quote(state: EngineState, request: Request, now: int | None) -> float | None:
    """Returns the least fare that covers what the ride adds to the costs, or None if no route takes it."""
    if state.fleet.objective != "profit":
        raise InputError("a quote needs the objective profit", "objective")
    request = replace(request, fare=0) if isinstance(request, Request) else request
    state = ahead(state, checked_inquiry(state, request, now))
    fleet, fares = state.fleet, []
    for spec in specs_for(state, request):
        ride = fleet.receive(spec, fleet.now)
        if (reordering := cheapest_reordering(fleet, ride, state.options.effort, math.inf)) is not None:
            fares.append(least_fare(fleet, ride, reordering))
    return min(fares, default=None)
