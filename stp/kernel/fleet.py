"""The owner of the kernel's arrays, and the way into them from Python."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.kernel import horizon, routes
from stp.kernel.bookings import Booking, ride_of, terms_of
from stp.kernel.costs import route_costs
from stp.kernel.loads import GUARDS, capacity_of
from stp.kernel.state import (
    BREAK,
    BY_KM,
    BY_SHARES,
    BY_TIME,
    COUNTERS,
    END,
    MANY,
    MOVE,
    NONE,
    RESUME,
    ROW,
    START,
    STOP,
    VEHICLE,
    Ride,
    State,
    Terms,
    Travel,
)
from stp.model import STOP_KINDS, Objective, Request, Stop, Vehicle
from stp.travel import NEVER, Network

_FEWEST_PAIRS = 64
_PRICING = {"served": BY_TIME, "distance": BY_KM, "profit": BY_KM, "shared_cost": BY_SHARES}
_new = tuple.__new__


class Move(NamedTuple):
    vehicle: int
    position: int  # in its route, where the head is 0
    place: int
    arrives_at: int


class Fleet:
    """Every vehicle's route. What lies behind the heads is moved out of the arrays, so they stay small."""

    def __init__(self, network: Network, vehicles: Sequence[Vehicle], objective: Objective = "served") -> None:
        self.network, self.objective = network, objective
        self.vehicles: tuple[Vehicle, ...] = ()
        self.vehicle_ids: list[str] = []
        self.numbers: dict[str, int] = {}
        counters = np.zeros(1, COUNTERS)
        counters["now"], counters["pricing"], counters["most_per_gap"] = -NEVER, _PRICING[str(objective)], MANY
        self.state = State(_unused_stops(0), np.zeros(0, VEHICLE), counters, Travel(*network._geometry))
        self._log = np.empty(0, ROW)
        self._past: tuple[Any, ...] = ()  # nested pairs of the earlier past and some rows, which copies can share
        self._room = 0
        self._receive = horizon.receive.load()
        self._is_plain = objective in ("served", "distance")
        self.add_vehicles(vehicles)

    def add_vehicles(self, vehicles: Sequence[Vehicle]) -> None:
        """The rides' indices move up to make way. If it raises, the fleet is spoilt."""
        first, count, old = self.first_ride, len(vehicles), self.state
        new, records = _vehicle_arrays(self.network, vehicles, first)
        if self.objective == "distance":
            records["per_km"] = 1.0
        stops = _joined([old.stops[:first], new, old.stops[first:]])
        if len(old.stops) > first:
            for part in (stops[:first], stops[first + 2 * count :]):
                for field in ("next", "previous"):
                    part[field] += 2 * count * (part[field] >= first)
        old.counters["cursor"] += 2 * count
        self.state = old._replace(stops=stops, vehicles=_joined([old.vehicles, records]))
        self.vehicles += tuple(vehicles)
        self.vehicle_ids = [*self.vehicle_ids, *(vehicle.id for vehicle in vehicles)]
        self.numbers = self.numbers | {vehicle.id: first // 2 + at for at, vehicle in enumerate(vehicles)}
        routes.set_routes(self.state, np.arange(first, first + 2 * count, dtype=np.int64))
        self._make_room(1)
        for number, vehicle in enumerate(vehicles, first // 2):
            if vehicle.breaks:
                self._add_breaks(number, vehicle)

    def _add_breaks(self, number: int, vehicle: Vehicle) -> None:
        bookings = []
        for position, pause in enumerate(vehicle.breaks):
            place, everything = self.network._index[pause.place or vehicle.start], capacity_of(vehicle) - GUARDS
            times = (pause.earliest, pause.latest, -NEVER, NEVER, 0, pause.duration_s)
            bookings.append(Booking(Ride(-2 - position, place, place, *times, everything), Terms(number)))
        begins, stops = np.array(self.receive_all(bookings)), self.state.stops
        stops["kind"][begins], stops["kind"][begins + 1], stops["service"][begins + 1] = BREAK, RESUME, 0
        order = np.array([2 * number, *np.column_stack([begins, begins + 1]).flat, 2 * number + 1], np.int64)
        if not routes.set_routes(self.state, order):
            raise InputError(f"vehicle {vehicle.id!r}: cannot take its breaks within max_route_s", "max_route_s")

    @property
    def now(self) -> int:
        return int(self.state.counters["now"][0])

    @property
    def first_ride(self) -> int:
        return 2 * len(self.vehicle_ids)

    @property
    def has_budgets(self) -> bool:
        """If so, dropping a ride can make a plan infeasible, because the others then pay more."""
        return str(self.objective) == "shared_cost"

    @property
    def has_sequences(self) -> bool:
        """If so, the pinned rides keep their order, and the stops between two of theirs are limited."""
        return bool(self.state.counters["most_per_gap"][0] < MANY)

    def copy(self) -> "Fleet":
        twin = copy.copy(self)
        twin.state = self.draft()
        twin._log = self._log.copy()
        return twin

    def draft(self) -> State:
        """A copy of the routes to try changes on. To adopt them, assign it to `state`."""
        stops, vehicles, counters, travel = self.state
        return State(_copied(stops), _copied(vehicles), _copied(counters), travel)

    def booking(self, request: Request, number: int) -> Booking:
        ride = ride_of(request, number, self.network)
        if self._is_plain and request.max_stops is None and request.assigned_to is None:
            return _new(Booking, (ride, None))
        # A vehicle that has not joined yet is none of those here.
        pinned = NONE if request.assigned_to is None else self.numbers.get(request.assigned_to, MANY)
        return Booking(ride, terms_of(request, pinned, self.network, self.objective))

    def receive(self, booking: Booking, now: int) -> int:
        """Advances the clock and returns the ride's pickup. Unless it joins a route, it is forgotten."""
        if not self._room:
            self._make_room(1)
        self._room -= 1
        ride, terms = booking
        pickup = self._receive(self.state, self._log, now, ride)
        if terms is not None:
            horizon.write_terms(self.state, pickup, terms)
        return pickup

    def receive_all(self, bookings: Sequence[Booking]) -> list[int]:
        """Like `receive` for many rides at once, with the clock as it is."""
        if self._room < len(bookings):
            self._make_room(len(bookings))
        self._room -= len(bookings)
        unused = np.flatnonzero(self.state.stops["vehicle"][1::2] == NONE)
        pickups: list[int] = (2 * unused[: len(bookings)]).tolist()
        for pickup, (ride, terms) in zip(pickups, bookings, strict=True):
            horizon.write_ride(self.state, pickup, ride)
            if terms is not None:
                horizon.write_terms(self.state, pickup, terms)
        return pickups

    def advance(self, now: int) -> None:
        horizon.advance(self.state, self._log, now)

    def fix_until_empty(self) -> None:
        horizon.fix_until_empty(self.state, self._log)

    def costs(self) -> NDArray[np.float64]:
        """What the objective charges for each route from its head on."""
        costs = np.empty(len(self.vehicles))
        route_costs(self.state, costs)
        return costs

    def movable(self) -> NDArray[np.int64]:
        """The pickups that are in a route and not yet fixed."""
        return self.first_ride + 2 * np.flatnonzero(self.state.stops["vehicle"][self.first_ride :: 2] != NONE)

    def route(self, vehicle: int, following: NDArray[Any] | None = None) -> list[int]:
        """The vehicle's stops from its head to its tail: the present ones, or by another array of `next`."""
        following, route = self.state.stops["next"] if following is None else following, [2 * vehicle]
        while route[-1] != 2 * vehicle + 1:
            route.append(int(following[route[-1]]))
        return route

    def describe(self, route: Sequence[int]) -> list[int]:
        """A route in terms that outlast the arrays: its vehicle, then 2 × request for a pickup, + 1 for its end."""
        inner = np.array(route[1:-1], np.int64)
        return [route[0] // 2, *(2 * self.state.stops["request"][inner] + inner % 2).tolist()]

    def recall(self, described: Iterable[Sequence[int]], waiting: Iterable[int]) -> Iterator[list[int]]:
        """Described routes as they would be now, without the stops that are fixed or gone.

        Their rides are those in the routes and those `waiting`. A route is skipped unless it has just the drop-offs
        that it needs.
        """
        stops, waiting = self.state.stops, np.fromiter(waiting, np.int64)
        routed = self.first_ride + np.flatnonzero(stops["vehicle"][self.first_ride :] != NONE)
        known, where = np.concatenate([routed, waiting, waiting + 1]), {}
        for at, request, pinned in zip(
            known.tolist(), *(stops[field][known].tolist() for field in ("request", "pinned")), strict=True
        ):
            where[2 * request + at % 2, pinned if request < 0 else NONE] = at  # breaks are numbered by vehicle
        open_stops = set(known.tolist())
        for vehicle, *names in described:
            inner = [where[key] for name in names if (key := (name, vehicle if name < 0 else NONE)) in where]
            on_board = [at for at in self.route(vehicle)[1:-1] if at % 2 and at - 1 not in open_stops]
            if {at for at in inner if at % 2} == {*on_board, *(at + 1 for at in inner if at % 2 == 0)}:
                yield [2 * vehicle, *inner, 2 * vehicle + 1]

    def changed_routes(self, following: NDArray[Any]) -> list[int]:
        """The vehicles whose routes differ from those in another array of `next`."""
        stops = self.state.stops
        return np.unique(stops["vehicle"][(stops["next"] != following) & (stops["vehicle"] != NONE)]).tolist()

    def adopt(self, following: NDArray[Any]) -> bool:
        return self.set_routes([self.route(vehicle, following) for vehicle in self.changed_routes(following)])

    def set_routes(self, orders: Iterable[Sequence[int]]) -> bool:
        """Adopts routes that each run from a head to its tail, unless one of them is infeasible.

        A ride that was in one of these vehicles and is not listed is left out.
        """
        draft = self.draft()
        feasible = routes.set_routes(draft, np.array([at for order in orders for at in order], dtype=np.int64))
        if feasible:
            self.state = draft
        return feasible

    def plan_moves(self, moves: Sequence[Move]) -> None:
        """At most one for each vehicle. One that does not fit is skipped."""
        rides = [
            Ride(NONE, move.place, move.place, -NEVER, NEVER, move.arrives_at, NEVER, NEVER, 0, 0) for move in moves
        ]
        for move, pickup in zip(moves, self.receive_all([Booking(ride, None) for ride in rides]), strict=True):
            self.state.stops["kind"][pickup + 1] = MOVE
            route = self.route(move.vehicle)
            self.set_routes([[*route[: move.position + 1], pickup + 1, *route[move.position + 1 :]]])

    def drop_moves(self) -> None:
        """Takes out the moves that no vehicle has left for."""
        rides = self.state.stops[self.first_ride :]
        planned = np.flatnonzero((rides["kind"] == MOVE) & (rides["vehicle"] != NONE))
        moves, vehicles = set((self.first_ride + planned).tolist()), rides["vehicle"][planned].tolist()
        if moves and not self.set_routes([at for at in self.route(vehicle) if at not in moves] for vehicle in vehicles):
            raise RuntimeError("a route became infeasible by losing a move: travel times are inconsistent")

    def pickup_of(self, number: int) -> int | None:
        """Where an accepted request is, until its vehicle leaves for the drop-off."""
        stops = self.state.stops
        found = np.flatnonzero((stops["request"][1::2] == number) & (stops["vehicle"][1::2] != NONE))
        return 2 * int(found[0]) if len(found) else None

    def withdraw(self, number: int) -> bool:
        """Takes out an accepted request, unless its party has boarded."""
        stops, pickup = self.state.stops, self.pickup_of(number)
        if pickup is None or self.now > stops["start"][pickup] + stops["service"][pickup]:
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
        parts, past = [planned, self._log[: self.state.counters["logged"][0]]], self._past
        while past:
            past, part = past
            parts.append(part)
        rows = _joined(parts[::-1])
        return rows.take(np.argsort(rows["vehicle"], kind="stable"))

    def stops(self, request_ids: Sequence[str]) -> list[Stop]:
        return named_stops(self.rows(), self.network, self.vehicle_ids, request_ids)

    def _make_room(self, rides: int) -> None:
        """Empties the log and sees to unused pairs, so that many more rides can come without a check."""
        stops, counters = self.state.stops, self.state.counters
        if logged := counters["logged"][0]:
            self._past = (self._past, _copied(self._log[:logged]))
            counters["logged"] = 0
        unused = int(np.count_nonzero(stops["vehicle"][1::2] == NONE))
        wanted = max(rides, _FEWEST_PAIRS, (len(stops) // 2 - unused) // 4)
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


def _vehicle_arrays(network: Network, vehicles: Sequence[Vehicle], first: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Heads and tails for the indices from `first` on, and the vehicles' records."""
    stops = _unused_stops(2 * len(vehicles))
    heads, tails = stops[0::2], stops[1::2]
    heads["kind"], tails["kind"] = START, END
    heads["vehicle"] = tails["vehicle"] = first // 2 + np.arange(len(vehicles))
    heads["next"] = 2 * heads["vehicle"] + 1
    heads["place"] = [network._index[vehicle.start] for vehicle in vehicles]
    heads["start"], heads["latest"] = [vehicle.shift_start for vehicle in vehicles], NEVER
    tails["place"] = [NONE if vehicle.end is None else network._index[vehicle.end] for vehicle in vehicles]
    tails["earliest"], tails["latest"] = -NEVER, [vehicle.shift_end for vehicle in vehicles]
    tails["limit"] = [NEVER if vehicle.max_route_s is None else vehicle.max_route_s for vehicle in vehicles]
    records = np.zeros(len(vehicles), VEHICLE)
    records["capacity"] = [capacity_of(vehicle) for vehicle in vehicles]
    records["per_km"], records["closed_from"] = [vehicle.cost_per_km or 0.0 for vehicle in vehicles], MANY
    return stops, records


def _unused_stops(count: int) -> NDArray[Any]:
    stops = np.zeros(count, STOP)
    for field in ("next", "previous", "vehicle", "request", "pinned"):
        stops[field] = NONE
    stops["limit"] = NEVER
    return stops


# NumPy copies records field by field; as bytes they go many times faster.
def _copied(records: NDArray[Any]) -> NDArray[Any]:
    return records.view(np.uint8).copy().view(records.dtype)


def _joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
