"""The roads that a car may use, from an OpenStreetMap extract."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.travel.globe import EARTH_RADIUS_KM, great_circle_km, on_unit_sphere

SPEEDS_KMH = {
    **{"motorway": 110, "trunk": 85, "primary": 70, "secondary": 60, "tertiary": 50, "unclassified": 40},
    **{"motorway_link": 50, "trunk_link": 45, "primary_link": 40, "secondary_link": 35, "tertiary_link": 30},
    **{"residential": 25, "road": 25, "service": 15, "living_street": 7},
}
"""By kind of road. A speed limit caps these."""

_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "delivery"}
_BLOCKING = {"bollard", "block", "chain", "cycle_barrier", "jersey_barrier", "kissing_gate", "stile", "turnstile"}
_NAMED_LIMITS = {"walk": 7, "living_street": 7, "urban": 50, "zone30": 30, "zone:30": 30}
_KMH_PER_MPH = 1.609344


class Graph(NamedTuple):
    """Directed arcs between nodes, all of which can reach each other."""

    lat_lon: NDArray[np.float64]
    can_stop: NDArray[np.bool_]  # not on a motorway alone
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    metres: NDArray[np.float64]
    seconds: NDArray[np.float64]


def read_graph(path: Path) -> Graph:
    import osmium  # noqa: PLC0415

    blocked, points, can_stop = set(), {}, set[int | None]()
    arcs: list[tuple[int, int, float]] = []
    try:
        wanted = osmium.filter.KeyFilter("highway", "barrier")
        for entity in osmium.FileProcessor(path).with_locations().with_filter(wanted):
            tags = dict(entity.tags)
            if isinstance(entity, osmium.osm.Node) and "barrier" in tags:
                if not _admits(tags, tags["barrier"] not in _BLOCKING):
                    blocked.add(entity.id)
            elif isinstance(entity, osmium.osm.Way) and any(speeds := _speeds(tags)):
                nodes = [
                    node.ref if node.location.valid() and node.ref not in blocked else None for node in entity.nodes
                ]
                points.update({node.ref: (node.lat, node.lon) for node in entity.nodes if node.location.valid()})
                can_stop.update(() if tags["highway"].startswith("motorway") else nodes)
                for one, other in pairwise(nodes):
                    if one is not None and other is not None and one != other:
                        arcs += [arc for arc in ((one, other, speeds[0]), (other, one, speeds[1])) if arc[2]]
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read as an OpenStreetMap extract: {error}", "osm") from None
    if not arcs:
        raise InputError(f"{path}: there are no roads for cars in it", "osm")
    return _connected(points, can_stop, arcs)


def _admits(tags: Mapping[str, str], default: bool) -> bool:
    given = next((tags[key] for key in _ACCESS if key in tags), None)
    return default if given is None else not _BARRED.issuperset(given.split(";"))


def _speeds(tags: Mapping[str, str]) -> tuple[float, float]:
    """Along the way and against it; 0 where a car may not go."""
    kind, oneway = tags.get("highway"), tags.get("oneway")
    if kind not in SPEEDS_KMH or not _admits(tags, True) or tags.get("area") == "yes" or oneway == "reversible":
        return 0, 0
    is_implied = oneway is None and (kind == "motorway" or tags.get("junction") in ("roundabout", "circular"))
    along, against = (
        min(SPEEDS_KMH[kind], _limit(tags.get(f"maxspeed:{way}", tags.get("maxspeed", ""))))
        for way in ("forward", "backward")
    )
    return along * (oneway not in ("-1", "reverse")), against * (oneway not in ("yes", "true", "1") and not is_implied)


def _limit(text: str) -> float:
    if number := re.match(r"(\d+(?:\.\d+)?)\s*(mph)?", text):
        return float(number[1]) * (_KMH_PER_MPH if number[2] else 1) or np.inf
    return _NAMED_LIMITS.get(text.partition(":")[2] or text, np.inf)


def _connected(
    points: Mapping[int, tuple[float, float]], can_stop: set[int | None], arcs: list[tuple[int, int, float]]
) -> Graph:
    """The largest part in which every node can reach every other."""
    from scipy.sparse import coo_array  # noqa: PLC0415
    from scipy.sparse.csgraph import connected_components  # noqa: PLC0415

    names, ends = np.unique([arc[:2] for arc in arcs], return_inverse=True)
    ends = ends.reshape(-1, 2)
    parts = connected_components(coo_array((np.ones(len(ends)), ends.T), (len(names),) * 2), connection="strong")[1]
    kept = parts == np.bincount(parts).argmax()
    inside = kept[ends].all(axis=1)
    tails, heads = (np.cumsum(kept) - 1)[ends[inside]].T
    lat_lon = np.array([points[name] for name in names[kept].tolist()])
    metres = 1000 * great_circle_km(lat_lon[tails], lat_lon[heads])
    seconds = 3.6 * metres / np.array([arc[2] for arc in arcs])[inside]
    return Graph(lat_lon, np.array([name in can_stop for name in names[kept].tolist()]), tails, heads, metres, seconds)


def on_globe(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """In metres from the centre of the earth."""
    return 1000 * EARTH_RADIUS_KM * on_unit_sphere(lat_lon)
