"""Putting rides to the engine, and entering what it says."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from stp.model import Decision, Request
from stp.model.request import wanted_pickup
from stp.service.clock import day_of, span_of
from stp.service.commands.office import Office
from stp.service.store.records import Booking, Facts, fields_of

_UNTOLD = ("request", "decision_ms", "shift_s")


def request_of(office: Office, booking: Booking) -> Request:
    return office.settings.request(booking.ticket, booking.asked, booking.booked_at)


def decide(office: Office, bookings: Sequence[Booking], deadline_s: float) -> list[Decision]:
    """All of them are accepted, or none."""
    requests = [request_of(office, booking) for booking in bookings]
    for booking, request in zip(bookings, requests, strict=True):
        enter_terms(office, booking, request)
    if (objection := beyond_horizon(office, max(booking.wanted_at for booking in bookings))) is not None:
        return [replace(objection, request=request.id) for request in requests]
    if len(requests) == 1:
        return [office.engine.request(requests[0], office.now, deadline_s=deadline_s)]
    return office.engine.request_all(requests, office.now, deadline_s=deadline_s)


def beyond_horizon(office: Office, wanted_at: int) -> Decision | None:
    """The engine knows no shifts there yet, so its no would be no proof."""
    zone, days = office.settings.zone, office.settings.horizon_days
    if wanted_at < span_of(day_of(office.now, zone) + timedelta(days), zone)[1]:
        return None
    return Decision("", office.now, "declined", f"rides can be booked up to {days} days ahead", "horizon")


def enter_terms(office: Office, booking: Booking, request: Request) -> None:
    booking.terms = {name: getattr(request, name) for name in Request.__slots__ if name not in ("id", "booked_at")}
    is_by_arrival = request.earliest_pickup is None
    direct_s = is_by_arrival and office.settings.scenario.network.seconds(request.origin, request.destination)
    booking.wanted_at = wanted_pickup(request, booking.booked_at, direct_s or 0)


def enter_decision(booking: Booking, decision: Decision) -> None:
    booking.decision = facts_of(decision)
    if decision.accepted:
        booking.vehicle, booking.pickup_at, booking.dropoff_at = (
            decision.vehicle,
            decision.pickup_at,
            decision.dropoff_at,
        )
        booking.link = booking.link or secrets.token_urlsafe(24)


def facts_of(decision: Decision) -> Facts:
    return {name: value for name, value in fields_of(decision).items() if name not in _UNTOLD}


def answer_of(booking: Booking, decision: Facts | None = None) -> Facts:
    is_held = booking.state == "held"
    return {
        "id": booking.id,
        "request": booking.id,
        **(decision or booking.decision),
        "state": booking.state,
        "offer": booking.id if is_held else None,
        "expires_at": booking.expires_at if is_held else None,
        "link": booking.link and f"/r/{booking.link}",
    }
