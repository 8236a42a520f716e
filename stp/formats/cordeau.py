"""Reads Cordeau's format for static dial-a-ride instances, and routes for them as JSON.

The header is `vehicles n max_route_duration seats max_ride`, where some copies write 2n. Each row is
`id x y service load earliest latest`: the depot, the pickups, their drop-offs and, in some copies, an end depot.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

from stp.errors import InputError, number, whole
from stp.formats.run import read_json
from stp.formats.text import read_text
from stp.model import Clock, Request, Scenario, Vehicle
from stp.model.clock import TICKS_PER_MINUTE
from stp.model.vehicle import MOST_VEHICLES
from stp.travel import Plane

_HEADER = ("vehicles", "n", "max_route_duration", "seats", "max_ride")


class _Node(NamedTuple):
    id: float
    x: float
    y: float
    service: float
    load: float
    earliest: float
    latest: float


def read_cordeau(path: Path) -> Scenario:
    """Reads a Cordeau file as a scenario.

    A unit of distance is a km and takes a minute, and time counts in ticks of a minute.
    """
    lines = [(row, cells) for row, line in enumerate(read_text(path).splitlines(), 1) if (cells := _cells(line))]
    if len(lines) < 2:
        raise InputError(f"{path}: expected a Cordeau file, with a header and a row for each stop; or give a folder")
    (first, header), *rest = lines
    vehicles, stated, duration, seats, ride = _numbers(path, first, header, _HEADER)
    nodes = [_Node(*_numbers(path, row, cells, _Node._fields)) for row, cells in rest]
    count = (len(nodes) - 1) // 2
    if stated not in (count, 2 * count):
        raise InputError(f"{path}, row {first}, column n: {stated:g} does not fit the {len(nodes)} rows below", "n")

    names = [str(position) for position in range(len(nodes))]
    requests, row = [], first
    try:
        network = Plane(
            {name: (node.x, node.y) for name, node in zip(names, nodes, strict=True)}, 3600 / TICKS_PER_MINUTE
        )
        end = 0 if len(nodes) % 2 else -1
        shift = {"shift_start": _ticks(nodes[0].earliest), "shift_end": _ticks(nodes[end].latest)}
        fleet = [
            Vehicle(f"v{at + 1}", "0", names[end], seats=whole(seats, "seats"), max_route_s=_ticks(duration), **shift)  # type: ignore[arg-type]
            for at in range(whole(vehicles, "vehicles", 1, MOST_VEHICLES))
        ]
        for position in range(1, count + 1):
            row = rest[position][0]
            requests.append(_request(position, count, nodes, _ticks(ride), shift["shift_start"]))
        row = first
        return Scenario(network, fleet, requests, name=path.stem, objective="distance", clock=Clock("ticks"))
    except InputError as error:
        raise InputError(f"{path}, row {row}: {error}", error.field) from None


def _request(position: int, count: int, nodes: list[_Node], limit: int, booked_at: int) -> Request:
    pickup, dropoff = nodes[position], nodes[position + count]
    if (pickup.id - nodes[0].id, dropoff.id - nodes[0].id) != (position, position + count):
        raise InputError("the stops are not numbered in order", "id")
    if pickup.load != -dropoff.load or pickup.service != dropoff.service:
        raise InputError(f"its load or service time differs from that of its drop-off, {dropoff.id:g}", "load")
    return Request(
        str(position),
        str(position),
        str(position + count),
        booked_at=booked_at,
        earliest_pickup=_ticks(pickup.earliest),
        latest_pickup=_ticks(pickup.latest),
        earliest_dropoff=_ticks(dropoff.earliest),
        latest_dropoff=_ticks(dropoff.latest),
        max_ride_s=limit,
        service_s=_ticks(pickup.service),
        passengers=whole(pickup.load, "load"),
    )


def _cells(line: str) -> list[str]:
    return re.findall(r"[^\s;]+", line.partition("#")[0].replace("−", "-"))


def _numbers(path: Path, row: int, cells: list[str], columns: tuple[str, ...]) -> list[float]:
    if len(cells) != len(columns):
        raise InputError(f"{path}, row {row}: expected {len(columns)} numbers ({' '.join(columns)}), not {len(cells)}")
    values = []
    for cell, column in zip(cells, columns, strict=True):
        try:
            values.append(number(float(cell.replace(",", ".")), column, -(10**7), 10**7))
        except ValueError:
            raise InputError(f"{path}, row {row}, column {column}: {cell!r} is not a usable number", column) from None
    return values


def _ticks(minutes: float) -> int:
    return math.floor(minutes * TICKS_PER_MINUTE + 0.5)


def read_routes(path: Path, scenario: Scenario) -> tuple[dict[str, list[str]], float | None]:
    """Reads a file of the form `{"routes": [[node, ...], ...], "obj": cost}`.

    It returns each vehicle's requests, named once for each of their two stops, and the stated cost.
    """
    content, count = read_json(path) or {}, len(scenario.requests)
    routes, cost = content.get("routes"), content.get("obj")
    if not (isinstance(routes, list) and all(isinstance(route, list) for route in routes)):
        raise InputError(f'{path}: expected {{"routes": [[node, ...], ...]}}', "routes")
    if len(routes) > len(scenario.vehicles):
        raise InputError(f"{path}: {len(routes)} routes for {len(scenario.vehicles)} vehicles", "routes")
    named = {}
    for position, (vehicle, route) in enumerate(zip(scenario.vehicles, routes, strict=False), 1):
        try:
            nodes = [node for cell in route if 0 < (node := whole(cell, "a node", 0, 2 * count + 1)) <= 2 * count]
            if any(node > count and node - count not in nodes[:at] for at, node in enumerate(nodes)) or len(
                set(nodes)
            ) < len(nodes):
                raise InputError("a node is repeated, or a drop-off does not follow its pickup")
        except InputError as error:
            raise InputError(f"{path}, route {position}: {error}", "routes") from None
        named[vehicle.id] = [scenario.requests[(node - 1) % count].id for node in nodes]
    return named, None if cost is None else number(cost, "obj")
