"""Makes a scenario of a pickup-and-delivery instance.

A unit of distance is a km and takes a minute, and time counts in ticks of a minute. A place is called by the number of
its node, and a request by that of its pickup.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.formats.benchmarks.pdptw import Instance
from stp.formats.benchmarks.rows import ticks
from stp.model import Clock, Request, Scenario, Vehicle
from stp.model.clock import TICKS_PER_MINUTE
from stp.travel import GreatCircle, Matrix, Network, Plane
from stp.travel.matrix import check_table_size

_DEPOT, _END_DEPOT = "0", "end"
_SPEED_KMH = 3600 / TICKS_PER_MINUTE
_SERVICE_IN_LEGS = (
    "Some of the file's travel times are longer than the way by another node. So that no vehicle takes such a "
    "short cut, each node's service time counts as part of the leg that leaves it."
)


def scenario_of(instance: Instance) -> Scenario:
    """Returns the instance as a scenario. If it sets no limit to the fleet, there is a vehicle for each request."""
    try:
        return _scenario(instance)
    except InputError as error:
        raise InputError(f"{instance.path}: {error}", error.field) from None


def _scenario(instance: Instance) -> Scenario:
    points = {str(position): node.point for position, node in enumerate(instance.nodes)}
    requests = [_request(instance, position) for position, node in enumerate(instance.nodes) if node.delivery]
    network: Network
    end, assumptions = _DEPOT, []
    if instance.minutes is None:
        network = Plane(points, _SPEED_KMH)
    elif not _has_short_cuts(instance.minutes):
        network = Matrix(_located(points), instance.minutes * TICKS_PER_MINUTE, instance.minutes)
    else:
        network = _with_service_in_legs(instance, instance.minutes, points)
        requests = [replace(request, service_s=0, dropoff_service_s=None) for request in requests]
        end, assumptions = _END_DEPOT, [_SERVICE_IN_LEGS]

    opens, closes = ticks(instance.nodes[0].earliest), ticks(instance.nodes[0].latest)
    fleet = [
        Vehicle(f"v{at + 1}", _DEPOT, end, seats=instance.capacity, shift_start=opens, shift_end=closes)
        for at in range(instance.vehicles or max(len(requests), 1))
    ]
    name = instance.path.stem
    return Scenario(
        network, fleet, requests, name=name, objective="distance", clock=Clock("ticks"), assumptions=assumptions
    )


def _request(instance: Instance, position: int) -> Request:
    pickup = instance.nodes[position]
    delivery = instance.nodes[pickup.delivery]
    return Request(
        str(position),
        str(position),
        str(pickup.delivery),
        booked_at=ticks(instance.nodes[0].earliest),
        earliest_pickup=ticks(pickup.earliest),
        latest_pickup=ticks(pickup.latest),
        earliest_dropoff=ticks(delivery.earliest),
        latest_dropoff=ticks(delivery.latest),
        service_s=ticks(pickup.service),
        dropoff_service_s=None if delivery.service == pickup.service else ticks(delivery.service),
        passengers=pickup.load,
    )


def _located(points: dict[str, tuple[float, float]]) -> GreatCircle | Plane:
    """Returns the places for a map: on the globe, unless their coordinates cannot be degrees."""
    are_degrees = all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in points.values())
    return GreatCircle(points, _SPEED_KMH) if are_degrees else Plane(points, _SPEED_KMH)


def _has_short_cuts(minutes: NDArray[np.float64]) -> bool:
    """Tells whether the table breaks the triangle inequality."""
    check_table_size(len(minutes))
    table = minutes.astype(np.float32)  # which is quicker, and exact for whole minutes
    return any((table[:, via, None] + table[via] < table).any() for via in range(len(table)))


def _with_service_in_legs(
    instance: Instance, minutes: NDArray[np.float64], points: dict[str, tuple[float, float]]
) -> Matrix:
    """Returns a matrix in which a leg includes the service before it, and no way leads through the depot.

    A `Matrix` replaces each time by the shortest path, whereas a vehicle of the instance must drive straight from one
    of its nodes to the next. Here a way by another node is shorter only if it saves more than that node's service time.
    """
    count = len(minutes)
    km = np.full((count + 1, count + 1), np.nan)
    km[:count, 1:count], km[:count, count] = minutes[:, 1:], minutes[:, 0]
    km[0, count] = 0
    service = np.array([0, *(node.service for node in instance.nodes[1:]), 0])
    return Matrix(_located(points | {_END_DEPOT: points[_DEPOT]}), (km + service[:, None]) * TICKS_PER_MINUTE, km)
