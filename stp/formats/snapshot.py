"""A snapshot's JSON file, and that of one request. docs/checking.md describes the format."""

import base64
import inspect
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from stp.errors import InputError, flag, listed, mapping, one_of, suggestion, text
from stp.formats.serialised_networks import network_from, serialise_network
from stp.formats.serialised_values import serialise_fields, serialise_objective
from stp.formats.text import read_text
from stp.model import Break, Request, SharedCost, Vehicle
from stp.model.clock import DAY_S
from stp.model.request import TIME_FIELDS
from stp.model.times import moment
from stp.model.traffic import Traffic, checked_factor, zone_from, zone_key
from stp.model.vehicle_state import VehicleState
from stp.travel import NEVER, GreatCircle, Matrix, Network, Plane, atlas_of
from stp.travel.matrix import TableAtlas
from stp.travel.road_atlas import RoadAtlas

FORMAT = 1
T = TypeVar("T")

_MOMENTS = {
    *TIME_FIELDS,
    "now",
    "free_at",
    "ready_at",
    "route_ends_by",
    "shift_start",
    "shift_end",
    "earliest",
    "latest",
}
_LISTS_OF_REQUESTS = ("requests", "as_asked", "pending")
_LISTS = {*_LISTS_OF_REQUESTS, "vehicles", "plan", "times", "breaks", "breaks_after", "only_for", "needs", "skills"}


def snapshot_text(snapshot: Mapping[str, Any]) -> str:
    """Returns the file for a snapshot's fields, with a line for each vehicle and request."""
    content = {
        "format": FORMAT,
        **{name: snapshot[name] for name in ("now", "stop_s", "late_pickups")},
        "traffic": None if snapshot["traffic"] is None else asdict(snapshot["traffic"]),
        "objective": serialise_objective(snapshot["objective"]),
        "vehicles": list(map(_serialise_state, snapshot["vehicles"])),
        **{name: list(map(serialise_fields, snapshot[name])) for name in _LISTS_OF_REQUESTS},
        "network": _serialise_network(snapshot["network"]),
    }
    return line_by_line(content)


def line_by_line(content: Mapping[str, Any]) -> str:
    """Returns JSON with a line for each key, and for each object or list within a list."""

    def value_text(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value, allow_nan=False)

    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {value_text(value)}" for key, value in content.items()) + "\n}\n"


def _serialise_state(state: VehicleState) -> dict[str, Any]:
    plain = VehicleState(state.vehicle)
    names = (field.name for field in fields(state) if getattr(state, field.name) != getattr(plain, field.name))
    own = {name: getattr(state, name) for name in names}
    return _with_plain_breaks({"vehicle": _with_plain_breaks(serialise_fields(state.vehicle)), **own})


def _with_plain_breaks(data: dict[str, Any]) -> dict[str, Any]:
    return data | ({"breaks": list(map(serialise_fields, data["breaks"]))} if "breaks" in data else {})


def _serialise_network(network: Network) -> dict[str, Any]:
    atlas = atlas_of(network)
    about, *arrays = serialise_network(network)
    if isinstance(atlas, RoadAtlas):
        return {"kind": "graph", **about, "arrays": [base64.b64encode(array).decode() for array in arrays]}
    if not isinstance(atlas, TableAtlas):
        places = dict(zip(about["places"], about["coordinates"], strict=True))
        lines = "great_circle" if about["geographic"] else "plane"
        return {"kind": lines, "speed_kmh": about["speed_kmh"], "manhattan": about["manhattan"], "places": places}
    every = np.arange(len(about["places"]))
    seconds, km = atlas.seconds(every[:, None], every), atlas.km(every[:, None], every)
    tables = {
        "seconds": [[None if entry >= NEVER else entry for entry in row] for row in seconds.tolist()],
        "km": [[entry if math.isfinite(entry) else None for entry in row] for row in km.tolist()],
    }
    return {"kind": "matrix", **{key: about[key] for key in ("places", "coordinates", "geographic")}, **tables}


def read_snapshot(path: Path, kind: Callable[..., T]) -> T:
    """Reads the file, and gives its fields to `kind`."""
    content = _read_object(path)
    with _blaming(str(path)):
        if (version := content.pop("format", None)) != FORMAT or isinstance(version, bool):
            raise InputError(
                f'a snapshot needs "format": {FORMAT}, not {version!r}; a newer format needs a newer stp', "format"
            )
        readers: dict[str, Callable[[Any], Any]] = {
            "network": _read_network,
            "traffic": lambda data: _made(_traffic, data),
            "objective": lambda data: _made(SharedCost, data) if isinstance(data, dict) else data,
            "vehicles": _each(_read_state),
            **dict.fromkeys(_LISTS_OF_REQUESTS, _each(lambda data: _made(Request, data))),
        }
        return _made(kind, content, readers)


def read_request(path: Path) -> Request:
    content = _read_object(path)
    with _blaming(str(path)):
        return _made(Request, content)


def _read_object(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file", "path")
    written = read_text(path)
    try:
        content = json.loads(written, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not valid JSON: {error.msg}", "path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}", error.field) from None
    except ValueError:
        raise InputError(f"{path}: a number has too many digits", "path") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or objects are nested too deeply", "path") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected a JSON object", "path")
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key!r} is given twice", key)
    return content


@contextmanager
def _blaming(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}", error.field) from None


def _made(kind: Callable[..., T], data: Any, readers: Mapping[str, Callable[[Any], Any]] | None = None) -> T:
    """Calls `kind` with a JSON object's keys as arguments, where null stands for the default.

    `readers` convert the values that need it.
    """
    parameters, arguments = inspect.signature(kind).parameters, {}
    for key, value in mapping(data, "it").items():
        if key not in parameters:
            raise InputError(f"unknown key {key!r}{suggestion(key, parameters)}", key)
        if value is None and parameters[key].default is not parameters[key].empty:
            continue
        if key in _LISTS and isinstance(value, dict):
            raise InputError(f"{key} must be a list, not an object", key)
        if readers and key in readers and value is not None:
            with _blaming(key):
                value = readers[key](value)
        arguments[key] = _read_moment(value, key) if key in _MOMENTS else value
    if missing := [name for name, one in parameters.items() if one.default is one.empty and name not in arguments]:
        raise InputError(f"the key {missing[0]!r} is missing", missing[0])
    return kind(**arguments)


def _each(read: Callable[[Any], T]) -> Callable[[Any], list[T]]:
    def read_all(entries: Any) -> list[T]:
        values = []
        for number, entry in enumerate(listed(entries, "it"), 1):
            with _blaming(f"entry {number}"):
                values.append(read(entry))
        return values

    return read_all


def _read_moment(value: Any, field: str) -> Any:
    """Reads a time that is written as ISO 8601 with an offset, and passes on anything else."""
    try:
        return datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(
            f"{field} must be whole seconds or a time such as 2027-03-01T08:00+01:00, not {value!r}", field
        ) from None


def _read_state(data: Any) -> VehicleState | Vehicle:
    breaks = {"breaks": _each(lambda pause: _made(Break, pause))}
    if "vehicle" not in mapping(data, "it"):
        return _made(Vehicle, data, breaks)
    readers: dict[str, Callable[[Any], Any]] = {
        "vehicle": lambda vehicle: _made(Vehicle, vehicle, breaks),
        "on_board": lambda times: {name: _read_moment(at, name) for name, at in mapping(times, "it").items()},
        "times": _each(lambda time: _read_moment(time, "times")),
    }
    return _made(VehicleState, data, readers | breaks)


def _traffic(starts: Any, factors: Any, is_daily: bool = False, zone: str | int = 0) -> Traffic | None:
    times = [moment(_read_moment(start, "starts"), "starts") for start in listed(starts, "starts")]
    if len(times) != len(listed(factors, "factors")):
        raise InputError("it needs one of the factors for each of the starts", "factors")
    if len(set(times)) < len(times):
        raise InputError(f"starts has {Counter(times).most_common(1)[0][0]} twice", "starts")
    if flag(is_daily, "is_daily") and not all(0 <= time < DAY_S for time in times):
        raise InputError("with is_daily, the starts must be seconds of the day", "starts")
    try:
        checked_zone = zone_key(zone_from(zone))
    except (LookupError, OverflowError, OSError, TypeError, ValueError):
        raise InputError(f"zone must be a time zone's name or seconds east of UTC, not {zone!r}", "zone") from None
    if not times:
        return None
    in_order, their_factors = zip(*sorted(zip(times, map(checked_factor, factors), strict=True)), strict=True)
    return Traffic(in_order, their_factors, is_daily, checked_zone if is_daily else 0)


def _read_network(data: Any) -> Network:
    given = dict(mapping(data, "it"))
    readers: dict[str, Callable[..., Network]] = {"plane": Plane, "great_circle": _great_circle, "matrix": _matrix}
    if (kind := one_of(given.pop("kind", None), "kind", [*readers, "graph"])) != "graph":
        return _made(readers[kind], given)
    try:
        return network_from(given, *map(base64.b64decode, given["arrays"]))
    except (LookupError, TypeError, ValueError, EOFError) as error:
        raise InputError(f"its graph is damaged: {error}", "network") from None


def _great_circle(places: Any, speed_kmh: float, manhattan: bool = False) -> Network:
    if manhattan:
        raise InputError("only a plane can be manhattan", "manhattan")
    return GreatCircle(places, speed_kmh)


def _matrix(places: Any, seconds: Any, km: Any = None, coordinates: Any = None, geographic: bool = False) -> Network:
    names = [text(name, "places") for name in listed(places, "places")]
    if isinstance(places, dict):
        if names != sorted(names):  # many programs reorder an object's keys, which would mix up the rows
            raise InputError(
                "the order of an object's keys cannot say which row is which place; "
                "give places as a list, and their coordinates as another",
                "places",
            )
        coordinates = list(places.values())
    if len(set(names)) < len(names):
        raise InputError(f"places has {Counter(names).most_common(1)[0][0]!r} twice", "places")
    if coordinates is not None and len(listed(coordinates, "coordinates")) != len(names):
        raise InputError(f"coordinates needs an entry for each of the {len(names):,} places", "coordinates")

    def by_pair(table: Any, field: str) -> dict[tuple[str, str], float]:
        rows = [listed(row, field) for row in listed(table, field)]
        if {len(rows), *map(len, rows)} != {len(names)}:
            raise InputError(f"{field} needs a row and a column for each of the {len(names):,} places", field)
        pairs = (
            ((a, b), value) for a, row in zip(names, rows, strict=True) for b, value in zip(names, row, strict=True)
        )
        return {pair: value for pair, value in pairs if value is not None}

    lines = GreatCircle if flag(geographic, "geographic") else Plane
    located = names if coordinates is None else lines(dict(zip(names, coordinates, strict=True)), 50)
    return Matrix(located, by_pair(seconds, "seconds"), None if km is None else by_pair(km, "km"))
