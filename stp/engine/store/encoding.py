"""The engine's values as JSON and arrays, and back.

A field that has its default is left out, and one that is absent gets it. So a new field needs no new format.
"""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import Any

import numpy as np

from stp.dispatch import Options, Outcome
from stp.dispatch.options import PastDay
from stp.engine.ledger import Entry
from stp.engine.setup import Setup
from stp.model import Break, Policy, Request, SharedCost, Vehicle
from stp.model.objective import checked_objective
from stp.travel import GreatCircle, Network, Plane, atlas_of
from stp.travel.atlas import ON_GRID
from stp.travel.coordinates import StraightLines
from stp.travel.matrix import TableAtlas, matrix_of

Facts = dict[str, Any]

SETUP_PARTS = ("options", "vehicles", "network", "travel times", "distances")


def _facts(value: Any) -> Facts:
    given = ((field, getattr(value, field.name)) for field in fields(value))
    return {field.name: held for field, held in given if field.default is MISSING or held != field.default}


def vehicle_facts(vehicle: Vehicle) -> Facts:
    return _facts(vehicle) | {"breaks": [_facts(pause) for pause in vehicle.breaks]}


def vehicle_from(facts: Mapping[str, Any]) -> Vehicle:
    return Vehicle(**{**facts, "breaks": [Break(**pause) for pause in facts["breaks"]]})


def entry_facts(entry: Entry) -> Facts:
    return entry._asdict() | {"request": _facts(entry.request), "outcome": entry.outcome._asdict()}


def entry_from(facts: Facts) -> Entry:
    parts: Facts = {"request": Request(**facts["request"]), "outcome": Outcome(**facts["outcome"])}
    return Entry(**facts | parts)


def setup_facts(setup: Setup) -> list[Any]:
    """As `SETUP_PARTS` names them."""
    options = _facts(setup.options) | {
        "strategy": setup.strategy,
        "objective": asdict(setup.objective) if isinstance(setup.objective, SharedCost) else setup.objective,
        "policy": None if setup.policy is None else asdict(setup.policy),
        "expected_requests": setup.expected_requests,
        "history": [[day.opening, list(map(_facts, day.requests))] for day in setup.options.history],
    }
    as_read = json.loads(json.dumps([options, list(map(vehicle_facts, setup.vehicles))]))
    return [*as_read, *_network_facts(setup.network)]


def setup_from(parts: Sequence[Any]) -> Setup:
    options, vehicles, network = dict(parts[0]), list(map(vehicle_from, parts[1])), _network_from(*parts[2:])
    objective, policy = options.pop("objective"), options.pop("policy")
    history = [PastDay(opening, [Request(**facts) for facts in day]) for opening, day in options.pop("history")]
    return Setup(
        network,
        vehicles,
        options.pop("strategy"),
        checked_objective(SharedCost(**objective) if isinstance(objective, dict) else objective, network, vehicles),
        None if policy is None else Policy(**policy),
        options.pop("expected_requests"),
        Options(history=history, **options),
    )


def _network_facts(network: Network) -> list[Any]:
    """A road network is stored as its table, so that the file needs no map to open."""
    atlas = atlas_of(network)
    about: Facts = {"places": list(network.places), "geographic": atlas.is_geographic}
    about["coordinates"] = None if atlas.coordinates is None else atlas.coordinates.tolist()
    if isinstance(network, StraightLines):
        return [about | {"speed_kmh": network.speed_kmh, "manhattan": atlas.geometry.metric == ON_GRID}]
    return [about, _as_bytes(atlas.geometry.table), _as_bytes(atlas.geometry.km)]


def _network_from(about: Facts, *tables: bytes) -> Network:
    lines: Network | None = None
    if about["coordinates"] is not None:
        points, speed = dict(zip(about["places"], about["coordinates"], strict=True)), about.get("speed_kmh", 50)
        lines = (
            GreatCircle(points, speed)
            if about["geographic"]
            else Plane(points, speed, manhattan=about.get("manhattan", False))
        )
        if not tables:
            return lines
    atlas = TableAtlas(about["places"] if lines is None else atlas_of(lines))
    atlas.set_tables(*(np.load(io.BytesIO(table), allow_pickle=False) for table in tables))
    return matrix_of(atlas)


def _as_bytes(table: Any) -> bytes:
    np.save(content := io.BytesIO(), table, allow_pickle=False)
    return content.getvalue()
