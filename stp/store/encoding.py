"""An engine's arguments as JSON and arrays, and back."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from stp.model import Break, Policy, Request, Scenario, SharedCost, Vehicle
from stp.travel import GreatCircle, Matrix, Network, Plane
from stp.travel.coordinates import StraightLines
from stp.travel.network import ON_GRID

_DEFAULTS = {field.name: field.default for field in fields(Request)}


def request_values(request: Request) -> dict[str, Any]:
    return {name: value for name, default in _DEFAULTS.items() if (value := getattr(request, name)) != default}


def vehicle_from(values: Mapping[str, Any]) -> Vehicle:
    return Vehicle(**{**values, "breaks": [Break(**pause) for pause in values["breaks"]]})


def encode(network: Network, vehicles: Sequence[Vehicle], options: Mapping[str, Any]) -> dict[str, str | bytes]:
    """A road network is stored as its table, so that the file needs no map to open."""
    about: dict[str, Any] = {"places": network.places, "geographic": network._geographic}
    about["coordinates"] = None if network._coordinates is None else network._coordinates.tolist()
    parts: dict[str, str | bytes] = {}
    if isinstance(network, StraightLines):
        about |= {"speed_kmh": network.speed_kmh, "manhattan": network._metric == ON_GRID}
    else:
        for name, table in (("seconds", network._geometry.table), ("km", network._geometry.km)):
            np.save(content := io.BytesIO(), table, allow_pickle=False)
            parts[name] = content.getvalue()
    plain = {
        name: asdict(value) if isinstance(value, Policy | SharedCost) else value for name, value in options.items()
    }
    plain["history"] = [
        {"vehicles": list(map(asdict, day.vehicles)), "requests": list(map(request_values, day.requests))}
        for day in options["history"]
    ]
    plain["population"] = dict(options["population"] or {})
    whole = {"network": about, "vehicles": list(map(asdict, vehicles)), "options": plain}
    return parts | {name: json.dumps(value, default=lambda number: number.item()) for name, value in whole.items()}


def decode(parts: Mapping[str, Any]) -> tuple[Network, list[Vehicle], dict[str, Any]]:
    about, vehicles, options = (json.loads(parts[name]) for name in ("network", "vehicles", "options"))
    places: Any = about["places"]
    if about["coordinates"] is not None:
        points, speed = dict(zip(places, about["coordinates"], strict=True)), about.get("speed_kmh", 50)
        places = (
            GreatCircle(points, speed)
            if about["geographic"]
            else Plane(points, speed, manhattan=about.get("manhattan", False))
        )
    network = places
    if "seconds" in parts:
        network = Matrix._of_tables(
            places, *(np.load(io.BytesIO(parts[name]), allow_pickle=False) for name in ("seconds", "km"))
        )
    if options["policy"] is not None:
        options["policy"] = Policy(**options["policy"])
    if isinstance(options["objective"], dict):
        options["objective"] = SharedCost(**options["objective"])
    options["history"] = [
        Scenario(network, list(map(vehicle_from, day["vehicles"])), [Request(**values) for values in day["requests"]])
        for day in options["history"]
    ]
    return network, list(map(vehicle_from, vehicles)), options
