"""Bounds the cost of an insertion, so that a scan passes over most of a large fleet without reading its routes.

A *route summary* has a route's places, packed closely. The heads of sixteen vehicles lie side by side, so that the
processor bounds an insertion's cost for several at once. The few that are left get a closer bound from their other
places.
"""

import math
from typing import Any

from stp.kernel.data.indices import (
    dropoff_of,
    head_of,
)
from stp.kernel.data.state import BY_TIME, NONE, SIDE_BY_SIDE, SUMMARISED_STOPS, State
from stp.kernel.data.travel import seconds
from stp.kernel.jit.bits import trailing_zeros
from stp.kernel.jit.functions import helper, inlined
from stp.travel.atlas import ON_GRID

_MARGIN_S = 0.01  # for rounding


@helper
def note_summary(state: State, vehicle: int) -> None:
    summary, lane, points = state.summaries[vehicle // SIDE_BY_SIDE], vehicle % SIDE_BY_SIDE, state.travel.points
    head, record = state.stops[head_of(vehicle)], state.vehicles[vehicle]
    summary.place[lane], summary.ready[lane] = head.place, head.start + head.service
    summary.leaves_at[lane] = record.leaves_at
    if len(points):
        summary.x[lane], summary.y[lane], summary.z[lane] = _point(state, head.place)
    at, count, length = head_of(vehicle), 0, 0
    while at != NONE and count < SUMMARISED_STOPS and state.stops[at].place != NONE:
        stop, row = state.stops[at], summary.stops[lane, count]
        if len(points):
            row[0], row[1], row[2] = _point(state, stop.place)
        row[3] = stop.drive if count else 0
        length += stop.drive if count else 0
        at, count = stop.next, count + 1
    is_complete = (at == NONE or state.stops[at].place == NONE) and not record.has_floating
    summary.length[lane] = length if is_complete else math.inf
    summary.count[lane] = count if is_complete and len(points) else 0


@helper
def note_bounds(state: State, ride: int, direct: int) -> None:
    """Writes for each vehicle the least that the ride can add to the objective; infinite if it is out of reach.

    With the ride, a route is no shorter than the way from its head to the pickup, and on to the drop-off.
    """
    pickup, now, fastest = state.stops[ride], float(state.counters[0].now), state.traffic.fastest
    latest = pickup.latest + _MARGIN_S
    onward = direct - _MARGIN_S if state.counters[0].pricing == BY_TIME else -math.inf
    for block in range(len(state.summaries)):
        summary = state.summaries[block]
        _note_approaches(state, summary, pickup.place)
        for lane in range(SIDE_BY_SIDE):
            drive, ready = summary.bound[lane], summary.ready[lane]
            arrives = (ready if ready > now else now) + fastest * drive
            is_in_reach = (arrives <= latest) | (summary.place[lane] == NONE)
            summary.bound[lane] = drive + onward - summary.length[lane] if is_in_reach else math.inf


@inlined
def _note_approaches(state: State, summary: Any, place: int) -> None:
    """Writes into the summary's `bound` a lower bound on each head's drive to that place."""
    if len(state.travel.table):
        for lane in range(SIDE_BY_SIDE):
            summary.bound[lane] = (
                0 if summary.place[lane] == NONE else seconds(state.travel, summary.place[lane], place)
            )
        return
    point, scale = _point(state, place), _seconds_per_unit(state)
    for lane in range(SIDE_BY_SIDE):
        summary.bound[lane] = scale * _apart(summary.x[lane], summary.y[lane], summary.z[lane], point)


@helper
def next_below(state: State, first: int, ride: int, direct: int, cost: float) -> int:
    """Returns the next vehicle from `first` on to which the ride might add less than `cost`.

    If there is none, it returns the number of vehicles. Call `note_bounds` before. This also uses that a ride adds no
    less than the least detour to either of its stops.
    """
    origin, destination = state.stops[ride].place, state.stops[dropoff_of(ride)].place
    unwanted = (1 << first % SIDE_BY_SIDE) - 1
    for block in range(first // SIDE_BY_SIDE, len(state.summaries)):
        summary, lanes = state.summaries[block], 0
        for lane in range(SIDE_BY_SIDE):
            lanes |= (1 << lane) if summary.bound[lane] < cost else 0
        lanes, unwanted = lanes & ~unwanted, 0
        while lanes:
            lane, lanes = trailing_zeros(lanes), lanes & lanes - 1
            vehicle = block * SIDE_BY_SIDE + lane
            if summary.count[lane] == 0 or state.counters[0].pricing != BY_TIME:
                return min(vehicle, len(state.vehicles))
            is_on_the_way = _least_detour(state, vehicle, destination, 0) < cost
            if is_on_the_way and _least_detour(state, vehicle, origin, direct) < cost:
                return vehicle
    return len(state.vehicles)


@helper
def next_to_leave(state: State, first: int, now: int) -> int:
    """Returns the next vehicle from `first` on that may leave for a stop before `now`, or the number of vehicles."""
    unwanted = (1 << first % SIDE_BY_SIDE) - 1
    for block in range(first // SIDE_BY_SIDE, len(state.summaries)):
        lanes = 0
        for lane in range(SIDE_BY_SIDE):
            lanes |= (1 << lane) if state.summaries[block].leaves_at[lane] < now else 0
        if lanes & ~unwanted:
            return min(block * SIDE_BY_SIDE + trailing_zeros(lanes & ~unwanted), len(state.vehicles))
        unwanted = 0
    return len(state.vehicles) if len(state.summaries) else first


@helper
def _least_detour(state: State, vehicle: int, place: int, onward: int) -> float:
    """Returns a lower bound on the driving that a stop at this place adds to the vehicle's route.

    `onward` is the drive that must follow the place if it comes last. For a route that has an end, that case only makes
    the bound weaker.
    """
    summary, lane = state.summaries[vehicle // SIDE_BY_SIDE], vehicle % SIDE_BY_SIDE
    point, scale = _point(state, place), _seconds_per_unit(state)
    least, to_place = math.inf, math.inf
    for position in range(summary.count[lane]):
        row = summary.stops[lane, position]
        from_place = scale * _apart(row[0], row[1], row[2], point)
        least, to_place = min(least, to_place + from_place - row[3]), from_place
    return min(least, to_place + onward) - _MARGIN_S


@inlined
def _point(state: State, place: int) -> tuple[float, float, float]:
    points = state.travel.points
    return points[place, 2], points[place, 3], points[place, 4]


@inlined
def _seconds_per_unit(state: State) -> float:
    travel = state.travel
    return travel.seconds_per_km * (1.0 if travel.metric == ON_GRID else travel.km_per_unit)


@inlined
def _apart(x: float, y: float, z: float, point: tuple[float, float, float]) -> float:
    """Returns the Euclidean distance, which is never more than that on a grid or on the sphere."""
    return math.sqrt(
        (x - point[0]) * (x - point[0]) + (y - point[1]) * (y - point[1]) + (z - point[2]) * (z - point[2])
    )
