"""These functions put rides to the engine, and enter its decisions in their bookings."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from msgspec import structs

from stp.model import Decision, Request
from stp.model.request import wanted_pickup
from stp.service.clock import day_of, span_of
from stp.service.commands.context import CommandContext
from stp.service.store.records import BookingRecord
from stp.service.values.answers import BookingAnswer, RideDecision
from stp.service.values.rides import AskedRide, RideTerms
from stp.travel import NEVER


class PreparedRide(NamedTuple):
    """A prepared ride is the request that the engine is to decide, with the time at which its rider is ready."""

    request: Request
    wanted_at: int


def prepare(context: CommandContext, engine_id: str, asked: AskedRide, booked_at: int) -> PreparedRide:
    request, network = context.settings.request(engine_id, asked, booked_at), context.settings.scenario.network
    direct_s = network.seconds(request.origin, request.destination) if request.earliest_pickup is None else 0
    return PreparedRide(request, wanted_pickup(request, booked_at, direct_s or 0))


def prepare_again(context: CommandContext, booking: BookingRecord) -> PreparedRide:
    """Prepares a booking's ride as it is now asked for, and enters the resulting terms in the booking."""
    ride = prepare(context, booking.engine_id, booking.asked, booking.booked_at)
    booking.terms, booking.wanted_at = RideTerms.of(ride.request), ride.wanted_at
    return ride


def decide(context: CommandContext, rides: Sequence[PreparedRide], deadline_s: float) -> list[Decision]:
    """Has the engine accept all of these rides, or none."""
    requests = [ride.request for ride in rides]
    if (refusal := beyond_horizon(context, max(ride.wanted_at for ride in rides))) is not None:
        return [replace(refusal, request=request.id) for request in requests]
    if len(requests) == 1:
        decisions = [context.engine.request(requests[0], context.now, deadline_s=deadline_s)]
    else:
        decisions = context.engine.request_all(requests, context.now, deadline_s=deadline_s)
    return [declined_if_unproved(context, decision, requests) for decision in decisions]


def beyond_horizon(context: CommandContext, wanted_at: int) -> Decision | None:
    """Declines a ride beyond the booking horizon, where the engine has no shifts yet and could prove nothing."""
    zone, days = context.settings.zone, context.settings.horizon_days
    if wanted_at < span_of(day_of(context.now, zone) + timedelta(days), zone)[1]:
        return None
    return Decision("", context.now, "declined", f"rides can be booked up to {days} days ahead", "horizon")


def declined_if_unproved(context: CommandContext, decision: Decision, together: Sequence[Request]) -> Decision:
    """Turns `infeasible` into `declined` if one of the rides could begin beyond the booking horizon.

    The engine's proof holds only for the shifts that it has so far.
    """
    if decision.status != "infeasible":
        return decision
    refusal = beyond_horizon(context, max(_last_pickup(context, request) for request in together))
    if refusal is None:
        return decision
    return replace(refusal, request=decision.request, reason=f"{refusal.reason}, and until then {decision.reason}")


def _last_pickup(context: CommandContext, request: Request) -> int:
    closes = NEVER if request.latest_pickup is None else request.latest_pickup
    if request.latest_dropoff is None:
        return closes
    direct_s = context.settings.scenario.network.seconds(request.origin, request.destination) or 0
    return min(closes, request.latest_dropoff - direct_s - request.service_s)


def enter_acceptance(booking: BookingRecord, decision: Decision) -> None:
    """Gives a booking the decision that accepts it, its first estimate, and a link for its rider."""
    booking.decision = RideDecision.of(decision)
    booking.vehicle, booking.pickup_at, booking.dropoff_at = decision.vehicle, decision.pickup_at, decision.dropoff_at
    booking.link = booking.link or secrets.token_urlsafe(24)


def answer_of(booking: BookingRecord, decision: RideDecision) -> BookingAnswer:
    is_held = booking.state == "held"
    return BookingAnswer(
        **structs.asdict(decision),
        id=booking.id,
        request=booking.id,
        state=booking.state,
        offer=booking.id if is_held else None,
        expires_at=booking.expires_at if is_held else None,
        link=booking.link_path,
    )
