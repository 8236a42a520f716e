"""The instance of a proof: a few rides of a snapshot and all of its vehicles, in whole numbers.

It is made from the model's values alone, with no code of the engine's. Every plan for the snapshot, without the other
rides, is a plan for the instance.
"""

import json
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from stp.errors import LARGEST
from stp.model import Break, Request
from stp.model.limits import LimitsInForce
from stp.model.request import dropoff_service
from stp.model.rules import Rule
from stp.model.vehicle import MOST_WEIGHT
from stp.model.vehicle_state import VehicleState, breaks_to_take
from stp.travel import NEVER, Place, atlas_of
from stp.travel.atlas import spelled
from stp.verifier import FORMAT

Json = dict[str, Any]
_OUT_OF_REACH = 9 * LARGEST  # as a time; it is later than any window or shift


def breaks_by_name(limits: LimitsInForce) -> dict[str, tuple[VehicleState, Break]]:
    return {
        f"break {number} of {state.vehicle.id} from {state.vehicle.shift_start}": (state, pause)
        for state in limits.vehicles
        for number, pause in enumerate(sorted(breaks_to_take(state, limits.now), key=lambda one: one.earliest), 1)
    }


class InstanceWriter:
    """It writes the instance with these rides, breaks and riders on board, each given by its name."""

    def __init__(
        self, limits: LimitsInForce, rides: Sequence[str], breaks: Sequence[str], riders: Collection[str]
    ) -> None:
        self._limits, by_id, named_breaks = limits, {one.id: one for one in limits.requests}, breaks_by_name(limits)
        self._rides, self._breaks = [by_id[name] for name in rides], {name: named_breaks[name] for name in breaks}
        self._riders = {name: by_id[name] for state in limits.vehicles for name in state.on_board if name in riders}
        places = [place for request in self._rides for place in (request.origin, request.destination)]
        places += [_place_of(state, pause) for state, pause in self._breaks.values() if not pause.anywhere]
        places += [request.destination for request in self._riders.values()]
        self._places = {place: at for at, place in enumerate(dict.fromkeys(places))}
        ends = [place for state in limits.vehicles for place in (state.place, state.vehicle.end or state.place)]
        self._atlas = atlas_of(limits.network).including([*self._places, *ends])
        self._numbers = np.array([self._atlas.numbers[place] for place in self._places], np.int64)

    def content(self) -> Json:
        """Returns the proof without its argument, and with an entry for each shift."""
        rides = [*map(self._ride, self._rides), *(self._break(name, *one) for name, one in self._breaks.items())]
        return {
            "format": FORMAT,
            "now": self._limits.now,
            "relaxed": self._relaxed(),
            "stop_s": self._limits.stop_s,
            "rides": rides,
            "vehicles": list(map(self._vehicle, self._limits.vehicles)),
            "places": list(map(spelled, self._places)),
            "travel_s": self._travel(),
        }

    def _stop(self, place: Place | None, earliest: int | None, latest: int | None, service_s: int) -> Json:
        at = None if place is None else self._places[place]
        return {"place": at, "earliest": earliest, "latest": latest, "service_s": service_s}

    def _party(self, request: Request, latest_dropoff: int | None) -> Json:
        seated, parties = request.passengers - request.wheelchairs, int(not request.parcel)
        dropoff = self._stop(request.destination, request.earliest_dropoff, latest_dropoff, dropoff_service(request))
        kind = "parcel" if request.parcel else "private" if request.private else "shared"
        return {
            "id": request.id,
            "kind": kind,
            "load": [seated, request.wheelchairs, request.weight, parties],
            "dropoff": dropoff,
        }

    def _ride(self, request: Request) -> Json:
        party = self._party(request, request.latest_dropoff)
        dropoff = party.pop("dropoff")
        pickup = self._stop(request.origin, request.earliest_pickup, request.latest_pickup, request.service_s)
        return party | {"pickup": pickup, "dropoff": dropoff, "max_ride_s": request.max_ride_s}

    def _rider(self, request: Request, boarded_at: int) -> Json:
        """What is left of the ride limit is part of the latest drop-off."""
        limit = None if request.max_ride_s is None else boarded_at + request.max_ride_s
        return self._party(request, _least(request.latest_dropoff, limit))

    def _break(self, name: str, state: VehicleState, pause: Break) -> Json:
        place = None if pause.anywhere else _place_of(state, pause)
        begins = self._stop(place, max(pause.earliest, self._ready_at(state)), pause.latest, pause.duration_s)
        ends = self._stop(place, None, None, 0)
        return {"id": name, "kind": "break", "load": [0, 0, 0, 0], "pickup": begins, "dropoff": ends, "max_ride_s": 0}

    def _vehicle(self, state: VehicleState) -> Json:
        vehicle, first_break = state.vehicle, len(self._rides)
        may_serve = [at for at, request in enumerate(self._rides) if _may_serve(state, request)]
        may_serve += [at for at, (own, _) in enumerate(self._breaks.values(), first_break) if own is state]
        riders = [self._rider(self._riders[name], at) for name, at in state.on_board.items() if name in self._riders]
        weight = MOST_WEIGHT if vehicle.max_weight is None else vehicle.max_weight
        return {
            "shifts": [[vehicle.id, vehicle.shift_start]],
            "room": [vehicle.seats, vehicle.wheelchairs, weight, vehicle.max_parties],
            "may_serve": may_serve,
            "on_board": riders,
            "reach": self._reach(state),
            "leave_by": self._leave_by(state),
        }

    def _ready_at(self, state: VehicleState) -> int:
        return max(
            state.free_at if state.ready_at is None else state.ready_at, state.vehicle.shift_start, self._limits.now
        )

    def _reach(self, state: VehicleState) -> list[int]:
        """Returns when the vehicle could first be at each place, going straight there."""
        leaves = max(state.free_at, self._ready_at(state))
        drives = self._atlas.seconds(self._atlas.numbers[state.place], self._numbers).tolist()
        return [
            self._ready_at(state) if place == state.place else self._arrival(leaves, drive)
            for place, drive in zip(self._places, drives, strict=True)
        ]

    def _leave_by(self, state: VehicleState) -> list[int]:
        """Returns the latest end of a service at each place, from which the vehicle gets to its end in time."""
        vehicle = state.vehicle
        ends_by = _least(vehicle.shift_end, state.route_ends_by if vehicle.max_route_s is not None else None) or 0
        if vehicle.end is None:
            return [ends_by] * len(self._places)
        drives = self._atlas.seconds(self._numbers, self._atlas.numbers[vehicle.end]).tolist()
        return [
            ends_by if place == vehicle.end else self._departure(ends_by, drive) - self._limits.stop_s
            for place, drive in zip(self._places, drives, strict=True)
        ]

    def _arrival(self, leaves: int, drive: int) -> int:
        if drive >= NEVER:
            return _OUT_OF_REACH
        return leaves + drive if self._limits.traffic is None else self._limits.traffic.arrival(leaves, drive)

    def _departure(self, arrives: int, drive: int) -> int:
        if drive >= NEVER:
            return -_OUT_OF_REACH
        return arrives - drive if self._limits.traffic is None else self._limits.traffic.departure(arrives, drive)

    def _travel(self) -> list[list[int | None]]:
        """Under traffic, each leg gets the fastest pace of the time in which the instance's stops can lie."""
        table = self._atlas.seconds(self._numbers[:, None], self._numbers)
        if (traffic := self._limits.traffic) is not None:
            table = np.where(table < NEVER, traffic.least_seconds(table, *self._span()), NEVER)
        for via in range(len(table)):  # rounding may have broken the triangle inequality by a second
            table = np.minimum(table, table[:, via, None] + table[via])
        return [[None if seconds >= NEVER else seconds for seconds in row] for row in table.tolist()]

    def _span(self) -> tuple[int, int]:
        now, closing = self._limits.now, max((state.vehicle.shift_end for state in self._limits.vehicles), default=0)
        opens = [now if request.earliest_pickup is None else request.earliest_pickup for request in self._rides]
        closes = [_least(closing, _latest_dropoff(request)) or 0 for request in self._rides]
        opens += [*(pause.earliest for _, pause in self._breaks.values()), *[now] * len(self._riders)]
        closes += [*(pause.latest for _, pause in self._breaks.values()), *[closing] * len(self._riders)]
        return max(min(opens, default=now), now), max(closes, default=now)

    def _relaxed(self) -> list[Rule]:
        """Returns the rules that bear on these rides and that the instance does not state in full."""
        limits, requests = self._limits, [*self._rides, *self._riders.values()]
        breaks = breaks_by_name(limits)
        is_relaxed: dict[Rule, bool] = {
            "max_stops": any(request.max_stops is not None for request in requests),
            "budget": limits.shares_costs,
            "breaks": len(self._breaks) < len(breaks) or any(pause.anywhere for _, pause in breaks.values()),
            "max_route_s": any(
                one.vehicle.max_route_s is not None and one.route_ends_by is None for one in limits.vehicles
            ),
            "stop_s": bool(limits.stop_s and self._breaks),
            "traffic": limits.traffic is not None,
        }
        return [rule for rule in is_relaxed if is_relaxed[rule]]


def compacted(content: Json) -> Json:
    """Leaves out the vehicles' times that bind nothing, and then makes one entry of the shifts that are alike."""
    entries: dict[str, Json] = {}
    for vehicle in content["vehicles"]:
        opens, closes = _times_by_place(content, vehicle)
        reach = [None if time <= first else time for time, first in zip(vehicle["reach"], opens, strict=True)]
        leave_by = [None if time >= last else time for time, last in zip(vehicle["leave_by"], closes, strict=True)]
        entry = vehicle | {"shifts": [], "reach": reach, "leave_by": leave_by}
        entries.setdefault(json.dumps(entry), entry)["shifts"] += vehicle["shifts"]
    return content | {"vehicles": list(entries.values())}


def _times_by_place(content: Json, vehicle: Json) -> tuple[list[int], list[int]]:
    """Returns, for each place, a time before which this vehicle starts no service there, and one by which all end.

    A drop-off comes after its pickup, and so is in reach if that is.
    """
    opens, closes = [NEVER] * len(content["places"]), [-NEVER] * len(content["places"])
    for ride in [*(content["rides"][at] for at in vehicle["may_serve"]), *vehicle["on_board"]]:
        pickup, dropoff = ride.get("pickup"), ride["dropoff"]
        first = pickup or dropoff
        if first["place"] is None:
            continue
        opens[first["place"]] = min(opens[first["place"]], -NEVER if first["earliest"] is None else first["earliest"])
        ends = NEVER if dropoff["latest"] is None else dropoff["latest"]
        if pickup:
            boards = NEVER if pickup["latest"] is None else pickup["latest"] + pickup["service_s"]
            ends = min(ends, NEVER if ride["max_ride_s"] is None else boards + ride["max_ride_s"])
        closes[dropoff["place"]] = max(closes[dropoff["place"]], ends + dropoff["service_s"])
    return opens, closes


def _may_serve(state: VehicleState, request: Request) -> bool:
    is_open = state.only_for is None or request.id in state.only_for
    has_skills = set(request.needs) <= set(state.vehicle.skills)
    return is_open and has_skills and request.assigned_to in (None, state.vehicle.id)


def _place_of(state: VehicleState, pause: Break) -> Place:
    return pause.place or state.vehicle.start


def _latest_dropoff(request: Request) -> int | None:
    if request.latest_pickup is None or request.max_ride_s is None:
        return request.latest_dropoff
    return _least(request.latest_dropoff, request.latest_pickup + request.service_s + request.max_ride_s)


def _least(*limits: int | None) -> int | None:
    return min((limit for limit in limits if limit is not None), default=None)
