"""Holds every vehicle's route, and the clock."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, NewType

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError
from stp.fleet import measuring
from stp.fleet.arrays import copied, draft_of, empty_state, joined, unused_stops, with_vehicles
from stp.fleet.loads import full_load
from stp.fleet.places import Places
from stp.fleet.record import StopTable
from stp.fleet.ride_specs import RideSpec, ride_for, terms_for
from stp.fleet.roster import Roster
from stp.fleet.route import Route, dropoff_of, head_of, tail_of
from stp.fleet.views import Floats, Ints, Rides, Shifts, Stops
from stp.kernel.data import costs
from stp.kernel.data.state import AT_ONCE, BREAK, IN_WINDOW, MANY, NONE, RESUME, ROW, Ride, State, Terms, Travel
from stp.kernel.realtime import horizon
from stp.kernel.route import checkpoint, routes, waiting
from stp.kernel.search import insertion
from stp.model import Break, Objective, Request, Vehicle
from stp.model.driving import PLAIN, Driving
from stp.model.vehicle import break_order, with_placed_breaks
from stp.travel import NEVER, Atlas, Network, Place, atlas_of

_FEWEST_PAIRS = 64

Plan = NewType("Plan", NDArray[Any])
"""A plan is the order of every route at one moment, as each stop's successor."""


class Diversions(NamedTuple):
    """Holds the vehicles that could turn: their old heads, and where and when they meant to arrive."""

    heads: NDArray[Any]
    targets: Ints
    planned: Ints


class Fleet:
    """Holds the routes of all vehicles in the kernel's arrays.

    A route runs from its head, the last fixed stop, to its tail, the end of the shift. The stops behind the heads are
    moved out of the arrays, so that those stay small.
    """

    def __init__(
        self, network: Network, vehicles: Sequence[Vehicle], objective: Objective = "served", driving: Driving = PLAIN
    ) -> None:
        self.network, self.objective, self.driving = network, objective, driving
        self.places, self.roster = Places(atlas_of(network)), Roster()
        self.state = empty_state(self.places, objective, driving)
        self.past: tuple[Any, ...] = ()  # nested pairs of the earlier past and some rows, which copies can share
        self.has_arrivals = False  # whether any rider so far has named only an arrival
        self.is_disrupted = False  # whether anything so far can have relaxed a limit, or a vehicle is tracked
        self.diversions: Diversions | None = None  # set only while a decision is made
        self.column_pool: Mapping[int, Sequence[Sequence[int]]] = {}  # by vehicle; see algorithms/column_pool.py
        self._is_plain = objective in ("served", "distance")
        self.saved: tuple[State, Roster, tuple[Any, ...], Any, State] | None = None
        self.add_vehicles(vehicles)

    # Reading the fleet

    @property
    def now(self) -> int:
        return int(self.state.counters["now"][0])

    @property
    def atlas(self) -> Atlas:
        return self.places.atlas

    @property
    def size(self) -> int:
        """Returns the number of vehicles, where each shift counts as one."""
        return len(self.roster.ids)

    @property
    def first_ride(self) -> int:
        """Returns the first stop number that belongs to a ride. The vehicles' heads and tails come before it."""
        return head_of(self.size)

    @property
    def room(self) -> int:
        """Returns how many stops the arrays have room for. A copy takes time in proportion."""
        return len(self.state.stops)

    @property
    def shares_costs(self) -> bool:
        """Says whether riders share costs. Dropping a ride can then make a plan infeasible, as the others pay more."""
        return str(self.objective) == "shared_cost"

    @property
    def more_rides_may_help(self) -> bool:
        """Says whether more rides could make an infeasible plan feasible, so that a proof on some must relax that.

        They could do so by sharing costs, or by taking a floating break elsewhere.
        """
        return self.shares_costs or bool(self.stops(self.movable()).floats.any())

    @property
    def most_per_gap(self) -> int:
        """Returns how many other stops may come between two stops of a given sequence, or MANY without sequences."""
        return int(self.state.counters["most_per_gap"][0])

    @property
    def has_sequences(self) -> bool:
        """Says whether the pinned rides are given sequences, with a fixed order and few stops between them."""
        return self.most_per_gap < MANY

    def stops(self, stops: Any) -> Stops:
        """Returns a view of one stop, or of an array of them."""
        return Stops(self, stops)

    def rides(self, rides: Any) -> Rides:
        """Returns a view of one ride, or of an array of them."""
        return Rides(self, rides)

    def shifts(self, vehicles: Any = None) -> Shifts:
        """Returns a view of these vehicles' shifts, and by default of all."""
        return Shifts(self, np.arange(self.size) if vehicles is None else vehicles)

    def seconds(self, origins: Any, destinations: Any) -> Ints:
        """Returns the travel times between places without traffic. None is needed to or from an open end."""
        return measuring.seconds(self._travel_for(origins, destinations), origins, destinations)

    def km(self, origins: Any, destinations: Any) -> Floats:
        return measuring.km(self._travel_for(origins, destinations), origins, destinations)

    def arrivals(self, leaves: Any, origins: Any, destinations: Any) -> Ints:
        """Returns when vehicles that leave at these times arrive, with time-dependent travel times."""
        return measuring.arrivals(self.state.traffic, leaves, self.seconds(origins, destinations))

    def time_range(self, origins: Any, destinations: Any, opens: Any, closes: Any) -> tuple[Ints, Ints]:
        """Returns the least and the most that each drive can take, if it lies wholly between these times."""
        return measuring.time_range(self.state.traffic, self.seconds(origins, destinations), opens, closes)

    def _travel_for(self, *places: Any) -> Travel:
        """Returns the kernel's travel, once it reaches these places."""
        if not self.places.has_all_travel:
            self.state = self.places.admit(np.concatenate([np.ravel(part) for part in places]), self.state)
        return self.state.travel

    def routed_stops(self) -> Ints:
        """Returns every stop that is in a route, including the heads and the tails."""
        return np.flatnonzero(self.state.stops["vehicle"] != NONE)

    def movable(self) -> Ints:
        """Returns the rides that are in a route, and whose pickups are not fixed."""
        first = self.first_ride
        return first + 2 * np.flatnonzero(self.state.stops["vehicle"][first::2] != NONE)

    def on_board(self) -> Ints:
        """Returns the rides whose pickups are fixed, and whose drop-offs are not."""
        first = self.first_ride
        is_routed = self.state.stops["vehicle"][first:] != NONE
        return first + 2 * np.flatnonzero(is_routed[1::2] & ~is_routed[::2])

    def ride_of_request(self, number: int) -> int | None:
        """Returns an accepted request's ride, or None once its vehicle has left for the drop-off."""
        dropoffs = self.state.stops[1::2]
        found = np.flatnonzero((dropoffs["request"] == number) & (dropoffs["vehicle"] != NONE))
        return 2 * int(found[0]) if len(found) else None

    def route(self, vehicle: int, plan: Plan | None = None) -> Route:
        """Returns the vehicle's present route, or the one that it has in the given plan."""
        if plan is None:
            return Route.along(self.path(vehicle).tolist())
        stops, at = [], plan.item(head_of(vehicle))
        while at != tail_of(vehicle):
            stops.append(at)
            at = plan.item(at)
        return Route(vehicle, tuple(stops))

    def path(self, vehicle: int) -> Ints:
        """Returns the stops of the vehicle's present route, including the head and the tail."""
        stops = np.empty(len(self.state.stops), np.int64)
        return stops[: routes.list_path(self.state, vehicle, stops)].copy()

    def plan(self) -> Plan:
        return Plan(self.state.stops["next"].astype(np.int64))

    def differing(self, plan: Plan) -> list[int]:
        """Returns the vehicles whose present routes are not as in that plan."""
        stops = self.state.stops
        return np.unique(stops["vehicle"][(stops["next"] != plan) & (stops["vehicle"] != NONE)]).tolist()

    def costs(self) -> Floats:
        """Returns what the objective charges for each route from its head on."""
        charged = np.empty(self.size)
        costs.route_costs(self.state, charged)
        return charged

    def record(self, handed_over: StopTable | None = None) -> StopTable:
        """Returns every stop, past and planned, by vehicle and in driving order. Give it any that were handed over."""
        planned = np.empty(len(self.state.stops), ROW)
        count = horizon.list_plan(self.state, planned)
        table = StopTable.of(joined([*self._past_rows(), planned[:count]]))
        return (table if handed_over is None else handed_over.followed_by(table)).corrected().by(self.roster.ranks())

    def stops_to_come(self) -> StopTable:
        """Returns the stops that are planned and not fixed."""
        draft = draft_of(self.state)
        draft.stops["kind"][head_of(np.arange(self.size))] = RESUME  # a head of that kind is not listed
        planned = np.empty(len(draft.stops), ROW)
        return StopTable.of(planned[: horizon.list_plan(draft, planned)]).by(self.roster.ranks())

    def driving_s(self) -> int:
        """Returns the seconds of driving from the heads on, without traffic."""
        stops = self.state.stops
        drives = stops["drive"] * (stops["vehicle"] != NONE)
        return int(drives.sum() - drives[: self.first_ride : 2].sum())

    # Changing the routes

    def insert(self, ride: int, only: int = NONE, choice: int = insertion.CHEAPEST) -> tuple[int, int, int]:
        """Inserts the ride into the routes as they are, or into that of vehicle `only`.

        It returns the vehicle, or NONE if the ride fits nowhere, and the times of the pickup and the drop-off.
        """
        return insertion.insert(self.state, ride, only, choice)

    def set_routes(self, orders: Iterable[Route]) -> bool:
        """Times these routes and adopts them all, unless one is infeasible. It returns whether it did.

        A ride that was in one of these vehicles' routes and is not listed is left out.
        """
        draft = draft_of(self.state)
        is_feasible = routes.set_routes(draft, np.array([at for route in orders for at in route.path], np.int64))
        if is_feasible:
            waiting.plan_times(draft)
            self.state = draft
        return is_feasible

    def adopt(self, plan: Plan) -> bool:
        """Sets the routes to those of the plan, unless one is infeasible, and returns whether it did."""
        return self.set_routes([self.route(vehicle, plan) for vehicle in self.differing(plan)])

    def become(self, other: "Fleet") -> None:
        """Takes over the routes, the clock and the vehicles of a copy of this fleet."""
        twin = other.copy()
        self.state, self.roster, self.past = twin.state, twin.roster, twin.past
        self.has_arrivals, self.column_pool = self.has_arrivals or twin.has_arrivals, twin.column_pool
        self.is_disrupted |= twin.is_disrupted
        waiting.plan_times(self.state)

    def withdraw(self, ride: int) -> Ints:
        """Takes out a ride whose party has not boarded.

        A floating break for which the route then leaves no time elsewhere stays at its place. It returns those breaks.
        """
        vehicle = int(self.rides(ride).vehicle)
        breaks = np.array([at for at in self.route(vehicle).stops if self.stops(at).floats], np.int64)
        places = self.stops(breaks).place
        is_feasible = horizon.withdraw(self.state, ride)
        if not is_feasible:
            self.state.stops["floats"][breaks], self.state.stops["place"][breaks] = False, places
            if not self.set_routes([self.route(vehicle)]):
                raise RuntimeError("a route became infeasible by losing a ride: travel times are inconsistent")
        waiting.plan_times(self.state)
        return breaks[:0] if is_feasible else self.float_where_possible(breaks[::2])

    def float_where_possible(self, breaks: Ints) -> Ints:
        """Lets each of these anchored breaks float again if its route's order allows that, and returns the others."""
        anchored = []
        for pause in breaks.tolist():
            both = [pause, dropoff_of(pause)]
            self.state.stops["floats"][both] = True
            if not self.set_routes([self.route(int(self.rides(pause).vehicle))]):
                self.state.stops["floats"][both] = False
                anchored.append(pause)
        # One break that floats can be what lets another do so.
        return breaks if len(anchored) == len(breaks) else self.float_where_possible(np.array(anchored, np.int64))

    def let_float(self, breaks: Ints) -> None:
        """Takes the breaks that `withdraw` returned out of their route, to be placed anywhere again."""
        route = self.route(int(self.rides(breaks[0]).vehicle))
        for pause in breaks.tolist():
            route = route.without(pause)
        self.set_routes([route])
        self.state.stops["floats"][breaks] = self.state.stops["floats"][dropoff_of(breaks)] = True

    def narrow_window(self, ride: int, opens: int, closes: int) -> None:
        """Narrows a pickup's time window. The pickup must be planned within the new one."""
        horizon.narrow_window(self.state, ride, opens, closes)

    def pin(self, ride: int, vehicle_id: str | None) -> None:
        """Pins a ride to the vehicle that it is in, or unpins it with None."""
        pinned = NONE if vehicle_id is None else self.roster.numbers[vehicle_id]
        self.state.stops["pinned"][[ride, dropoff_of(ride)]], self.state.counters["has_rules"] = pinned, True
        checkpoint.touch(self.state, int(self.rides(ride).vehicle))

    # Time, rides and vehicles

    def advance(self, now: int) -> None:
        """Moves the clock, which fixes the stops that vehicles have left for."""
        horizon.advance(self.state, now)

    def fix_until_empty(self) -> None:
        """Fixes each route up to where its vehicle is next empty."""
        horizon.fix_until_empty(self.state)

    def spec(self, request: Request, number: int) -> RideSpec:
        """Returns the request in the kernel's terms, under the engine's number for it."""
        places = self.places
        if (origin := places.atlas.numbers.get(request.origin)) is None:
            origin = places.number(request.origin, "origin")
        if (destination := places.atlas.numbers.get(request.destination)) is None:
            destination = places.number(request.destination, "destination")
        ride = ride_for(request, number, origin, destination)
        if AT_ONCE < ride.wanted < IN_WINDOW:
            self.has_arrivals = True
        if self._is_plain and request.max_stops is None and request.assigned_to is None and not request.needs:
            return RideSpec(ride, None)
        # A vehicle that has not joined yet is none of those here.
        pinned = NONE if request.assigned_to is None else self.roster.numbers.get(request.assigned_to, MANY)
        return RideSpec(ride, terms_for(request, pinned, self.roster.bits(request.needs), self.network, self.objective))

    def receive(self, spec: RideSpec, now: int) -> int:
        """Advances the clock, and writes the spec into the arrays as a ride, which it returns.

        Unless the ride joins a route, it is forgotten when the next one comes.
        """
        values, terms = spec
        if not self.places.has_all_travel:
            self.admit([spec])
        while (ride := horizon.receive(self.state, now, values)) == NONE:
            self._make_room(1)
        if terms is not None:
            horizon.write_terms(self.state, ride, terms)
        return ride

    def receive_all(self, specs: Sequence[RideSpec], waiting: Sequence[int] = ()) -> Ints:
        """Writes the specs into the arrays as rides that are in no route yet, and returns them. The clock stays.

        It may overwrite any other ride that is in no route, apart from the `waiting` ones.
        """
        self.admit(specs)
        self.reserve(len(specs) + len(waiting))
        unused = 2 * np.flatnonzero(self.state.stops["vehicle"][1::2] == NONE)
        rides = (np.setdiff1d(unused, waiting) if waiting else unused)[: len(specs)]
        for ride, (values, terms) in zip(rides.tolist(), specs, strict=True):
            horizon.write_ride(self.state, ride, values)
            if terms is not None:
                horizon.write_terms(self.state, ride, terms)
        return rides

    @property
    def has_room(self) -> bool:
        """Says whether the arrays can receive another ride."""
        return bool(self.state.counters["room"][0])

    def ensure_room(self) -> None:
        if not self.has_room:
            self._make_room(1)

    def reserve(self, count: int) -> None:
        """Makes sure of room in the arrays for so many rides, or for twice as many moves in the log."""
        if self.state.counters["room"][0] < count:
            self._make_room(count)
        self.state.counters["room"] -= count

    def admit(self, specs: Sequence[RideSpec]) -> None:
        """Works out travel to these rides' places, where that is done only for the places in play."""
        self._travel_for([place for ride, _ in specs for place in (ride.origin, ride.destination)] or NONE)

    def admit_places(self, places: Ints) -> None:
        """Works out travel to these places, where that is done only for the places in play."""
        self._travel_for(places)

    def add_vehicles(self, vehicles: Sequence[Vehicle]) -> None:
        """Adds vehicles with their breaks, which gives the rides other numbers. If it raises, the fleet is spoilt."""
        first, vehicles = self.size, [with_placed_breaks(self.network, one, self.driving) for one in vehicles]
        self.enrol(vehicles)
        if not routes.set_routes(self.state, np.arange(head_of(first), self.first_ride, dtype=np.int64)):
            name = next(self.roster.ids[at] for at in range(first, self.size) if not self.set_routes([Route(at)]))
            raise InputError(f"vehicle {name!r}: in this traffic it cannot get to its end within its shift", "end")
        self._make_room(1)
        for number, vehicle in enumerate(vehicles, first):
            if vehicle.breaks:
                self._add_breaks(number, vehicle)

    def enrol(self, vehicles: Sequence[Vehicle]) -> None:
        """Adds vehicles without giving them routes."""
        self.roster = self.roster.joined_by(vehicles)
        self.state = with_vehicles(self.state, self.places, self.roster, self.objective)
        self._travel_for(self.state.stops["place"][: self.first_ride])

    def break_spec(self, number: int, position: int, place: Place | None = None) -> RideSpec:
        """Returns one of a vehicle's breaks as a ride that fills the vehicle and goes nowhere."""
        vehicle = self.roster.vehicles[number]
        pause = vehicle.breaks[position]
        at = self.places.number(place or pause.place or vehicle.start)
        times = (pause.earliest, pause.latest, -NEVER, NEVER, 0, pause.duration_s)
        return RideSpec(Ride(-2 - position, at, at, *times, full_load(vehicle), 0, IN_WINDOW), Terms(number))

    def mark_breaks(self, rides: Ints, breaks: Sequence[Break]) -> None:
        """Turns the rides that were written from `break_spec` into these breaks."""
        stops, resumes = self.state.stops, dropoff_of(rides)
        stops["kind"][rides], stops["kind"][resumes] = BREAK, RESUME
        stops["dwell"][rides] = stops["dwell"][resumes] = np.maximum(self.driving.stop_s - stops["service"][rides], 0)
        stops["floats"][rides] = stops["floats"][resumes] = [pause.anywhere for pause in breaks]

    def _add_breaks(self, number: int, vehicle: Vehicle) -> None:
        try:
            order = break_order(self.network, vehicle, self.driving)
        except InputError as error:
            raise InputError(f"vehicle {vehicle.id!r}: {error}", error.field) from None
        rides = self.receive_all([self.break_spec(number, position) for position in order])
        self.mark_breaks(rides, [vehicle.breaks[position] for position in order])
        if not self.set_routes([Route.one_by_one(number, rides.tolist())]):
            raise InputError(f"vehicle {vehicle.id!r}: cannot take its breaks within its shift", "breaks")

    def tabulate(self, most_places: int) -> None:
        """Puts the travel times into a table, if there are few enough places. That pays in a long search."""
        if self.places.has_all_travel:
            self.state = self.state.replace(travel=measuring.travel_of(self.atlas, most_places))

    def tabulated_for(self, rides: Ints) -> "Fleet":
        """Returns a view for a solver, which shares this fleet's arrays and looks travel times up in a table.

        The table covers the vehicles, the riders on board and these rides, and no other rides.
        """
        stops = np.concatenate([np.arange(self.first_ride), dropoff_of(self.on_board()), rides, dropoff_of(rides)])
        places, twin = np.append(self.stops(stops).place, self.shifts().home), copy.copy(self)
        twin.state, twin.places = (
            self.state.replace(travel=measuring.tabulated(self.state.travel, places)),
            self.places.frozen(),
        )
        return twin

    def _make_room(self, rides: int) -> None:
        """Empties the log and makes sure of unused pairs of stops, so that many rides can come without a check."""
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

    def past_stops(self) -> StopTable:
        """Returns the stops behind the heads that have not been handed over, with any retractions among them."""
        return StopTable.of(joined(self._past_rows()))

    def hand_over_past(self) -> StopTable:
        """Returns the stops behind the heads, in the order in which they were fixed. The fleet then forgets them."""
        table = self.past_stops()
        self.past, self.state.counters["logged"] = (), 0
        return table

    def take_back_past(self, handed_over: StopTable) -> None:
        """Holds the stops that were handed over again, ahead of any that have been fixed since."""
        self.past = ((), handed_over.followed_by(self.hand_over_past()).as_rows())

    # Copies and checkpoints

    def copy(self) -> "Fleet":
        state, twin = self.state, copy.copy(self)
        log, logged = np.empty_like(state.log), state.counters["logged"][0]
        log[:logged].view(np.uint8)[:] = state.log[:logged].view(np.uint8)
        twin.state, twin.saved = draft_of(state, log=log), None
        return twin

    def detached(self) -> "Fleet":
        """Returns a copy for another thread, which can reach only the places that are in play."""
        twin = self.copy()
        twin.places = self.places.frozen()
        return twin

    def apart(self) -> "Fleet":
        """Returns a copy for another thread, which can take new places too while this fleet goes on."""
        twin = self.copy()
        twin.places = self.places.apart()
        twin.admit([])
        return twin

    def checkpoint(self) -> None:
        """Remembers the fleet as it is. If this is interrupted, it can be done again."""
        state, saved = self.state, self.saved
        if saved is not None and checkpoint.checkpoint(state, saved[0]):
            self.saved = (saved[0], self.roster, self.past, self.column_pool, state)
            return
        self.saved = None
        state.vehicles["is_dirty"], state.counters["first_dirty"] = False, NONE
        state.vehicles["dirty_from"], state.vehicles["newly_fixed"] = NONE, 0
        self.saved = (draft_of(state), self.roster, self.past, self.column_pool, state)

    def roll_back(self) -> None:
        """Restores the last checkpoint. Rows are only ever added to a log, so the log of that time still serves."""
        assert self.saved is not None
        arrays, self.roster, self.past, self.column_pool, then = self.saved
        self.diversions = None
        state = draft_of(arrays, log=then.log, travel=then.travel, traffic=then.traffic)
        if len(state.summaries):
            checkpoint.summarise_all(state)
        self.state = state

    def changed(self) -> list[int]:
        """Returns the vehicles whose routes have changed since the last checkpoint."""
        return np.flatnonzero(self.state.vehicles["is_dirty"]).tolist()
