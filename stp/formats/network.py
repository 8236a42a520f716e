"""Reading places.csv and travel_times.csv."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stp.errors import InputError, number
from stp.formats.coordinates import find_suspects
from stp.formats.settings import Settings
from stp.formats.table import BadRow, Line, Row, Table, read_table, refuse
from stp.travel import GreatCircle, Matrix, Network, Plane
from stp.travel.coordinates import LARGEST_KM
from stp.travel.matrix import LONGEST_LEG_S

_ANY_SPEED = 50  # where a matrix gives the times, coordinates only give distances


class _Place(NamedTuple):
    line: Line
    name: str
    point: tuple[float, float]
    population: float | None


def read_network(folder: Path, settings: Settings) -> tuple[Network, dict[str, float]]:
    """The network, and the population of each place that states one."""
    encoding = settings.get("encoding")
    table = read_table(folder / "places.csv", ["name"], ["lat", "lon", "x_km", "y_km", "population"], encoding)
    has_matrix = (folder / "travel_times.csv").exists()
    axes = _axes(table, has_matrix)
    places = table.convert(lambda row: _place(row, axes), unique="name")
    if axes == ("lat", "lon") and places:
        _check_coordinates(table, places)
    refuse(sorted(table.bad_rows, key=lambda bad: bad.line.row))
    if not places:
        raise InputError(f"{table.path}: there are no places")

    if not has_matrix and "travel.speed_kmh" not in settings:
        raise InputError(f"{folder / 'scenario.toml'}: without travel_times.csv, [travel] needs speed_kmh")
    points = {place.name: place.point for place in places}
    population = {place.name: place.population for place in places if place.population is not None}
    kind = GreatCircle if axes == ("lat", "lon") else Plane
    lines = kind(points, settings.get("travel.speed_kmh", _ANY_SPEED))
    if not has_matrix:
        return lines, population
    matrix = read_table(folder / "travel_times.csv", ["from", "to", "seconds"], ["km"], encoding)
    return Matrix(lines if axes else points, *_travel_times(matrix, lines)), population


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


def _check_coordinates(table: Table, places: list[_Place]) -> None:
    suspects = {suspect.position: suspect for suspect in find_suspects(np.array([p.point for p in places]))}
    for position, place in enumerate(places):
        if abs(place.point[0]) > 90:
            cause, certain = "a latitude lies between -90 and 90; latitude and longitude may be swapped", True
        elif position in suspects:
            _, cause, certain = suspects[position]
        else:
            continue
        bad = BadRow(table.path, place.line, InputError(f"place {place.name!r}: {cause}", "lat"))
        if certain:
            table.bad_rows.append(bad)
        else:
            logging.getLogger("stp").warning("%s", bad)


def _travel_times(table: Table, network: Network) -> tuple[dict[tuple[str, str], float], ...]:
    seconds: dict[tuple[str, str], float] = {}
    km: dict[tuple[str, str], float] = {}

    def read(row: Row) -> None:
        pair = row.text("from"), row.text("to")
        network._find(pair[0], "from")
        network._find(pair[1], "to")
        time = number(row.number("seconds"), "seconds", 0, LONGEST_LEG_S)
        if seconds.setdefault(pair, time) != time:
            raise InputError(f"{pair[0]!r} to {pair[1]!r} is repeated with another time", "seconds")
        if row.has("km"):
            km[pair] = number(row.number("km"), "km", 0, LONGEST_LEG_S)

    table.convert(read)
    refuse(table.bad_rows)
    return seconds, km
