"""A route as plain facts that can be stored, and a fleet made from such facts without timing anything again.

A route has its `head`, its planned `stops`, its `end` and, once retired, `closed_from`. A stop has its `kind`, `place`,
`departed_at`, `start` and `end`, its `request` or `break`, and whichever of its limits and promises bind. `hints`
and the layout say only how things lay in the arrays: they let a search take the same course as in an engine that was
never closed. So do the `promising` routes that earlier decisions have found.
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
from stp.kernel.data.state import DROPOFF, MANY, NONE, ROW
from stp.kernel.realtime import horizon
from stp.kernel.route import checkpoint
from stp.model import STOP_KINDS
from stp.travel import NEVER, Place

Facts = dict[str, Any]

_KINDS = (*STOP_KINDS, "start", "resume")
_HINTS = ("start", "latest_start", "ride_slack")
_LAYOUT = {name: name for name in ("cursor", "room", "has_rules", "credit")} | {"has_weights": "has_cost_rates"}
"""The counters that are stored, each by its key in the file."""
_LEG = ("arrives_at", "unseen_s")


def serialise_route(fleet: Fleet, vehicle: int) -> Facts:
    path = np.array(fleet.route(vehicle).path)
    stops = fleet.state.stops.take(path)
    head, *planned, tail = _stop_facts(fleet, path, stops)
    facts: Facts = {"head": head | _leg(fleet, vehicle), "stops": planned, "end": tail}
    if (shift := fleet.shifts(vehicle)).is_retired:
        facts["closed_from"] = int(shift.closed_from)
    if shift.duty_until < NEVER:
        facts["route_ends_by"] = int(shift.duty_until)
    facts["hints"] = stops[list(_HINTS)].tolist()
    if vehicle in fleet.column_pool:
        facts["promising"] = fleet.column_pool[vehicle]
    return facts


def _stop_facts(fleet: Fleet, path: Ints, stops: NDArray[Any]) -> list[Facts]:
    """A column at a time, since a route may have hundreds of stops and is stored after each change."""
    columns = stops[["kind", "place", "departs", "planned", "service"]].tolist()
    facts: list[Facts] = [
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
        for one, value in compress(zip(facts, values.tolist(), strict=True), applies.tolist()) if applies.any() else ():
            one[name] = value
    return facts


def _optional_columns(fleet: Fleet, path: Ints, stops: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any], Bools]]:
    """Each fact that only some stops have: its name, its values, and which stops those are."""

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

    # The promises. `latest` and `limit` may be narrower, or after a delay wider.
    yield limit("due", "due")
    yield limit("due_limit", "due_limit", is_dropoff)
    yield limit("opens", "opens", is_dropoff)


def serialise_place(fleet: Fleet, place: int) -> int | Place | None:
    """A named place's position in the network, or else its coordinates."""
    return None if place == NONE else place if place < len(fleet.network.places) else fleet.atlas.names[place]


def place_from(fleet: Fleet, facts: int | list[float] | None) -> int:
    return fleet.places.number((facts[0], facts[1])) if isinstance(facts, list) else NONE if facts is None else facts


def _leg(fleet: Fleet, vehicle: int) -> Facts:
    record = fleet.state.vehicles[vehicle]
    return {"came_from": serialise_place(fleet, int(record["came_from"]))} | {name: int(record[name]) for name in _LEG}


def layout_of(fleet: Fleet) -> Facts:
    return {"slots": len(fleet.state.stops)} | {key: fleet.state.counters[name].item() for key, name in _LAYOUT.items()}


def restore(
    fleet: Fleet, routes: Sequence[Facts], layout: Facts | None, now: int | None, spec_of: Callable[[int], RideSpec]
) -> None:
    """Gives routes to a fleet whose vehicles are only enrolled. `spec_of` takes a request's number."""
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
    fleet: Fleet, vehicle: int, route: Facts, spec_of: Callable[[int], RideSpec], slot_for: Callable[[Facts], int]
) -> None:
    def spec(stop: Facts) -> RideSpec:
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
    if "hints" not in route:  # format 1 knew no delays, so its windows are its promises
        head["earliest"], tail["due"] = head["start"], tail["latest"]
        head["due"] = values.latest_pickup if route["head"]["kind"] == "pickup" else values.latest_dropoff
    if record["duty_limit"] < NEVER and "hints" not in route:  # format 1 counted every break as part of the route
        if tail["limit"] == NEVER and "closed_from" not in route:
            record["duty_until"], tail["latest"] = tail["latest"], record["shift_end"]
        tail["limit"] = NEVER
    if "closed_from" in route:
        fleet.state.vehicles["closed_from"][vehicle] = route["closed_from"]
        fleet.state.vehicles["shift_end"][vehicle] = route["end"]["latest"]
        fleet.state.counters["has_rules"] = True


def _write(fleet: Fleet, record: Any, stop: Facts, vehicle: int) -> None:
    record["vehicle"], record["kind"] = vehicle, _KINDS.index(stop["kind"])
    record["place"] = place_from(fleet, stop["place"])
    record["start"] = record["planned"] = stop["start"]
    record["departs"], record["service"] = stop["departed_at"], stop["end"] - stop["start"]
    record["dwell"], record["floats"] = stop.get("stop_s", 0), stop.get("anywhere", False)
    record["earliest"], record["latest"] = stop.get("earliest", -NEVER), stop.get("latest", NEVER)
    record["limit"], record["most_stops"] = stop.get("limit", NEVER), stop.get("stops_left", MANY)
    record["cost_cap"], record["late_before"] = stop.get("budget_left", math.inf), stop.get("late_before", 0)
    if "slot" in stop or "due" in stop:  # otherwise they are those of its booking
        record["due"], record["due_limit"] = stop.get("due", NEVER), stop.get("due_limit", NEVER)
        record["opens"] = stop.get("opens", -NEVER)
