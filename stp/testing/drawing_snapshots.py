"""Drawing a snapshot whose promises can be kept.

Each shift first gets an order of stops with no limits, and is driven through it. Every window, capacity and limit is
then set closely around what that drive has used. So nothing is rejected, and no solver is needed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from math import inf
from typing import Any, Literal, NamedTuple

from hypothesis import strategies as st

from stp.formats.serialised_values import serialise_fields
from stp.model import Break, Request, Vehicle
from stp.model.driving import Driving
from stp.model.traffic import checked_traffic
from stp.model.vehicle_state import VehicleState, breaks_to_take, route_deadline, with_breaks_placed
from stp.snapshots.snapshot import Snapshot
from stp.testing.drawing import NUMBERS, Draft, among, as_call, drafts, one_in, parties, pick
from stp.testing.shift import Shift, Visit
from stp.testing.world import World
from stp.travel import Matrix, Network, Place, Plane

_MOST_RIDES = 5
_NAMES = "ABCDE"
_GRID = [(x, y) for y in range(3) for x in range(4)]
_SKILLS = ("child seat", "permit")

_SLACKS = among(0, 1, 3, 6, 12, 25)
_STOPS = drafts(place=NUMBERS, wait_s=among(0, 0, 0, 2, 6, 15), early_s=_SLACKS, late_s=_SLACKS)
_RIDES = drafts(
    shift=NUMBERS,
    pickup=_STOPS,
    dropoff=_STOPS,
    overtakes=among(0, 0, 1, 1, 2, 3),  # so many stops of the earlier rides come after its pickup
    rides_past=among(0, 1, 2),  # so many of those come before its drop-off
    party=parties(5),
    services=among((0, None), (0, None), (2, None), (4, 0), (0, 3)),
    windows=among("pickup", "pickup", "both", "dropoff", "arrive by"),
    spare_ride_s=among(None, None, 0, 1, 3, 6, 12),
    spare_stops=among(*[None] * 10, 0, 1),
    spare_budget=among(3, 0.5, 0.01),
    term=among(*[None] * 5, "needs", "assigned_to"),
    on_board_s=among(None, None, None, 0, 3, 10),  # how long it has been on board, if its vehicle is under way
    has_come_far=one_in(3),  # on board, it has made a stop and owes something
    is_unplanned=one_in(10),
)
_BREAKS = drafts(
    stop=_STOPS, duration_s=among(3, 7, 11), where=among("anywhere", "at the start", "at its place"), point=NUMBERS
)
_SHIFTS = drafts(
    start=NUMBERS,
    end=st.none() | NUMBERS,
    starts_at=among(0, 0, 0, 0, 15, 40),
    pause_after_last_shift_s=among(*[None] * 10, 0, 10),  # with this, it is a later shift of the vehicle before
    skills=among((), (), (), _SKILLS[:1], _SKILLS[1:], _SKILLS),
    cost_per_km=among(1, 2),
    free_in_s=among(None, None, None, 0, 4, 12, -5),  # with this, it is under way
    place=NUMBERS,
    is_dwelling=one_in(2),
    spare_seats=among(3, 2, 1, 0),
    wheelchairs=among(0, 1),
    spare_weight=among(*[None] * 6, 2, 0),
    limits_parties=one_in(6),
    spare_shift_s=among(100, 100, 40, 40, 12, 0),
    spare_route_s=among(*[None] * 10, 40, 12, 3, 0),
    says_when_route_ends=one_in(2),
    has_had_a_break=one_in(8),
    is_retired=one_in(12),
    breaks=st.just([]) | st.lists(_BREAKS, max_size=2),
)
_DAYS = drafts(
    now=among(0, 10, 30),
    stop_s=among(0, 0, 0, 2, 5),
    shares_costs=one_in(8),
    has_traffic=one_in(4),
    traffic=st.dictionaries(among(*range(0, 100, 5)), among(2, 1.4, 1, 0.5), min_size=1, max_size=3),
    shifts=st.lists(_SHIFTS, min_size=1, max_size=3),
    rides=st.one_of([st.lists(_RIDES, min_size=fewest, max_size=_MOST_RIDES) for fewest in (0, 2, 3, 4)]),
)
_LEGS = among(5, 2, 9, 14, inf, inf)
_NETWORKS = drafts(
    is_matrix=one_in(4),
    places=st.lists(drafts(point=NUMBERS, legs=st.tuples(*[_LEGS] * 4)), min_size=2, max_size=len(_NAMES)),
)


@st.composite
def draw_snapshot(draw: st.DrawFn) -> Snapshot:
    network, day = _network(draw), draw(_DAYS)
    traffic = day.traffic if day.has_traffic else None
    world = World(network, day.now, day.stop_s, checked_traffic(traffic))
    states, requests = list[VehicleState](), list[Request]()
    for draft in day.shifts:
        state, promised = _ShiftBuilder(world, day, draft, states, len(requests)).build()
        states.append(state)
        requests += promised
    options = {"stop_s": day.stop_s, "traffic": traffic, "objective": day.shares_costs and "shared_cost"}
    return as_call(
        draw,
        Snapshot,
        network=network,
        now=day.now,
        vehicles=[_shown_briefly(draw, state) for state in states],
        requests=[as_call(draw, Request, **serialise_fields(request)) for request in requests],
        **{name: value for name, value in options.items() if value},
    )


def _shown_briefly(draw: st.DrawFn, state: VehicleState) -> VehicleState:
    """Returns an equal state, which a failing example shows without the fields that have their defaults."""
    plain = serialise_fields(VehicleState(state.vehicle))
    own = {name: value for name, value in serialise_fields(state).items() if value != plain[name]}
    return as_call(draw, VehicleState, vehicle=as_call(draw, Vehicle, **serialise_fields(state.vehicle)), **own)


def _network(draw: st.DrawFn) -> Network:
    """Returns points on a small grid, where some may coincide, or a matrix with one-way legs and missing ways."""
    draft = draw(_NETWORKS)
    places = dict(zip(_NAMES, draft.places, strict=False))
    if not draft.is_matrix:
        points = {name: pick(_GRID, at + place.point) for at, (name, place) in enumerate(places.items())}
        return as_call(draw, Plane, places=points, speed_kmh=720)
    seconds: dict[tuple[str, str], float] = {(name, name): 0 for name in places}
    for name, place in places.items():
        seconds |= zip(((name, other) for other in places if other != name), place.legs, strict=False)
    for via, a, b in product(places, repeat=3):  # or the matrix would warn that it has shortened some
        seconds[a, b] = min(seconds[a, b], seconds[a, via] + seconds[via, b])
    ways = {(a, b): time for (a, b), time in seconds.items() if time < inf and a != b}
    km = {pair: time / 5 for pair, time in ways.items()}
    return as_call(draw, Matrix, places=list(places), seconds=ways, km=km)


class _Step(NamedTuple):
    """This is a stop before it has a place or a time. `number` is its position among the drafts of its kind."""

    kind: Literal["pickup", "dropoff", "break"]
    number: int


class _ShiftBuilder:
    """It builds one shift and its rides from their drafts."""

    def __init__(
        self,
        world: World,
        day: Draft,
        draft: Draft,
        earlier: Sequence[VehicleState],
        earlier_rides: int,
    ) -> None:
        self._world, self._places, self._day, self._draft = world, world.network.places, day, draft
        self._earlier = earlier
        self._drafts = [ride for ride in day.rides if ride.shift % len(day.shifts) == len(earlier)]
        self._names = [f"r{earlier_rides + number + 1}" for number in range(len(self._drafts))]
        self._state = self._plain_state()
        self._steps = self._arrange()
        self._rides, self._breaks = self._locate()
        self._order: list[Visit] = [
            (kind, self._breaks[number] if kind == "break" else self._rides[number]) for kind, number in self._steps
        ]
        self._shift = Shift(world, self._state)
        self._path = self._shift.places(self._order)
        self._times = self._drive()

    def build(self) -> tuple[VehicleState, list[Request]]:
        requests = [self._promise(number) for number in range(len(self._rides))]
        state = replace(self._state, vehicle=self._fitted_vehicle(), plan=self._plan())
        if self._draft.is_retired and not self._earlier:  # two retired vehicles would need lists that are nested
            state = replace(state, only_for=tuple(self._names))
        if any(pause.anywhere for pause in self._breaks.values()) and self._would_get_places(state):
            state = replace(state, breaks=breaks_to_take(state, self._day.now))
        return self._with_route_limit(state), requests

    def _would_get_places(self, state: VehicleState) -> bool:
        """Says whether a break that this drive takes anywhere would be given a place, unless the state lists it."""
        world = self._world
        return with_breaks_placed(state, world.network, Driving(world.stop_s, world.traffic)) != state

    # The drive

    def _place(self, here: Place, number: int) -> Place:
        """Returns the place that many after this one, or this one if there is no way."""
        there = pick(self._places, self._places.index(here) + number)
        return there if self._world.seconds(here, there) < inf else here

    def _plain_state(self) -> VehicleState:
        """Returns where the shift stands and who is on board, with a vehicle that has no limits yet."""
        draft, now, name, starts_at = self._draft, self._day.now, f"v{len(self._earlier) + 1}", self._draft.starts_at
        if self._earlier and draft.pause_after_last_shift_s is not None:
            before = self._earlier[-1].vehicle
            name, starts_at = before.id, max(before.shift_end + draft.pause_after_last_shift_s, before.shift_start + 1)
        terms = {"skills": draft.skills, "cost_per_km": draft.cost_per_km if self._day.shares_costs else None}
        start = pick(self._places, draft.start)
        vehicle = Vehicle(name, start, seats=1, shift_start=starts_at, shift_end=starts_at, **terms)
        if draft.free_in_s is None or starts_at > now:
            return VehicleState(vehicle)
        free_at = max(now + draft.free_in_s, starts_at)
        ready_at = free_at - self._day.stop_s * draft.is_dwelling
        riders = {
            name: ride for name, ride in zip(self._names, self._drafts, strict=True) if ride.on_board_s is not None
        }
        from_afar = [name for name, ride in riders.items() if ride.has_come_far]
        return VehicleState(
            vehicle,
            self._place(start, draft.place),
            free_at,
            {name: ready_at - ride.on_board_s for name, ride in riders.items()},
            ready_at=ready_at if ready_at < free_at else None,
            stops_made=dict.fromkeys(from_afar, 1),
            paid=dict.fromkeys(from_afar if self._day.shares_costs else (), 0.5),
        )

    def _arrange(self) -> list[_Step]:
        """Returns the order of the stops to come, with each break where the vehicle is empty."""
        steps = list[_Step]()
        for number, ride in enumerate(self._drafts):
            is_on_board = self._names[number] in self._state.on_board
            boards = 0 if is_on_board else max(len(steps) - ride.overtakes, 0)
            steps.insert(boards + ride.rides_past, _Step("dropoff", number))
            if not is_on_board:
                steps.insert(boards, _Step("pickup", number))
        for number, pause in enumerate(self._draft.breaks):
            empty_points = [at for at, aboard in enumerate(self._loads(steps)) if not aboard]
            steps.insert(pick(empty_points, pause.point), _Step("break", number))
        return steps

    def _loads(self, steps: Sequence[_Step]) -> list[set[int]]:
        """Returns the rides on board at first, and after each step."""
        loads = [{number for number, name in enumerate(self._names) if name in self._state.on_board}]
        for kind, number in steps:
            loads.append(loads[-1] if kind == "break" else loads[-1] ^ {number})
        return loads

    def _locate(self) -> tuple[list[Request], dict[int, Break]]:
        """Returns the rides and the breaks, without limits, at places that there is a way to in turn."""
        here, start = self._state.place, self._state.vehicle.start
        places, breaks = dict[_Step, Place](), dict[int, Break]()
        for step in self._steps:
            if step.kind != "break":
                # The plainest ride goes to the next place, and a pickup may be where the vehicle is.
                here = self._place(here, self._stop_draft(step).place + (step.kind == "dropoff"))
            elif (pause := self._draft.breaks[step.number]).where == "anywhere":
                breaks[step.number] = Break(0, 0, pause.duration_s, anywhere=True)
            elif pause.where == "at the start" and self._world.seconds(here, start) < inf:
                here, breaks[step.number] = start, Break(0, 0, pause.duration_s)
            else:
                here = self._place(here, pause.stop.place)
                breaks[step.number] = Break(0, 0, pause.duration_s, here)
            places[step] = here
        rides = []
        for number, (name, ride) in enumerate(zip(self._names, self._drafts, strict=True)):
            origin, destination = places.get(_Step("pickup", number), start), places[_Step("dropoff", number)]
            services = dict(zip(("service_s", "dropoff_service_s"), ride.services, strict=True))
            rides.append(Request(name, origin, destination, **services, **self._party(number)))
        return rides, breaks

    def _party(self, number: int) -> dict[str, Any]:
        """Returns the ride's party as drafted, or one passenger if that would break a rule."""
        party = self._drafts[number].party
        if "private" not in party:
            return {} if "parcel" in party and self._day.shares_costs else party
        company = {other for aboard in self._loads(self._steps) if number in aboard for other in aboard} - {number}
        parcels = {other for other in company if "parcel" in self._drafts[other].party and not self._day.shares_costs}
        return party if company == parcels else {}

    def _stop_draft(self, step: _Step) -> Draft:
        if step.kind == "break":
            return self._draft.breaks[step.number].stop
        return getattr(self._drafts[step.number], step.kind)

    def _drive(self) -> list[int]:
        """Returns the start of each stop."""
        times = list[int]()
        for at, step in enumerate(self._steps):
            times.append(self._reached(at - 1, times, self._path[at + 1]) + self._stop_draft(step).wait_s)
        return times

    def _reached(self, at: int, times: Sequence[int], there: Place | None) -> int:
        """Returns when the vehicle can be at a place after the stop at this position, or from its state after -1."""
        before, begins = (self._order[at], times[at]) if at >= 0 else (None, 0)
        return int(self._shift.reached(before, self._path[at + 1], begins, there))

    # The limits that it keeps

    def _window(self, step: _Step, time: int) -> tuple[int, int]:
        stop = self._stop_draft(step)
        return time - stop.early_s, time + stop.late_s

    def _promise(self, number: int) -> Request:
        ride, draft, state = self._rides[number], self._drafts[number], self._state
        pickup, dropoff = _Step("pickup", number), _Step("dropoff", number)
        alights, limits = self._steps.index(dropoff), dict[str, Any]()
        if ride.id in state.on_board:
            boards, boarded_at = -1 - state.stops_made.get(ride.id, 0), state.on_board[ride.id]
        else:
            boards = self._steps.index(pickup)
            boarded_at = self._times[boards] + ride.service_s
        if draft.windows in ("pickup", "both"):
            limits["earliest_pickup"], limits["latest_pickup"] = self._window(pickup, boarded_at - ride.service_s)
        if draft.windows != "pickup":
            opens, limits["latest_dropoff"] = self._window(dropoff, self._times[alights])
            limits["earliest_dropoff"] = None if draft.windows == "arrive by" else opens
        if draft.spare_ride_s is not None:
            limits["max_ride_s"] = self._times[alights] - boarded_at + draft.spare_ride_s
        if draft.spare_stops is not None:
            limits["max_stops"] = alights - boards - 1 + draft.spare_stops
        if self._day.shares_costs:
            limits["budget"] = round(self._shift.shares(self._order)[ride] + draft.spare_budget, 2)
        if draft.term is not None:
            limits[draft.term] = state.vehicle.skills if draft.term == "needs" else state.vehicle.id
        return replace(ride, **limits)

    def _fitted_vehicle(self) -> Vehicle:
        draft, state = self._draft, self._state
        end = None if draft.end is None else self._place(self._path[-1], draft.end)
        finishes = max(self._reached(len(self._steps) - 1, self._times, end), state.free_at)
        breaks = [
            Break(*self._window(step, time), pause.duration_s, pause.place, pause.anywhere)
            for step, (_, pause), time in zip(self._steps, self._order, self._times, strict=True)
            if step.kind == "break"
        ]
        if draft.has_had_a_break and state.free_at >= (starts_at := state.vehicle.shift_start) + 3:
            breaks.append(Break(starts_at, starts_at, 3))
        weight = None if draft.spare_weight is None else self._peak(lambda ride: ride.weight) + draft.spare_weight
        return replace(
            state.vehicle,
            end=end,
            shift_end=finishes + draft.spare_shift_s,
            breaks=breaks,
            seats=max(self._peak(lambda ride: ride.passengers - ride.wheelchairs), 1) + draft.spare_seats,
            wheelchairs=max(self._peak(lambda ride: ride.wheelchairs), draft.wheelchairs),
            max_weight=weight,
            max_parties=max(self._peak(lambda ride: not ride.parcel), 1) if draft.limits_parties else None,
        )

    def _peak(self, uses: Callable[[Request], int]) -> int:
        return max(sum(uses(self._rides[number]) for number in aboard) for aboard in self._loads(self._steps))

    def _with_route_limit(self, state: VehicleState) -> VehicleState:
        if self._draft.spare_route_s is None:
            return state
        vehicle, working = state.vehicle, [at for at, step in enumerate(self._steps) if step.kind != "break"]
        ends = self._reached(max(working, default=-1), self._times, vehicle.end) + self._draft.spare_route_s
        begins = route_deadline(replace(state, vehicle=replace(vehicle, max_route_s=0)), self._day.now)
        if begins is not None and self._draft.says_when_route_ends:
            state, begins = replace(state, route_ends_by=ends), vehicle.shift_start
        elif begins is None and working:
            begins = self._world.departure(self._times[working[0]], vehicle.start, self._path[working[0] + 1])
        limit = ends - (vehicle.shift_start if begins is None else begins)
        return replace(state, vehicle=replace(vehicle, max_route_s=max(limit, 0)))

    def _plan(self) -> tuple[str, ...]:
        """Returns the order as ids. A ride that is still to be fetched may be left out, for the checker to place."""
        # Without a ride, others could pay more or a break taken anywhere could move.
        needs_all = self._day.shares_costs or any(pause.anywhere for pause in self._breaks.values())
        left_out = {number for kind, number in self._steps if kind == "pickup" and self._drafts[number].is_unplanned}
        return tuple(
            self._names[number]
            for kind, number in self._steps
            if kind != "break" and (needs_all or number not in left_out)
        )
