"""Describes where, when and at what notice a service may be booked, in the terms of GTFS-Flex."""

import json
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from stp.errors import InputError
from stp.model.clock import DAY_S, EPOCH, Clock
from stp.travel import Network, atlas_of
from stp.travel.atlas import Place, Point
from stp.travel.globe import great_circle_km

UNDATED_BEFORE = 365 * DAY_S
"""A time before this, in 1970, is no real date. It counts as local, and as falling on a day of service."""

_NEAR_A_STOP_KM, _NEAR_A_NAMESAKE_KM = 0.05, 2
_MOST_DAYS_BACK = 800


class FeedStop(NamedTuple):
    id: str
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Area:
    """Describes either a zone, with its `shape` as GeoJSON text, or a group of `stops`."""

    id: str
    name: str
    shape: str | None = None
    stops: tuple[FeedStop, ...] = ()

    def holds(self, place: Place, point: Point | None) -> bool:
        """Tells whether the place lies in the zone or is one of the stops.

        A place is a stop if it lies within 50 m of it. One with that stop's id or name may lie up to 2 km from it, or
        have no coordinates.
        """
        if self.shape is not None:
            return point is not None and bool(self._polygon.intersects(_shapely().Point(point[::-1])))
        namesakes = self._namesakes.get(place, [])
        if point is None or not self.stops:
            return bool(namesakes)
        km = great_circle_km(point, self._points)
        return bool(km.min() <= _NEAR_A_STOP_KM or (km[namesakes] <= _NEAR_A_NAMESAKE_KM).any())

    @cached_property
    def _polygon(self) -> Any:
        shapely = _shapely()
        polygon = shapely.make_valid(shapely.geometry.shape(json.loads(self.shape or "")))
        shapely.prepare(polygon)
        return polygon

    @cached_property
    def _namesakes(self) -> dict[Place, list[int]]:
        """Returns the positions of the stops that have each id or name."""
        positions: dict[Place, list[int]] = {}
        for position, stop in enumerate(self.stops):
            for name in (stop.id, stop.name):
                positions.setdefault(name, []).append(position)
        return positions

    @cached_property
    def _points(self) -> Any:
        return np.array([(stop.lat, stop.lon) for stop in self.stops])


def _shapely() -> Any:
    import shapely  # noqa: PLC0415

    return shapely


class Calendar(NamedTuple):
    """Lists the days of a service.

    Days are ordinals, as `date.toordinal` gives them, and among `weekdays` Monday is 0.
    """

    id: str
    weekdays: tuple[int, ...] = ()
    first: int = 0
    last: int = 0
    added: tuple[int, ...] = ()
    removed: tuple[int, ...] = ()

    def runs(self, day: int) -> bool:
        is_regular = self.first <= day <= self.last and (day - 1) % 7 in self.weekdays
        return day in self.added or (is_regular and day not in self.removed)

    def days_before(self, day: int, count: int) -> int:
        """Returns the day that lies `count` days before `day`, counting only the calendar's own days if it has that
        many.
        """
        earlier = [one for one in range(day - 1, day - _MOST_DAYS_BACK, -1) if self.runs(one)]
        return earlier[count - 1] if 0 < count <= len(earlier) else day - count


class Notice(NamedTuple):
    """Says when a ride may be booked: so many minutes ahead, or by a time of day so many days before."""

    id: str
    least_minutes: int | None = None
    most_minutes: int | None = None
    last_day: int | None = None
    last_time: int = DAY_S
    start_day: int | None = None
    start_time: int = 0
    calendar: str | None = None  # whose days are counted, if not all


class TripCall(NamedTuple):
    """Says that a trip serves an area between two times, which count from the start of the service day."""

    area: str
    opens: int
    closes: int
    picks_up: bool
    sets_down: bool
    pickup_notice: str | None = None
    dropoff_notice: str | None = None


class Trip(NamedTuple):
    """Describes a trip of a feed, which carries riders from any of its calls to any later one."""

    id: str
    route: str
    calendar: str
    calls: tuple[TripCall, ...]


class Contacts(NamedTuple):
    """Holds what a feed tells riders about how to book, as the cells of its columns. It decides nothing."""

    agency: dict[str, str]
    rules: dict[str, dict[str, str]]  # by the id of the booking rule


@dataclass(frozen=True, repr=False)
class Feed:
    """Holds the on-demand services of a GTFS feed. `load_gtfs` makes one."""

    agency: str
    url: str
    zone: str
    areas: dict[str, Area]
    calendars: dict[str, Calendar]
    notices: dict[str, Notice]
    trips: tuple[Trip, ...]
    contacts: Contacts = field(default_factory=lambda: Contacts({}, {}), compare=False)

    def __repr__(self) -> str:
        return f"<GTFS-Flex feed of {self.agency}: {len(self.areas):,} areas, {len(self.trips):,} trips>"

    def day_of(self, moment: int) -> int:
        return self.clock_at(moment).local(moment).toordinal() if moment >= UNDATED_BEFORE else _DAY_0 + moment // DAY_S

    def start_of(self, day: int) -> int:
        """Returns the start of a service day.

        That is twelve hours before its noon, which is not midnight when the clocks change.
        """
        if (day - _DAY_0) * DAY_S < UNDATED_BEFORE:
            return (day - _DAY_0) * DAY_S
        noon = datetime.combine(date.fromordinal(day), time(12), ZoneInfo(self.zone))
        return (noon - EPOCH) // timedelta(seconds=1) - DAY_S // 2

    def runs(self, calendar: str, day: int) -> bool:
        return (day - _DAY_0) * DAY_S < UNDATED_BEFORE or self.calendars[calendar].runs(day)

    def clock_at(self, moment: int) -> Clock:
        return Clock("hours") if moment < UNDATED_BEFORE else Clock("date", "%a %Y-%m-%d %H:%M", ZoneInfo(self.zone))


_DAY_0 = EPOCH.toordinal()


def check_covers(feed: Feed, network: Network) -> None:
    """Refuses a network whose places can lie in none of the feed's areas."""
    has_stops = any(area.holds(place, None) for area in feed.areas.values() if area.stops for place in network.places)
    if not atlas_of(network).is_geographic and not has_stops:
        raise InputError("a GTFS feed needs places with lat and lon, or with the names of its stops", "gtfs")


def feed_fields(feed: Feed) -> dict[str, Any]:
    """Returns the feed's rules, without its contacts, in a form that JSON can hold."""
    areas = [(area.id, area.name, area.shape, area.stops) for area in feed.areas.values()]
    listed = {"calendars": [*feed.calendars.values()], "notices": [*feed.notices.values()], "trips": feed.trips}
    return {"agency": feed.agency, "url": feed.url, "zone": feed.zone, "areas": areas, **listed}


def feed_from(fields: dict[str, Any]) -> Feed:
    def frozen(row: list[Any]) -> list[Any]:
        return [tuple(value) if isinstance(value, list) else value for value in row]

    areas = [
        Area(name, label, shape, tuple(map(FeedStop._make, stops))) for name, label, shape, stops in fields["areas"]
    ]
    return Feed(
        fields["agency"],
        fields["url"],
        fields["zone"],
        {area.id: area for area in areas},
        {row[0]: Calendar(*frozen(row)) for row in fields["calendars"]},
        {row[0]: Notice(*row) for row in fields["notices"]},
        tuple(
            Trip(name, route, days, tuple(map(TripCall._make, calls))) for name, route, days, calls in fields["trips"]
        ),
    )
