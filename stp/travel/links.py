"""Defines a network on a road graph of the user's own."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stp.errors import positive
from stp.travel.atlas import NEVER, Atlas
from stp.travel.coordinates import StraightLines
from stp.travel.graph import Graph, largest_part
from stp.travel.matrix import entries
from stp.travel.network import Network, atlas_of
from stp.travel.road_atlas import MAX_SNAP_M, RoadAtlas
from stp.travel.routers import Trees


class Links(Network):
    """Routes over one-way roads between places, given as `{(from, to): seconds}`. A path's time is rounded up once.

    `places` is a list of names, or a `GreatCircle` or `Plane`. With their coordinates, a link without `km` is straight,
    and a place that is given by coordinates is moved to the nearest link within `max_snap_m`.
    """

    def __init__(
        self,
        places: Iterable[str] | StraightLines,
        seconds: Mapping[tuple[str, str], float],
        km: Mapping[tuple[str, str], float] | None = None,
        max_snap_m: float = MAX_SNAP_M,
    ) -> None:
        nodes = atlas_of(places) if isinstance(places, StraightLines) else Names(places)
        tails, heads, times = entries(nodes, seconds, "seconds")
        entries(nodes, km := {} if km is None else km, "km")
        lengths = np.array([km.get(pair, np.nan) for pair in seconds], float)
        lengths = np.where(np.isnan(lengths), nodes.km(tails, heads), lengths)
        is_inside = largest_part(len(nodes.names), tails, heads)
        points = np.empty((0, 2)) if nodes.coordinates is None else nodes.coordinates
        is_road = tails != heads
        arcs = (tails, heads, lengths, times.astype(float), is_inside[tails] & is_inside[heads])
        graph = Graph(points, *(part[is_road] for part in arcs))
        super().__init__(links_atlas(nodes, graph, positive(max_snap_m, "max_snap_m")))


def links_atlas(nodes: Atlas, graph: Graph, max_snap_m: float) -> RoadAtlas:
    return RoadAtlas(nodes, Trees(graph, len(nodes.names)), max_snap_m, np.arange(len(nodes.names)))


class Names(Atlas):
    """Holds places of which nothing but the names is known."""

    geometry = None

    def seconds(self, origins: Any, destinations: Any) -> Any:
        return np.full(np.broadcast(origins, destinations).shape, NEVER)

    def km(self, origins: Any, destinations: Any) -> Any:
        return np.full(np.broadcast(origins, destinations).shape, np.nan)
