"""The model's values as JSON can hold them, and back. A field that has its default is left out."""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from typing import Any

from stp.model import Break, Objective, SharedCost, Vehicle


def serialise_fields(value: Any) -> dict[str, Any]:
    """Returns the fields of a dataclass that differ from their defaults."""
    given = ((field, getattr(value, field.name)) for field in fields(value))
    return {field.name: held for field, held in given if field.default is MISSING or held != field.default}


def serialise_vehicle(vehicle: Vehicle) -> dict[str, Any]:
    return serialise_fields(vehicle) | {"breaks": [serialise_fields(pause) for pause in vehicle.breaks]}


def vehicle_from(data: Mapping[str, Any]) -> Vehicle:
    return Vehicle(**{**data, "breaks": [Break(**pause) for pause in data["breaks"]]})


def serialise_objective(objective: Objective) -> Any:
    return asdict(objective) if isinstance(objective, SharedCost) else objective


def objective_from(data: Any) -> Objective:
    return SharedCost(**data) if isinstance(data, dict) else data
