"""Straight lines at one speed, computed on demand so that no full matrix is needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError, flag, mapping, number, positive
from stp.travel.atlas import ON_GRID, ON_SPHERE, STRAIGHT, Atlas, Geometry, round_up
from stp.travel.globe import EARTH_RADIUS_KM, great_circle_km, on_unit_sphere
from stp.travel.network import Network

LARGEST_KM = 100_000
_IN_DEGREES, _IN_KM = {"lat": 90, "lon": 180}, {"x_km": LARGEST_KM, "y_km": LARGEST_KM}


class LineAtlas(Atlas):
    coordinates: NDArray[np.float64]

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float, metric: int) -> None:
        super().__init__(mapping(places, "places"))
        self.speed_kmh = number(positive(speed_kmh, "speed_kmh"), "speed_kmh", 0.1, 100_000)
        self.metric, self.is_geographic = metric, metric == ON_SPHERE
        self.coordinates = np.array([self._checked(name, point) for name, point in places.items()])
        self.geometry = self._geometry()

    def seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        return round_up(self.km(origins, destinations) * (3600 / self.speed_kmh))

    def km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        if self.is_geographic:
            return great_circle_km(self.coordinates[origins], self.coordinates[destinations])
        step = self.coordinates[origins] - self.coordinates[destinations]
        if self.metric == ON_GRID:
            return np.abs(step).sum(axis=-1)
        return np.sqrt(step[..., 0] ** 2 + step[..., 1] ** 2)

    def _geometry(self) -> Geometry:
        if self.is_geographic:
            points, unit = on_unit_sphere(self.coordinates), EARTH_RADIUS_KM
        else:
            points, unit = np.column_stack([self.coordinates, np.zeros(len(self.names))]), 1.0
        return Geometry(np.empty((0, 0), np.int32), np.empty((0, 0)), points, unit, 3600 / self.speed_kmh, self.metric)

    def _checked(self, name: str, point: tuple[float, float]) -> list[float]:
        axes = _IN_DEGREES if self.is_geographic else _IN_KM
        try:
            if (not isinstance(point, list | tuple | np.ndarray) and np.shape(point) != (2,)) or len(point) != 2:
                raise InputError(f"expected two coordinates, not {point!r}")
            return [number(at, axis, -most, most) for at, (axis, most) in zip(point, axes.items(), strict=True)]
        except InputError as error:
            raise InputError(f"place {name!r}: {error}", error.field) from None


class StraightLines(Network):
    def __init__(self, atlas: LineAtlas) -> None:
        super().__init__(atlas)
        self.speed_kmh = atlas.speed_kmh


class Plane(StraightLines):
    """Places given as `{name: (x_km, y_km)}`. With `manhattan`, vehicles drive along the axes."""

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float, *, manhattan: bool = False) -> None:
        super().__init__(LineAtlas(places, speed_kmh, ON_GRID if flag(manhattan, "manhattan") else STRAIGHT))


class GreatCircle(StraightLines):
    """Places given as `{name: (lat, lon)}` in degrees, with haversine distances between them."""

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float) -> None:
        super().__init__(LineAtlas(places, speed_kmh, ON_SPHERE))
