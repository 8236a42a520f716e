"""Defines a road graph, and finds where on it a point lies."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.travel.globe import EARTH_RADIUS_KM, on_unit_sphere

_SAMPLE_M = 40  # between the points of a road by which the search finds it
_CANDIDATES = 24


class Graph(NamedTuple):
    """Holds a road graph as directed arcs between nodes."""

    points: NDArray[np.float64]  # each node's coordinates; none if they are unknown
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    km: NDArray[np.float64]
    seconds: NDArray[np.float64]
    can_stop: NDArray[np.bool_]  # on the arc


class Anchors(NamedTuple):
    """Holds points on the graph. Each lies a `share` of the way along a road between two nodes, or on a node."""

    first: Any
    second: Any
    share: Any
    seconds_along: Any  # for the whole road; infinite against a one-way street
    seconds_against: Any
    km_along: Any
    km_against: Any

    @classmethod
    def on_nodes(cls, nodes: NDArray[np.int64]) -> "Anchors":
        return cls(nodes, nodes, *np.zeros((5, len(nodes))))

    def exits(self) -> list[tuple[Any, Any, Any]]:
        """Returns the two nodes that can be driven to from each point, with the seconds and the km to them."""
        return [self._stretch(self.first, self.share, False), self._stretch(self.second, 1 - self.share, True)]

    def entries(self) -> list[tuple[Any, Any, Any]]:
        return [self._stretch(self.first, self.share, True), self._stretch(self.second, 1 - self.share, False)]

    def _stretch(self, nodes: Any, share: Any, is_along: bool) -> tuple[Any, Any, Any]:
        seconds, km = (self.seconds_along, self.km_along) if is_along else (self.seconds_against, self.km_against)
        return nodes.astype(np.int64), share * seconds, share * km


class Snapper:
    def __init__(self, graph: Graph, is_geographic: bool) -> None:
        self._graph, self._is_geographic = graph, is_geographic

    def snap(self, points: NDArray[np.float64]) -> tuple[Anchors, NDArray[np.float64]]:
        """Returns the nearest point of the roads to each of these points, and how many metres away it is."""
        roads, (tree, road_of_sample) = self._roads, self._samples
        space = self._in_metres(points)
        found = tree.query(space, list(range(1, min(_CANDIDATES, len(road_of_sample)) + 1)))[1]
        near = road_of_sample[found]
        start = self._nodes[roads.first[near]]
        step, offset = self._nodes[roads.second[near]] - start, space[:, None] - start
        shares = np.clip((offset * step).sum(axis=2) / np.maximum((step * step).sum(axis=2), 1e-9), 0, 1)
        metres = np.linalg.norm(offset - shares[..., None] * step, axis=2)
        best = np.arange(len(points)), metres.argmin(axis=1)
        length = np.linalg.norm(step[best], axis=1)
        anchors = Anchors(*(part[near[best]] for part in roads))._replace(share=shares[best])
        return _onto_nodes(anchors, length), metres[best]

    @cached_property
    def _nodes(self) -> NDArray[np.float64]:
        return self._in_metres(self._graph.points)

    @cached_property
    def _roads(self) -> Anchors:
        """Returns each pair of nodes that an arc joins, with the fastest arc each way."""
        graph = self._graph
        arcs = np.flatnonzero(graph.can_stop | ~graph.can_stop.any())
        arcs = arcs[np.argsort(-graph.seconds[arcs], kind="stable")]  # so that the fastest is written last
        tails, heads = graph.tails[arcs], graph.heads[arcs]
        count = len(graph.points)
        keys, road = np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads), return_inverse=True)
        seconds, km = np.full((2, len(keys)), np.inf), np.zeros((2, len(keys)))
        direction = (tails > heads).astype(np.int64)
        seconds[direction, road], km[direction, road] = graph.seconds[arcs], graph.km[arcs]
        return Anchors(keys // count, keys % count, np.zeros(len(keys)), *seconds, *km)

    @cached_property
    def _samples(self) -> tuple[Any, NDArray[np.int64]]:
        from scipy.spatial import KDTree  # noqa: PLC0415

        start, end = self._nodes[self._roads.first], self._nodes[self._roads.second]
        counts = np.clip(np.linalg.norm(end - start, axis=1) // _SAMPLE_M + 1, 1, 1_000).astype(np.int64)
        road = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(road)) - (np.cumsum(counts) - counts)[road] + 0.5) / counts[road]
        return KDTree(start[road] + shares[:, None] * (end - start)[road]), road

    def _in_metres(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        return 1000 * (EARTH_RADIUS_KM * on_unit_sphere(points) if self._is_geographic else points)


def _onto_nodes(anchors: Anchors, metres: NDArray[np.float64]) -> Anchors:
    """Moves each point that is within a metre of a node onto it.

    Just past a junction, a one-way street would force a detour.
    """
    is_at_end = np.minimum(anchors.share, 1 - anchors.share) * metres < 1
    nodes = Anchors.on_nodes(np.where(anchors.share < 0.5, anchors.first, anchors.second))
    return Anchors(*(np.where(is_at_end, *parts) for parts in zip(nodes, anchors, strict=True)))


def largest_part(count: int, tails: NDArray[np.int64], heads: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Marks the largest set of nodes that can all reach each other."""
    from scipy.sparse import coo_array  # noqa: PLC0415
    from scipy.sparse.csgraph import connected_components  # noqa: PLC0415

    parts = connected_components(coo_array((np.ones(len(tails)), (tails, heads)), (count, count)), connection="strong")[
        1
    ]
    return parts == np.bincount(parts).argmax()
