"""Reads the roads that the fleet may use from an OpenStreetMap extract."""

import bz2
import gzip
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stp.errors import InputError
from stp.travel.globe import great_circle_km
from stp.travel.graph import Graph, largest_part
from stp.travel.osm_tags import Rules

_DELETED = re.compile(rb"""<(n|w)(?:ode|ay)\s(?=[^>]*action=["']delete)[^>]*?\bid=["'](-?\d+)""")
_OPENERS: dict[str, Any] = {".osm": open, ".xml": open, ".gz": gzip.open, ".bz2": bz2.open}

Points = dict[int, tuple[float, float]]


class _Way(NamedTuple):
    nodes: list[int]
    speeds: tuple[float, float]
    can_stop: bool


def read_graph(path: Path, private_cars: bool = False) -> Graph:
    """Reads an extract as a road graph.

    Ways are read first and their nodes after, since a file may have them in any order.
    """
    try:
        import osmium  # noqa: PLC0415
    except ImportError:
        raise InputError("roads need the roads extra: pip install '.[roads]'", "osm") from None

    rules, points = Rules(private_cars), Points()
    try:
        deleted = _deleted(path)
        ways = _read_ways(osmium, path, rules, deleted, points)
        _read_nodes(osmium, path, rules, deleted, {node for way in ways for node in way.nodes}, points)
    except (RuntimeError, ValueError, LookupError, OSError, EOFError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: cannot be read as an OpenStreetMap extract: {error}", "osm") from None
    arcs = [
        (*arc, way.can_stop)
        for way in ways
        for one, other in pairwise(way.nodes)
        if one != other and one in points and other in points
        for arc in ((one, other, way.speeds[0]), (other, one, way.speeds[1]))
        if arc[2]
    ]
    if not arcs:
        raise InputError(f"{path}: there are no roads for cars in it", "osm")
    if not len((graph := _connected(points, arcs)).tails):
        raise InputError(f"{path}: it has no roads on which a car could go there and back", "osm")
    return graph


def _deleted(path: Path) -> set[tuple[str, int]]:
    """Returns the nodes and ways that an editor has marked as deleted. The library passes over that mark."""
    found: set[tuple[str, int]] = set()
    if path.suffix in _OPENERS:
        with _OPENERS[path.suffix](path, "rb") as file:
            while part := file.read(2**24) + file.readline():
                if b"action=" in part:
                    found |= {(kind.decode(), int(number)) for kind, number in _DELETED.findall(part)}
    return found


def _read_ways(osmium: Any, path: Path, rules: Rules, deleted: set[tuple[str, int]], points: Points) -> list[_Way]:
    """Returns the ways that may be driven, and adds to `points` where they carry their own geometry."""
    ways = []
    for way in osmium.FileProcessor(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
        tags = dict(way.tags)
        if way.visible and ("w", way.id) not in deleted and any(speeds := rules.speeds(tags)):
            nodes = list(way.nodes)
            ways.append(_Way([node.ref for node in nodes], speeds, not tags["highway"].startswith("motorway")))
            if nodes and nodes[0].location.valid():
                points.update({node.ref: (node.lat, node.lon) for node in nodes if node.location.valid()})
    return ways


def _read_nodes(
    osmium: Any, path: Path, rules: Rules, deleted: set[tuple[str, int]], wanted: set[int], points: Points
) -> None:
    """Reads the `wanted` nodes, and leaves in `points` only those that can be passed."""
    nodes, blocked = osmium.FileProcessor(path, osmium.osm.NODE), set()
    if min(wanted, default=0) > 0:  # the filter knows no negative ids, which editors give to new nodes
        nodes = nodes.with_filter(osmium.filter.IdFilter(wanted))
    for node in nodes:
        if node.id in wanted and (location := node.location).valid():
            points[node.id] = location.lat, location.lon
            if not node.visible or ("n", node.id) in deleted or (len(node.tags) and rules.blocks(dict(node.tags))):
                blocked.add(node.id)
    for node in blocked:
        del points[node]


def _connected(points: Mapping[int, tuple[float, float]], arcs: list[tuple[int, int, float, bool]]) -> Graph:
    """Returns the graph of the largest part in which every node can reach every other."""
    starts, ends, speeds, can_stop = map(np.array, zip(*arcs, strict=True))
    names, numbers = np.unique([starts, ends], return_inverse=True)
    numbers = numbers.reshape(2, -1)
    kept = largest_part(len(names), *numbers)
    inside = kept[numbers].all(axis=0)
    tails, heads = (np.cumsum(kept) - 1)[numbers[:, inside]]
    lat_lon = np.array([points[name] for name in names[kept].tolist()])
    km = great_circle_km(lat_lon[tails], lat_lon[heads])
    return Graph(lat_lon, tails, heads, km, 3600 * km / speeds[inside], can_stop[inside])
