"""Straight lines at one speed, computed on demand so that no full matrix is needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError, flag, number, positive
from stp.travel.network import ON_GRID, ON_SPHERE, STRAIGHT, Geometry, Network, round_up

EARTH_RADIUS_KM = 6371.0088
LARGEST_KM = 100_000
_MOST_PLACES_TO_TABULATE = 128


class StraightLines(Network):
    _axes: tuple[tuple[str, float], tuple[str, float]]
    _coordinates: NDArray[np.float64]
    _metric = STRAIGHT

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float) -> None:
        super().__init__(places)
        self.speed_kmh = number(positive(speed_kmh, "speed_kmh"), "speed_kmh", 0.1, 100_000)
        self._coordinates = np.array([self._checked(name, point) for name, point in places.items()])
        self._points = self._in_space()
        self._geometry = self._tabulated(_MOST_PLACES_TO_TABULATE)

    def _tabulated(self, most_places: int) -> Geometry:
        every = np.arange(len(self.places) if len(self.places) <= most_places else 0)
        table, km = self._seconds(every[:, None], every), self._km(every[:, None], every)
        if table.max(initial=0) >= 2**31:
            return self._tabulated(0)
        unit = EARTH_RADIUS_KM if self._geographic else 1.0
        return Geometry(table.astype(np.int32), km, self._points, unit, 3600 / self.speed_kmh, self._metric)

    def _checked(self, name: str, point: tuple[float, float]) -> list[float]:
        try:
            if np.shape(point) != (2,):
                raise InputError(f"expected two coordinates, not {point!r}")
            return [number(at, axis, -most, most) for at, (axis, most) in zip(point, self._axes, strict=True)]
        except InputError as error:
            raise InputError(f"place {name!r}: {error}", error.field) from None

    def _in_space(self) -> NDArray[np.float64]:
        return np.column_stack([self._coordinates, np.zeros(len(self.places))])

    def _chord(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        step = self._points[origins] - self._points[destinations]
        return np.sqrt(step[..., 0] ** 2 + step[..., 1] ** 2 + step[..., 2] ** 2)

    def _seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        return round_up(self._km(origins, destinations) * (3600 / self.speed_kmh))


class Plane(StraightLines):
    """Places given as `{name: (x_km, y_km)}`. With `manhattan`, vehicles drive along the axes."""

    _axes = (("x_km", LARGEST_KM), ("y_km", LARGEST_KM))

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float, *, manhattan: bool = False) -> None:
        self._metric = ON_GRID if flag(manhattan, "manhattan") else STRAIGHT
        super().__init__(places, speed_kmh)

    def _km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        if self._metric == ON_GRID:
            return np.abs(self._points[origins] - self._points[destinations]).sum(axis=-1)
        return self._chord(origins, destinations)


class GreatCircle(StraightLines):
    """Places given as `{name: (lat, lon)}` in degrees, with haversine distances between them."""

    _axes = (("lat", 90), ("lon", 180))
    _geographic = True
    _metric = ON_SPHERE

    def _in_space(self) -> NDArray[np.float64]:
        return on_unit_sphere(self._coordinates)

    def _km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(self._chord(origins, destinations) / 2, 1))


def on_unit_sphere(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
