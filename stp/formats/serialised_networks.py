"""Serialises a network as JSON and arrays, and reads it back.

Roads are stored with their graph, so that the file needs no map to open.
"""

import io
from typing import Any

import numpy as np

from stp.travel import Atlas, Links, Matrix, Network, Roads, atlas_of
from stp.travel.atlas import ON_GRID, ON_SPHERE, STRAIGHT
from stp.travel.coordinates import GreatCircle, LineAtlas, Plane
from stp.travel.graph import Graph
from stp.travel.links import Names, links_atlas
from stp.travel.matrix import TableAtlas
from stp.travel.network import network_of
from stp.travel.road_atlas import RoadAtlas
from stp.travel.routers import Hierarchies


def serialise_network(network: Network) -> list[Any]:
    atlas = atlas_of(network)
    about: dict[str, Any] = {"places": list(network.places), "geographic": atlas.is_geographic}
    about["coordinates"] = None if atlas.coordinates is None else atlas.coordinates.tolist()
    if isinstance(atlas, LineAtlas):
        return [about | {"speed_kmh": atlas.speed_kmh, "manhattan": atlas.metric == ON_GRID}]
    if isinstance(atlas, RoadAtlas):
        about |= {"graph": "links" if isinstance(network, Links) else "roads", "max_snap_m": atlas.max_snap_m}
        order = [atlas.router.order] if isinstance(atlas.router, Hierarchies) else []
        return [about, *map(_as_bytes, [*atlas.router.graph, *order])]
    assert isinstance(atlas, TableAtlas)
    return [about, _as_bytes(atlas.geometry.table), _as_bytes(atlas.geometry.km)]


def network_from(about: dict[str, Any], *parts: bytes) -> Network:
    arrays = [np.load(io.BytesIO(part), allow_pickle=False) for part in parts]
    places: Atlas = Names(about["places"])
    if about["coordinates"] is not None:
        points, speed = dict(zip(about["places"], about["coordinates"], strict=True)), about.get("speed_kmh", 50)
        if not arrays:
            return (
                GreatCircle(points, speed)
                if about["geographic"]
                else Plane(points, speed, manhattan=about["manhattan"])
            )
        places = LineAtlas(points, speed, ON_SPHERE if about["geographic"] else STRAIGHT)
    if about.get("graph") == "links":
        return network_of(Links, links_atlas(places, Graph(*arrays), about["max_snap_m"]))
    if about.get("graph") == "roads":
        return network_of(Roads, RoadAtlas(places, Hierarchies(Graph(*arrays[:-1]), arrays[-1]), about["max_snap_m"]))
    table = TableAtlas(places)
    table.set_tables(*arrays)
    return network_of(Matrix, table)


def is_same_network(stored: Network, given: Network) -> bool:
    """Says whether a given network is the one in the file.

    Where the file has a table for roads, as in format 1, they need only have the same places.
    """
    if isinstance(given, Roads) and isinstance(stored, Matrix):
        here, there = (np.asarray(atlas_of(network).coordinates) for network in (given, stored))
        return given.places == stored.places and np.array_equal(here, there)
    return serialise_network(stored) == serialise_network(given)


def _as_bytes(table: Any) -> bytes:
    np.save(content := io.BytesIO(), table, allow_pickle=False)
    return content.getvalue()
