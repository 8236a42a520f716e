"""The requests in a booking log."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from stp.errors import InputError, number
from stp.formats.lines import Line
from stp.formats.network import check_points
from stp.formats.request_times import request_times
from stp.formats.scenario import REQUEST_READERS
from stp.formats.settings import Settings
from stp.formats.table import TIME_COLUMNS, Row, Table
from stp.formats.times import TimeReader
from stp.importing.columns import read_log
from stp.model import Clock, Event, Request
from stp.model.scenario import locate
from stp.travel import Network

Point = tuple[float, float]

_HINTS = ("pass --day-first or --month-first", "pass --zone")
_ARRIVE_BY_NOTICE_S = 7_200  # time to get there, for a rider who named only an arrival


@dataclass(frozen=True)
class Reading:
    """How to read a log."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    zone: tzinfo | None = None
    day_first: bool | None = None
    ignore_offsets: bool = False
    day_starts: int = 0
    notice_s: int = 0
    service_s: int = 0


class Entry(NamedTuple):
    line: Line
    request: Request
    wanted_at: int
    points: tuple[Point, ...]  # of the origin and the destination, if the row has them
    event: Event | None


class Log(NamedTuple):
    table: Table
    clock: Clock
    entries: list[Entry]


def read_bookings(path: Path, reading: Reading, network: Network | None, settings: Settings) -> Log:
    """The good rows; the others are in the table's `bad_rows`. Without coordinates, places must be in `network`."""
    table = read_log(path, reading.columns, reading.encoding)
    table.ignores_offsets = reading.ignore_offsets
    has_points = "origin_lat" in table.columns and network is None
    if not has_points and (network is None or not {"origin", "destination"} <= table.columns.keys()):
        needs = "coordinates; give them in a file with --places" if network is None else "names to look up in --places"
        raise InputError(f"{path}: its places have no {needs}", "places")
    times = TimeReader(table.cells(*TIME_COLUMNS), reading.zone, reading.day_first, _HINTS)

    def entry(row: Row) -> Entry:
        points = tuple(_point(row, end) for end in ("origin", "destination") if has_points)
        request, wanted_at = _request(row, times, reading, points)
        if network is not None:
            locate(network, request)
        return Entry(row.line, request, wanted_at, points, _event(row, times, request))

    entries = table.convert(entry, "id" if "id" in table.columns else None)
    if has_points and entries:
        ends = ("origin", "destination")
        points = [
            (one.line, f"{end}_lat", f"the {end}", point)
            for one in entries
            for end, point in zip(ends, one.points, strict=True)
        ]
        check_points(table, points, settings)
        refused = {bad.line.row for bad in table.bad_rows}
        entries = _told_apart([one for one in entries if one.line.row not in refused])
    table.bad_rows.sort(key=lambda bad: bad.line.row)
    return Log(table, times.clock, entries)


def _point(row: Row, end: str) -> Point:
    lat, lon = (round(number(row.number(column), column, -180, 180), 7) for column in (f"{end}_lat", f"{end}_lon"))
    return lat, lon


def _request(row: Row, times: TimeReader, reading: Reading, points: tuple[Point, ...]) -> tuple[Request, int]:
    fields: dict[str, Any] = request_times(row, times, reading.day_starts)
    if not fields:
        raise InputError("a time is needed", next(column for column in row.table.columns if column in TIME_COLUMNS))
    first, wanted_at = next(iter(fields.items()))
    fields.setdefault("booked_at", wanted_at - reading.notice_s - _ARRIVE_BY_NOTICE_S * first.endswith("dropoff"))
    fields["service_s"] = reading.service_s
    for column, read in REQUEST_READERS.items():
        if row.has(column):
            is_word = column == "wheelchairs" and row.text(column).isalpha()
            fields[column] = int(row.flag(column)) if is_word else read(row, column)
    places = [
        row.text(end) if row.has(end) or not points else f"{points[at][0]:.6f} {points[at][1]:.6f}"
        for at, end in enumerate(("origin", "destination"))
    ]
    name = row.text("id") if "id" in row.table.columns else ""
    return Request(name or f"row {row.line.row}", *places, **fields), wanted_at


def _event(row: Row, times: TimeReader, request: Request) -> Event | None:
    assert request.booked_at is not None
    if row.has("cancelled_at"):
        at = row.time_after("cancelled_at", times, request.booked_at)
        if at < request.booked_at and row.has("booked_at"):
            raise InputError("it is cancelled before it is booked", "cancelled_at")
        return Event(max(at, request.booked_at), "cancel", request.id)
    return Event(None, "no_show", request.id) if row.has("no_show") and row.flag("no_show") else None


def _told_apart(entries: list[Entry]) -> list[Entry]:
    """Where one name stands for several points, all but the first get a number."""
    points_of: dict[str, dict[Point, str]] = {}

    def name_of(name: str, point: Point) -> str:
        known = points_of.setdefault(name, {})
        return known.setdefault(point, f"{name} ({len(known) + 1})" if known else name)

    renamed = []
    for entry in entries:
        request = entry.request
        origin, destination = map(name_of, (str(request.origin), str(request.destination)), entry.points)
        is_same = (origin, destination) == (request.origin, request.destination)
        renamed.append(
            entry if is_same else entry._replace(request=replace(request, origin=origin, destination=destination))
        )
    return renamed
