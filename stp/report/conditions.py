"""Says what a run used, in words that come from its record alone."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from stp.errors import seconds_of
from stp.model import Clock, Request
from stp.model.flex import Feed
from stp.model.request import arrives_by, dropoff_service
from stp.model.scenario import booking_time, driving_of
from stp.model.vehicle import service_start
from stp.options import DEFINITIONS, Options
from stp.report.asked import asked_for
from stp.report.record import RunRecord
from stp.report.wording import counted
from stp.travel import Network, Roads
from stp.travel.coordinates import StraightLines
from stp.travel.links import Links

_OPTIONS: Mapping[str, Callable[[Any], str]] = {
    "effort": "an effort of {:g}".format,
    "improve": "re-optimising between requests at {:g}".format,
    "decline": lambda _: "costly rides declined",
    "period_s": "batches every {:,} s".format,
    "until_empty": lambda _: "routes changed only from where they are next empty",
    "answer_within_s": "answers within {:,} s".format,
    "divert": lambda _: "diversions between stops",
    "on_time": lambda share: f"slack for {100 * share:g}% of pickups to be on time",
    "expected_requests": "{:,} requests expected".format,
    "seed": "seed {}".format,
}
_WORDED_ELSEWHERE = ("stop_s", "noise", "promise_s", "population")
_EVENTS = {
    "delay": "delay",
    "breakdown": "breakdown",
    "cancel": "cancellation",
    "no_show": "no-show",
    "amend": "amendment",
    "assign": "assignment",
    "join": "late addition",
    "leave": "early retirement",
}


def conditions_of(record: RunRecord) -> dict[str, str]:
    """Returns what the run used, as a phrase for each topic that applies."""
    requests, clock = record.scenario.requests, record.scenario.clock
    topics = {
        "Strategy": _strategy(record),
        "Fleet": _fleet(record),
        "Notice": _notice(record) if requests else "",
        "Window": _windows(record) if requests else "",
        "Ride limit": _limits(clock, [request.max_ride_s for request in requests], "ride") if requests else "",
        "Stop time": _stop_time(record),
        "Speed": _speed(record),
        "Legs": _legs(record),
        "Events": _events(record),
        "Service": "; ".join(_service_rules(record)),
    }
    return {topic: phrase for topic, phrase in topics.items() if phrase}


def trips_digest(requests: Iterable[Request]) -> str:
    """Returns a digest of who travels from where to where and when, which a policy's notice and windows leave alone."""

    def trip(request: Request) -> str:
        time = asked_for(request).time
        if request.earliest_pickup is None and not arrives_by(request):  # a policy makes this its earliest pickup
            time = min(time, booking_time(request))
        return f"{request.origin!r} {request.destination!r} {time} {request.passengers} {request.wheelchairs}"

    return hashlib.sha256("\n".join(sorted(map(trip, requests))).encode(errors="replace")).hexdigest()


def window_of(request: Request) -> int | None:
    """Returns the width of the window for the stop whose time the rider named, or None if it is open."""
    if arrives_by(request):
        opens, closes = request.earliest_dropoff, request.latest_dropoff
    else:
        opens = request.booked_at if request.earliest_pickup is None else request.earliest_pickup
        closes = request.latest_pickup
    return None if opens is None or closes is None else max(closes - opens, 0)


def agency_of(feed: Feed) -> str:
    return feed.contacts.agency.get("agency_name", feed.agency)


def noise_of(record: RunRecord) -> float:
    return 0.0 if record.options is None else record.options.noise


def has_exact_legs(record: RunRecord) -> bool:
    """Tells whether nothing in the run could make a leg take another time than planned."""
    is_disrupted = any(event.event in ("delay", "breakdown") for event in record.scenario.events)
    return not (noise_of(record) or is_disrupted or "observed_until" in record.summary)


def _range(values: Sequence[float], per_unit: float = 1) -> str:
    least, most = (f"{value / per_unit:,.1f}".removesuffix(".0") for value in (min(values), max(values)))
    return least if least == most else f"{least} to {most}"


def _minutes(clock: Clock, values: Sequence[int]) -> str:
    amount = _range(values, clock.per_minute)
    return f"{amount} minute{'s' * (amount != '1')}"


def _limits(clock: Clock, limits: Sequence[int | None], noun: str) -> str:
    given = [limit for limit in limits if limit is not None]
    if not given:
        return "none"
    without = f", and none for {counted(len(limits) - len(given), noun)}" * (len(given) < len(limits))
    return _minutes(clock, given) + without


def _strategy(record: RunRecord) -> str:
    parts = [record.strategy]
    if record.scenario.objective != "served":
        parts.append(f"the objective {record.scenario.objective}")
    if (options := record.options) is None:
        return ", ".join([*parts, "with every request known from the start"])
    for name in DEFINITIONS:
        if name not in _WORDED_ELSEWHERE and (value := getattr(options, name)) != getattr(Options, name):
            parts.append(_OPTIONS[name](value) if name in _OPTIONS else f"{name} = {value}")
    if options.history:
        parts.append(f"{counted(len(options.history), 'past day')} to learn from")
    if record.deadline_s is not None:
        parts.append(f"a deadline of {seconds_of(record.deadline_s):g} s")
    return ", ".join(parts)


def _fleet(record: RunRecord) -> str:
    shifts = record.shifts
    count = len({shift.id for shift in shifts})
    seats = _range([shift.seats for shift in shifts])
    room = f"{seats} seat{'s' * (seats != '1')}"
    if (places := _range([shift.wheelchairs for shift in shifts])) != "0":
        room += f" and {places} wheelchair place{'s' * (places != '1')}"
    hours = _range([shift.shift_end - shift.shift_start for shift in shifts], 60 * record.scenario.clock.per_minute)
    return f"{counted(count, 'vehicle')} with {room}, in {counted(len(shifts), 'shift')} of {hours} h"


def _notice(record: RunRecord) -> str:
    requests, opening = record.scenario.requests, service_start(record.scenario.vehicles)
    notices = [max(asked_for(one).time - booking_time(one), 0) for one in requests if booking_time(one) >= opening]
    if record.options is None or not notices:
        return "every ride is known before the first shift starts"
    ahead = f"{_minutes(record.scenario.clock, notices)} ahead"
    if len(notices) == len(requests):
        return f"every ride is booked {ahead}"
    return f"{len(requests) - len(notices):,} booked before the first shift starts, and {len(notices):,} booked {ahead}"


def _windows(record: RunRecord) -> str:
    clock = record.scenario.clock
    phrase = _limits(clock, list(map(window_of, record.scenario.requests)), "ride")
    if record.options is not None and record.options.promise_s is not None:
        phrase += f"; a promise is narrowed to {_minutes(clock, [record.options.promise_s])}"
    return phrase


def _stop_time(record: RunRecord) -> str:
    scenario = record.scenario
    per_second = scenario.clock.per_minute / 60
    at_each = f"{_range([scenario.stop_s], per_second)} s for each stop"
    services = [seconds for request in scenario.requests for seconds in (request.service_s, dropoff_service(request))]
    return f"{_range(services, per_second)} s for a party to board or alight, and {at_each}" if services else at_each


def _speed(record: RunRecord) -> str:
    scenario = record.scenario
    pace = "the instance's own travel times" if scenario.clock.spelling == "ticks" else _pace(scenario.network)
    if (traffic := driving_of(scenario).traffic) is None:
        return f"{pace}, without traffic"
    least, most = min(traffic.factors), max(traffic.factors)
    factors = f"{least:.2f}" if least == most else f"{least:.2f} to {most:.2f}"
    return f"{pace}, and in traffic {factors} times as long"


def _pace(network: Network) -> str:
    if isinstance(network, StraightLines):
        return f"{network.speed_kmh:g} km/h, with distances from coordinates"
    if isinstance(network, Roads):
        return "the times on OpenStreetMap's roads"
    return "the times on the given links" if isinstance(network, Links) else "the times of a table"


def _legs(record: RunRecord) -> str:
    if has_exact_legs(record):
        return "each takes exactly its planned time"
    parts = [f"each varies at random, with a noise of {noise_of(record):g}" if noise_of(record) else "no random noise"]
    if delays := [event.seconds or 0 for event in record.scenario.events if event.event == "delay"]:
        parts.append(f"{counted(len(delays), 'delay')} of {_minutes(record.scenario.clock, delays)}")
    if observed := record.summary.get("observed_until"):
        parts.append(f"the stops of {counted(len(observed), 'vehicle')} follow what was observed")
    return "; ".join(parts)


def _events(record: RunRecord) -> str:
    counts = Counter(event.event for event in record.scenario.events)
    return ", ".join(counted(count, _EVENTS.get(kind, kind)) for kind, count in counts.items())


def _service_rules(record: RunRecord) -> Iterator[str]:
    if (feed := record.scenario.gtfs) is not None:
        yield f"rides outside the GTFS feed of {agency_of(feed)} are declined"
    if record.options is not None and record.options.policy is not None:
        yield f"bookings are held to the policy ⟨dod, adv, u⟩ = {record.options.policy}"
    if record.offers_within_s:
        yield f"a rejected rider takes another time within {_minutes(record.scenario.clock, [record.offers_within_s])}"
