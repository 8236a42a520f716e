"""A digest lets the service recognise what it has seen before. Digests are stored, so their form must not change."""

import hashlib
import json
from collections.abc import Iterable

from msgspec import to_builtins

from stp.formats.serialised_values import serialise_vehicle
from stp.model import Vehicle


def digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(to_builtins(content), sort_keys=True).encode()).hexdigest()[:32]


def fleet_digest(vehicles: Iterable[Vehicle]) -> str:
    return digest_of([serialise_vehicle(vehicle) for vehicle in vehicles])
