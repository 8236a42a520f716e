"""Gives driving times on the roads of an OpenStreetMap extract."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
from collections.abc import Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path

import numpy as np

from stp.cache import cache_folder
from stp.errors import InputError, flag, path, positive, whole
from stp.travel import osm, osm_tags
from stp.travel.atlas import MOST_POINTS, ON_SPHERE
from stp.travel.coordinates import LineAtlas
from stp.travel.graph import Graph
from stp.travel.matrix import Matrix
from stp.travel.network import Network
from stp.travel.road_atlas import MAX_SNAP_M, RoadAtlas
from stp.travel.routers import Hierarchies, routingkit

MOST_BYTES = 2**30


class Roads(Matrix):
    """Takes driving times from an OpenStreetMap extract, between places given as `{name: (lat, lon)}`.

    Each place is moved to the nearest point of the connected road network, which must be within `max_snap_m`.
    Roads for taxis only are open, unless the fleet is `private_cars`.
    """

    def __init__(
        self,
        places: Mapping[str, tuple[float, float]],
        extract: str | PathLike[str],
        max_snap_m: float = MAX_SNAP_M,
        *,
        private_cars: bool = False,
    ) -> None:
        points = LineAtlas(places, 50, ON_SPHERE)
        self.extract, self.max_snap_m = path(extract, "extract").absolute(), positive(max_snap_m, "max_snap_m")
        self.private_cars = flag(private_cars, "private_cars")
        Network.__init__(self, RoadAtlas(points, road_map(self.extract, private_cars), self.max_snap_m))

    @classmethod
    def sample(cls, extract: str | PathLike[str], count: int) -> "Roads":
        """Makes a network with `count` places, spread evenly over the extract's nodes."""
        graph = road_map(path(extract, "extract").absolute()).graph
        nodes = np.unique(graph.tails[graph.can_stop | ~graph.can_stop.any()])
        chosen = np.unique(np.linspace(0, len(nodes) - 1, whole(count, "count", 1, MOST_POINTS)).astype(int))
        points = graph.points[nodes[chosen]].tolist()
        return cls({f"n{number}": (lat, lon) for number, (lat, lon) in enumerate(points)}, extract)


def road_map(extract: Path, private_cars: bool = False) -> Hierarchies:
    routingkit()
    try:
        if extract.stat().st_size > MOST_BYTES:
            raise InputError(
                f"{extract}: larger than the limit of {MOST_BYTES // 2**20:,} MB; cut out your region", "osm"
            )
        with open(extract, "rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"{extract}: cannot be read: {error.strerror}", "osm") from None
    for module in (osm, osm_tags):  # other rules for the roads make another graph
        digest.update(Path(str(module.__file__)).read_bytes())
    digest.update(bytes([private_cars]))
    return _prepared(extract, private_cars, cache_folder() / f"roads-{digest.hexdigest()[:24]}.npz")


@lru_cache(1)
def _prepared(extract: Path, private_cars: bool, cached: Path) -> Hierarchies:
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(cached) as stored:
        return Hierarchies(Graph(*(stored[name] for name in Graph._fields)), stored["order"])
    router = Hierarchies(osm.read_graph(extract, private_cars))
    with contextlib.suppress(OSError):  # without a cache it is only slower
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as staging:
            np.savez(Path(staging, cached.name), allow_pickle=False, order=router.order, **router.graph._asdict())
            os.replace(Path(staging, cached.name), cached)
    return router
