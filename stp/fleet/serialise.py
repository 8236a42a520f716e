"""Serialises routes as plain values that can be stored, and restores a fleet from them without timing it again.

A route has its `head`, its planned `stops`, its `end` and, once retired, `closed_from`. A stop has its `kind`, `place`,
`departed_at`, `start` and `end`, its `request` or `break`, and whichever of its limits and promises bind. `hints` and
the layout say only how things lay in the arrays: they let a search take the same course as in an engine that was never
closed. So does the column pool, which is stored under the key `promising`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import compress, count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.fleet.arrays import joined, unused_stops
from stp.fleet.fleet import Fleet
from stp.fleet.operations.repositioning import move_spec
from stp.fleet.ride_specs import RideSpec
from stp.fleet.route import dropoff_of, head_of, is_pickup, ride_of, tail_of
from stp.fleet.views import Bools, Ints
from stp.kernel.data.state import DROPOFF, MANY, NONE, ROW, UNTRACKED
from stp.kernel.realtime import horizon
from stp.kernel.route import checkpoint
from stp.model import STOP_KINDS
from stp.travel import NEVER, Place

Serialised = dict[str, Any]

_KINDS = (*STOP_KINDS, "start", "resume")
_HINTS = ("start", "latest_start", "ride_slack")
_LAYOUT = {name: name for name in ("cursor", "room", "has_rules", "credit")} | {"has_weights": "has_cost_rates"}
"""These are the counters that are stored, each by its key in the file."""
_TRACKING = ("untracked", "reported", "awaited", "at_stop")
_LEG = ("arrives_at", "unseen_s")


def serialise_route(fleet: Fleet, vehicle: int) -> Serialised:
    path = np.array(fleet.route(vehicle).path)
    stops = fleet.state.stops.take(path)
    head, *planned, tail = _serialise_stops(fleet, path, stops)
    data: Serialised = {"head": head | _serialise_leg(fleet, vehicle), "stops": planned, "end": tail}
    if (shift := fleet.shifts(vehicle)).is_retired:
        data["closed_from"] = int(shift.closed_from)
    if shift.duty_until < NEVER:
        data["route_ends_by"] = int(shift.duty_until)
    if (record := fleet.state.vehicles[vehicle])["due_until"] < NEVER or fleet.roster.vehicles[
        vehicle
    ].max_route_s is not None:
        data["route_due_by"] = int(record["due_until"])
    if record["tracking"] != UNTRACKED:
        data["tracking"] = _TRACKING[record["tracking"]]
    data["hints"] = stops[list(_HINTS)].tolist()
    if vehicle in fleet.column_pool:
        data["promising"] = fleet.column_pool[vehicle]
    return data


def _serialise_stops(fleet: Fleet, path: Ints, stops: NDArray[Any]) -> list[Serialised]:
    """Serialises a route's stops a column at a time, since it may have hundreds and is stored after each change."""
    columns = stops[["kind", "place", "departs", "planned", "service"]].tolist()
    data: list[Serialised] = [
        {
            "kind": _KINDS[kind],
            "place": serialise_place(fleet, at),
            "departed_at": left,
            "start": start,
            "end": start + s,
        }
        for kind, at, left, start, s in columns
    ]
    for name, values, applies in _optional_columns(fleet, path, stops):
        for one, value in compress(zip(data, values.tolist(), strict=True), applies.tolist()) if applies.any() else ():
            one[name] = value
    return data


def _optional_columns(fleet: Fleet, path: Ints, stops: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any], Bools]]:
    """Yields each key that only some stops have, with its values and with which stops those are."""

    def limit(name: str, field: str, where: Bools | bool = True, none: float = NEVER // 2) -> Any:
        return name, stops[field], where & (np.abs(stops[field]) < none)

    is_ahead, is_planned = path != path[0], path >= fleet.first_ride
    is_second, is_dropoff = ~is_pickup(path), stops["kind"] == DROPOFF  # the tail is the second of its pair too
    request, pickups = stops["request"], ride_of(path)
    yield "request", request, request >= 0
    yield "break", -2 - request, request < NONE
    yield "slot", path - fleet.first_ride, is_planned
    has_boarded = is_planned & (request >= 0) & (fleet.state.stops["vehicle"][pickups] == NONE)
    yield "picked_up_at", fleet.state.stops["planned"][pickups], has_boarded
    for name, field in (("stop_s", "dwell"), ("anywhere", "floats"), ("late_before", "late_before")):
        yield name, stops[field], stops[field] != 0

    yield limit("earliest", "earliest")
    yield limit("latest", "latest", is_ahead)
    yield limit("limit", "limit", is_second)
    yield limit("stops_left", "most_stops", is_second & is_planned, MANY // 2)
    yield limit("budget_left", "cost_cap", is_second & is_planned, math.inf)

    # These are the promises. `latest` and `limit` may be narrower, or after a delay wider.
    yield limit("due", "due")
    yield limit("due_limit", "due_limit", is_dropoff)
    yield limit("opens", "opens", is_dropoff)


def serialise_place(fleet: Fleet, place: int) -> int | Place | None:
    """Returns a named place's position in the network, or else its coordinates, or None for an open end."""
    return None if place == NONE else place if place < len(fleet.network.places) else fleet.atlas.names[place]


def place_from(fleet: Fleet, data: int | list[float] | None) -> int:
    """Returns the fleet's number for a place that `serialise_place` has written."""
    return fleet.places.number((data[0], data[1])) if isinstance(data, list) else NONE if data is None else data


def _serialise_leg(fleet: Fleet, vehicle: int) -> Serialised:
    """Serialises the leg that led to the vehicle's head."""
    record = fleet.state.vehicles[vehicle]
    return {"came_from": serialise_place(fleet, int(record["came_from"]))} | {name: int(record[name]) for name in _LEG}


def layout_of(fleet: Fleet) -> Serialised:
    """Returns the size of the arrays and the counters that are stored."""
    return {"slots": len(fleet.state.stops)} | {key: fleet.state.counters[name].item() for key, name in _LAYOUT.items()}


def restore(
    fleet: Fleet,
    routes: Sequence[Serialised],
    layout: Serialised | None,
    now: int | None,
    spec_of: Callable[[int], RideSpec],
) -> None:
    """Gives stored routes to a fleet whose vehicles are only enrolled.

    `spec_of` returns the spec for a request's number.
    """
    first, spec_of = fleet.first_ride, cache(spec_of)
    slots = layout["slots"] if layout else first + 2 * sum(len(route["stops"]) for route in routes) + 2
    stops = joined([fleet.state.stops[:first], unused_stops(slots - first)])
    fleet.state = fleet.state.replace(stops=stops, log=np.empty(slots, ROW))
    fleet.admit([spec_of(stop["request"]) for route in routes for stop in route["stops"] if "request" in stop])
    free = count(first, 2)
    for vehicle, route in enumerate(routes):
        _restore_route(
            fleet, vehicle, route, spec_of, lambda stop: first + ride_of(stop["slot"]) if layout else next(free)
        )

    if not fleet.places.has_all_travel:
        fleet.state = fleet.places.admit(fleet.state.stops["place"], fleet.state)
    counters = fleet.state.counters
    counters["now"] = -NEVER if now is None else now
    counters["cursor"], counters["room"] = first, 0
    for key, value in (layout or {}).items():
        if key in _LAYOUT:
            counters[_LAYOUT[key]] = value
    checkpoint.resume(fleet.state)
    fleet.column_pool = {vehicle: route["promising"] for vehicle, route in enumerate(routes) if "promising" in route}
    for vehicle, route in enumerate(routes if layout else ()):
        for field, values in zip(_HINTS, zip(*route["hints"], strict=True), strict=True):
            fleet.state.stops[field][list(fleet.route(vehicle).path)] = values


def _restore_route(
    fleet: Fleet,
    vehicle: int,
    route: Serialised,
    spec_of: Callable[[int], RideSpec],
    slot_for: Callable[[Serialised], int],
) -> None:
    def spec(stop: Serialised) -> RideSpec:
        if "break" in stop:
            return fleet.break_spec(vehicle, stop["break"])
        return spec_of(stop["request"]) if "request" in stop else move_spec(0, 0)

    stops, path, under_way, on_board = fleet.state.stops, [head_of(vehicle)], dict[int, int](), 0
    for stop in route["stops"]:
        values, terms = spec(stop)
        fleet.admit([RideSpec(values, terms)])
        begins = stop["kind"] in ("pickup", "break")
        if begins or values.request not in under_way:
            ride = slot_for(stop)
            horizon.write_ride(fleet.state, ride, values)
            if terms is not None:
                horizon.write_terms(fleet.state, ride, terms)
            if not begins:
                stops["planned"][ride] = stop.get("picked_up_at", 0)
                on_board += values.load
            if not begins and values.request > NONE:  # who may carry a rider on board is no longer a question
                stops["needs"][dropoff_of(ride)], stops["pinned"][dropoff_of(ride)] = 0, NONE
        if begins:
            under_way[values.request] = ride
        path.append(ride if begins else dropoff_of(under_way.pop(values.request, ride)))
        _write(fleet, stops[path[-1]], stop, vehicle)
    path.append(tail_of(vehicle))
    _write(fleet, stops[path[-1]], route["end"], vehicle)

    head, values = stops[path[0]], spec(route["head"]).ride
    _write(fleet, head, route["head"], vehicle)
    head["request"], head["load"] = values.request, on_board
    head["change"] = values.load if route["head"]["kind"] in ("pickup", "break") else -values.load
    for before, after in pairwise(path):
        stops["next"][before], stops["previous"][after] = after, before
    record, tail = fleet.state.vehicles[vehicle], stops[path[-1]]
    record["duty_until"], record["shift_end"] = (
        route.get("route_ends_by", NEVER),
        max(record["shift_end"], tail["latest"]),
    )
    record["came_from"] = place_from(fleet, route["head"].get("came_from", route["head"]["place"]))
    record["arrives_at"], record["unseen_s"] = (route["head"].get(name, 0) for name in _LEG)
    if "hints" not in route:  # format 1 knew no delays, so its time windows are its promises
        head["earliest"], tail["due"] = head["start"], tail["latest"]
        head["due"] = values.latest_pickup if route["head"]["kind"] == "pickup" else values.latest_dropoff
    if record["duty_limit"] < NEVER and "hints" not in route:  # format 1 counted every break as part of the route
        if tail["limit"] == NEVER and "closed_from" not in route:
            record["duty_until"], tail["latest"] = tail["latest"], record["shift_end"]
        tail["limit"] = NEVER
    if "closed_from" in route:
        fleet.state.vehicles["closed_from"][vehicle] = route["closed_from"]
        fleet.state.vehicles["shift_end"][vehicle] = route["end"]["latest"]
        record["due_end"], fleet.state.counters["has_rules"] = tail["due"], True
    record["tracking"] = _TRACKING.index(route.get("tracking", "untracked"))
    _restore_promised_limit(fleet, vehicle, route)


def _restore_promised_limit(fleet: Fleet, vehicle: int, route: Serialised) -> None:
    """Before format 3, a file had only the limit on the route that was in force, which then stands for the promise."""
    record, tail = fleet.state.vehicles[vehicle], fleet.state.stops[tail_of(vehicle)]
    limit = fleet.roster.vehicles[vehicle].max_route_s
    tail["due_limit"] = NEVER if limit is None or fleet.shifts(vehicle).is_broken else limit
    has_begun = tail["due_limit"] < NEVER and min(tail["limit"], record["duty_limit"]) == NEVER
    record["due_until"] = route.get("route_due_by", tail["due"] if has_begun else record["duty_until"])


def _write(fleet: Fleet, record: Any, stop: Serialised, vehicle: int) -> None:
    """Writes a stored stop into its record in the arrays."""
    record["vehicle"], record["kind"] = vehicle, _KINDS.index(stop["kind"])
    record["place"] = place_from(fleet, stop["place"])
    record["start"] = record["planned"] = stop["start"]
    record["departs"], record["service"] = stop["departed_at"], stop["end"] - stop["start"]
    record["dwell"], record["floats"] = stop.get("stop_s", 0), stop.get("anywhere", False)
    record["earliest"], record["latest"] = stop.get("earliest", -NEVER), stop.get("latest", NEVER)
    record["limit"], record["most_stops"] = stop.get("limit", NEVER), stop.get("stops_left", MANY)
    record["cost_cap"], record["late_before"] = stop.get("budget_left", math.inf), stop.get("late_before", 0)
    if "slot" in stop or "due" in stop:  # otherwise the promises are those of its spec
        record["due"], record["due_limit"] = stop.get("due", NEVER), stop.get("due_limit", NEVER)
        record["opens"] = stop.get("opens", -NEVER)
