"""Every vehicle's route, and the clock."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, NewType

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.fleet import measuring
from stp.fleet.arrays import copied, draft_of, empty_state, joined, unused_stops, with_vehicles
from stp.fleet.bookings import Booking, ride_for, terms_for
from stp.fleet.loads import full_load
from stp.fleet.record import StopTable
from stp.fleet.route import Route, dropoff_of
from stp.fleet.views import Floats, Ints, Rides, Shifts, Stops
from stp.kernel import checkpoint, costs, horizon, insertion, routes
from stp.kernel.state import BREAK, MANY, NONE, RESUME, ROW, Ride, State, Terms
from stp.model import Objective, Request, Vehicle
from stp.model.vehicle import break_order
from stp.travel import NEVER, Network, atlas_of

_FEWEST_PAIRS = 64
_new = tuple.__new__  # a named tuple's own constructor takes as long as a small insertion

Plan = NewType("Plan", NDArray[Any])
"""The order of every route at one moment."""


class Roster(NamedTuple):
    vehicles: tuple[Vehicle, ...]
    ids: list[str]
    numbers: Mapping[str, int]


class Fleet:
    """What lies behind the heads is moved out of the arrays, so they stay small."""

    def __init__(self, network: Network, vehicles: Sequence[Vehicle], objective: Objective = "served") -> None:
        self.network, self.atlas, self.objective = network, atlas_of(network), objective
        self.roster = Roster((), [], {})
        self.state = empty_state(self.atlas, objective)
        self.past: tuple[Any, ...] = ()  # nested pairs of the earlier past and some rows, which copies can share
        self._is_plain = objective in ("served", "distance")
        self.saved: tuple[State, Roster, tuple[Any, ...], State] | None = None
        self.add_vehicles(vehicles)

    # Looking at it

    @property
    def now(self) -> int:
        return int(self.state.counters["now"][0])

    @property
    def size(self) -> int:
        """The number of vehicles."""
        return len(self.roster.ids)

    @property
    def has_budgets(self) -> bool:
        """If so, dropping a ride can make a plan infeasible, because the others then pay more."""
        return str(self.objective) == "shared_cost"

    @property
    def most_per_gap(self) -> int:
        return int(self.state.counters["most_per_gap"][0])

    @property
    def has_sequences(self) -> bool:
        """If so, the pinned rides keep their order, and the stops between two of theirs are limited."""
        return self.most_per_gap < MANY

    def stops(self, stops: Any) -> Stops:
        return Stops(self, stops)

    def rides(self, rides: Any) -> Rides:
        return Rides(self, rides)

    def shifts(self, vehicles: Any = None) -> Shifts:
        """By default, of all vehicles."""
        return Shifts(self, np.arange(self.size) if vehicles is None else vehicles)

    def seconds(self, origins: Any, destinations: Any) -> Ints:
        """Travel times between places, with none needed to or from an open end."""
        return measuring.seconds(self.state.travel, origins, destinations)

    def km(self, origins: Any, destinations: Any) -> Floats:
        return measuring.km(self.state.travel, origins, destinations)

    def routed_stops(self) -> Ints:
        """With the heads and the tails."""
        return np.flatnonzero(self.state.stops["vehicle"] != NONE)

    def movable(self) -> Ints:
        """The rides that are in a route, and whose pickups are not fixed."""
        first = 2 * self.size
        return first + 2 * np.flatnonzero(self.state.stops["vehicle"][first::2] != NONE)

    def on_board(self) -> Ints:
        """The rides whose pickups are fixed, and whose drop-offs are not."""
        first = 2 * self.size
        is_routed = self.state.stops["vehicle"][first:] != NONE
        return first + 2 * np.flatnonzero(is_routed[1::2] & ~is_routed[::2])

    def ride_of_request(self, number: int) -> int | None:
        """An accepted request's ride, until its vehicle leaves for the drop-off."""
        dropoffs = self.state.stops[1::2]
        found = np.flatnonzero((dropoffs["request"] == number) & (dropoffs["vehicle"] != NONE))
        return 2 * int(found[0]) if len(found) else None

    def route(self, vehicle: int, plan: Plan | None = None) -> Route:
        """The present one, or that of another plan."""
        following = self.state.stops["next"] if plan is None else plan
        stops, at = [], following.item(2 * vehicle)
        while at != 2 * vehicle + 1:
            stops.append(at)
            at = following.item(at)
        return Route(vehicle, tuple(stops))

    def plan(self) -> Plan:
        return Plan(self.state.stops["next"].astype(np.int64))

    def differing(self, plan: Plan) -> list[int]:
        """The vehicles whose routes are not as in that plan."""
        stops = self.state.stops
        return np.unique(stops["vehicle"][(stops["next"] != plan) & (stops["vehicle"] != NONE)]).tolist()

    def costs(self) -> Floats:
        """What the objective charges for each route from its head on."""
        charged = np.empty(self.size)
        costs.route_costs(self.state, charged)
        return charged

    def record(self) -> StopTable:
        """Every stop, past and planned."""
        planned = np.empty(len(self.state.stops), ROW)
        count = horizon.list_plan(self.state, planned)
        return StopTable.of(joined([*self._past_rows(), planned[:count]]))

    # Changing the routes

    def insert(self, ride: int, only: int = NONE, first_fit: bool = False) -> tuple[int, int, int]:
        """Into the routes as they are. Returns the vehicle, or NONE, and the times of the pickup and the drop-off."""
        return insertion.insert(self.state, ride, only, first_fit)

    def set_routes(self, orders: Iterable[Route]) -> bool:
        """Adopts them all, unless one is infeasible. A ride that was in one of them and is not listed is left out."""
        draft = draft_of(self.state)
        is_feasible = routes.set_routes(draft, np.array([at for route in orders for at in route.path], np.int64))
        if is_feasible:
            self.state = draft
        return is_feasible

    def adopt(self, plan: Plan) -> bool:
        return self.set_routes([self.route(vehicle, plan) for vehicle in self.differing(plan)])

    def become(self, other: "Fleet") -> None:
        """Takes over all that a copy has been through."""
        twin = other.copy()
        self.state, self.roster, self.past = twin.state, twin.roster, twin.past

    def withdraw(self, ride: int) -> None:
        """Takes out a ride whose party has not boarded."""
        if not horizon.withdraw(self.state, ride):
            raise RuntimeError("a route became infeasible by losing a ride: travel times are inconsistent")

    # Time, rides and vehicles

    def advance(self, now: int) -> None:
        horizon.advance(self.state, now)

    def fix_until_empty(self) -> None:
        """Fixes each route up to where its vehicle is next empty."""
        horizon.fix_until_empty(self.state)

    def booking(self, request: Request, number: int) -> Booking:
        ride = ride_for(request, number, self.atlas)
        if self._is_plain and request.max_stops is None and request.assigned_to is None:
            return _new(Booking, (ride, None))
        # A vehicle that has not joined yet is none of those here.
        pinned = NONE if request.assigned_to is None else self.roster.numbers.get(request.assigned_to, MANY)
        return Booking(ride, terms_for(request, pinned, self.network, self.objective))

    def receive(self, booking: Booking, now: int) -> int:
        """Advances the clock and returns the ride. Unless it joins a route, it is forgotten when the next comes."""
        values, terms = booking
        while (ride := horizon.receive(self.state, now, values)) == NONE:
            self._make_room(1)
        if terms is not None:
            horizon.write_terms(self.state, ride, terms)
        return ride

    def receive_all(self, bookings: Sequence[Booking]) -> Ints:
        """Like `receive` for many rides at once, with the clock as it is."""
        if self.state.counters["room"][0] < len(bookings):
            self._make_room(len(bookings))
        self.state.counters["room"] -= len(bookings)
        rides = 2 * np.flatnonzero(self.state.stops["vehicle"][1::2] == NONE)[: len(bookings)]
        for ride, (values, terms) in zip(rides.tolist(), bookings, strict=True):
            horizon.write_ride(self.state, ride, values)
            if terms is not None:
                horizon.write_terms(self.state, ride, terms)
        return rides

    def add_vehicles(self, vehicles: Sequence[Vehicle]) -> None:
        """The rides get other numbers. If it raises, the fleet is spoilt."""
        first = self.size
        self.enrol(vehicles)
        routes.set_routes(self.state, np.arange(2 * first, 2 * self.size, dtype=np.int64))
        self._make_room(1)
        for number, vehicle in enumerate(vehicles, first):
            if vehicle.breaks:
                self._add_breaks(number, vehicle)

    def enrol(self, vehicles: Sequence[Vehicle]) -> None:
        """Adds vehicles without giving them routes."""
        known, ids = self.roster, [vehicle.id for vehicle in vehicles]
        numbers = {**known.numbers, **{name: number for number, name in enumerate(ids, self.size)}}
        self.state = with_vehicles(self.state, self.atlas, vehicles, self.objective)
        self.roster = Roster((*known.vehicles, *vehicles), known.ids + ids, numbers)

    def break_booking(self, number: int, position: int) -> Booking:
        """For one of a vehicle's breaks. `mark_breaks` must follow once it is received."""
        vehicle = self.roster.vehicles[number]
        pause = vehicle.breaks[position]
        place = self.atlas.numbers[pause.place or vehicle.start]
        times = (pause.earliest, pause.latest, -NEVER, NEVER, 0, pause.duration_s)
        return Booking(Ride(-2 - position, place, place, *times, full_load(vehicle)), Terms(number))

    def mark_breaks(self, rides: Ints) -> None:
        stops = self.state.stops
        stops["kind"][rides] = BREAK
        stops["kind"][dropoff_of(rides)], stops["service"][dropoff_of(rides)] = RESUME, 0

    def _add_breaks(self, number: int, vehicle: Vehicle) -> None:
        rides = self.receive_all(
            [self.break_booking(number, position) for position in break_order(self.network, vehicle)]
        )
        self.mark_breaks(rides)
        if not self.set_routes([Route.one_by_one(number, rides.tolist())]):
            raise InputError(f"vehicle {vehicle.id!r}: cannot take its breaks within max_route_s", "max_route_s")

    def tabulate(self, most_places: int) -> None:
        """Looks travel times up from now on, if there are few enough places. That pays in a long search."""
        self.state = self.state.replace(travel=measuring.travel_of(self.atlas, most_places))

    def _make_room(self, rides: int) -> None:
        """Empties the log and sees to unused pairs, so that many more rides can come without a check."""
        stops, counters = self.state.stops, self.state.counters
        if logged := counters["logged"][0]:
            self.past = (self.past, copied(self.state.log[:logged]))
            counters["logged"] = 0
        unused = int(np.count_nonzero(stops["vehicle"][1::2] == NONE))
        wanted = max(rides, _FEWEST_PAIRS, (len(stops) // 2 - unused) // 4)
        if unused < wanted:
            stops, unused = joined([stops, unused_stops(4 * wanted - 2 * unused)]), 2 * wanted
        counters["room"] = unused
        self.state = self.state.replace(stops=stops, log=np.empty(len(stops), ROW))

    def _past_rows(self) -> list[NDArray[Any]]:
        parts, past = [self.state.log[: self.state.counters["logged"][0]]], self.past
        while past:
            past, part = past
            parts.append(part)
        return parts[::-1]

    def hand_over_past(self) -> StopTable:
        """The stops behind the heads, which the fleet then forgets."""
        table = StopTable.of(joined(self._past_rows()))
        self.past, self.state.counters["logged"] = (), 0
        return table

    # Copies and checkpoints

    def copy(self) -> "Fleet":
        state, twin = self.state, copy.copy(self)
        log, logged = np.empty_like(state.log), state.counters["logged"][0]
        log[:logged].view(np.uint8)[:] = state.log[:logged].view(np.uint8)
        twin.state = State(copied(state.stops), copied(state.vehicles), copied(state.counters), log, state.travel)
        twin.saved = None
        return twin

    def checkpoint(self) -> None:
        """Remembers the fleet as it is. If this is interrupted, it can be done again."""
        state, saved = self.state, self.saved
        if saved is not None and checkpoint.checkpoint(state, saved[0]):
            self.saved = (saved[0], self.roster, self.past, state)
            return
        self.saved = None
        state.vehicles["is_changed"], state.counters["first_changed"] = False, NONE
        self.saved = (draft_of(state), self.roster, self.past, state)

    def roll_back(self) -> None:
        """To the last checkpoint. Rows are only ever added to a log, so that of the time still serves."""
        assert self.saved is not None
        arrays, self.roster, self.past, then = self.saved
        self.state = draft_of(arrays).replace(log=then.log, travel=then.travel)

    def changed(self) -> list[int]:
        """The vehicles whose routes have changed since the last checkpoint."""
        return np.flatnonzero(self.state.vehicles["is_changed"]).tolist()
