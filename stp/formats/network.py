"""Reads places.csv and travel_times.csv."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stp.errors import InputError, number
from stp.formats.coordinates import doubtful_points
from stp.formats.lines import Line
from stp.formats.settings import Settings
from stp.formats.table import BadRow, Row, Table, read_table, refuse
from stp.formats.totals import is_bare_total, names_a_total, total_cause, totals_among
from stp.travel import GreatCircle, Links, Network, Plane, Roads, atlas_of
from stp.travel.atlas import LARGEST_KM, MOST_POINTS
from stp.travel.matrix import LONGEST_LEG_S, MOST_PLACES, matrix_of
from stp.travel.road_atlas import MAX_SNAP_M

_ANY_SPEED = 50  # where a matrix gives the times, coordinates only give distances


Pairs = dict[tuple[str, str], float]


class _Place(NamedTuple):
    line: Line
    name: str
    point: tuple[float, float]
    population: float | None


def read_network(
    places_path: Path, matrix_path: Path | None, settings: Settings, links_path: Path | None = None
) -> tuple[Network, dict[str, float]]:
    """Returns the network, and the population of each place that states one.

    The setting `travel.osm` must be a path that can be opened as it is.
    """
    encoding, has_matrix, extract = settings.get("encoding"), matrix_path is not None, settings.get("travel.osm")
    most = MOST_PLACES if has_matrix else MOST_POINTS
    table = read_table(places_path, ["name"], ["lat", "lon", "x_km", "y_km", "population"], encoding, most)
    axes = _axes(table, has_matrix or links_path is not None)
    places = table.convert(lambda row: _place(row, axes), unique="name")
    places = _without_totals(table, places, bool(axes))
    if axes == ("lat", "lon") and places:
        _check_points(table, places, settings)
    refuse(sorted(table.bad_rows, key=lambda bad: bad.line.row))
    if not places:
        raise InputError(f"{table.path}: there are no places")

    points = {place.name: place.point for place in places}
    population = {place.name: place.population for place in places if place.population is not None}
    if extract:
        if has_matrix or links_path or axes != ("lat", "lon"):
            raise InputError(
                f"{table.path}: roads need places with lat and lon, and no travel_times.csv or links.csv", "osm"
            )
        return roads_of(points, settings), population
    if has_matrix and links_path:
        raise InputError(f"{links_path}: a scenario has either this or travel_times.csv, not both")
    if not has_matrix and not links_path and "travel.speed_kmh" not in settings:
        toml = places_path.with_name("scenario.toml")
        raise InputError(f"{toml}: without travel_times.csv or links.csv, [travel] needs speed_kmh or osm")
    speed, manhattan = settings.get("travel.speed_kmh", _ANY_SPEED), settings.get("travel.manhattan", False)
    if manhattan and axes != ("x_km", "y_km"):
        raise InputError(f"{table.path}: [travel] manhattan needs places with x_km and y_km", "manhattan")
    lines = GreatCircle(points, speed) if axes == ("lat", "lon") else Plane(points, speed, manhattan=manhattan)
    if links_path is not None:
        links = read_table(links_path, ["from", "to", "seconds"], ["km"], encoding)
        most_m = settings.get("travel.max_snap_m", MAX_SNAP_M)
        seconds, km = _links(links, lines)
        _refuse_unconnected_totals(
            table, places, lambda position: any(places[position].name in pair for pair in seconds)
        )
        return Links(lines if axes else points, seconds, km, most_m), population
    if matrix_path is None:
        return lines, population
    from stp.formats.matrix import read_matrix  # noqa: PLC0415 (it loads Polars)

    times, distances = read_matrix(matrix_path, atlas_of(lines), encoding)
    _refuse_unconnected_totals(
        table, places, lambda position: position in times.origins or position in times.destinations
    )
    return matrix_of(lines if axes else points, times, distances), population


def _without_totals(table: Table, places: list[_Place], has_points: bool) -> list[_Place]:
    """Moves the rows of totals to the table's bad rows, and returns the others."""
    points = np.array([place.point for place in places]) if has_points else None
    people = np.array([place.population for place in places], float)
    totals = [places[at] for at in totals_among([place.name for place in places], points, people)]
    table.bad_rows += [_as_total(table, place) for place in totals]
    if has_points and places and places[-1] not in totals and is_bare_total(name := places[-1].name):
        logging.getLogger("stp").warning("%s: its last row, %r, is read as a place, not as a total", table.path, name)
    return [place for place in places if place not in totals] if totals else places


def _refuse_unconnected_totals(table: Table, places: Sequence[_Place], is_connected: Callable[[int], bool]) -> None:
    """Refuses a place that is named like a total, and that no travel time leads to or from."""
    refuse([_as_total(table, one) for at, one in enumerate(places) if names_a_total(one.name) and not is_connected(at)])


def _as_total(table: Table, place: _Place) -> BadRow:
    return BadRow(table.path, place.line, InputError(f"{total_cause(place.name)}; delete it, or rename the place"))


def _axes(table: Table, has_matrix: bool) -> tuple[str, ...]:
    present = tuple(axis for axis in ("lat", "lon", "x_km", "y_km") if axis in table.columns)
    if present in (("lat", "lon"), ("x_km", "y_km")) or (has_matrix and not present):
        return present
    raise InputError(f"{table.path}, row {table.header.row}: needs either the columns lat and lon, or x_km and y_km")


def _place(row: Row, axes: tuple[str, ...]) -> _Place:
    # A latitude is checked later, since one past 90 is better explained as a swap.
    most = 180 if axes == ("lat", "lon") else LARGEST_KM
    first, second = [number(row.number(axis), axis, -most, most) for axis in axes] or (0.0, 0.0)
    people = number(row.whole("population"), "population", 0) if row.has("population") else None
    return _Place(row.line, row.text("name"), (first, second), people)


def roads_of(points: Mapping[str, tuple[float, float]], settings: Settings) -> Roads:
    most_m, private_cars = settings.get("travel.max_snap_m", MAX_SNAP_M), settings.get("travel.private_cars", False)
    return Roads(points, settings["travel.osm"], most_m, private_cars=private_cars)


def _check_points(table: Table, places: Sequence[_Place], settings: Settings) -> None:
    notices: list[BadRow] = []
    for position, cause, is_certain in doubtful_points(np.array([place.point for place in places]), settings):
        place = places[position]
        bad = BadRow(table.path, place.line, InputError(f"place {place.name!r}: {cause}", "lat"))
        (table.bad_rows if is_certain else notices).append(bad)
    if notices:
        logging.getLogger("stp").warning("%s", "\n".join(map(str, notices[:20])))


def _links(table: Table, network: Network) -> tuple[Pairs, Pairs]:
    """Returns the seconds and the km of each link.

    A pair of places may be repeated, as two roads between the same junctions are, and then the fastest counts.
    """
    seconds: Pairs = {}
    km: Pairs = {}

    def read(row: Row) -> None:
        pair = row.text("from"), row.text("to")
        atlas_of(network).find(pair[0], "from")
        atlas_of(network).find(pair[1], "to")
        time = number(row.number("seconds"), "seconds", 0, LONGEST_LEG_S)
        if time >= seconds.get(pair, math.inf):
            return
        seconds[pair] = time
        km.pop(pair, None)
        if row.has("km"):
            km[pair] = number(row.number("km"), "km", 0, LONGEST_LEG_S)

    table.convert(read)
    refuse(table.bad_rows)
    return seconds, km
