"""Makes the feed that describes a scenario's service: where its places are, and when its vehicles are on shift."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import shapely

from stp.errors import InputError
from stp.model import Scenario
from stp.model.clock import DAY_S
from stp.model.flex import Area, Calendar, Feed, FeedStop, Notice, Trip, TripCall
from stp.model.scenario import atlas_for_run
from stp.travel.atlas import is_named

_MOST_STOPS = 500
_MARGIN_DEGREES = 0.003  # about 300 m
_DAYS_WITHOUT_DATES, _MOST_DAYS = 365, 3_660
_LONGEST_RIDE_S = DAY_S // 2

Span = tuple[int, int]


class _Hours(NamedTuple):
    """Holds a trip's hours. Where service goes on into the next day's trip, a drop-off may be later than any pickup."""

    opens: int
    last_pickup: int
    last_dropoff: int


def describe(scenario: Scenario, agency: str, url: str, zone: str, notice_minutes: int, today: date) -> Feed:
    """Returns the feed of a scenario's service. Shifts without dates run daily, for a year from `today`."""
    area = _area(scenario)
    notice = Notice("notice", notice_minutes or None)
    feed = Feed(agency, url, zone, {area.id: area}, {}, {notice.id: notice}, ())
    shifts = [(vehicle.shift_start, vehicle.shift_end) for vehicle in scenario.vehicles]
    if scenario.clock.spelling == "date":
        is_local = scenario.clock.zone is None
        days = _dated(replace(feed, zone="UTC") if is_local else feed, _joined(shifts))
        calendars = {hours: Calendar(f"days{at}", added=tuple(days[hours])) for at, hours in enumerate(days, 1)}
    else:
        daily = Calendar("daily", tuple(range(7)), today.toordinal(), today.toordinal() + _DAYS_WITHOUT_DATES)
        of_day = [(start % DAY_S, start % DAY_S + min(end - start, DAY_S)) for start, end in shifts]
        calendars = dict.fromkeys(_daily(_joined(of_day)), daily)

    trips = []
    for number, (hours, calendar) in enumerate(calendars.items(), 1):
        calls = (
            TripCall(area.id, hours.opens, hours.last_pickup, True, False, notice.id, None),
            TripCall(area.id, hours.opens, hours.last_dropoff, False, True, None, notice.id),
        )
        trips.append(Trip(f"trip{number}", scenario.name, calendar.id, calls))
    if not trips:
        raise InputError("no vehicle has a shift of any length, so there is no service to describe", "vehicles")
    return replace(feed, calendars={one.id: one for one in calendars.values()}, trips=tuple(trips))


def _area(scenario: Scenario) -> Area:
    """Returns a group of stops if the places are few and have names, and otherwise a zone around them."""
    atlas = atlas_for_run(scenario, ())
    if not atlas.is_geographic or atlas.coordinates is None:
        raise InputError("a GTFS feed needs places with lat and lon", "lat")
    if len(atlas.names) <= _MOST_STOPS and all(map(is_named, atlas.names)):
        places = enumerate(zip(atlas.names, atlas.coordinates.tolist(), strict=True), 1)
        stops = [FeedStop(f"stop{at}", " ".join(str(name).split()), *point) for at, (name, point) in places]
        return Area("stops", scenario.name, None, tuple(stops))
    lat, lon = atlas.coordinates.T
    if np.ptp(lon) > 180:
        raise InputError("a zone across the antimeridian cannot be written", "lon")
    margin = _MARGIN_DEGREES / max(math.cos(math.radians(float(np.median(lat)))), 0.1)
    hull = shapely.convex_hull(shapely.multipoints(np.column_stack([lon, lat]))).buffer(margin, quad_segs=3)
    ring = np.array(shapely.geometry.polygon.orient(hull).exterior.coords).clip([-180, -90], [180, 90]).round(6)
    return Area("zone", scenario.name, json.dumps({"type": "Polygon", "coordinates": [ring.tolist()]}))


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        elif start < end:
            joined.append((start, end))
    return joined


def _daily(spans: Sequence[Span]) -> list[_Hours]:
    """Returns the hours of spans that come again each day, and so may run into the next day's."""
    unbroken = _joined((start + day * DAY_S, end + day * DAY_S) for start, end in spans for day in range(-1, 3))
    hours = []
    for start, end in spans:
        closes = next(last for first, last in unbroken if first <= start <= last)
        hours.append(_Hours(start, end, min(closes, end + _LONGEST_RIDE_S)))
    return hours


def _dated(feed: Feed, spans: Sequence[Span]) -> dict[_Hours, list[int]]:
    """Returns the days on which each span of hours is served.

    The pickups of a span of more than a day are cut at midnight.
    """
    days = defaultdict(list)
    for start, end in spans:
        first = feed.day_of(start)
        first -= start < feed.start_of(first)  # when the clocks go back, a service day begins after midnight
        for day in range(first, first + _MOST_DAYS):
            midnight, is_last = feed.start_of(day), end - start <= DAY_S
            until = end if is_last else feed.start_of(day + 1)
            last_dropoff = min(end, until + _LONGEST_RIDE_S)
            days[_Hours(start - midnight, until - midnight, last_dropoff - midnight)].append(day)
            if is_last:
                break
            start = until
    return days
