"""Writing a scenario folder."""

import json
import os
from collections.abc import Sequence
from dataclasses import MISSING, fields
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from stp import errors
from stp.errors import InputError
from stp.formats.output import csv_text, write_files
from stp.formats.settings import FORMAT
from stp.formats.table import TIME_COLUMNS
from stp.model import Clock, Request, Scenario, SharedCost, Vehicle
from stp.model.request import TIME_FIELDS
from stp.model.scenario import check_scenario
from stp.travel import NEVER, Matrix, Network, Roads, atlas_of
from stp.travel.atlas import ON_GRID
from stp.travel.coordinates import StraightLines

_VEHICLE_COLUMNS = ("id", "start", "end", "seats", "shift_start", "shift_end")
_REQUEST_COLUMNS = (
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
    if not overwrite:
        check_free(scenario, target)
    write_files(target, scenario_files(scenario, target))


def check_free(scenario: Scenario, folder: Path) -> None:
    if not folder.is_dir():
        return
    for name, content in scenario_files(scenario, folder).items():
        path = folder / name
        if path.is_file() and (content is None or path.read_bytes() != content.encode()):
            raise InputError(f"{path}: holds another scenario; choose another folder, or overwrite it (--overwrite)")


def scenario_files(scenario: Scenario, folder: Path) -> dict[str, str | None]:
    network, clock = scenario.network, Clock() if scenario.clock.spelling == "ticks" else scenario.clock
    has_matrix = isinstance(network, Matrix) and not isinstance(network, Roads)
    breaks = [
        (vehicle.id, clock.spell(pause.earliest), clock.spell(pause.latest), pause.duration_s, pause.place)
        for vehicle in scenario.vehicles
        for pause in vehicle.breaks
    ]
    return {
        "scenario.toml": _settings(scenario, folder),
        "places.csv": _places(scenario),
        "travel_times.csv": _travel_times(network) if has_matrix else None,
        "vehicles.csv": records_text(scenario.vehicles, _in_use(Vehicle, scenario.vehicles, _VEHICLE_COLUMNS), clock),
        "requests.csv": records_text(scenario.requests, _in_use(Request, scenario.requests, _REQUEST_COLUMNS), clock),
        "breaks.csv": csv_text(("vehicle", "earliest", "latest", "duration_s", "place"), breaks) if breaks else None,
        "events.csv": records_text(scenario.events, ("at", "event", "id"), clock) if scenario.events else None,
    }


def _in_use(kind: type, records: Sequence[Any], usual: Sequence[str]) -> list[str]:
    """The usual columns, and each other one in which some record differs from the default."""
    others = [field for field in fields(kind) if field.name not in (*usual, "breaks") and field.default is not MISSING]
    return [
        *usual,
        *(one.name for one in others if any(getattr(record, one.name) != one.default for record in records)),
    ]


def records_text(records: Sequence[Any], columns: Sequence[str], clock: Clock) -> str:
    """A CSV file of the records' attributes, with times spelled by the clock."""

    def cell(record: Any, column: str) -> object:
        value = getattr(record, column)
        return clock.spell(value) if column in TIME_COLUMNS and value is not None else value

    return csv_text(columns, ([cell(record, column) for column in columns] for record in records))


def _settings(scenario: Scenario, folder: Path) -> str:
    network, clock = scenario.network, scenario.clock
    sections: dict[str, dict[str, object]] = {
        "": {
            "format": FORMAT,
            "name": scenario.name,
            "objective": str(scenario.objective),
            "horizon_s": scenario.horizon_s,
        },
        "travel": {},
        "defaults": dict(scenario.defaults),
        "time": {
            "zone": clock.zone.key if isinstance(clock.zone, ZoneInfo) else None,
            "day_first": clock.day_first,
        },
    }
    if isinstance(network, StraightLines):
        sections["travel"] = {
            "speed_kmh": network.speed_kmh,
            "manhattan": atlas_of(network).geometry.metric == ON_GRID or None,
        }
    if isinstance(network, Roads):
        is_near = folder.absolute().parent.resolve() in network.extract.resolve().parents
        extract = Path(os.path.relpath(network.extract.resolve(), folder.resolve())) if is_near else network.extract
        sections["travel"] = {"osm": extract.as_posix(), "max_snap_m": network.max_snap_m}
    if isinstance(shared := scenario.objective, SharedCost):
        sections["shared_cost"] = {
            "lambda": shared.lambda_,
            "per_person": shared.per_person,
            "private_per_km": shared.private_per_km,
        }
    blocks = []
    for section, values in sections.items():
        lines = [
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items() if value is not None
        ]
        if lines:
            blocks.append("".join([f"[{section}]\n" if section else "", *lines]))
    return "\n".join(blocks)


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
