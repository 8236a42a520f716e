"""The roads that a car may use, from an OpenStreetMap extract."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from stp.errors import InputError
from stp.travel.globe import great_circle_km
from stp.travel.graph import Graph, largest_part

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


def read_graph(path: Path) -> Graph:
    try:
        import osmium  # noqa: PLC0415
    except ImportError:
        raise InputError("roads need the roads extra: pip install '.[roads]'", "osm") from None

    blocked, points = set(), {}
    arcs: list[tuple[int, int, float, bool]] = []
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
                can_stop = not tags["highway"].startswith("motorway")
                for one, other in pairwise(nodes):
                    if one is not None and other is not None and one != other:
                        arcs += [
                            (*arc, can_stop) for arc in ((one, other, speeds[0]), (other, one, speeds[1])) if arc[2]
                        ]
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read as an OpenStreetMap extract: {error}", "osm") from None
    if not arcs:
        raise InputError(f"{path}: there are no roads for cars in it", "osm")
    if not len((graph := _connected(points, arcs)).tails):
        raise InputError(f"{path}: it has no roads on which a car could go there and back", "osm")
    return graph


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


def _connected(points: Mapping[int, tuple[float, float]], arcs: list[tuple[int, int, float, bool]]) -> Graph:
    """The largest part in which every node can reach every other."""
    starts, ends, speeds, can_stop = map(np.array, zip(*arcs, strict=True))
    names, numbers = np.unique([starts, ends], return_inverse=True)
    numbers = numbers.reshape(2, -1)
    kept = largest_part(len(names), *numbers)
    inside = kept[numbers].all(axis=0)
    tails, heads = (np.cumsum(kept) - 1)[numbers[:, inside]]
    lat_lon = np.array([points[name] for name in names[kept].tolist()])
    km = great_circle_km(lat_lon[tails], lat_lon[heads])
    return Graph(lat_lon, tails, heads, km, 3600 * km / speeds[inside], can_stop[inside])
