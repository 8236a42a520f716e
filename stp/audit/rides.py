"""Checks what each request was promised against what happened to it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from stp.audit.context import RunContext, Violation, Violations
from stp.model import Request, Stop
from stp.model.request import dropoff_service
from stp.model.scenario import booking_time
from stp.travel import Place


def check_ride(
    context: RunContext, request: Request, visits: Sequence[Stop], last_stops: Mapping[str, Stop]
) -> Violations:
    """Checks a request's own stops, its `visits`. `last_stops` has the last stop of each vehicle."""
    if not context.decisions.get(request.id):
        if visits:
            yield Violation("not accepted", f"request {request.id!r} is served but was not accepted")
        return
    finishers = {stop.vehicle for stop in visits if stop.kind == "dropoff"}
    cut_short = [stop for stop in visits if stop.vehicle in context.breakdowns and stop.vehicle not in finishers]
    for pickup in sorted(cut_short, key=lambda stop: (stop.service_start, context.breakdowns[stop.vehicle])):
        yield from _visit(
            context, pickup, request.origin, request.earliest_pickup, request.latest_pickup, request.service_s
        )
        standstill = last_stops[pickup.vehicle]
        request = replace(
            request, origin=standstill.place, earliest_pickup=standstill.service_start, latest_pickup=None
        )
        visits = [stop for stop in visits if stop is not pickup]
    if request.id in context.stranded:
        if visits:
            yield Violation("stranded", f"request {request.id!r} is served, but its decision says that it is stranded")
    elif request.id in context.withdrawals and not cut_short:
        yield from _withdrawal(context, request, visits)
    else:
        yield from _promise(context, request, visits)


def _withdrawal(context: RunContext, request: Request, visits: Sequence[Stop]) -> Violations:
    """Checks a ride that has a cancellation or a no-show.

    A cancellation comes too late once the pickup is over, and a no-show is never carried.
    """
    event, name = context.withdrawals[request.id], f"request {request.id!r}"
    due_by = math.inf if request.latest_pickup is None else request.latest_pickup + request.service_s
    if visits:
        yield from _promise(context, request, visits)
        if event.event == "no_show" or visits[0].service_end >= (event.at or 0):
            yield Violation("withdrawn", f"{name} is carried in spite of its {event.event}")
    elif event.event == "cancel" and due_by < min(event.at or 0, context.disrupted_from):
        yield Violation("served once", f"{name} was due to be picked up before it was cancelled")


def _promise(context: RunContext, request: Request, visits: Sequence[Stop]) -> Violations:
    name = f"request {request.id!r}"
    if sorted(stop.kind for stop in visits) != ["dropoff", "pickup"]:
        found = ", ".join(stop.kind for stop in visits) or "no stops"
        yield Violation("served once", f"{name} was accepted, but has {found}")
        return
    pickup, dropoff = visits if visits[0].kind == "pickup" else visits[::-1]
    if pickup.vehicle != dropoff.vehicle:
        yield Violation("one vehicle", f"{name} boards {pickup.vehicle!r} and leaves {dropoff.vehicle!r}")
    elif visits[0] is dropoff:
        yield Violation("pickup first", f"{name} is set down before it is picked up")
    chosen_at = (
        pickup.service_start if context.diverts else pickup.departed_at
    )  # it may have been on its way there anyway
    accepted_at = max(booking_time(request), context.decisions[request.id].decided_at)
    if chosen_at < accepted_at and not context.is_fact(pickup):
        yield Violation("foresight", f"{context.describe(pickup)}: left for it before it was accepted")
    if request.assigned_to not in (None, pickup.vehicle, *context.breakdowns):
        yield Violation("assigned vehicle", f"{name} is for {request.assigned_to!r}, but boards {pickup.vehicle!r}")
    if booking_time(request) > context.leaves.get(pickup.vehicle, booking_time(request)):
        yield Violation("left service", f"{context.describe(pickup)}: booked after the vehicle left service")
    yield from _visit(
        context, pickup, request.origin, request.earliest_pickup, request.latest_pickup, request.service_s
    )
    yield from _visit(
        context,
        dropoff,
        request.destination,
        request.earliest_dropoff,
        request.latest_dropoff,
        dropoff_service(request),
    )
    told = context.promises[request.id]
    opens, closes = told.promised_from, told.promised_until
    is_narrowed = (opens, closes) != (request.earliest_pickup, request.latest_pickup)
    if (
        is_narrowed
        and opens is not None
        and closes is not None
        and (pickup.service_start < opens or _is_late(context, pickup, closes))
    ):
        yield Violation(
            "promise", f"{context.describe(pickup)}: was promised for {context.time(opens)} to {context.time(closes)}"
        )
    if request.max_ride_s is not None and _is_late(context, dropoff, pickup.service_end + request.max_ride_s):
        ride = dropoff.service_start - pickup.service_end
        yield Violation("ride limit", f"{name} rides {ride} s, over its limit of {request.max_ride_s} s")


def _visit(
    context: RunContext, stop: Stop, place: Place, opens: int | None, closes: int | None, service: int
) -> Violations:
    if stop.place != place:
        yield Violation("place", f"{context.describe(stop)}: is at {stop.place!r}, not at {place!r}")
    if opens is not None and stop.service_start < opens:
        yield Violation("window", f"{context.describe(stop)}: {opens - stop.service_start} s early")
    if closes is not None and _is_late(context, stop, closes):
        yield Violation("window", f"{context.describe(stop)}: {stop.service_start - closes} s late")
    taken, (least, most) = stop.service_end - stop.service_start, context.leeway(stop.vehicle)
    if not least <= taken - service <= most:
        yield Violation("service time", f"{context.describe(stop)}: {taken} s, not {service} s")


def _is_late(context: RunContext, stop: Stop, due: int) -> bool:
    """Tells whether the stop starts after `due`, with no disruption or travel noise to excuse that."""
    return due < stop.service_start and stop.service_end < context.disrupted_from
