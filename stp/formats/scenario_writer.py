"""Writing a scenario folder."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from stp.errors import InputError
from stp.formats.output import csv_text, write_files
from stp.formats.scenario import REQUEST_COLUMNS
from stp.formats.settings import FORMAT
from stp.model import Clock, Scenario
from stp.model.request import TIME_FIELDS
from stp.travel import NEVER, Matrix
from stp.travel.coordinates import StraightLines

_VEHICLE_COLUMNS = ("id", "start", "end", "seats", "shift_start", "shift_end", "max_route_s")
_TIMES = {
    *TIME_FIELDS,
    "shift_start",
    "shift_end",
    "decided_at",
    "departed_at",
    "service_start",
    "service_end",
}


def save_scenario(scenario: Scenario, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Writes a folder that `load_scenario` reads. A different scenario there is replaced only on `overwrite`."""
    folder = Path(folder)
    files = scenario_files(scenario)
    for name, content in files.items():
        path = folder / name
        if not overwrite and path.is_file() and (content is None or path.read_bytes() != content.encode()):
            raise InputError(f"{path}: holds another scenario; choose another folder, or overwrite it (--overwrite)")
    write_files(folder, files)


def scenario_files(scenario: Scenario) -> dict[str, str | None]:
    return {
        "scenario.toml": _settings(scenario),
        "places.csv": _places(scenario),
        "travel_times.csv": _travel_times(scenario.network) if isinstance(scenario.network, Matrix) else None,
        "vehicles.csv": records_text(scenario.vehicles, _VEHICLE_COLUMNS, scenario.clock),
        "requests.csv": records_text(scenario.requests, sum(REQUEST_COLUMNS, ()), scenario.clock),
    }


def records_text(records: Sequence[Any], columns: Sequence[str], clock: Clock) -> str:
    """A CSV file of the records' attributes, with times spelled by the clock."""

    def cell(record: Any, column: str) -> object:
        value = getattr(record, column)
        return clock.spell(value) if column in _TIMES and value is not None else value

    return csv_text(columns, ([cell(record, column) for column in columns] for record in records))


def _settings(scenario: Scenario) -> str:
    network, clock = scenario.network, scenario.clock
    sections: dict[str, dict[str, object]] = {
        "": {
            "format": FORMAT,
            "name": scenario.name,
            "objective": scenario.objective,
            "horizon_s": scenario.horizon_s,
        },
        "travel": {"speed_kmh": network.speed_kmh if isinstance(network, StraightLines) else None},
        "defaults": dict(scenario.defaults),
        "time": {
            "zone": clock.zone.key if isinstance(clock.zone, ZoneInfo) else None,
            "day_first": clock.day_first,
        },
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
    if network._coordinates is not None:
        axes = ("lat", "lon") if network._geographic else ("x_km", "y_km")
        columns.update(zip(axes, network._coordinates.T.tolist(), strict=True))
    if scenario.population:
        people = map(scenario.population.get, network.places)
        columns["population"] = [None if count is None else round(count) for count in people]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _travel_times(network: Matrix) -> str:
    every, names = np.arange(len(network.places)), network.places
    seconds, km = network._seconds(every[:, None], every), network._km(every[:, None], every)
    rows = (
        (names[i], names[j], int(seconds[i, j]), None if np.isnan(km[i, j]) else float(km[i, j]))
        for i, j in np.argwhere(seconds < NEVER).tolist()
        if i != j
    )
    return csv_text(("from", "to", "seconds", "km"), rows)
