"""Puts places on a road graph. Each is anchored at the nearest point of a road, and travel is worked out on demand."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.travel.atlas import NEVER, NO_WAY, Atlas, Geometry, Place, Point, round_up, tabled
from stp.travel.graph import Anchors, Snapper
from stp.travel.routers import Router, Tables

MAX_SNAP_M = 500

_MOST_PLACES_TO_TABULATE = 1_500
_ROWS_AT_ONCE = 256


class RoadAtlas(Atlas):
    """Gives travel along the roads of a graph. A place's row has its coordinates and its anchor."""

    def __init__(
        self, places: Atlas, router: Router, max_snap_m: float, nodes: NDArray[np.int64] | None = None
    ) -> None:
        """Anchors the places on the router's graph.

        `nodes` gives each place's own node, if the places are the graph's. Otherwise they are snapped to it.
        """
        super().__init__(map(str, places.names))
        self.router, self.max_snap_m, self.is_geographic = router, max_snap_m, places.is_geographic
        self._snapper, self._names_nodes = Snapper(router.graph, self.is_geographic), nodes is not None
        points = np.zeros((len(self.names), 2)) if places.coordinates is None else places.coordinates
        if nodes is None:
            anchors, metres = self._snapper.snap(points)
            if too_far := np.flatnonzero(metres > max_snap_m).tolist():
                lines = [f"place {self.names[at]!r} {snap_error(metres[at], max_snap_m)}" for at in too_far[:50]]
                raise InputError("\n".join(lines), "lat")
        else:
            anchors = Anchors.on_nodes(nodes)
        self._rows = np.column_stack([points, *anchors])
        self._tabulated = len(self.names) if len(self.names) <= _MOST_PLACES_TO_TABULATE else 0
        self._tables: list[Geometry] = []  # one, from first use on; forks share it

    @property
    def coordinates(self) -> NDArray[np.float64] | None:
        return super().coordinates if len(self.router.graph.points) else None

    @property
    def geometry(self) -> Geometry | None:
        return self._table() if self._tabulated == len(self.names) else None

    def seconds(self, origins: Any, destinations: Any) -> NDArray[np.int64]:
        seconds = self._measured(origins, destinations)[0].astype(np.int64)
        return np.where(seconds == NO_WAY, NEVER, seconds)

    def km(self, origins: Any, destinations: Any) -> NDArray[np.float64]:
        return self._measured(origins, destinations)[1]

    def tables(self, origins: NDArray[np.int64], destinations: NDArray[np.int64]) -> tuple[Any, Any]:
        """Returns the tables of seconds and km from each origin to each destination.

        The seconds are rounded up once, or are NO_WAY.
        """
        seconds, km = np.empty((len(origins), len(destinations)), np.int32), np.empty((len(origins), len(destinations)))
        step = _ROWS_AT_ONCE if len(destinations) > _ROWS_AT_ONCE else max(len(origins), 1)
        for rows in (slice(first, first + step) for first in range(0, len(origins), step)):
            exact, length = self._fastest(self._anchors(origins[rows]), self._anchors(destinations))
            has_way = exact < 2**31 - 1
            seconds[rows] = np.where(has_way, round_up(np.where(has_way, exact, 0)), NO_WAY)
            km[rows] = np.where(has_way, length, np.nan)
        return seconds, km

    def path(self, origin: int, destination: int) -> NDArray[np.float64] | None:
        if self.coordinates is None:
            return None
        nodes, points = self.nodes_between(origin, destination)[0], self.router.graph.points
        ends = self._anchors(np.array([origin, destination]))
        first, second = points[ends.first.astype(np.int64)], points[ends.second.astype(np.int64)]
        on_road = first + ends.share[:, None] * (second - first)
        return np.vstack([self._rows[origin, :2], on_road[0], points[nodes], on_road[1], self._rows[destination, :2]])

    def nodes_between(self, origin: int, destination: int) -> tuple[list[int], float]:
        """Returns the nodes on the fastest way, and the seconds to the first.

        There are none if the way stays within one road.
        """
        here, there = self._anchors(np.array([origin])), self._anchors(np.array([destination]))
        exits, entries = (np.array(ends)[..., 0] for ends in (here.exits(), there.entries()))
        sources, targets = exits[:, 0].astype(np.int64), entries[:, 0].astype(np.int64)
        totals = exits[:, 1, None] + self.router.tables(sources, targets)[0] + entries[:, 1]
        if _within_road(here, there)[0].item() <= totals.min():
            return [], 0.0
        source, target = np.unravel_index(totals.argmin(), totals.shape)
        return self.router.path(int(sources[source]), int(targets[target])), float(exits[source, 1])

    def stopping_points(self, origin: int, destination: int) -> tuple[NDArray[np.float64], list[Place]]:
        """Returns the seconds to each node on the way where a vehicle could stop or turn, and those places."""
        listed, first_s = self.nodes_between(origin, destination)
        if not listed:
            return np.empty(0), []
        nodes, graph = np.array(listed), self.router.graph
        remaining = self.router.tables(nodes, nodes[-1:])[0][:, 0]
        seconds = first_s + remaining[0] - remaining
        if self._names_nodes:
            return seconds, [self.names[node] for node in listed]
        can_stop = self._can_stop_at[nodes]
        return seconds[can_stop], [(lat, lon) for lat, lon in graph.points[nodes[can_stop]].tolist()]

    @cached_property
    def _can_stop_at(self) -> NDArray[np.bool_]:
        graph = self.router.graph
        return np.bincount(graph.tails[graph.can_stop], minlength=len(graph.points)) > 0

    def _table(self) -> Geometry:
        if not self._tables:
            every = np.arange(self._tabulated)
            self._tables.append(tabled(*self.tables(every, every)))
        return self._tables[0]

    def _measured(self, origins: Any, destinations: Any) -> tuple[Any, Any]:
        origins, destinations = np.broadcast_arrays(origins, destinations)
        if max(origins.max(initial=0), destinations.max(initial=0)) < self._tabulated:
            return self._table().table[origins, destinations], self._table().km[origins, destinations]
        seconds, km = np.empty(origins.shape, np.int32), np.empty(origins.shape)
        order = np.argsort(origins, axis=None, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(origins.flat[order])) + 1) if order.size else ():
            seconds.flat[pairs], km.flat[pairs] = self.tables(origins.flat[pairs[:1]], destinations.flat[pairs])
        return seconds, km

    def _fastest(self, origins: Anchors, destinations: Anchors) -> Tables:
        exits, entries = origins.exits(), destinations.entries()
        (sources, rows), (targets, columns) = (
            np.unique(np.concatenate([ends[0][0], ends[1][0]]), return_inverse=True) for ends in (exits, entries)
        )
        between, length = self.router.tables(sources, targets)
        seconds, km = _within_road(origins, destinations)
        for row, (_, out_s, out_km) in zip(rows.reshape(2, -1), exits, strict=True):
            for column, (_, in_s, in_km) in zip(columns.reshape(2, -1), entries, strict=True):
                pairs = row[:, None], column
                total = out_s[:, None] + between[pairs] + in_s
                km = np.where(total < seconds, out_km[:, None] + length[pairs] + in_km, km)
                seconds = np.minimum(total, seconds)
        return seconds, km

    def _anchors(self, places: NDArray[np.int64]) -> Anchors:
        return Anchors(*self._rows[places, 2:].T)

    def _emptied(self) -> Self:
        twin = super()._emptied()
        twin._tabulated = 0
        return twin

    def _rows_for(self, points: Sequence[Point], field: str) -> NDArray[np.float64]:
        graph = self.router.graph
        if not len(graph.points) or not len(graph.tails):
            raise InputError(f"{field} {points[0]!r}: the network has no roads with coordinates to put it on", field)
        checked = np.array([self._checked_point(point, f"{field} {point!r}", field) for point in points])
        anchors, metres = self._snapper.snap(checked)
        farthest = int(metres.argmax())
        if metres[farthest] > self.max_snap_m:
            raise InputError(f"{field} {points[farthest]!r} {snap_error(metres[farthest], self.max_snap_m)}", field)
        return np.column_stack([checked, *anchors])


def _within_road(origins: Anchors, destinations: Anchors) -> Tables:
    """Returns the seconds and the km from each origin to each destination without passing a node.

    The seconds are infinite unless both lie on one road that allows it.
    """
    here = Anchors(*(part[:, None] for part in origins))
    is_same = (here.first == destinations.first) & (here.second == destinations.second)
    ahead = destinations.share - here.share
    pace = np.where(ahead > 0, here.seconds_along, np.where(ahead < 0, here.seconds_against, 0))
    km = np.abs(ahead) * np.where(ahead > 0, here.km_along, here.km_against)
    return np.where(is_same, np.abs(ahead) * pace, np.inf), km


def snap_error(metres: float, most: float) -> str:
    return f"is {metres:,.0f} m from the nearest connected road, and the limit (max_snap_m) is {most:,.0f} m"
