"""Reads Cordeau's format for static dial-a-ride instances.

The header is `vehicles n max_route_duration seats max_ride`, where some copies write 2n. Each row is
`id x y service load earliest latest`: the depot, the pickups, their drop-offs and, in some copies, an end depot.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stp.errors import InputError, whole
from stp.formats.benchmarks.rows import TextRow, numbers_in, ticks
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


def read_cordeau(path: Path, rows: Sequence[TextRow]) -> Scenario:
    """Reads a Cordeau file as a scenario.

    A unit of distance is a km and takes a minute, and time counts in ticks of a minute.
    """
    header, *rest = rows
    first = header.row
    vehicles, stated, duration, seats, ride = numbers_in(path, header, _HEADER)
    nodes = [_Node(*numbers_in(path, row, _Node._fields)) for row in rest]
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
        shift = {"shift_start": ticks(nodes[0].earliest), "shift_end": ticks(nodes[end].latest)}
        fleet = [
            Vehicle(f"v{at + 1}", "0", names[end], seats=whole(seats, "seats"), max_route_s=ticks(duration), **shift)  # type: ignore[arg-type]
            for at in range(whole(vehicles, "vehicles", 1, MOST_VEHICLES))
        ]
        for position in range(1, count + 1):
            row = rest[position].row
            requests.append(_request(position, count, nodes, ticks(ride), shift["shift_start"]))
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
        earliest_pickup=ticks(pickup.earliest),
        latest_pickup=ticks(pickup.latest),
        earliest_dropoff=ticks(dropoff.earliest),
        latest_dropoff=ticks(dropoff.latest),
        max_ride_s=limit,
        service_s=ticks(pickup.service),
        passengers=whole(pickup.load, "load"),
    )


def requests_in(routes: Sequence[Sequence[int]], scenario: Scenario) -> dict[str, list[str]]:
    """Returns each vehicle's requests, named once for each of their two stops, from the nodes of each route."""
    count, named = len(scenario.requests), {}
    for position, (vehicle, nodes) in enumerate(zip(scenario.vehicles, routes, strict=False), 1):
        is_in_order = all(node <= count or node - count in nodes[:at] for at, node in enumerate(nodes))
        if not is_in_order or len(set(nodes)) < len(nodes):
            raise InputError(
                f"route {position}: a node is repeated, or a drop-off does not follow its pickup", "routes"
            )
        named[vehicle.id] = [scenario.requests[(node - 1) % count].id for node in nodes]
    return named
