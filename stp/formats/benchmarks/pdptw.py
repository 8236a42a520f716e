"""Reads instances of the pickup and delivery problem with time windows: Li and Lim's, and Sartori and Buriol's.

Both have a row `id x y load earliest latest service pickup delivery` for each node, of which the first is the depot.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError, number, whole
from stp.formats.benchmarks.rows import LARGEST_NUMBER, TextRow, number_in, numbers_in
from stp.model.vehicle import MOST_SEATS, MOST_VEHICLES

_COLUMNS = ("id", "x", "y", "load", "earliest", "latest", "service", "pickup", "delivery")
_SECTIONS = ("NODES", "EDGES", "EOF")


class Node(NamedTuple):
    """Describes the depot, a pickup or a delivery. With a table of travel times, `point` is latitude and longitude."""

    row: int
    point: tuple[float, float]
    load: int
    earliest: float
    latest: float
    service: float
    pickup: int  # of a delivery, and otherwise 0
    delivery: int  # of a pickup, and otherwise 0


@dataclass(frozen=True)
class Instance:
    """Holds an instance in its file's own numbers. Vehicles leave node 0, and are back by its `latest`.

    `vehicles` is None if the file sets no limit. `minutes` is None if travel is by Euclidean distance.
    """

    path: Path
    nodes: Sequence[Node]
    capacity: int
    vehicles: int | None
    minutes: NDArray[np.float64] | None = None

    def travel(self, origin: int, destination: int) -> float:
        """Returns the time from one node to another, which is also the cost."""
        if self.minutes is None:
            return math.dist(self.nodes[origin].point, self.nodes[destination].point)
        return float(self.minutes[origin, destination])


def read_li_lim(path: Path, rows: Sequence[TextRow]) -> Instance:
    header, *below = rows
    vehicles, capacity, *speed = numbers_in(path, header, ("vehicles", "capacity", "speed")[: len(header.cells)])
    if speed and speed[0] not in (0, 1):  # the published files have either
        logging.getLogger("stp").warning("%s: the speed is not used; a unit of distance takes a unit of time", path)
    below = [row for row in below if row.cells != ["-1"]]  # which ends some copies
    return Instance(
        path,
        _nodes(path, below),
        _whole(path, header, capacity, "capacity", 1, MOST_SEATS),
        _whole(path, header, vehicles, "vehicles", 1, MOST_VEHICLES),
    )


def read_sartori(path: Path, rows: Sequence[TextRow]) -> Instance:
    header, sections = _sections(path, rows)

    def field(name: str) -> tuple[TextRow, float]:
        if name not in header:
            raise InputError(f"{path}: a file of Sartori and Buriol needs a row {name}: before NODES", name)
        return header[name], numbers_in(path, header[name], [name])[0]

    row, size = field("SIZE")
    for section in ("NODES", "EDGES"):
        if len(sections[section]) != size:
            found = f"{section} has {len(sections[section]):,} rows"
            raise InputError(f"{path}, row {row.row}: SIZE is {size:g}, but {found}", "SIZE")
    depot, *others = _nodes(path, sections["NODES"])
    depot = depot._replace(latest=min(depot.latest, field("ROUTE-TIME")[1]))
    capacity = _whole(path, *field("CAPACITY"), "CAPACITY", 1, MOST_SEATS)
    minutes = np.array([_travel_times(path, row, int(size)) for row in sections["EDGES"]])
    return Instance(path, [depot, *others], capacity, None, minutes)


def _sections(path: Path, rows: Sequence[TextRow]) -> tuple[dict[str, TextRow], dict[str, list[TextRow]]]:
    """Returns the value of each field of the header by its name, and the rows of each section."""
    header: dict[str, TextRow] = {}
    sections: dict[str, list[TextRow]] = {}
    current = None
    for row in rows:
        if len(row.cells) == 1 and (name := row.cells[0].upper().rstrip(":")) in _SECTIONS:
            current = sections.setdefault(name, [])
        elif current is not None:
            current.append(row)
        else:
            name, _, value = " ".join(row.cells).partition(":")
            header[name.strip().upper().replace("_", "-")] = TextRow(row.row, value.split())
    for name in ("NODES", "EDGES"):
        if not sections.get(name):
            raise InputError(f"{path}: a file of Sartori and Buriol needs a section {name}", name)
    return header, sections


def _travel_times(path: Path, row: TextRow, size: int) -> NDArray[np.float64]:
    if len(row.cells) != size:
        raise InputError(f"{path}, row {row.row}: expected {size:,} travel times, not {len(row.cells):,}")
    try:
        minutes = np.array(row.cells, np.float64)
    except ValueError:
        minutes = np.array([number_in(path, row, cell, str(at)) for at, cell in enumerate(row.cells, 1)])
    for at in np.flatnonzero(~((minutes >= 0) & (minutes <= LARGEST_NUMBER)))[:1].tolist():
        raise InputError(f"{path}, row {row.row}, column {at + 1}: {row.cells[at]!r} is not a travel time")
    return minutes


def _nodes(path: Path, rows: Sequence[TextRow]) -> list[Node]:
    nodes = []
    for position, row in enumerate(rows):
        name, x, y, load, earliest, latest, service, pickup, delivery = numbers_in(path, row, _COLUMNS)
        try:
            if name != position:
                raise InputError(
                    f"the nodes must be numbered from 0 in order, so this is {position}, not {name:g}", "id"
                )
            if latest < earliest:
                raise InputError("the window closes before it opens", "latest")
            pair = whole(pickup, "pickup", 0), whole(delivery, "delivery", 0)
            load = whole(load, "load", -MOST_SEATS, MOST_SEATS)
            nodes.append(Node(row.row, (x, y), load, earliest, latest, number(service, "service", 0), *pair))
        except InputError as error:
            raise InputError(f"{path}, row {row.row}, column {error.field}: {error}", error.field) from None
    for position, node in enumerate(nodes):
        if cause := _fault_of_pair(nodes, position):
            raise InputError(f"{path}, row {node.row}: {cause}")
    return nodes


def _fault_of_pair(nodes: Sequence[Node], position: int) -> str | None:
    """Says why a node and its partner are no pickup with its delivery, or returns None if they are."""
    node = nodes[position]
    if position == 0:
        return "the depot can have no load, pickup or delivery" if node.load or node.pickup or node.delivery else None
    if bool(node.pickup) == bool(node.delivery):
        return "a node must name either its pickup or its delivery, and have 0 for the other"
    kind, partner = ("delivery", node.delivery) if node.delivery else ("pickup", node.pickup)
    if partner >= len(nodes):
        return f"its {kind} is {partner}, but the last node is {len(nodes) - 1}"
    if (nodes[partner].pickup if node.delivery else nodes[partner].delivery) != position:
        return f"its {kind}, node {partner}, does not name it in return"
    if node.delivery and node.load < 1:
        return f"a pickup's load must be at least 1, not {node.load}"
    if node.load != -nodes[partner].load:
        return f"its load is {node.load}, so that of its {kind}, node {partner}, must be {-node.load}"
    return None


def _whole(path: Path, row: TextRow, value: float, column: str, least: int, most: int) -> int:
    try:
        return whole(int(value) if value.is_integer() else value, column, least, most)
    except InputError as error:
        raise InputError(f"{path}, row {row.row}: {error}", column) from None
