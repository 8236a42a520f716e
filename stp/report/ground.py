"""Lays out the ground under a map: where places lie on a flat sheet, the ways between them, and the roads behind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from stp.travel import Atlas
from stp.travel.road_atlas import RoadAtlas

Points = NDArray[np.float64]

TOLERANCE_M = 4

_MOST_ROAD_POINTS, _MOST_ROADS = 70_000, 25_000
_EQUATOR_M = 6_378_137
_MAIN_ROAD_KMH = 45
_MOST_ARCS = 300_000


class Ground:
    """Lays places and roads on a flat sheet.

    Its unit is the metre of Web Mercator, as map tiles have it, or that of the network's plane.
    """

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, coordinates = atlas, atlas.coordinates
        self.is_geographic = atlas.is_geographic and coordinates is not None
        self.has_scale = coordinates is not None
        self._first = np.zeros(2) if coordinates is None else coordinates[0]
        self.points = _on_a_circle(len(atlas.names)) if coordinates is None else self.flat(coordinates)
        self.units_per_km = 1_000 / np.cos(np.radians(self._first[0])) if self.is_geographic else 1_000.0
        self.has_roads = isinstance(atlas, RoadAtlas) and self.has_scale
        self._ways: dict[tuple[int, int], Points] = {}

    def flat(self, coordinates: Points) -> Points:
        """Returns the points as distances east and north. Longitudes run on across the antimeridian."""
        if not self.is_geographic:
            return 1_000 * coordinates
        lon = self._first[1] + (coordinates[:, 1] - self._first[1] + 180) % 360 - 180
        lat = np.radians(coordinates[:, 0].clip(-85, 85))
        return _EQUATOR_M * np.column_stack([np.radians(lon), np.log(np.tan(np.pi / 4 + lat / 2))])

    def way(self, origin: int, destination: int) -> Points:
        if not self.has_roads:
            return self.points[[origin, destination]]
        if (origin, destination) not in self._ways:
            self._ways[origin, destination] = self.flat(np.asarray(self._atlas.path(origin, destination)))
        return self._ways[origin, destination]

    def roads(self, low: Points, high: Points) -> tuple[list[Points], list[Points]]:
        """Returns the main and the minor roads around a rectangle, each as a line from junction to junction."""
        if not (self.has_roads and isinstance(self._atlas, RoadAtlas)):
            return [], []
        graph, margin = self._atlas.router.graph, max(*(high - low), 2_000) / 2
        nodes = self.flat(graph.points)
        is_near: Any = ((nodes >= low - margin) & (nodes <= high + margin)).all(axis=1)
        arcs = np.flatnonzero(is_near[graph.tails] | is_near[graph.heads])
        speeds = 3_600 * graph.km[arcs] / np.maximum(graph.seconds[arcs], 1e-6)
        fastest = np.argsort(-speeds, kind="stable")[:_MOST_ARCS]
        ends = np.sort(np.column_stack([graph.tails, graph.heads])[arcs[fastest]], axis=1)
        is_main = speeds[fastest] >= _MAIN_ROAD_KMH
        main, minor = (_merged(nodes[np.unique(ends[chosen], axis=0)]) for chosen in (is_main, ~is_main))
        return main, minor


def _on_a_circle(count: int) -> Points:
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return 10_000 * np.column_stack([np.sin(angle), np.cos(angle)])


def _merged(segments: Points) -> list[Points]:
    if not len(segments):
        return []
    return _split(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.linestrings(segments)))))


def _split(lines: Any) -> list[Points]:
    return np.split(shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines))[:-1])


def simplified(lines: Sequence[Points], tolerance: float, most_points: int) -> list[Points]:
    """Simplifies lines to within `tolerance`, or more coarsely if they would have more than `most_points`.

    Each line keeps its two ends, however many points that makes.
    """
    if not lines:
        return []
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes: Any = shapely.linestrings(np.concatenate(lines), indices=owners)
    for _ in range(12):
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(shapes).sum() <= most_points:
            break
        tolerance *= 2
    return [coarse if len(coarse) > 1 else line[[0, -1]] for coarse, line in zip(_split(shapes), lines, strict=True)]


def background(roads: Sequence[Sequence[Points]]) -> list[list[list[int]]]:
    """Returns each kind of road as the scripts take it, within a size that a page can carry."""
    return [
        list(map(as_steps, simplified(longest(kind, _MOST_ROADS), TOLERANCE_M, _MOST_ROAD_POINTS))) for kind in roads
    ]


def longest(lines: Sequence[Points], count: int) -> list[Points]:
    return sorted(lines, key=lambda line: -np.abs(line[-1] - line[0]).sum())[:count] if len(lines) > count else [*lines]


def as_steps(line: Points) -> list[int]:
    """Returns a line as the scripts take it: its first point and then the step to each next one, in whole units."""
    return list(map(int, np.diff(line.round(), axis=0, prepend=[[0, 0]]).ravel().tolist()))
