"""Defines a vehicle's shift, with its breaks."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from stp.errors import InputError, duration, flag, listed, number, text, whole
from stp.model.driving import PLAIN, Driving
from stp.model.times import moment
from stp.model.traffic import Traffic
from stp.travel import NEVER, Network, atlas_of
from stp.travel.atlas import Atlas, Place, checked_place
from stp.travel.network import check_network

MOST_SEATS = 5_000  # and the most of any other capacity
MOST_WEIGHT = 250_000  # on board a vehicle that states no max_weight
_MOST_ORDERS_TRIED = 100_000
_MOST_PLACES_ON_THE_WAY = 12  # that are tried for a break
MOST_VEHICLES = 100_000
MOST_SKILLS = 62  # different ones in a fleet


@dataclass(frozen=True, slots=True)
class Break:
    """Describes a driver's break, which is taken empty. It starts within its time window, at `place` or else at the
    vehicle's start.

    With `anywhere`, it is taken where the vehicle then is. If even an idle vehicle would then have no time to drive on,
    the break gets a place: the vehicle's end, or else one on the way.
    """

    earliest: int
    latest: int
    duration_s: int
    place: Place | None = None
    anywhere: bool = False

    def __post_init__(self) -> None:
        store = object.__setattr__
        store(self, "earliest", moment(self.earliest, "earliest"))
        store(self, "latest", moment(self.latest, "latest"))
        store(self, "duration_s", duration(self.duration_s, "duration_s", 1))
        if self.place is not None:
            store(self, "place", checked_place(self.place, "place"))
        if flag(self.anywhere, "anywhere") and self.place is not None:
            raise InputError("a break is either at a place or anywhere, not both", "anywhere")
        if self.latest < self.earliest:
            raise InputError("the break's window closes before it opens", "latest")


@dataclass(frozen=True, slots=True)
class Vehicle:
    """Describes a vehicle that leaves `start` no sooner than `shift_start`, and is at `end` by `shift_end`.

    With no end place, it finishes its last service by `shift_end`. `max_route_s` limits the time from
    first leaving to finishing, wherever in the shift that falls. `max_parties` limits the requests of
    people on board at once, so 1 bars them from sharing with each other. Several `Vehicle`s with one id are its shifts.
    """

    id: str
    start: Place
    end: Place | None = None
    _: KW_ONLY
    seats: int
    shift_start: int
    shift_end: int
    max_route_s: int | None = None
    wheelchairs: int = 0
    max_weight: int | None = None
    max_parties: int | None = None
    cost_per_km: float | None = None
    breaks: Sequence[Break] = ()
    skills: Sequence[str] = ()

    def __post_init__(self) -> None:
        try:
            self._validate()
        except InputError as error:
            raise InputError(f"vehicle {self.id!r}: {error}", error.field) from None

    def _validate(self) -> None:
        store = object.__setattr__
        store(self, "id", text(self.id, "id"))
        store(self, "start", checked_place(self.start, "start"))
        if self.end is not None:
            store(self, "end", checked_place(self.end, "end"))
        store(self, "wheelchairs", whole(self.wheelchairs, "wheelchairs", 0, MOST_SEATS))
        store(self, "seats", whole(self.seats, "seats", 0 if self.wheelchairs else 1, MOST_SEATS))
        store(self, "shift_start", moment(self.shift_start, "shift_start"))
        store(self, "shift_end", moment(self.shift_end, "shift_end"))
        if self.max_route_s is not None:
            store(self, "max_route_s", duration(self.max_route_s, "max_route_s"))
        for field, least in (("max_weight", 0), ("max_parties", 1)):
            if (most := getattr(self, field)) is not None:
                store(self, field, whole(most, field, least, MOST_SEATS))
        if self.cost_per_km is not None:
            store(self, "cost_per_km", number(self.cost_per_km, "cost_per_km", 0))
        if not isinstance(self.breaks, list | tuple) or not all(isinstance(one, Break) for one in self.breaks):
            raise InputError(f"expected a list of Break, not {self.breaks!r}", "breaks")
        store(self, "breaks", tuple(sorted(self.breaks, key=lambda one: (one.latest, one.earliest))))
        store(self, "skills", checked_skills(self.skills, "skills"))
        if self.shift_end < self.shift_start:
            raise InputError("the shift ends before it starts (past midnight, hours run on: 26:00)", "shift_end")


def checked_skills(names: Sequence[str], field: str) -> tuple[str, ...]:
    skills = sorted({text(name, field).strip() for name in listed(names, field)})
    if bad := [skill for skill in skills if "|" in skill]:
        raise InputError(f"{field} has {bad[0]!r}, but | separates skills in files", field)
    return tuple(skills)


def places_of(vehicle: Vehicle) -> list[Place]:
    return [vehicle.start, vehicle.end or vehicle.start, *(pause.place for pause in vehicle.breaks if pause.place)]


def check_fleet(network: Network, vehicles: Sequence[Vehicle], traffic: Traffic | None = None) -> None:
    """Refuses a fleet that does not fit the network, or in which two shifts of a vehicle overlap.

    A shift passes if its drives and breaks fit either in this traffic or without any. An engine times it exactly.
    """
    check_network(network)
    if not 1 <= len(vehicles) <= MOST_VEHICLES:
        raise InputError(f"there must be at least one vehicle, and at most {MOST_VEHICLES:,}", "vehicles")
    atlas = atlas_of(network)
    for vehicle in vehicles:
        if not isinstance(vehicle, Vehicle):
            raise InputError(f"expected a Vehicle, not {vehicle!r}", "vehicles")
        try:
            atlas.check(vehicle.start, "start")
            atlas.check(vehicle.end or vehicle.start, "end")
            if vehicle.breaks:
                _check_breaks(network, vehicle, traffic)
        except InputError as error:
            raise InputError(f"vehicle {vehicle.id!r}: {error}", error.field) from None
    check_together(vehicles)
    if travelling := [vehicle for vehicle in vehicles if vehicle.end not in (None, vehicle.start)]:
        _check_ways_home(atlas, travelling, traffic)


def check_together(vehicles: Sequence[Vehicle]) -> None:
    for shifts in shifts_by_id(vehicles).values():
        for earlier, later in pairwise(shifts):
            if later.shift_start < earlier.shift_end or later.shift_start == earlier.shift_start:
                raise InputError(f"vehicle id {later.id!r} is repeated, and its shifts overlap", "id")
    if len({skill for vehicle in vehicles for skill in vehicle.skills}) > MOST_SKILLS:
        raise InputError(f"a fleet may have at most {MOST_SKILLS} different skills", "skills")


def shifts_by_id(vehicles: Iterable[Vehicle]) -> dict[str, list[Vehicle]]:
    """Returns each vehicle's shifts in the order of time, with the ids in the order of their first mention."""
    shifts: dict[str, list[Vehicle]] = {}
    for vehicle in vehicles:
        shifts.setdefault(vehicle.id, []).append(vehicle)
    for own in shifts.values():
        if len(own) > 1:
            own.sort(key=lambda shift: shift.shift_start)
    return shifts


def _check_ways_home(atlas: Atlas, vehicles: Sequence[Vehicle], traffic: Traffic | None) -> None:
    starts, ends = zip(*(places_of(vehicle)[:2] for vehicle in vehicles), strict=True)
    atlas = atlas.including([*starts, *ends])
    for vehicle, drive in zip(
        vehicles, atlas.seconds(atlas.numbered(starts), atlas.numbered(ends)).tolist(), strict=True
    ):
        if traffic is not None and drive < NEVER:
            drive = min(drive, int(traffic.least_seconds(drive, vehicle.shift_start, vehicle.shift_end)))
        longest = NEVER if vehicle.max_route_s is None else vehicle.max_route_s
        if drive > min(vehicle.shift_end - vehicle.shift_start, longest):
            raise InputError(
                f"vehicle {vehicle.id!r}: cannot get from {vehicle.start!r} to {vehicle.end!r} within its shift", "end"
            )


def _check_breaks(network: Network, vehicle: Vehicle, traffic: Traffic | None) -> None:
    with suppress(InputError):
        break_order(network, vehicle)
        return
    if traffic is not None:
        with suppress(InputError):
            break_order(network, with_placed_breaks(network, vehicle, Driving(0, traffic)), Driving(0, traffic))
            return
    break_order(network, with_placed_breaks(network, vehicle, PLAIN))


def with_placed_breaks(network: Network, vehicle: Vehicle, driving: Driving) -> Vehicle:
    """Gives a place to each break that may be taken anywhere, but for which an idle vehicle must first drive on.

    The vehicle is returned as it is if it needs no such place, or if none helps.
    """
    if not any(pause.anywhere for pause in vehicle.breaks):
        return vehicle
    with suppress(InputError):
        break_order(network, vehicle, driving)
        return vehicle
    own = [place for place in places_of(vehicle)[1:] if place != vehicle.start]
    for elsewhere in (own, [*own, *_places_on_the_way(network, vehicle)]):
        with suppress(InputError):
            breaks, here = list(vehicle.breaks), vehicle.start
            for position, there in _schedule_breaks(network, vehicle, driving, elsewhere):
                if breaks[position].anywhere and there != here:
                    breaks[position] = replace(breaks[position], anywhere=False, place=there)
                here = there
            return replace(vehicle, breaks=breaks)
    return vehicle


def _places_on_the_way(network: Network, vehicle: Vehicle) -> list[Place]:
    """Returns the named places by way of which the vehicle gets to its end soonest."""
    if vehicle.end in (None, vehicle.start):
        return []
    atlas, named = atlas_of(network).including(places_of(vehicle)), np.arange(len(network.places))
    start, end = atlas.numbered(places_of(vehicle)[:2])
    by_way_of = atlas.seconds(start, named) + atlas.seconds(named, end)
    return [network.places[at] for at in np.argsort(by_way_of, kind="stable")[:_MOST_PLACES_ON_THE_WAY]]


def break_order(network: Network, vehicle: Vehicle, driving: Driving = PLAIN) -> list[int]:
    """Returns the positions of the vehicle's breaks, in an order in which it can take them.

    If possible, that is the order in which their time windows close.
    """
    return [position for position, _ in _schedule_breaks(network, vehicle, driving, ())]


def _schedule_breaks(
    network: Network, vehicle: Vehicle, driving: Driving, elsewhere: Sequence[Place]
) -> list[tuple[int, Place]]:
    """Returns the position and the place of each break, in a feasible order.

    A break that may be taken anywhere is taken where the vehicle is, or else at one of the places `elsewhere`.
    """
    breaks = vehicle.breaks
    for pause in breaks:
        atlas_of(network).check(pause.place or vehicle.start, "place")

    def arrival(here: Place, there: Place, free: int, order: list[tuple[int, Place]]) -> int:
        if here == there:
            return free
        leaves = free + (max(driving.stop_s - breaks[order[-1][0]].duration_s, 0) if order else 0)
        if (seconds := network.seconds(here, there)) is None:
            return NEVER
        return driving.traffic.arrival(leaves, seconds) if driving.traffic else leaves + seconds

    error = InputError("cannot start a break within its window", "latest")
    soonest: dict[tuple[frozenset[int], Place], int] = {}  # that the same breaks can end, at the same place
    open_orders: list[tuple[list[tuple[int, Place]], Place, int]] = [([], vehicle.start, vehicle.shift_start)]
    while open_orders:
        order, here, free = open_orders.pop()
        taken = {position for position, _ in order}
        left = sorted(set(range(len(breaks))) - taken)
        if not left:
            if arrival(here, vehicle.end or here, free, order) <= vehicle.shift_end:
                return order
            error = InputError("cannot take its breaks within its shift", "duration_s")
        elif len(soonest) > _MOST_ORDERS_TRIED:
            raise InputError("too many of its breaks overlap to find an order for them; narrow their windows", "latest")
        # A break that opens after another has closed cannot come before it.
        for position in reversed([one for one in left if breaks[one].earliest <= breaks[left[0]].latest]):
            pause = breaks[position]
            places = dict.fromkeys([here, *elsewhere] if pause.anywhere else [pause.place or vehicle.start])
            for there in reversed(places):
                begins = max(arrival(here, there, free, order), pause.earliest)
                ends, key = begins + pause.duration_s, (frozenset([*taken, position]), there)
                if begins <= pause.latest and ends < soonest.get(key, NEVER):
                    soonest[key] = ends
                    open_orders.append(([*order, (position, there)], there, ends))
    raise error


def service_start(vehicles: Sequence[Vehicle]) -> int:
    """Returns when the first shift starts.

    A request booked before then is a pre-booking, and the rest are spontaneous.
    """
    return min(vehicle.shift_start for vehicle in vehicles)
