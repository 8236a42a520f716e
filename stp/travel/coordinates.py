"""Measures straight lines at one speed, on demand, so that no full matrix is needed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stp.errors import flag, mapping, number, positive
from stp.travel.atlas import NO_TABLES, ON_GRID, ON_SPHERE, STRAIGHT, Atlas, Geometry, Point, round_up
from stp.travel.globe import EARTH_RADIUS_KM, along_great_circle, great_circle_km, on_unit_sphere
from stp.travel.network import Network


class LineAtlas(Atlas):
    """Gives travel along straight lines.

    A place's row has its coordinates, and its position in space for the kernel.
    """

    is_direct = True

    def __init__(self, places: Mapping[str, Point], speed_kmh: float, metric: int) -> None:
        super().__init__(mapping(places, "places"))
        self.speed_kmh = number(positive(speed_kmh, "speed_kmh"), "speed_kmh", 0.1, 100_000)
        self.metric, self.is_geographic = metric, metric == ON_SPHERE
        self._rows = self._in_space([self._checked_point(point, f"place {name!r}") for name, point in places.items()])

    @property
    def geometry(self) -> Geometry:
        unit = EARTH_RADIUS_KM if self.is_geographic else 1.0
        return Geometry(*NO_TABLES, self._rows, unit, 3600 / self.speed_kmh, self.metric)

    def seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        return round_up(self.km(origins, destinations) * (3600 / self.speed_kmh))

    def km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        here, there = self._rows[origins, :2], self._rows[destinations, :2]
        if self.is_geographic:
            return great_circle_km(here, there)
        step = here - there
        if self.metric == ON_GRID:
            return np.abs(step).sum(axis=-1)
        return np.sqrt(step[..., 0] ** 2 + step[..., 1] ** 2)

    def add_spare(self, count: int) -> range:
        """Adds places that nobody can name, for `put` to move, and returns their numbers. The atlas must be a fork."""
        return self._append([""] * count, np.zeros((count, self._rows.shape[1])))

    def between(self, origins: Any, destinations: Any, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        """Returns the coordinates at these shares of the way from the origins to the destinations."""
        here, there = self._rows[origins], self._rows[destinations]
        if self.is_geographic:
            return along_great_circle(here[:, 2:], there[:, 2:], shares)
        return here[:, :2] + shares[:, None] * (there - here)[:, :2]

    def put(self, spare: Any, points: NDArray[np.float64]) -> None:
        self._rows[spare] = self._in_space(points)

    def _rows_for(self, points: Sequence[Point], field: str) -> NDArray[np.float64]:
        return self._in_space([self._checked_point(point, f"{field} {point!r}", field) for point in points])

    def _in_space(self, points: ArrayLike) -> NDArray[np.float64]:
        flat = np.array(points)
        space = on_unit_sphere(flat) if self.is_geographic else np.column_stack([flat, np.zeros(len(flat))])
        return np.column_stack([flat, space])


class StraightLines(Network):
    def __init__(self, atlas: LineAtlas) -> None:
        super().__init__(atlas)
        self.speed_kmh = atlas.speed_kmh


class Plane(StraightLines):
    """Measures straight lines between places given as `{name: (x_km, y_km)}`.

    With `manhattan`, vehicles drive along the axes.
    """

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float, *, manhattan: bool = False) -> None:
        super().__init__(LineAtlas(places, speed_kmh, ON_GRID if flag(manhattan, "manhattan") else STRAIGHT))


class GreatCircle(StraightLines):
    """Measures haversine distances between places given as `{name: (lat, lon)}` in degrees."""

    def __init__(self, places: Mapping[str, tuple[float, float]], speed_kmh: float) -> None:
        super().__init__(LineAtlas(places, speed_kmh, ON_SPHERE))
