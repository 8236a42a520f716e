"""Travel times and distances as format 1 had them."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

NEVER = 2**50


class Travel:
    def __init__(self, about: Mapping[str, Any], tables: list[bytes]) -> None:
        self.numbers = {name: number for number, name in enumerate(about["places"])}
        self._about = about
        self._tables = [np.load(io.BytesIO(table), allow_pickle=False) for table in tables]

    def seconds(self, origin: int, destination: int | None) -> int:
        if destination is None:
            return 0
        if self._tables:
            entry = int(self._tables[0][origin, destination])
            return NEVER if entry < 0 else entry
        return math.ceil(self.km(origin, destination) * (3600 / self._about["speed_kmh"]) - 1e-8)

    def km(self, origin: int, destination: int) -> float:
        if self._tables:
            return float(self._tables[1][origin, destination])
        one, other = (self._about["coordinates"][place] for place in (origin, destination))
        if self._about["geographic"]:
            chord = math.dist(_on_unit_sphere(*one), _on_unit_sphere(*other))
            return 2 * 6371.0088 * math.asin(min(chord / 2, 1))
        return abs(one[0] - other[0]) + abs(one[1] - other[1]) if self._about["manhattan"] else math.dist(one, other)


def _on_unit_sphere(lat: float, lon: float) -> tuple[float, float, float]:
    lat, lon = math.radians(lat), math.radians(lon)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
