"""Writes a feed. The same feed always gives the same bytes."""

import csv
import io
import json
import zipfile
from collections.abc import Sequence
from datetime import date
from typing import Any

from stp.formats.gtfs.reading import CLOSES, DAYS, OPENS
from stp.model import Clock
from stp.model.flex import Area, Calendar, Feed, Notice, TripCall

Rows = Sequence[dict[str, Any]]

_BUS, _BY_PHONE, _NONE_AVAILABLE = 3, 2, 1
_REAL_TIME, _SAME_DAY, _DAYS_BEFORE = range(3)
_spell = Clock("hours").spell


def feed_archive(feed: Feed) -> bytes:
    files = {name: _csv(rows) for name, rows in _tables(feed).items() if rows}
    files.setdefault("stops.txt", "stop_id,stop_name,stop_lat,stop_lon\r\n")  # some readers insist on it
    if zones := [_feature(area) for area in feed.areas.values() if area.shape is not None]:
        files["locations.geojson"] = json.dumps({"type": "FeatureCollection", "features": zones}, ensure_ascii=False)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _tables(feed: Feed) -> dict[str, Rows]:
    routes = {name: f"route{number}" for number, name in enumerate(dict.fromkeys(trip.route for trip in feed.trips), 1)}
    stops = dict.fromkeys(stop for area in feed.areas.values() for stop in area.stops)
    groups = [area for area in feed.areas.values() if _column_for(area) == "location_group_id"]
    calendars = feed.calendars.values()
    agency = {"agency_name": feed.agency, "agency_url": feed.url, "agency_timezone": feed.zone}
    return {
        "agency.txt": [{"agency_id": "agency", **agency, **feed.contacts.agency}],
        "routes.txt": [
            {"route_id": route, "agency_id": "agency", "route_long_name": name, "route_type": _BUS}
            for name, route in routes.items()
        ],
        "trips.txt": [
            {"route_id": routes[one.route], "service_id": one.calendar, "trip_id": one.id} for one in feed.trips
        ],
        "stop_times.txt": [
            {"trip_id": trip.id, "stop_sequence": sequence, **_call(call, feed.areas[call.area])}
            for trip in feed.trips
            for sequence, call in enumerate(trip.calls, 1)
        ],
        "stops.txt": [dict(zip(("stop_id", "stop_name", "stop_lat", "stop_lon"), stop, strict=True)) for stop in stops],
        "location_groups.txt": [{"location_group_id": one.id, "location_group_name": one.name} for one in groups],
        "location_group_stops.txt": [
            {"location_group_id": group.id, "stop_id": stop.id} for group in groups for stop in group.stops
        ],
        "calendar.txt": [_weekly(calendar) for calendar in calendars if calendar.last],
        "calendar_dates.txt": [
            {"service_id": calendar.id, "date": _date(day), "exception_type": kind}
            for calendar in calendars
            for kind, days in ((1, calendar.added), (2, calendar.removed))
            for day in days
        ],
        "booking_rules.txt": [
            _rule(notice) | feed.contacts.rules.get(notice.id, {}) for notice in feed.notices.values()
        ],
    }


def _csv(rows: Rows) -> str:
    """Returns the rows as CSV. Programs read these files, so no cell gets the apostrophe that shields it from a
    spreadsheet.
    """
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _column_for(area: Area) -> str:
    if area.shape is not None:
        return "location_id"
    return "stop_id" if [stop.id for stop in area.stops] == [area.id] else "location_group_id"


def _feature(area: Area) -> dict[str, Any]:
    geometry = json.loads(area.shape or "")
    return {"type": "Feature", "id": area.id, "properties": {"stop_name": area.name}, "geometry": geometry}


def _call(call: TripCall, area: Area) -> dict[str, Any]:
    return {
        **dict.fromkeys(["arrival_time", "departure_time", "stop_id"]),
        _column_for(area): area.id,
        OPENS: _spell(call.opens),
        CLOSES: _spell(call.closes),
        "pickup_type": _BY_PHONE if call.picks_up else _NONE_AVAILABLE,
        "drop_off_type": _BY_PHONE if call.sets_down else _NONE_AVAILABLE,
        "pickup_booking_rule_id": call.pickup_notice,
        "drop_off_booking_rule_id": call.dropoff_notice,
    }


def _date(day: int) -> str:
    return f"{date.fromordinal(day):%Y%m%d}"


def _weekly(calendar: Calendar) -> dict[str, Any]:
    days = {name: int(number in calendar.weekdays) for number, name in enumerate(DAYS)}
    return {"service_id": calendar.id, **days, "start_date": _date(calendar.first), "end_date": _date(calendar.last)}


def _rule(notice: Notice) -> dict[str, Any]:
    kind = _DAYS_BEFORE if notice.last_day is not None else _REAL_TIME if notice.least_minutes is None else _SAME_DAY
    parts = {
        "duration_min": notice.least_minutes,
        "duration_max": notice.most_minutes,
        "last_day": notice.last_day,
        "last_time": None if notice.last_day is None else _spell(notice.last_time),
        "start_day": notice.start_day,
        "start_time": None if notice.start_day is None else _spell(notice.start_time),
        "service_id": notice.calendar,
    }
    return {"booking_rule_id": notice.id, "booking_type": kind} | {
        f"prior_notice_{part}": parts[part] for part in parts
    }
