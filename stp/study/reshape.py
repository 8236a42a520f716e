"""Gives a scenario's requests the booking times and the time windows of a policy."""

import random
from collections.abc import Sequence
from dataclasses import replace

from stp.errors import InputError, whole
from stp.model import Policy, Request, Scenario
from stp.model.clock import DAY_S
from stp.model.event import REQUEST_EVENTS
from stp.model.policy import spontaneous_count, to_seconds
from stp.model.request import wanted_pickup
from stp.model.scenario import booking_time, check_scenario, direct_seconds, with_pickup_time
from stp.model.vehicle import service_start
from stp.travel import NEVER


def random_stream(seed: int, purpose: str) -> random.Random:
    """Returns the random numbers for one seed and purpose.

    Call only its `random()`, the one method whose results Python keeps the same between versions.
    """
    return random.Random(f"{purpose} {whole(seed, 'seed', 0, 2**63 - 1)}")


def choose_spontaneous(count: int, dod: float, seed: int) -> list[bool]:
    """Marks exactly the share `dod` of `count` requests as spontaneous.

    With one seed, those of a lower dod are among those of a higher one.
    """
    stream = random_stream(seed, "spontaneous")
    lots = [stream.random() for _ in range(count)]
    chosen = set(sorted(range(count), key=lots.__getitem__)[: spontaneous_count(count, dod)])
    return [position in chosen for position in range(count)]


def reshape(scenario: Scenario, policy: Policy, seed: int = 0) -> Scenario:
    """Returns a scenario with the same trips at the same times, booked as the policy says.

    The parts of the policy that are None change nothing.
    """
    check_scenario(scenario)
    if not isinstance(policy, Policy):
        raise InputError(f"expected a Policy, not {policy!r}", "policy")
    opening = service_start(scenario.vehicles)
    if policy.dod is None:
        spontaneous = [booking_time(request) >= opening for request in scenario.requests]
    else:
        spontaneous = choose_spontaneous(len(scenario.requests), policy.dod, seed)
    stream = random_stream(seed, "pre-booking")
    directs = direct_seconds(scenario.network, scenario.requests)

    requests = []
    for request, is_spontaneous, direct in zip(scenario.requests, spontaneous, directs, strict=True):
        booked_at, day_before = booking_time(request), opening - 1 - int(stream.random() * DAY_S)
        request = with_pickup_time(request)
        if policy.u is not None:
            request = _with_window(request, to_seconds(policy.u))
        if not is_spontaneous:
            booked_at = booked_at if booked_at < opening else day_before
        elif policy.adv is None:
            booked_at = max(booked_at, opening)
        else:
            ready = wanted_pickup(request, booked_at, direct if direct < NEVER else 0)
            booked_at = max(ready - to_seconds(policy.adv), opening)
        requests.append(replace(request, booked_at=booked_at))
    first_of_group: dict[str | None, int] = {}
    for request in requests:
        first_of_group[request.group] = min(first_of_group.get(request.group, NEVER), booking_time(request))
    requests = [replace(one, booked_at=first_of_group[one.group]) if one.group else one for one in requests]
    booked = {request.id: booking_time(request) for request in requests}
    events = [
        replace(event, at=max(event.at, booked[event.id]))
        if event.event in REQUEST_EVENTS and event.at is not None
        else event
        for event in scenario.events
    ]
    return replace(scenario, requests=requests, events=events)


def depends_on_seed(requests: Sequence[Request], opening: int, dod: float | None) -> bool:
    """Tells whether `reshape` draws anything for these requests, if the first shift starts at `opening`.

    It draws which of them are spontaneous, and a booking time for each that becomes a pre-booking.
    """
    if dod is None or (spontaneous := spontaneous_count(len(requests), dod)) == len(requests):
        return False
    return spontaneous > 0 or any(booking_time(request) >= opening for request in requests)


def _with_window(request: Request, width: int) -> Request:
    if request.earliest_pickup is not None:
        return replace(request, latest_pickup=request.earliest_pickup + width)
    if request.latest_dropoff is not None:
        return replace(request, earliest_dropoff=request.latest_dropoff - width)
    assert request.earliest_dropoff is not None
    return replace(request, latest_dropoff=request.earliest_dropoff + width)
