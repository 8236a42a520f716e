"""Works out whether a feed's services cover a request, and within which times."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from stp.model.clock import DAY_S
from stp.model.flex import Feed, Notice, Trip, TripCall
from stp.model.request import Request, arrives_by, wanted_pickup
from stp.travel import NEVER, Network, Place, atlas_of

_MOST_DAYS = 31  # after its first, that count of a time window
_EARLY_ARRIVAL_S = 2 * 3_600  # a rider who names only an arrival is declined unless some service comes this near to it
_LAST_TIME = 250 * 10**9  # before the year 10,000


class ServiceHours(NamedTuple):
    """Holds the time windows within which a ride's two stops must start."""

    pickup_from: int
    pickup_until: int
    dropoff_from: int
    dropoff_until: int


class _Connection(NamedTuple):
    trip: Trip
    pickup: TripCall
    dropoff: TripCall


def coverage(feed: Feed, network: Network, request: Request, asked_at: int) -> list[ServiceHours] | str:
    """Returns the unbroken stretches of service that suit the request, best first, or else the rule that it breaks."""
    connections = _connections(feed, network, request)
    if isinstance(connections, str):
        return connections
    direct = network.seconds(request.origin, request.destination) or 0
    windows, ride_s = _wanted_windows(feed, request, asked_at, direct), direct + request.service_s
    first_day = feed.day_of(min(windows.pickup_from, _LAST_TIME))
    last_day = min(feed.day_of(min(windows.pickup_until, _LAST_TIME)), first_day + _MOST_DAYS)
    bookable = partial(_bookable, feed, connections, range(first_day, last_day + 1), ride_s, asked_at)
    if isinstance(services := bookable(windows), str):
        return services
    if not arrives_by(request) or request.earliest_dropoff is not None:
        return sorted(_stretches(services))

    # Some service comes near to the latest arrival. If that has no room, an earlier one of the same day will do.
    opens = min(windows.pickup_from, max(feed.start_of(last_day), asked_at))
    services = bookable(windows._replace(pickup_from=opens))
    assert not isinstance(services, str)
    return sorted(_stretches(services), key=lambda hours: (-hours.dropoff_until, -hours.pickup_until))


def spanning(stretches: Sequence[ServiceHours]) -> ServiceHours:
    """Returns the narrowest hours that hold all of these, and so also the gaps between them."""
    pickup_from, pickup_until, dropoff_from, dropoff_until = zip(*stretches, strict=True)
    return ServiceHours(min(pickup_from), max(pickup_until), min(dropoff_from), max(dropoff_until))


def _bookable(
    feed: Feed, connections: Sequence[_Connection], days: range, ride_s: int, asked_at: int, windows: ServiceHours
) -> list[ServiceHours] | str:
    """Returns the hours of each service on these days that suits the windows and can be booked, or why none does."""
    runs = [
        (connection, day)
        for connection in connections
        for day in range(days.start - connection.pickup.closes // DAY_S - 1, days.stop)
        if feed.runs(connection.trip.calendar, day)
    ]
    in_hours = [
        (connection, day, hours)
        for connection, day in runs
        if _suits(hours := _hours(feed, connection, day), windows, ride_s)
    ]
    if not in_hours:
        return _closed(feed, [connection for connection, day in runs if day == days.start], windows.pickup_from)

    allowed, objections = [], []
    for connection, day, hours in in_hours:
        booked = _with_notice(feed, connection, day, hours, asked_at)
        if not isinstance(booked, str) and _suits(booked, windows, ride_s):
            allowed.append(booked)
        else:
            objections.append(booked if isinstance(booked, str) else _minutes_ahead(feed, connection))
    return allowed or objections[0]


def _connections(feed: Feed, network: Network, request: Request) -> list[_Connection] | str:
    origins, destinations = (_areas_of(feed, network, place) for place in (request.origin, request.destination))
    for end, areas in (("origin", origins), ("destination", destinations)):
        if not areas:
            return f"outside the service area: its {end} is in no zone and at no stop of the service"
    connections = [connection for trip in feed.trips for connection in _connections_of(trip, origins, destinations)]
    here, there = (feed.areas[min(areas)].name for areas in (origins, destinations))
    return connections or f"no service between these zones: none leads from {here} to {there}"


def _areas_of(feed: Feed, network: Network, place: Place) -> set[str]:
    point = atlas_of(network).degrees_of(place)
    return {area.id for area in feed.areas.values() if area.holds(place, point)}


def _connections_of(trip: Trip, origins: set[str], destinations: set[str]) -> Iterator[_Connection]:
    """Yields the trip's connections from one of the origins to one of the destinations.

    A trip with only one call can mean nothing but rides within that call's area.
    """
    for position, pickup in enumerate(trip.calls):
        if pickup.picks_up and pickup.area in origins:
            later = trip.calls[position + 1 :] if len(trip.calls) > 1 else trip.calls
            yield from (
                _Connection(trip, pickup, call) for call in later if call.sets_down and call.area in destinations
            )


def _wanted_windows(feed: Feed, request: Request, asked_at: int, direct: int) -> ServiceHours:
    """Returns the time windows that the rider asks for. One who names no latest time means that same day."""
    wanted = max(wanted_pickup(request, asked_at, direct), asked_at)
    opens = max(wanted - _EARLY_ARRIVAL_S, asked_at) if arrives_by(request) else wanted
    end_of_day = feed.start_of(feed.day_of(min(wanted, _LAST_TIME)) + 1) - 1
    due = NEVER if request.latest_dropoff is None else request.latest_dropoff
    closes = request.latest_pickup
    if closes is None:
        closes = end_of_day if request.latest_dropoff is None else due
    arrives_from = -NEVER if request.earliest_dropoff is None else request.earliest_dropoff
    return ServiceHours(min(opens, closes), closes, arrives_from, due)


def _hours(feed: Feed, connection: _Connection, day: int) -> ServiceHours:
    start = feed.start_of(day)
    return ServiceHours(
        *(start + time for call in (connection.pickup, connection.dropoff) for time in (call.opens, call.closes))
    )


def _suits(hours: ServiceHours, windows: ServiceHours, ride_s: int) -> bool:
    """Tells whether the service's hours leave room for the ride within the wanted time windows.

    If those cannot be met even by themselves, that is not the feed's doing, so it is left for the engine to say.
    """
    picked_up = max(hours.pickup_from, windows.pickup_from)
    set_down = max(hours.dropoff_from, windows.dropoff_from)
    is_open = picked_up <= min(hours.pickup_until, windows.pickup_until) and set_down <= windows.dropoff_until
    return is_open and max(picked_up + ride_s, set_down) <= hours.dropoff_until


def _closed(feed: Feed, that_day: Sequence[_Connection], wanted: int) -> str:
    when = feed.clock_at(wanted).spell(min(wanted, _LAST_TIME))
    if not that_day:
        return f"no service on that day: the calendar has none on {when}"
    spans = sorted({(connection.pickup.opens, connection.pickup.closes) for connection in that_day})
    listed = ", ".join(f"{_time_of_day(opens)} to {_time_of_day(closes)}" for opens, closes in spans[:6])
    return f"outside the hours of service: a ride from {when} does not fit within {listed}"


def _notices(feed: Feed, connection: _Connection) -> list[Notice]:
    names = dict.fromkeys([connection.pickup.pickup_notice, connection.dropoff.dropoff_notice])
    return [feed.notices[name] for name in names if name is not None]


def _with_notice(
    feed: Feed, connection: _Connection, day: int, hours: ServiceHours, asked_at: int
) -> ServiceHours | str:
    spell = feed.clock_at(asked_at).spell
    for notice in _notices(feed, connection):
        if notice.last_day is not None:
            closes = feed.start_of(_days_before(feed, notice, day, notice.last_day)) + notice.last_time
            if asked_at > closes:
                return f"too little notice: by the rule {notice.id}, booking for that day closed at {spell(closes)}"
        if notice.start_day is not None:
            opens = feed.start_of(_days_before(feed, notice, day, notice.start_day)) + notice.start_time
            if asked_at < opens:
                return f"booked too early: by the rule {notice.id}, booking for that day opens at {spell(opens)}"
        if notice.least_minutes is not None:
            hours = hours._replace(pickup_from=max(hours.pickup_from, asked_at + 60 * notice.least_minutes))
        if notice.most_minutes is not None:
            hours = hours._replace(pickup_until=min(hours.pickup_until, asked_at + 60 * notice.most_minutes))
    return hours


def _days_before(feed: Feed, notice: Notice, day: int, count: int) -> int:
    return day - count if notice.calendar is None else feed.calendars[notice.calendar].days_before(day, count)


def _minutes_ahead(feed: Feed, connection: _Connection) -> str:
    rules = []
    for notice in _notices(feed, connection):
        bounds = (("at least", notice.least_minutes), ("at most", notice.most_minutes))
        if given := " and ".join(f"{side} {minutes:,}" for side, minutes in bounds if minutes is not None):
            rules.append(f"the rule {notice.id} needs {given} minutes")
    return f"not the notice that the service needs: {'; '.join(rules)}"


def _stretches(services: Sequence[ServiceHours]) -> list[ServiceHours]:
    """Joins the services whose hours of pickup overlap or touch, and whose hours of drop-off do so too."""
    stretches: list[ServiceHours] = []
    for hours in sorted(services):
        while touching := [other for other in stretches if _touch(hours, other)]:
            stretches = [other for other in stretches if other not in touching]
            hours = spanning([hours, *touching])
        stretches.append(hours)
    return stretches


def _touch(one: ServiceHours, other: ServiceHours) -> bool:
    pickups_touch = max(one.pickup_from, other.pickup_from) <= min(one.pickup_until, other.pickup_until)
    return pickups_touch and max(one.dropoff_from, other.dropoff_from) <= min(one.dropoff_until, other.dropoff_until)


def _time_of_day(seconds: int) -> str:
    return f"{seconds // 3_600}:{seconds // 60 % 60:02}"
