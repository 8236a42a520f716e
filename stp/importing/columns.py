"""Recognising the columns of a booking log."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path

from stp.errors import InputError, one_of, suggestion
from stp.formats.lines import Lines, column_key, read_lines
from stp.formats.table import TIME_COLUMNS, Table, refuse_near_misses
from stp.model.scenario import MOST_REQUESTS


def _joined(firsts: str, seconds: str) -> list[str]:
    return [first + second for first, second in product(firsts.split(), seconds.split())]


def _of_place(ends: str, kinds: str) -> list[str]:
    return [*_joined(ends, kinds), *_joined(kinds, ends)]


_ORIGIN, _DESTINATION = "pickup origin start from pu source", "dropoff destination dest end to do drop"
_WHEN, _WHERE = "time datetime timestamp at", "place location address stop name station stationname stopname"
_LAT, _LON = "lat latitude centroidlatitude", "lon lng long longitude centroidlongitude"

NAMES = {  # after our own name, the usual ones, the likeliest first
    "id": [*_joined("booking trip request ride order", "id no number ref"), "booking", "reference", "ref", "nr"],
    "booked_at": [*_joined("booking booked request requested created order ordered call", _WHEN), "booked", "created"],
    "earliest_pickup": [
        *_joined("requestedpickup desiredpickup scheduledpickup pickup tpeppickup lpeppickup", _WHEN),
        *_joined("departure start started tripstart", _WHEN),
        *("requestedpickup", "departure", "time", "datetime", "timestamp", "abfahrt", "abholzeit"),
    ],
    "latest_pickup": ["latestpickuptime", "pickupby", "latestdeparture"],
    "earliest_dropoff": ["earliestdropofftime", "earliestarrival"],
    "latest_dropoff": ["latestdropofftime", "arriveby", "latestarrival", "appointment", "appointmenttime", "dropoffby"],
    "origin": ["from", *_joined(_ORIGIN, _WHERE), "pickup", "start", "von"],
    "destination": ["to", *_joined(_DESTINATION, _WHERE), "dropoff", "dest", "end", "nach", "ziel"],
    "origin_lat": _of_place(_ORIGIN, _LAT),
    "origin_lon": _of_place(_ORIGIN, _LON),
    "destination_lat": _of_place(_DESTINATION, _LAT),
    "destination_lon": _of_place(_DESTINATION, _LON),
    "passengers": ["passengercount", "pax", "partysize", "riders", "persons", "people", "seats", "personen"],
    "wheelchairs": ["wheelchair", "wheelchaircount"],
    "max_ride_s": [],
    "service_s": [],
    "fare": [],  # no other name, lest a refund in a column that a replay does not need should stop it
    "cancelled_at": _joined("cancelled canceled cancellation cancel", _WHEN),
    "no_show": [],
    "date": [],
}
_SPELLINGS = {name: list(dict.fromkeys([column_key(name), *usual])) for name, usual in NAMES.items()}
_PLACE_OR_TIME = ("pickup", "start", "departure")


def read_log(path: Path, chosen: Mapping[str, str], encoding: str | None) -> Table:
    """`chosen` maps our names to the file's; to an empty one, if the file has no such column."""
    keys = {*map(column_key, chosen.values()), *(key for spellings in _SPELLINGS.values() for key in spellings)} - {""}
    lines = read_lines(path, keys, encoding, MOST_REQUESTS)
    header, where = lines.header, f"{path}, row {lines.header.row}"
    headings = [column_key(cell) for cell in header.cells]
    columns: dict[str, int] = {}
    for ours, theirs in chosen.items():
        one_of(ours, "column", NAMES)
        if theirs and column_key(theirs) not in headings:
            raise InputError(f"{where}: there is no column {theirs!r}{suggestion(theirs, header.cells)}", ours)
        columns |= {ours: headings.index(column_key(theirs))} if theirs else {}
    for ours in (name for name in NAMES if name not in chosen):
        candidates = [*_SPELLINGS[ours], *_PLACE_OR_TIME * (ours == "earliest_pickup")]
        for key in (key for key in candidates if key in headings and headings.index(key) not in columns.values()):
            if key not in _PLACE_OR_TIME or _holds_times(lines, headings.index(key)) == (ours in TIME_COLUMNS):
                if headings.count(key) > 1:
                    raise InputError(f"{where}: column {header.cells[headings.index(key)]} is there twice", ours)
                columns[ours] = headings.index(key)
                break

    date = columns.pop("date", None)
    table = Table(path, lines, columns)
    if "date" in chosen:
        table.dates = {} if date is None else dict.fromkeys(TIME_COLUMNS & columns.keys(), date)
    absent = [name for name in NAMES if name not in columns and name not in chosen and name != "date"]
    near = {spelling: name for name in absent for spelling in (name, *NAMES[name][:2]) if len(spelling) > 5}
    refuse_near_misses(table, near, "pass --column {0}=; if it is that, --column {0}=NAME")
    _check_complete(table, where)
    return table


def _holds_times(lines: Lines, position: int) -> bool:
    return ":" in next(filter(None, (line.cells[position] for line in lines.below)), "")


def _check_complete(table: Table, where: str) -> None:
    needed = {
        "earliest_pickup": bool(
            table.columns.keys() & {"booked_at", "earliest_pickup", "latest_pickup", "latest_dropoff"}
        )
    }
    axes = [f"{end}_{axis}" for end in ("origin", "destination") for axis in ("lat", "lon")]
    needed |= {
        name: name in table.columns
        for name in (axes if table.columns.keys() & set(axes) else ["origin", "destination"])
    }
    for name, is_there in needed.items():
        if not is_there:
            found = ", ".join(table.unknown_columns()) or "none"
            raise InputError(
                f"{where}: no column looks like {name}; name it with --column {name}=NAME (not used so far: {found})",
                name,
            )
