"""Looks up places that a log only names, and that another table or a feed locates."""

from pathlib import Path

import numpy as np
import polars as pl

from stp.errors import InputError, suggestion, whole
from stp.formats.frames import Floats, Frame, read_frame
from stp.formats.numbers import parse_number
from stp.formats.settings import Settings
from stp.formats.table import MOST_REPORTED, refuse
from stp.formats.totals import total_cause, totals_among
from stp.importing.columns.headings import ENDS
from stp.importing.columns.layout import Layout
from stp.importing.columns.values import LogColumn
from stp.importing.places import LogPlaces, check_points, folded, read_points, remark_on_spellings, unit_of
from stp.importing.reading import Reading, counted
from stp.model.flex import Feed
from stp.travel.atlas import MOST_POINTS

_PLACE_KEYS = ("name", "lat", "lon", "xkm", "ykm", "population", "latitude", "longitude")


def looked_up(layout: Layout, places: LogPlaces) -> list[Floats]:
    """Returns the number of the place at each end of each row."""
    numbers = {name: position for position, name in enumerate(places.names)}
    alike, changed = {folded(name): name for name in reversed(numbers)}, dict[str, str]()

    def find(name: str) -> int:
        if name not in numbers and folded(name) not in alike:
            raise InputError(f"{name!r} is not a known place{suggestion(name, numbers) if len(numbers) <= 500 else ''}")
        if name not in numbers:
            name = changed.setdefault(name, alike[folded(name)])
        return numbers[name]

    ends = [layout.frame.converted(layout.texts(end, is_needed=True), end, find) for end in ENDS]
    remark_on_spellings(dict(sorted(changed.items())), layout.reading)
    return ends


def listed_places(path: Path, log: Layout, settings: Settings) -> LogPlaces:
    """Reads places from any table with a pair of coordinates.

    Their names are in the column that has the most of the log's names.
    """
    reading = Reading(coordinates=log.reading.coordinates, remarks=log.reading.remarks)
    layout = Layout(frame := read_frame(path, _PLACE_KEYS, log.reading.encoding, MOST_POINTS), reading)
    for axis in ("lat", "lon"):
        layout.offer(axis, [column for column in layout.columns if column.axis == axis])
    if len(layout.roles) < 2 or not len(frame):
        raise InputError(
            f"{layout.where}: needs places with either the columns lat and lon, or x_km and y_km", "places"
        )
    layout.offer("population", layout.unused(lambda column: column.key == "population"))
    layout.offer("name", sorted(layout.unused(), key=lambda column: _fit(layout, column, log), reverse=True))
    if "name" not in layout.roles:
        raise InputError(f"{layout.where}: column name is missing", "name")

    names, unit = layout.texts("name", is_needed=True), unit_of(layout.roles["lat"], layout.roles["lon"], reading)
    is_nowhere = (layout.texts("lat").is_null() & layout.texts("lon").is_null()).to_numpy()
    if is_nowhere.any():
        reading.remark(
            f"Places: {counted(int(is_nowhere.sum()), 'row')} of {path.name} without coordinates went unused."
        )
    points, population = read_points(layout, "lat", "lon", unit), _population(layout)
    frame.refuse(~names.is_first_distinct().to_numpy(), "name", lambda at: f"{names[at]!r} is repeated")
    _refuse_totals(frame, names, points, population)
    if unit.endswith("degrees") and frame.is_good.any():
        check_points(frame, [points], [("lat", "the place")], settings)
    refuse(frame.bad_rows(~is_nowhere, MOST_REPORTED), count=int((~frame.is_good & ~is_nowhere).sum()))
    good = frame.is_good
    return LogPlaces(names.filter(good), points[good], unit.endswith("degrees"), True, population[good])


def _refuse_totals(frame: Frame, names: pl.Series, points: Floats, population: Floats) -> None:
    good = np.flatnonzero(frame.is_good)
    totals = good[totals_among(names.gather(good).to_list(), points[good], population[good])]
    frame.refuse(np.isin(np.arange(len(frame)), totals), None, lambda at: total_cause(names[at]))


def _fit(layout: Layout, column: LogColumn, log: Layout) -> tuple[int, bool]:
    wanted = {folded(cell) for end in ENDS for cell in log.roles[end].cells}
    cells = layout.frame.columns[column.position].drop_nulls().str.to_lowercase()
    is_named_like_it = any(column.key and log.roles[end].key.endswith(column.key) for end in ENDS)
    return len(wanted.intersection(cells)), column.key == "name" or is_named_like_it


def _population(layout: Layout) -> Floats:
    if "population" not in layout.roles:
        return np.full(len(layout.frame), np.nan)
    mark, field = layout.frame.as_table({"lat": layout.roles["lat"].position}).decimal_mark, "population"
    return layout.frame.converted(
        layout.texts(field), field, lambda cell: whole(parse_number(cell, field, mark), field, 0)
    )


def stops_of(feed: Feed, log: Layout) -> LogPlaces:
    """Returns a feed's stops as places, under their ids or their names, whichever the log uses more."""
    stops = list(dict.fromkeys(stop for area in feed.areas.values() for stop in area.stops))
    wanted = {cell for end in ENDS for cell in log.roles[end].cells}
    by_id, by_name = {stop.id: stop for stop in stops}, {stop.name: stop for stop in stops}
    chosen = max(by_name, by_id, key=lambda named: len(wanted & named.keys()))
    return LogPlaces(pl.Series(list(chosen)), np.array([(stop.lat, stop.lon) for stop in chosen.values()]), True, True)
