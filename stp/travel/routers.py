"""Finds the fastest ways between the nodes of a graph."""

from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.travel.graph import Graph

Nodes = NDArray[np.int64]
Tables = tuple[NDArray[np.float64], NDArray[np.float64]]

# If an arc costs this × centiseconds + metres, the best path is the fastest, and what it adds is that path's length.
_TIME_FIRST = 64
_BYTES_OF_TREES = 2**26


class Router(Protocol):
    graph: Graph

    def tables(self, origins: Nodes, destinations: Nodes) -> Tables:
        """Returns the seconds and the km along the fastest way from each origin to each destination.

        The seconds are not rounded, and are infinite where there is no way.
        """

    def path(self, origin: int, destination: int) -> list[int]: ...


class Hierarchies:
    """Routes by customizable contraction hierarchies, which suit a map of any size. Times are whole centiseconds."""

    def __init__(self, graph: Graph, order: Nodes | None = None) -> None:
        self.graph = graph._replace(seconds=np.rint(100 * graph.seconds) / 100)
        if order is None:
            arcs, points = (graph.tails.tolist(), graph.heads.tolist()), graph.points.T.tolist()
            order = np.array(routingkit().compute_order_inertial(len(graph.points), *arcs, *points))
        self.order = order

    def __reduce__(self) -> tuple[Any, ...]:
        return Hierarchies, (self.graph, self.order)

    def tables(self, origins: Nodes, destinations: Nodes) -> Tables:
        time, both = (self._table(metric, origins.tolist(), destinations.tolist()) for metric in self._metrics)
        return time / 100, (both - _TIME_FIRST * time) / 1000

    def path(self, origin: int, destination: int) -> list[int]:
        return routingkit().CCHQuery(self._metrics[1]).run(origin, destination).node_path or [origin]

    def _table(self, metric: Any, origins: list[int], destinations: list[int]) -> NDArray[np.int64]:
        if len(origins) <= len(destinations):
            query = routingkit().CCHOneToMany(metric, destinations)
            return np.array([np.fromiter(query.distances_from(node), np.int64, len(destinations)) for node in origins])
        query = routingkit().CCHManyToOne(metric, origins)
        return np.array([np.fromiter(query.distances_to(node), np.int64, len(origins)) for node in destinations]).T

    @cached_property
    def _metrics(self) -> list[Any]:
        graph, library = self.graph, routingkit()
        hierarchy = library.CCH(self.order.tolist(), graph.tails.tolist(), graph.heads.tolist(), False)
        time = np.rint(100 * graph.seconds).astype(np.int64)
        arc_costs = (time, _TIME_FIRST * time + np.rint(1000 * graph.km).astype(np.int64))
        return [library.CCHMetric(hierarchy, costs.tolist()) for costs in arc_costs]


def routingkit() -> Any:
    try:
        import routingkit_cch  # noqa: PLC0415
    except ImportError:
        raise InputError("roads need the roads extra: pip install '.[roads]'", "osm") from None
    return routingkit_cch


class Trees:
    """Routes by Dijkstra's algorithm, with times as exact as they are given. It keeps the trees that were used last."""

    def __init__(self, graph: Graph, nodes: int) -> None:
        """Takes a graph that has at most one arc from any node to another."""
        self.graph, self._nodes = graph, nodes
        self._tree = lru_cache(max(_BYTES_OF_TREES // (20 * nodes), 8))(self._grow)

    def __reduce__(self) -> tuple[Any, ...]:
        return Trees, (self.graph, self._nodes)

    def tables(self, origins: Nodes, destinations: Nodes) -> Tables:
        is_backward = len(destinations) < len(origins)
        roots, leaves = (destinations, origins) if is_backward else (origins, destinations)
        trees = (self._tree(root, is_backward) for root in roots.tolist())
        seconds, km = np.array([(tree[0][leaves], tree[1][leaves]) for tree in trees]).transpose(1, 0, 2)
        return (seconds.T, km.T) if is_backward else (seconds, km)

    def path(self, origin: int, destination: int) -> list[int]:
        onward, nodes = self._tree(destination, True)[2], [origin]
        while onward[nodes[-1]] != nodes[-1]:
            nodes.append(int(onward[nodes[-1]]))
        return nodes

    def _grow(self, root: int, is_backward: bool) -> tuple[Any, Any, Any]:
        """Returns each node's seconds and km from the root or to it, and its neighbour on that way."""
        from scipy.sparse.csgraph import dijkstra  # noqa: PLC0415

        seconds, parents = dijkstra(self._matrices[is_backward], indices=root, return_predecessors=True)
        parents = np.where(parents < 0, np.arange(self._nodes, dtype=np.int32), parents)
        near, far = (self.graph.heads, self.graph.tails) if is_backward else (self.graph.tails, self.graph.heads)
        is_used = parents[far] == near
        km, ancestors = np.zeros(self._nodes), parents
        km[far[is_used]] = self.graph.km[is_used]
        while (ancestors != (further := ancestors[ancestors])).any():  # each pass doubles the stretch that is summed
            km, ancestors = km + km[ancestors], further
        return seconds, km, parents

    @cached_property
    def _matrices(self) -> list[Any]:
        from scipy.sparse import csr_array  # noqa: PLC0415

        ends = self.graph.tails.astype(np.int32), self.graph.heads.astype(np.int32)
        return [csr_array((self.graph.seconds, arcs), (self._nodes,) * 2) for arcs in (ends, ends[::-1])]
