"""Writes a scenario folder."""

import json
import os
from collections.abc import Sequence
from dataclasses import MISSING, fields
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from stp import errors
from stp.errors import InputError
from stp.formats.gtfs.writing import feed_archive
from stp.formats.output import csv_text, write_files
from stp.formats.settings import FORMAT
from stp.formats.table import FORMAT_2_COLUMNS, TIME_COLUMNS
from stp.formats.traffic import traffic_text
from stp.model import Clock, Request, Scenario, SharedCost, Vehicle
from stp.model.request import TIME_FIELDS
from stp.model.scenario import check_scenario, driving_of
from stp.model.traffic import zone_from, zone_key
from stp.travel import NEVER, Links, Matrix, Network, Roads, atlas_of
from stp.travel.atlas import ON_GRID
from stp.travel.coordinates import LineAtlas
from stp.travel.road_atlas import MAX_SNAP_M, RoadAtlas

Files = dict[str, str | bytes | None]

_FEED = "gtfs.zip"
_VEHICLE_COLUMNS = ("id", "start", "end", "seats", "shift_start", "shift_end")
REQUEST_COLUMNS = (
    "id",
    "booked_at",
    "origin",
    "destination",
    *TIME_FIELDS[1:],
    "max_ride_s",
    "service_s",
    "passengers",
)


def save_scenario(scenario: Scenario, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Writes a folder that `load_scenario` reads. A different scenario there is replaced only on `overwrite`."""
    check_scenario(scenario)
    target = errors.path(folder, "folder")
    files = scenario_files(scenario, target)
    if not overwrite:
        check_free(files, target)
    write_files(target, files)


def check_free(files: Files, folder: Path) -> None:
    for name, content in files.items():
        path = folder / name
        if path.is_file() and path.read_bytes() != (content.encode() if isinstance(content, str) else content):
            raise InputError(f"{path}: holds another scenario; choose another folder, or overwrite it (--overwrite)")


def scenario_files(scenario: Scenario, folder: Path) -> Files:
    network, clock = scenario.network, _clock_for_saving(scenario)
    has_matrix = isinstance(network, Matrix) and not isinstance(network, Roads)
    vehicle_columns = _in_use(Vehicle, scenario.vehicles, _VEHICLE_COLUMNS)
    request_columns = _in_use(Request, scenario.requests, REQUEST_COLUMNS)
    version = 1 if set(FORMAT_2_COLUMNS).isdisjoint([*vehicle_columns, *request_columns]) else FORMAT
    traffic = driving_of(scenario).traffic
    return {
        "scenario.toml": _settings(scenario, folder, version),
        "places.csv": _places(scenario),
        "travel_times.csv": _travel_times(network) if has_matrix else None,
        "vehicles.csv": records_text(scenario.vehicles, vehicle_columns, clock),
        "requests.csv": records_text(scenario.requests, request_columns, clock),
        "breaks.csv": _breaks(scenario, clock),
        "events.csv": _events(scenario, clock) if scenario.events else None,
        "links.csv": _links(network) if isinstance(network, Links) else None,
        "traffic.csv": None if traffic is None else traffic_text(traffic, clock),
        **({} if scenario.gtfs is None else {_FEED: feed_archive(scenario.gtfs)}),
    }


def _clock_for_saving(scenario: Scenario) -> Clock:
    """Returns the clock by which the times are spelled. Daily traffic in a time zone needs dates in that zone."""
    traffic = driving_of(scenario).traffic
    if traffic is not None and traffic.zone != zone_key(scenario.clock.zone) and traffic.is_daily:
        return Clock("date", zone=zone_from(traffic.zone), with_offset=True)
    return Clock() if scenario.clock.spelling == "ticks" else scenario.clock


def _breaks(scenario: Scenario, clock: Clock) -> str | None:
    rows = [
        (
            vehicle.id,
            clock.spell(pause.earliest),
            clock.spell(pause.latest),
            pause.duration_s,
            pause.place,
            pause.anywhere,
        )
        for vehicle in scenario.vehicles
        for pause in vehicle.breaks
    ]
    header = ("vehicle", "earliest", "latest", "duration_s", "place", *["anywhere"] * any(row[-1] for row in rows))
    return csv_text(header, (row[: len(header)] for row in rows)) if rows else None


def _events(scenario: Scenario, clock: Clock) -> str:
    """Returns events.csv, in which an amendment lists the fields where it differs from the request as it was before."""
    before, rows = {request.id: request for request in scenario.requests}, []
    for event in scenario.events:
        row = {"at": event.at, "event": event.event, "id": event.id}
        row |= {name: value for name in ("vehicle", "seconds") if (value := getattr(event, name)) is not None}
        if (new := event.request) is not None:
            for name in (field.name for field in fields(new) if field.name != "booked_at"):
                if (value := getattr(new, name)) != getattr(before[new.id], name):
                    if value is None or value == ():
                        raise InputError(
                            f"events.csv cannot say that an amendment of {new.id!r} takes away its {name}", name
                        )
                    row[name] = value
            before[new.id] = new
        rows.append(row)
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return records_text([SimpleNamespace(**dict.fromkeys(columns) | row) for row in rows], columns, clock)


def _links(network: Links) -> str:
    atlas = atlas_of(network)
    assert isinstance(atlas, RoadAtlas)
    graph, names = atlas.router.graph, network.places
    arcs = zip(*(part.tolist() for part in (graph.tails, graph.heads, graph.seconds, graph.km)), strict=True)
    rows = ((names[tail], names[head], seconds, None if km != km else km) for tail, head, seconds, km in arcs)
    return csv_text(("from", "to", "seconds", "km"), rows)


def _in_use(kind: type, records: Sequence[Any], usual: Sequence[str]) -> list[str]:
    """Returns the usual columns, and each other one in which some record differs from the default."""
    others = [field for field in fields(kind) if field.name not in (*usual, "breaks") and field.default is not MISSING]
    return [
        *usual,
        *(one.name for one in others if any(getattr(record, one.name) != one.default for record in records)),
    ]


def records_text(records: Sequence[Any], columns: Sequence[str], clock: Clock) -> str:
    """Returns a CSV file of the records' attributes, with times spelled by the clock."""

    def cell(record: Any, column: str) -> object:
        value = getattr(record, column)
        return clock.spell(value) if column in TIME_COLUMNS and value is not None else value

    return csv_text(columns, ([cell(record, column) for column in columns] for record in records))


def _settings(scenario: Scenario, folder: Path, version: int) -> str:
    network, clock, atlas = scenario.network, _clock_for_saving(scenario), atlas_of(scenario.network)
    sections: dict[str, dict[str, object]] = {
        "": {
            "format": version,
            "name": scenario.name,
            "objective": str(scenario.objective),
            "horizon_s": scenario.horizon_s,
            "gtfs": scenario.gtfs and _FEED,
            "assumptions": scenario.assumptions or None,
        },
        "travel": {},
        "defaults": {**scenario.defaults, "stop_s": scenario.stop_s or None},
        "time": {
            "zone": clock.zone.key if isinstance(clock.zone, ZoneInfo) else None,
            "day_first": clock.day_first,
        },
    }
    if isinstance(atlas, RoadAtlas) and atlas.max_snap_m != MAX_SNAP_M:
        sections["travel"] = {"max_snap_m": atlas.max_snap_m}
    if isinstance(atlas, LineAtlas):
        sections["travel"] = {
            "speed_kmh": atlas.speed_kmh,
            "manhattan": atlas.metric == ON_GRID or None,
        }
    if isinstance(network, Roads):
        is_near = folder.absolute().parent.resolve() in network.extract.resolve().parents
        extract = Path(os.path.relpath(network.extract.resolve(), folder.resolve())) if is_near else network.extract
        sections["travel"] = {"osm": extract.as_posix(), "max_snap_m": network.max_snap_m}
        sections["travel"]["private_cars"] = network.private_cars or None
    if isinstance(shared := scenario.objective, SharedCost):
        sections["shared_cost"] = {
            "lambda": shared.lambda_,
            "per_person": shared.per_person,
            "private_per_km": shared.private_per_km,
        }
    blocks = []
    for section, values in sections.items():
        lines = [f"{key} = {_toml(value)}\n" for key, value in values.items() if value is not None]
        if lines:
            blocks.append("".join([f"[{section}]\n" if section else "", *lines]))
    return "\n".join(blocks)


def _toml(value: object) -> str:
    """Spells a value for TOML. JSON's values are TOML's too, but for the character DEL."""
    return json.dumps(value, ensure_ascii=False, indent=2).replace("\x7f", "\\u007f")


def _places(scenario: Scenario) -> str:
    network = scenario.network
    columns: dict[str, Sequence[object]] = {"name": network.places}
    if (coordinates := atlas_of(network).coordinates) is not None:
        axes = ("lat", "lon") if atlas_of(network).is_geographic else ("x_km", "y_km")
        columns.update(zip(axes, coordinates.T.tolist(), strict=True))
    if scenario.population:
        people = map(scenario.population.get, network.places)
        columns["population"] = [None if count is None else round(count) for count in people]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _travel_times(network: Network) -> str:
    every, names = np.arange(len(network.places)), network.places
    seconds, km = atlas_of(network).seconds(every[:, None], every), atlas_of(network).km(every[:, None], every)
    rows = (
        (names[i], names[j], int(seconds[i, j]), None if np.isnan(km[i, j]) else float(km[i, j]))
        for i, j in np.argwhere(seconds < NEVER).tolist()
        if i != j
    )
    return csv_text(("from", "to", "seconds", "km"), rows)
