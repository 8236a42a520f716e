"""Reads scenario.toml."""

import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from stp.errors import InputError, flag, listed, number, one_of, positive, suggestion, text, whole
from stp.formats.text import read_text
from stp.formats.time_zones import time_zone
from stp.model.objective import OBJECTIVES
from stp.options import DEFINITIONS

FORMAT = 2

Settings = dict[str, Any]


def _format(value: object, key: str) -> int:
    if whole(value, key, 1) > FORMAT:
        raise InputError(f"format {value} needs a newer stp; this one reads up to format {FORMAT}")
    return whole(value, key)


def _duration(value: object, key: str) -> int:
    return whole(value, key, 0)


def _price(value: object, key: str) -> float:
    return number(value, key, 0)


_READERS: dict[str, Callable[[Any, str], object]] = {
    "format": _format,
    "name": text,
    "objective": lambda value, key: one_of(value, key, OBJECTIVES),
    "horizon_s": lambda value, key: whole(value, key, 1),
    "encoding": text,
    "gtfs": text,
    "assumptions": lambda value, key: [text(line, key) for line in listed(value, key)],
    "travel.speed_kmh": lambda value, key: number(positive(value, key), key, 0.1, 100_000),
    "travel.manhattan": flag,
    "travel.osm": text,
    "travel.max_snap_m": positive,
    "travel.private_cars": flag,
    "shared_cost.lambda": lambda value, key: number(value, key, 0, 1),
    "shared_cost.per_person": flag,
    "shared_cost.private_per_km": _price,
    "tariff.base": _price,
    "tariff.per_km": _price,
    "tariff.parcel_base": _price,
    "tariff.parcel_per_km": _price,
    "tariff.detour_discount": _price,
    "defaults.max_stops": lambda value, key: whole(value, key, 0, 10**6),
    "defaults.service_s": _duration,
    **{f"defaults.{name}": option.check for name, option in DEFINITIONS.items() if option.in_scenario},
    "defaults.cost_per_hour": _price,
    "defaults.cost_per_km": _price,
    "defaults.pickup_window_s": _duration,
    "defaults.max_ride_factor": lambda value, key: number(value, key, 1, 10**4),
    "time.zone": lambda value, key: time_zone(text(value, key)),
    "time.day_first": flag,
}


def read_settings(path: Path) -> Settings:
    """Returns the settings of a scenario.toml by their dotted names, such as `travel.speed_kmh`."""
    content = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        given = dict(_flattened(tomllib.loads(content)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    settings = {}
    for key in sorted(given, key=lambda key: key != "format"):  # a newer format explains any unknown key
        try:
            if key not in _READERS:
                last = key.rpartition(".")[2]
                misplaced = [known for known in _READERS if known.rpartition(".")[2] == last]
                hint = f"; did you mean {misplaced[0]!r}?" if misplaced else suggestion(key, _READERS)
                raise InputError(f"unknown setting {key!r}{hint}")
            settings[key] = _READERS[key](given[key], key)
        except InputError as error:
            raise InputError(f"{path}{_row_of(key, content)}: {error}", key) from None
    return settings


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _row_of(key: str, content: str) -> str:
    found = re.search(rf"^[ \t]*{re.escape(key.rpartition('.')[2])}\s*=", content, re.MULTILINE)
    return f", row {content.count(chr(10), 0, found.start()) + 1}" if found else ""


def section(settings: Settings, name: str) -> Settings:
    return {key.partition(".")[2]: value for key, value in settings.items() if key.startswith(f"{name}.")}
