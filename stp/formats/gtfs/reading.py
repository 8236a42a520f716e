"""Reads the on-demand services of a feed. Fares, shapes and timetabled routes are passed over."""

import json
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from os import PathLike
from typing import Any

from stp import errors
from stp.errors import InputError, number, whole
from stp.formats.gtfs.files import FeedFiles, read_rows, rows_of
from stp.formats.table import Row, Table
from stp.formats.time_zones import time_zone
from stp.formats.times import seconds_of_day
from stp.model.clock import DAY_S
from stp.model.flex import Area, Calendar, Contacts, Feed, FeedStop, Notice, Trip, TripCall

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
OPENS, CLOSES = "start_pickup_drop_off_window", "end_pickup_drop_off_window"

_NONE_AVAILABLE = "1"
_DRAFT_COLUMNS = ("start_service_area_id", "end_service_area_id", "drt_advance_book_min", "min_arrival_time")
_AGENCY_CONTACTS = ("agency_name", "agency_url", "agency_lang", "agency_phone", "agency_fare_url", "agency_email")
_RULE_CONTACTS = ("message", "pickup_message", "drop_off_message", "phone_number", "info_url", "booking_url")
_MEMBERS, _CALENDARS = "location_group_stops.txt", ("calendar.txt", "calendar_dates.txt")
_DEFINED_IN = {
    **dict.fromkeys(["service_id", "prior_notice_service_id"], _CALENDARS),
    **dict.fromkeys(["pickup_booking_rule_id", "drop_off_booking_rule_id"], ("booking_rules.txt",)),
    **{"stop_id": ("stops.txt",), "location_id": ("locations.geojson",), "location_group_id": ("location_groups.txt",)},
}
_LONGEST_DAY_S = 7 * DAY_S


def load_gtfs(path: str | PathLike[str]) -> Feed:
    """Reads the zones, stop groups, hours, calendars and notice rules of a GTFS-Flex feed, for `Scenario(gtfs=…)`."""
    files = FeedFiles(errors.path(path, "gtfs"))
    agency_table = files.table("agency.txt", ["agency_timezone"], is_needed=True)
    agencies = read_rows(agency_table, _agency)
    stop_times = files.table("stop_times.txt", ["trip_id", "stop_sequence"], is_needed=True)
    zones = _zones(files)
    _respell_windows(stop_times)
    _refuse_draft(files, stop_times, zones)
    if not agencies:
        raise InputError(f"{files.path / 'agency.txt'}: there is no agency in it", "gtfs")
    stop_times.lines[:] = [row.line for row in _on_demand(files, stop_times)]
    _check_files(files, stop_times)

    areas = _areas(files, stop_times, zones)
    calendars = _calendars(files)
    rules = files.table("booking_rules.txt", ["booking_rule_id", "booking_type"])
    notices = {notice.id: notice for notice in read_rows(rules, lambda row: _notice(row, calendars))}
    calls = defaultdict(list)
    for trip, _, call in sorted(read_rows(stop_times, lambda row: _call(row, areas, notices)), key=lambda one: one[:2]):
        calls[trip].append(call)
    _without_timetable(files, stop_times, calls)
    trips = _trips(files, calls, calendars)
    used = {call.area for trip in trips for call in trip.calls}
    contacts = _contacts(files, agency_table, rules, calls.keys())
    return Feed(*agencies[0], {name: areas[name] for name in sorted(used)}, calendars, notices, trips, contacts)


def checked_feed(given: object) -> Feed | None:
    return given if given is None or isinstance(given, Feed) else load_gtfs(given)  # type: ignore[arg-type]


def _agency(row: Row) -> tuple[str, str, str]:
    time_zone(zone := row.text("agency_timezone"))
    return row.optional(row.text, "agency_name") or "an agency", row.optional(row.text, "agency_url") or "", zone


def _contacts(files: FeedFiles, agencies: Table, rules: Table, trips: Collection[str]) -> Contacts:
    """Returns the contacts of the booking rules, and those of the agency that runs the first of these trips."""

    def cells(row: Row, columns: Sequence[str]) -> dict[str, str]:
        return {column: row.text(column) for column in columns if row.has(column)}

    def first(rows: Iterable[Row], column: str, values: Collection[str | None]) -> Row | None:
        return next((row for row in rows if row.optional(row.text, column) in values), None)

    trip = first(rows_of(files.table("trips.txt", ["trip_id"])), "trip_id", trips)
    route = trip and first(rows_of(files.table("routes.txt", ["route_id"])), "route_id", [trip.text("route_id")])
    agency = route and first(rows_of(agencies), "agency_id", [route.optional(route.text, "agency_id")])
    return Contacts(
        cells(agency or next(rows_of(agencies)), _AGENCY_CONTACTS),
        {row.text("booking_rule_id"): cells(row, _RULE_CONTACTS) for row in rows_of(rules)},
    )


def _respell_windows(stop_times: Table) -> None:
    """Reads the windows from the columns with `dropoff` as one word, which many feeds have kept from a draft."""
    for column in (OPENS, CLOSES):
        if (older := stop_times.columns.get(column.replace("drop_off", "dropoff"))) is not None:
            position = stop_times.columns.setdefault(column, older)
            for line in stop_times.lines:
                line.cells[position] = line.cells[position] or line.cells[older]


def _refuse_draft(files: FeedFiles, stop_times: Table, zones: Collection[str]) -> None:
    """Refuses a feed whose service is described as only a draft did. A draft's column that is empty does no harm."""
    signs = []
    named = set(stop_times.cells("stop_id"))
    if any(stop_times.cells(OPENS)):
        areas = set(files.table("areas.txt", []).cells("area_id")) - set(files.table("stops.txt", []).cells("stop_id"))
        has_adopted_columns = not stop_times.columns.keys().isdisjoint(["location_id", "location_group_id"])
        if named & areas or (not has_adopted_columns and not named.isdisjoint(zones)):
            signs.append("zones or areas in the column stop_id")
    else:
        signs += [f"values in the column {column}" for column in _DRAFT_COLUMNS if any(stop_times.cells(column))]
    if any(files.table("location_groups.txt", []).cells("location_id")):
        signs.append("location_id in location_groups.txt")
    if signs:
        raise InputError(
            f"{files.path}: this feed is in an old draft layout of GTFS-Flex (it has {signs[0]}); ask its "
            "publisher for one in the adopted layout, with location_id or location_group_id in stop_times.txt",
            "gtfs",
        )


def _on_demand(files: FeedFiles, stop_times: Table) -> list[Row]:
    """Returns the rows of those trips that have a time window at any of their calls."""
    rows = list(rows_of(stop_times))
    flexible = {row.optional(row.text, "trip_id") for row in rows if _has_window(row)}
    if not flexible:
        raise InputError(f"{files.path}: it has no on-demand service, only routes with a timetable", "gtfs")
    drafted = {row.optional(row.text, "trip_id") for row in rows if any(map(row.has, _DRAFT_COLUMNS[:2]))} - flexible
    if drafted:
        logging.getLogger("stp").warning(
            "%s: %d trips have service areas in an old draft layout, and are passed over.", files.path, len(drafted)
        )
    return [row for row in rows if row.optional(row.text, "trip_id") in flexible]


def _check_files(files: FeedFiles, stop_times: Table) -> None:
    """Names a file that the feed needs and lacks, instead of blaming each row that refers to it."""
    if not any(map(files.has, _CALENDARS)):
        raise InputError(f"{files.path}: it has neither {' nor '.join(_CALENDARS)}, so no day has service", "gtfs")
    groups = set(files.table("location_groups.txt", []).cells("location_group_id"))
    if not groups.isdisjoint(stop_times.cells("location_group_id")) and not files.has(_MEMBERS):
        raise InputError(f"{files.path}: it has no {_MEMBERS}, so its groups have no stops", "gtfs")


def _has_window(row: Row) -> bool:
    return row.has(OPENS) or row.has(CLOSES)


def _without_timetable(files: FeedFiles, stop_times: Table, calls: dict[str, list[TripCall]]) -> None:
    """Gives each call of a route with deviations the hours of its whole trip.

    The engine keeps no timetable, so such a route serves its areas in order at any time of its run.
    """
    timed = {row.text("trip_id") for row in rows_of(stop_times) if not _has_window(row)}
    for trip in timed:
        opens, closes = min(call.opens for call in calls[trip]), max(call.closes for call in calls[trip])
        calls[trip] = [call._replace(opens=opens, closes=closes) for call in calls[trip]]
    if timed:
        logging.getLogger("stp").warning(
            "%s: %d trips have a timetable with deviations. Each counts as on demand from its first time to its last.",
            files.path,
            len(timed),
        )


def _zones(files: FeedFiles) -> dict[str, Any]:
    """Returns the features of locations.geojson by their ids."""
    path = files.path / "locations.geojson"
    try:
        features = json.loads(files.text(path.name) or '{"features": []}')["features"]
        return {str(feature.get("id", (feature.get("properties") or {}).get("id"))): feature for feature in features}
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not valid JSON: {error.msg}", "gtfs") from None
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: expected a FeatureCollection of zones", "gtfs") from None


def _zone(files: FeedFiles, name: str, feature: Mapping[str, Any]) -> Area:
    import shapely  # noqa: PLC0415

    try:
        shape = shapely.geometry.shape(feature["geometry"])
        west, south, east, north = shape.bounds
        if "Polygon" not in shape.geom_type or not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
            raise ValueError("it must be a polygon of longitudes and latitudes, in that order")
        label = str((feature.get("properties") or {}).get("stop_name") or name)
    except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{files.path / 'locations.geojson'}, zone {name!r}: {error}", "gtfs") from None
    return Area(name, label, json.dumps(feature["geometry"], separators=(",", ":")))


def _areas(files: FeedFiles, stop_times: Table, zones: Mapping[str, Any]) -> dict[str, Area]:
    """Returns the areas that the rows of `stop_times` name. A single stop is a group of one."""
    named = set(stop_times.cells("location_id", "location_group_id", "stop_id"))
    members = files.table(_MEMBERS, ["location_group_id", "stop_id"])
    listed = files.table("stops.txt", ["stop_id"])
    wanted = named | set(members.cells("stop_id"))
    listed.lines[:] = [row.line for row in rows_of(listed) if row.optional(row.text, "stop_id") in wanted]
    stops = {stop.id: stop for stop in read_rows(listed, _stop)}
    groups = defaultdict(list)
    for group, stop in read_rows(members, lambda row: (row.text("location_group_id"), _known(row, "stop_id", stops))):
        groups[group].append(stops[stop])

    areas = {name: Area(name, stop.name, None, (stop,)) for name, stop in stops.items() if name in named}
    for row in rows_of(files.table("location_groups.txt", ["location_group_id"])):
        if (name := row.optional(row.text, "location_group_id")) in named:
            areas[name] = Area(name, row.optional(row.text, "location_group_name") or name, None, tuple(groups[name]))
    return areas | {name: _zone(files, name, feature) for name, feature in zones.items() if name in named}


def _stop(row: Row) -> FeedStop:
    lat, lon = (number(row.number(axis), axis, -most, most) for axis, most in (("stop_lat", 90), ("stop_lon", 180)))
    return FeedStop(row.text("stop_id"), row.optional(row.text, "stop_name") or row.text("stop_id"), lat, lon)


def _known(row: Row, column: str, known: Collection[str]) -> str:
    if (name := row.text(column)) not in known:
        raise InputError(f"{name!r} is not defined in {' or '.join(_DEFINED_IN[column])}", column)
    return name


def _calendars(files: FeedFiles) -> dict[str, Calendar]:
    def regular(row: Row) -> Calendar:
        weekdays = tuple(number for number, day in enumerate(DAYS) if row.flag(day))
        return Calendar(row.text("service_id"), weekdays, _day(row, "start_date"), _day(row, "end_date"))

    def exception(row: Row) -> tuple[str, int, int]:
        return row.text("service_id"), _day(row, "date"), whole(row.whole("exception_type"), "exception_type", 1, 2)

    weekly = files.table("calendar.txt", ["service_id", *DAYS, "start_date", "end_date"])
    calendars = {calendar.id: calendar for calendar in read_rows(weekly, regular)}
    for name, day, kind in read_rows(files.table("calendar_dates.txt", ["service_id", "date"]), exception):
        one = calendars.get(name, Calendar(name))
        calendars[name] = (
            one._replace(added=(*one.added, day)) if kind == 1 else one._replace(removed=(*one.removed, day))
        )
    return calendars


def _day(row: Row, column: str) -> int:
    try:
        return datetime.strptime(row.text(column), "%Y%m%d").toordinal()
    except ValueError:
        raise InputError("a date is needed, such as 20250314", column) from None


def _time(row: Row, column: str) -> int:
    return whole(seconds_of_day(row.text(column), column), column, 0, _LONGEST_DAY_S)


def _notice(row: Row, calendars: Collection[str]) -> Notice:
    def count(part: str) -> int | None:
        column = f"prior_notice_{part}"
        return whole(row.whole(column), column, 0, 10**5) if row.has(column) else None

    def time(part: str, default: int) -> int:
        return _time(row, f"prior_notice_{part}") if row.has(f"prior_notice_{part}") else default

    calendar = row.optional(lambda column: _known(row, column, calendars), "prior_notice_service_id")
    minutes = count("duration_min"), count("duration_max")
    days = count("last_day"), time("last_time", DAY_S), count("start_day"), time("start_time", 0)
    return Notice(row.text("booking_rule_id"), *minutes, *days, calendar)


def _call(row: Row, areas: Collection[str], notices: Collection[str]) -> tuple[str, int, TripCall]:
    area = _known(row, next(filter(row.has, ("location_id", "location_group_id")), "stop_id"), areas)
    opens, closes = _LONGEST_DAY_S, 0  # a stop between two timed ones needs no time
    if _has_window(row):
        opens, closes = _time(row, OPENS), _time(row, CLOSES)
        if closes < opens:
            raise InputError("the window closes before it opens", CLOSES)
    elif row.has("arrival_time"):
        opens = closes = _time(row, "arrival_time")
    serves = (row.optional(row.text, column) != _NONE_AVAILABLE for column in ("pickup_type", "drop_off_type"))
    rules = (
        _known(row, column, notices) if row.has(column) else None
        for column in ("pickup_booking_rule_id", "drop_off_booking_rule_id")
    )
    return row.text("trip_id"), row.whole("stop_sequence"), TripCall._make([area, opens, closes, *serves, *rules])


def _trips(files: FeedFiles, calls: Mapping[str, list[TripCall]], calendars: Collection[str]) -> tuple[Trip, ...]:
    routes = {
        row.optional(row.text, "route_id"): row.optional(row.text, "route_long_name")
        or row.optional(row.text, "route_short_name")
        for row in rows_of(files.table("routes.txt", ["route_id"]))
    }

    def trip(row: Row) -> Trip:
        name, route = row.text("trip_id"), row.text("route_id")
        return Trip(name, routes.get(route) or route, _known(row, "service_id", calendars), tuple(calls[name]))

    table = files.table("trips.txt", ["route_id", "service_id", "trip_id"], is_needed=True)
    table.lines[:] = [row.line for row in rows_of(table) if row.optional(row.text, "trip_id") in calls]
    trips = read_rows(table, trip)
    if unknown := calls.keys() - {one.id for one in trips}:
        raise InputError(f"{table.path}: it lacks the trip {min(unknown)!r}, which stop_times.txt has", "trip_id")
    return tuple(trips)
