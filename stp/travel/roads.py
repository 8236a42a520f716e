"""Driving times on a road network, by customizable contraction hierarchies."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
from collections.abc import Mapping
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.cache import cache_folder
from stp.errors import InputError, path, positive, whole
from stp.travel import osm
from stp.travel.atlas import ON_SPHERE
from stp.travel.coordinates import LineAtlas
from stp.travel.matrix import MOST_PLACES, Matrix, TableAtlas
from stp.travel.network import Network

MAX_SNAP_M = 500
MOST_BYTES = 2**30

# With a weight of this × centiseconds + metres, the best path is the fastest, and what it adds is that path's length.
_TIME_FIRST = 64


class Roads(Matrix):
    """Places given as `{name: (lat, lon)}`, with driving times from an OpenStreetMap extract.

    Each place is moved to the nearest node of the connected road network, which must be within `max_snap_m`.
    """

    def __init__(
        self, places: Mapping[str, tuple[float, float]], extract: str | PathLike[str], max_snap_m: float = MAX_SNAP_M
    ) -> None:
        self.extract, self.max_snap_m = path(extract, "extract").absolute(), positive(max_snap_m, "max_snap_m")
        Network.__init__(self, RoadAtlas(places, self.extract, self.max_snap_m))

    @classmethod
    def sample(cls, extract: str | PathLike[str], count: int) -> "Roads":
        """With so many places, spread evenly over the extract's nodes."""
        roads = road_map(path(extract, "extract").absolute())
        chosen = np.unique(
            np.linspace(0, len(roads.stopping_places) - 1, whole(count, "count", 1, MOST_PLACES)).astype(int)
        )
        points = roads.graph.lat_lon[roads.stopping_places[chosen]].tolist()
        return cls({f"n{number}": (lat, lon) for number, (lat, lon) in enumerate(points)}, extract)


class RoadAtlas(TableAtlas):
    coordinates: NDArray[np.float64]

    def __init__(self, places: Mapping[str, tuple[float, float]], extract: Path, max_snap_m: float) -> None:
        super().__init__(LineAtlas(places, 50, ON_SPHERE))
        self._extract = extract
        self._nodes, metres = self._map.snap(self.coordinates)
        if too_far := np.flatnonzero(metres > max_snap_m).tolist():
            lines = [f"place {self.names[at]!r} {snap_error(metres[at], max_snap_m)}" for at in too_far[:50]]
            raise InputError("\n".join(lines), "lat")
        self.set_tables(*self._map.tables(self._nodes))

    def __getstate__(self) -> dict[str, Any]:
        """Another process gets the tables, and needs the extract only to draw."""
        return {name: value for name, value in self.__dict__.items() if name != "_map"}

    @cached_property
    def _map(self) -> "RoadMap":
        return road_map(self._extract)

    def path(self, origin: int, destination: int) -> NDArray[np.float64] | None:
        way = self._map.path(int(self._nodes[origin]), int(self._nodes[destination]))
        return np.vstack([self.coordinates[origin], way, self.coordinates[destination]])


def snap_error(metres: float, most: float) -> str:
    return f"is {metres:,.0f} m from the nearest connected road, and the limit (max_snap_m) is {most:,.0f} m"


class RoadMap:
    def __init__(self, graph: osm.Graph, order: list[int]) -> None:
        import routingkit_cch  # noqa: PLC0415
        from scipy.spatial import KDTree  # noqa: PLC0415

        self._cch, self.graph = routingkit_cch, graph
        self.stopping_places = np.flatnonzero(graph.can_stop | ~graph.can_stop.any())
        self._tree = KDTree(osm.on_globe(graph.lat_lon[self.stopping_places]))
        hierarchy = routingkit_cch.CCH(order, graph.tails.tolist(), graph.heads.tolist(), False)
        time = np.rint(100 * graph.seconds).astype(np.int64)
        weights = (time, _TIME_FIRST * time + np.rint(graph.metres).astype(np.int64))
        self._by_time, self._by_both = (routingkit_cch.CCHMetric(hierarchy, weight.tolist()) for weight in weights)

    def snap(self, lat_lon: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The nearest nodes, and how many metres away they are."""
        metres, found = self._tree.query(osm.on_globe(lat_lon))
        return self.stopping_places[found], metres

    def tables(self, nodes: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """Seconds, rounded up once, and km along the fastest way."""
        distinct, position = np.unique(nodes, return_inverse=True)
        queries = (self._cch.CCHOneToMany(metric, distinct.tolist()) for metric in (self._by_time, self._by_both))
        time, both = (
            np.array([np.fromiter(query.distances_from(node), np.int32, len(distinct)) for node in distinct.tolist()])
            for query in queries
        )
        every = np.ix_(position, position)
        return (-(-time // 100))[every], ((both - _TIME_FIRST * time) / 1000)[every]

    def path(self, origin: int, destination: int) -> NDArray[np.float64]:
        return self.graph.lat_lon[self._cch.CCHQuery(self._by_both).run(origin, destination).node_path]


def road_map(extract: Path) -> RoadMap:
    try:
        import osmium  # noqa: F401, PLC0415
        import routingkit_cch  # noqa: F401, PLC0415
    except ImportError:
        raise InputError("roads need the roads extra: pip install '.[roads]'", "osm") from None
    try:
        if extract.stat().st_size > MOST_BYTES:
            raise InputError(
                f"{extract}: larger than the limit of {MOST_BYTES // 2**20:,} MB; cut out your region", "osm"
            )
        with open(extract, "rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"{extract}: cannot be read: {error.strerror}", "osm") from None
    digest.update(Path(osm.__file__).read_bytes())  # other rules for the roads make another graph
    return _prepared(extract, cache_folder() / f"roads-{digest.hexdigest()[:24]}.npz")


@lru_cache(1)
def _prepared(extract: Path, cached: Path) -> RoadMap:
    from routingkit_cch import compute_order_inertial  # noqa: PLC0415

    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(cached) as stored:
        return RoadMap(osm.Graph(*(stored[name] for name in osm.Graph._fields)), stored["order"].tolist())
    graph = osm.read_graph(extract)
    order = compute_order_inertial(
        len(graph.lat_lon), graph.tails.tolist(), graph.heads.tolist(), *graph.lat_lon.T.tolist()
    )
    with contextlib.suppress(OSError):  # without a cache it is only slower
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as staging:
            np.savez(Path(staging, cached.name), allow_pickle=False, order=order, **graph._asdict())
            os.replace(Path(staging, cached.name), cached)
    return RoadMap(graph, order)
