"""The owner of the kernel's arrays, and the way into them from Python."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.kernel import horizon, routes
from stp.kernel.state import COUNTERS, END, NONE, ROW, START, STOP, VEHICLE, Ride, State, Travel
from stp.model import STOP_KINDS, Request, Stop, Vehicle
from stp.model.scenario import locate
from stp.travel import NEVER, Network

_FEWEST_PAIRS = 64


class Fleet:
    """Every vehicle's route. What lies behind the heads is moved out of the arrays, so they stay small."""

    def __init__(self, network: Network, vehicles: Sequence[Vehicle], objective: str = "served") -> None:
        self.network, self.objective = network, objective
        self.vehicle_ids = [vehicle.id for vehicle in vehicles]
        count = len(vehicles)
        stops = _unused_stops(2 * count)
        heads, tails = stops[0::2], stops[1::2]
        heads["kind"], tails["kind"] = START, END
        heads["vehicle"] = np.arange(count)
        heads["place"] = network._positions([vehicle.start for vehicle in vehicles])
        heads["start"] = [vehicle.shift_start for vehicle in vehicles]
        tails["place"] = [NONE if vehicle.end is None else network._index[vehicle.end] for vehicle in vehicles]
        tails["earliest"] = -NEVER
        tails["latest"] = [vehicle.shift_end for vehicle in vehicles]
        tails["limit"] = [NEVER if vehicle.max_route_s is None else vehicle.max_route_s for vehicle in vehicles]
        heads["latest"] = NEVER
        records = np.zeros(count, VEHICLE)
        records["seats"] = [vehicle.seats for vehicle in vehicles]
        records["per_km"] = 1.0
        counters = np.zeros(1, COUNTERS)
        counters["now"], counters["cursor"], counters["by_km"] = -NEVER, 2 * count, objective != "served"
        self.state = State(stops, records, counters, Travel(*network._geometry))
        routes.set_routes(self.state, np.arange(2 * count, dtype=np.int64))
        self._log = np.empty(0, ROW)
        self._past: tuple[NDArray[Any], ...] = ()
        self._room = 0
        self._receive = horizon.receive.load()

    @property
    def now(self) -> int:
        return int(self.state.counters["now"][0])

    @property
    def first_ride(self) -> int:
        return 2 * len(self.vehicle_ids)

    def copy(self) -> "Fleet":
        twin = copy.copy(self)
        twin.state = self.draft()
        twin._log = self._log.copy()
        return twin

    def draft(self) -> State:
        """A copy of the routes to try changes on. To adopt them, assign it to `state`."""
        stops, vehicles, counters, travel = self.state
        return State(_copied(stops), _copied(vehicles), _copied(counters), travel)

    def ride(self, request: Request, number: int) -> Ride:
        origin, destination = locate(self.network, request)
        return Ride(
            number,
            origin,
            destination,
            -NEVER if request.earliest_pickup is None else request.earliest_pickup,
            NEVER if request.latest_pickup is None else request.latest_pickup,
            -NEVER if request.earliest_dropoff is None else request.earliest_dropoff,
            NEVER if request.latest_dropoff is None else request.latest_dropoff,
            NEVER if request.max_ride_s is None else request.max_ride_s,
            request.service_s,
            request.passengers,
            0.0,
        )

    def receive(self, ride: Ride, now: int) -> int:
        """Advances the clock and returns the ride's pickup. Unless it joins a route, it is forgotten."""
        if not self._room:
            self._make_room(1)
        self._room -= 1
        return self._receive(self.state, self._log, now, ride)

    def receive_all(self, rides: Sequence[Ride]) -> list[int]:
        """Like `receive` for many rides at once, with the clock as it is."""
        self._make_room(len(rides))
        self._room -= len(rides)
        unused = np.flatnonzero(self.state.stops["vehicle"][1::2] == NONE)
        pickups: list[int] = (2 * unused[: len(rides)]).tolist()
        for pickup, ride in zip(pickups, rides, strict=True):
            horizon.write_ride(self.state, pickup, ride)
        return pickups

    def advance(self, now: int) -> None:
        horizon.advance(self.state, self._log, now)

    def movable(self) -> NDArray[np.int64]:
        """The pickups that are in a route and not yet fixed."""
        return self.first_ride + 2 * np.flatnonzero(self.state.stops["vehicle"][self.first_ride :: 2] != NONE)

    def route(self, vehicle: int) -> list[int]:
        """The vehicle's stops from its head to its tail."""
        following, route = self.state.stops["next"], [2 * vehicle]
        while route[-1] != 2 * vehicle + 1:
            route.append(int(following[route[-1]]))
        return route

    def set_routes(self, orders: Iterable[Sequence[int]]) -> bool:
        """Adopts routes that each run from a head to its tail, unless one of them is infeasible."""
        draft = self.draft()
        feasible = routes.set_routes(draft, np.array([at for order in orders for at in order], dtype=np.int64))
        if feasible:
            self.state = draft
        return feasible

    def withdraw(self, number: int) -> bool:
        """Takes out an accepted request, unless its party has boarded."""
        stops = self.state.stops
        found = np.flatnonzero((stops["request"][1::2] == number) & (stops["vehicle"][1::2] != NONE))
        if not len(found):
            return False
        pickup = 2 * int(found[0])
        start, service = stops["start"][pickup], stops["service"][pickup]
        if self.now > start and self.now >= start + service:
            return False
        draft = self.draft()
        if not horizon.withdraw(draft, pickup):
            raise RuntimeError("a route became infeasible by losing a ride: travel times are inconsistent")
        self.state = draft
        return True

    def rows(self) -> NDArray[Any]:
        """Every stop, past and planned, by vehicle and in driving order."""
        planned = np.empty(len(self.state.stops), ROW)
        planned = planned[: horizon.list_plan(self.state, planned)]
        rows = _joined([*self._past, self._log[: self.state.counters["logged"][0]], planned])
        return rows.take(np.argsort(rows["vehicle"], kind="stable"))

    def stops(self, request_ids: Sequence[str]) -> list[Stop]:
        return named_stops(self.rows(), self.network, self.vehicle_ids, request_ids)

    def _make_room(self, rides: int) -> None:
        """Empties the log and sees to unused pairs, so that many more rides can come without a check."""
        stops, counters = self.state.stops, self.state.counters
        if logged := counters["logged"][0]:
            self._past += (self._log[:logged],)
            counters["logged"] = 0
        unused = int(np.count_nonzero(stops["vehicle"][1::2] == NONE))
        wanted = max(rides, _FEWEST_PAIRS, len(stops) // 2 - unused)
        if unused < wanted:
            self.state = self.state._replace(stops=_joined([stops, _unused_stops(4 * wanted - 2 * unused)]))
            unused = 2 * wanted
        self._log = np.empty(len(self.state.stops), ROW)
        self._room = unused


def named_stops(
    rows: NDArray[Any], network: Network, vehicle_ids: Sequence[str], request_ids: Sequence[str]
) -> list[Stop]:
    return [
        Stop(
            vehicle_ids[vehicle],
            STOP_KINDS[kind],
            None if request == NONE else request_ids[request],
            network.places[place],
            *times_and_load,
        )
        for vehicle, kind, request, place, *times_and_load in rows.tolist()
    ]


def _unused_stops(count: int) -> NDArray[Any]:
    stops = np.zeros(count, STOP)
    for field in ("next", "previous", "vehicle", "request"):
        stops[field] = NONE
    stops["limit"] = NEVER
    return stops


# NumPy copies records field by field; as bytes they go many times faster.
def _copied(records: NDArray[Any]) -> NDArray[Any]:
    return records.view(np.uint8).copy().view(records.dtype)


def _joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
