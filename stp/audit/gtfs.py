"""Checks the accepted rides against a GTFS-Flex feed, by the rules in docs/gtfs.md.

It reads only the feed's data, and works out zones, days and notice for itself. It does not ask which service the engine
chose: a ride passes if any service of the feed covers it at the times when it took place.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from functools import reduce
from itertools import combinations, islice
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from stp.audit.context import RunContext, Violation, Violations
from stp.model import Request, Stop
from stp.model.clock import DAY_S
from stp.model.flex import UNDATED_BEFORE, Area, Calendar, Feed, Notice, Trip, TripCall
from stp.model.scenario import booking_time, feed_of
from stp.travel import Place, atlas_of
from stp.travel.globe import great_circle_km

_NEAR_A_STOP_KM, _NEAR_A_NAMESAKE_KM = 0.05, 2
_DAY_0 = date(1970, 1, 1).toordinal()
_OPEN_WINDOW_S = 31 * DAY_S  # how far a time window without an end is searched for a service
_BEFORE_ARRIVAL_S = DAY_S  # how long before the time asked for a rider who names only an arrival may travel
_MOST_DAYS_BACK = 800  # in which the service days of a notice are counted


class _Interval(NamedTuple):
    opens: float
    closes: float

    def meets(self, other: "_Interval") -> bool:
        return max(self.opens, other.opens) <= min(self.closes, other.closes)

    def joined(self, other: "_Interval") -> "_Interval":
        return _Interval(min(self.opens, other.opens), max(self.closes, other.closes))


class Hours(NamedTuple):
    """Holds the times within which a ride's two stops start."""

    pickup: _Interval
    dropoff: _Interval

    def meets(self, other: "Hours") -> bool:
        return self.pickup.meets(other.pickup) and self.dropoff.meets(other.dropoff)

    def joined(self, other: "Hours") -> "Hours":
        return Hours(self.pickup.joined(other.pickup), self.dropoff.joined(other.dropoff))


class _Service(NamedTuple):
    """One trip's offer, on one day, to carry a rider between two places."""

    calendar: str
    day: int  # an ordinal, as `date.toordinal` gives it
    pickup: _Interval
    dropoff: _Interval
    notices: tuple[str, ...]


def check_feed(context: RunContext, visits: Mapping[str | None, Sequence[Stop]]) -> Violations:
    """Yields a violation for each accepted ride that the scenario's feed does not cover."""
    if (feed := feed_of(context.scenario)) is None:
        return
    accepted = [request for request in context.requests.values() if context.decisions.get(request.id)]
    places = {place for request in accepted for place in (request.origin, request.destination)}
    areas_of = _areas_of_places(context, feed, places)
    for request in accepted:
        if broken := _broken_rule(context, feed, areas_of, request, visits.get(request.id, ())):
            yield Violation("gtfs", f"request {request.id!r} was accepted, but: {broken}")


def hours_that_bind(context: RunContext, feed: Feed, request: Request, visits: Sequence[Stop]) -> Hours | None:
    """Returns the span of the stretches of service that the request could have been held to, or None if there is none.

    For a ride that took place, its `visits` show which stretch that was.
    """
    asked_at = booking_time(request)
    areas_of = _areas_of_places(context, feed, {request.origin, request.destination})
    wanted = Hours(*_times_to_cover(context, request, ()))
    if request.latest_pickup is None and request.latest_dropoff is None:  # it means the same day
        ready = max(asked_at, request.earliest_pickup or request.earliest_dropoff or asked_at)
        wanted = wanted._replace(pickup=_Interval(wanted.pickup.opens, feed.start_of(feed.day_of(ready) + 1) - 1))
    services = [
        service._replace(pickup=_bookable_pickups(feed, service, asked_at))
        for connection in _connections(feed, areas_of[request.origin], areas_of[request.destination])
        for service in _daily_services(feed, *connection, wanted.pickup)
        if _runs(feed.calendars[service.calendar], service.day)
    ]
    stretches = _stretches([one for one in services if wanted.meets(Hours(one.pickup, one.dropoff))])
    served = Hours(*_times_to_cover(context, request, visits)) if visits else wanted
    fitting = [stretch for stretch in stretches if stretch.meets(served)]
    return reduce(Hours.joined, fitting) if fitting else None


def _broken_rule(
    context: RunContext, feed: Feed, areas_of: Mapping[Place, set[str]], request: Request, visits: Sequence[Stop]
) -> str | None:
    """Describes the first rule of the feed that the ride breaks, or returns None if it breaks none."""
    origins, destinations = areas_of[request.origin], areas_of[request.destination]
    if not origins or not destinations:
        end = "destination" if origins else "origin"
        return f"outside the service area: its {end} is in no zone and at no stop of the service"
    connections = list(_connections(feed, origins, destinations))
    if not connections:
        return "no service between these zones"

    pickup, dropoff = _times_to_cover(context, request, visits)
    ride = f"a ride from {context.time(int(pickup.opens))}"
    services = [service for connection in connections for service in _daily_services(feed, *connection, pickup)]
    if not _is_covered(services, pickup, dropoff):
        return f"outside the hours of service: {ride} does not fit within them"
    services = [service for service in services if _runs(feed.calendars[service.calendar], service.day)]
    if not _is_covered(services, pickup, dropoff):
        return f"no service on that day: the calendar has none for {ride}"
    if context.promises[request.id] is not context.decisions[request.id]:
        return None  # a changed ride's notice may count from its booking or from any of its changes
    booked_at = booking_time(request)
    services = [service._replace(pickup=_bookable_pickups(feed, service, booked_at)) for service in services]
    if not _is_covered(services, pickup, dropoff):
        return f"not the notice that the service needs: {ride} was booked at {context.time(booked_at)}"
    return None


def _areas_of_places(context: RunContext, feed: Feed, places: set[Place]) -> dict[Place, set[str]]:
    """Returns the ids of the zones and the groups of stops that hold each place."""
    import shapely  # noqa: PLC0415

    zones: dict[str, Any] = {
        area.id: shapely.make_valid(shapely.geometry.shape(json.loads(area.shape)))
        for area in feed.areas.values()
        if area.shape is not None
    }
    found = {}
    for place in places:
        lat_lon = atlas_of(context.network).degrees_of(place)
        found[place] = {area.id for area in feed.areas.values() if _has_stop_at(area, place, lat_lon)}
        if lat_lon is not None:
            point = shapely.Point(lat_lon[1], lat_lon[0])
            found[place] |= {name for name, zone in zones.items() if zone.covers(point)}
    return found


def _has_stop_at(area: Area, place: Place, lat_lon: tuple[float, float] | None) -> bool:
    is_namesake = [place in (stop.id, stop.name) for stop in area.stops]
    if lat_lon is None or not area.stops:
        return any(is_namesake)
    km = great_circle_km(lat_lon, [(stop.lat, stop.lon) for stop in area.stops])
    return bool((km <= [_NEAR_A_NAMESAKE_KM if is_one else _NEAR_A_STOP_KM for is_one in is_namesake]).any())


def _connections(feed: Feed, origins: set[str], destinations: set[str]) -> Iterator[tuple[Trip, TripCall, TripCall]]:
    """Yields each trip with a call that picks up in one of the origins and a later one that sets down in a destination.

    A trip with a single call carries riders within that call's area.
    """
    for trip in feed.trips:
        calls = trip.calls * 2 if len(trip.calls) == 1 else trip.calls
        for first, later in combinations(calls, 2):
            if first.picks_up and first.area in origins and later.sets_down and later.area in destinations:
                yield trip, first, later


def _times_to_cover(context: RunContext, request: Request, visits: Sequence[Stop]) -> tuple[_Interval, _Interval]:
    """Returns, for the pickup and for the drop-off, the times of which a service must cover at least one."""
    ready = max(_ready_at(context, request), booking_time(request))
    arrives_from = ready if request.earliest_dropoff is None else max(request.earliest_dropoff, ready)
    arrives_until = math.inf if request.latest_dropoff is None else request.latest_dropoff
    leaves_until = arrives_until if request.latest_pickup is None else request.latest_pickup
    pickups = [stop.service_start for stop in visits if stop.kind == "pickup"]
    dropoffs = [stop.service_start for stop in visits if stop.kind == "dropoff"]
    return (
        _time_of_stop(context, min(pickups, default=None), _Interval(ready, leaves_until)),
        _time_of_stop(context, min(dropoffs, default=None), _Interval(arrives_from, arrives_until)),
    )


def _ready_at(context: RunContext, request: Request) -> int:
    """Returns the start of the pickup's time window, or what stands in for it where the rider named none."""
    if request.earliest_pickup is not None:
        return request.earliest_pickup
    arrival = request.latest_dropoff if request.earliest_dropoff is None else request.earliest_dropoff
    if arrival is None or request.latest_pickup is not None:
        return booking_time(request)
    return arrival - (context.network.seconds(request.origin, request.destination) or 0) - _BEFORE_ARRIVAL_S


def _time_of_stop(context: RunContext, start: int | None, window: _Interval) -> _Interval:
    """Returns the moment at which a stop started, or a longer interval if the run does not show when it was planned.

    A stop that never took place was planned for some time in its window. One that a disruption may have made late was
    planned for some time in its window up to its start.
    """
    if start is None:
        return window
    if start < context.disrupted_from:
        return _Interval(start, start)
    return _Interval(min(window.opens, start), min(window.closes, start))


def _daily_services(feed: Feed, trip: Trip, first: TripCall, later: TripCall, pickup: _Interval) -> Iterator[_Service]:
    """Yields a connection's service on each day near the time of the pickup, whatever its calendar says."""
    notices = tuple(name for name in (first.pickup_notice, later.dropoff_notice) if name is not None)
    # A call may pass 24:00, and a local day may begin on the day before or after in UTC.
    first_day = _DAY_0 + int(pickup.opens - max(first.closes, later.closes)) // DAY_S - 1
    last_day = _DAY_0 + int(min(pickup.closes, pickup.opens + _OPEN_WINDOW_S)) // DAY_S + 2
    for day in range(first_day, min(last_day, date.max.toordinal()) + 1):
        start = _start_of(feed, day)
        windows = (_Interval(start + call.opens, start + call.closes) for call in (first, later))
        yield _Service(trip.calendar, day, next(windows), next(windows), notices)


def _is_covered(services: Sequence[_Service], pickup: _Interval, dropoff: _Interval) -> bool:
    """Tells whether one unbroken stretch of service covers both ends of a ride."""
    return any(stretch.meets(Hours(pickup, dropoff)) for stretch in _stretches(services))


def _stretches(services: Sequence[_Service]) -> list[Hours]:
    """Joins the services whose hours overlap or touch, both for the pickup and for the drop-off."""
    stretches: list[Hours] = []
    waiting = [Hours(one.pickup, one.dropoff) for one in services if one.pickup.opens <= one.pickup.closes]
    while waiting:
        hours = waiting.pop()
        if (other := next((one for one in stretches if one.meets(hours)), None)) is None:
            stretches.append(hours)
        else:
            stretches.remove(other)
            waiting.append(hours.joined(other))
    return stretches


def _bookable_pickups(feed: Feed, service: _Service, booked_at: int) -> _Interval:
    """Returns the part of the service's hours of pickup that could be booked at that time, which may be empty."""
    opens, closes = service.pickup
    for notice in (feed.notices[name] for name in service.notices):
        if not _booking_period(feed, notice, service.day).meets(_Interval(booked_at, booked_at)):
            return _Interval(math.inf, -math.inf)
        if notice.least_minutes is not None:
            opens = max(opens, booked_at + 60 * notice.least_minutes)
        if notice.most_minutes is not None:
            closes = min(closes, booked_at + 60 * notice.most_minutes)
    return _Interval(opens, closes)


def _booking_period(feed: Feed, notice: Notice, day: int) -> _Interval:
    """Returns the times between which the rides of a service day may be booked."""
    opens, closes = -math.inf, math.inf
    if notice.start_day is not None:
        opens = _start_of(feed, _day_before(feed, notice, day, notice.start_day)) + notice.start_time
    if notice.last_day is not None:
        closes = _start_of(feed, _day_before(feed, notice, day, notice.last_day)) + notice.last_time
    return _Interval(opens, closes)


def _day_before(feed: Feed, notice: Notice, day: int, count: int) -> int:
    """Counts back in the days of the notice's calendar, or in all days if it has none or that has too few."""
    if notice.calendar is None or count == 0:
        return day - count
    calendar = feed.calendars[notice.calendar]
    service_days = (earlier for earlier in range(day - 1, day - _MOST_DAYS_BACK, -1) if _runs(calendar, earlier))
    return next(islice(service_days, count - 1, None), day - count)


def _runs(calendar: Calendar, day: int) -> bool:
    if _is_undated(day) or day in calendar.added:
        return True
    is_in_period = calendar.first <= day <= calendar.last
    return is_in_period and date.fromordinal(day).weekday() in calendar.weekdays and day not in calendar.removed


def _start_of(feed: Feed, day: int) -> int:
    """Returns the moment from which a service day's times count, which GTFS puts twelve hours before its noon."""
    if _is_undated(day):
        return (day - _DAY_0) * DAY_S
    noon = datetime.combine(date.fromordinal(day), time(12), ZoneInfo(feed.zone))
    return int(noon.timestamp()) - 12 * 3_600


def _is_undated(day: int) -> bool:
    return (day - _DAY_0) * DAY_S < UNDATED_BEFORE
