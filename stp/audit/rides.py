"""What each request was promised, against what happened to it."""

import math
from collections.abc import Sequence

from stp.audit.facts import Facts, Violation, Violations
from stp.model import Request, Stop
from stp.model.request import dropoff_service
from stp.model.scenario import booking_time


def check_ride(facts: Facts, request: Request, visits: Sequence[Stop]) -> Violations:
    if not facts.decisions.get(request.id):
        if visits:
            yield Violation("not accepted", f"request {request.id!r} is served but was not accepted")
    elif request.id in facts.withdrawals:
        yield from _withdrawal(facts, request, visits)
    else:
        yield from _promise(facts, request, visits)


def _withdrawal(facts: Facts, request: Request, visits: Sequence[Stop]) -> Violations:
    """A cancellation comes too late once the pickup is over. A no-show is never carried."""
    event, name = facts.withdrawals[request.id], f"request {request.id!r}"
    due_by = math.inf if request.latest_pickup is None else request.latest_pickup + request.service_s
    if visits:
        yield from _promise(facts, request, visits)
        if event.event == "no_show" or visits[0].service_end >= (event.at or 0):
            yield Violation("withdrawn", f"{name} is carried in spite of its {event.event}")
    elif event.event == "cancel" and due_by < (event.at or 0):
        yield Violation("served once", f"{name} was due to be picked up before it was cancelled")


def _promise(facts: Facts, request: Request, visits: Sequence[Stop]) -> Violations:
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
    if pickup.departed_at < max(booking_time(request), facts.decisions[request.id].decided_at):
        yield Violation("foresight", f"{facts.describe(pickup)}: left for it before it was accepted")
    if request.assigned_to not in (None, pickup.vehicle):
        yield Violation("assigned vehicle", f"{name} is for {request.assigned_to!r}, but boards {pickup.vehicle!r}")
    if booking_time(request) > facts.leaves.get(pickup.vehicle, booking_time(request)):
        yield Violation("left service", f"{facts.describe(pickup)}: booked after the vehicle left service")
    for stop, place, opens, closes, service in (
        (pickup, request.origin, request.earliest_pickup, request.latest_pickup, request.service_s),
        (dropoff, request.destination, request.earliest_dropoff, request.latest_dropoff, dropoff_service(request)),
    ):
        if stop.place != place:
            yield Violation("place", f"{facts.describe(stop)}: is at {stop.place!r}, not at {place!r}")
        if opens is not None and stop.service_start < opens:
            yield Violation("window", f"{facts.describe(stop)}: {opens - stop.service_start} s early")
        if closes is not None and stop.service_start > closes:
            yield Violation("window", f"{facts.describe(stop)}: {stop.service_start - closes} s late")
        if (taken := stop.service_end - stop.service_start) != service:
            yield Violation("service time", f"{facts.describe(stop)}: {taken} s, not {service} s")
    told = facts.promises[request.id]
    opens, closes = told.promised_from, told.promised_until
    is_narrowed = (opens, closes) != (request.earliest_pickup, request.latest_pickup)
    if is_narrowed and opens is not None and closes is not None and not opens <= pickup.service_start <= closes:
        yield Violation(
            "promise", f"{facts.describe(pickup)}: was promised for {facts.time(opens)} to {facts.time(closes)}"
        )
    ride = dropoff.service_start - pickup.service_end
    if request.max_ride_s is not None and ride > request.max_ride_s:
        yield Violation("ride limit", f"{name} rides {ride} s, over its limit of {request.max_ride_s} s")
