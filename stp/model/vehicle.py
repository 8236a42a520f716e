"""A vehicle and its shift."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stp.errors import InputError, number, text, whole
from stp.travel import NEVER, Network, atlas_of

MOST_SEATS = 5_000  # and the most of any other capacity
MOST_WEIGHT = 250_000  # on board a vehicle that states no max_weight
_MOST_ORDERS_TRIED = 100_000
MOST_VEHICLES = 100_000


@dataclass(frozen=True, slots=True)
class Break:
    """A driver's break, taken empty. It starts within its window, at `place` or else at the vehicle's start."""

    earliest: int
    latest: int
    duration_s: int
    place: str | None = None

    def __post_init__(self) -> None:
        store = object.__setattr__
        store(self, "earliest", whole(self.earliest, "earliest"))
        store(self, "latest", whole(self.latest, "latest"))
        store(self, "duration_s", whole(self.duration_s, "duration_s", 1))
        if self.place is not None:
            store(self, "place", text(self.place, "place"))
        if self.latest < self.earliest:
            raise InputError("the break's window closes before it opens", "latest")


@dataclass(frozen=True, slots=True)
class Vehicle:
    """Leaves `start` no sooner than `shift_start`, and is at `end` by `shift_end`.

    With no end place, it finishes its last service by `shift_end`. `max_route_s` limits the time from
    first leaving to finishing, wherever in the shift that falls. `max_parties` limits the requests of
    people on board at once, so 1 bars them from sharing with each other.
    """

    id: str
    start: str
    end: str | None = None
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

    def __post_init__(self) -> None:
        try:
            self._validate()
        except InputError as error:
            raise InputError(f"vehicle {self.id!r}: {error}", error.field) from None

    def _validate(self) -> None:
        store = object.__setattr__
        store(self, "id", text(self.id, "id"))
        store(self, "start", text(self.start, "start"))
        if self.end is not None:
            store(self, "end", text(self.end, "end"))
        store(self, "wheelchairs", whole(self.wheelchairs, "wheelchairs", 0, MOST_SEATS))
        store(self, "seats", whole(self.seats, "seats", 0 if self.wheelchairs else 1, MOST_SEATS))
        store(self, "shift_start", whole(self.shift_start, "shift_start"))
        store(self, "shift_end", whole(self.shift_end, "shift_end"))
        if self.max_route_s is not None:
            store(self, "max_route_s", whole(self.max_route_s, "max_route_s", 0))
        for field, least in (("max_weight", 0), ("max_parties", 1)):
            if (most := getattr(self, field)) is not None:
                store(self, field, whole(most, field, least, MOST_SEATS))
        if self.cost_per_km is not None:
            store(self, "cost_per_km", number(self.cost_per_km, "cost_per_km", 0))
        if not isinstance(self.breaks, list | tuple) or not all(isinstance(one, Break) for one in self.breaks):
            raise InputError(f"expected a list of Break, not {self.breaks!r}", "breaks")
        store(self, "breaks", tuple(sorted(self.breaks, key=lambda one: (one.latest, one.earliest))))
        if self.shift_end < self.shift_start:
            raise InputError("the shift ends before it starts (past midnight, hours run on: 26:00)", "shift_end")


def check_fleet(network: Network, vehicles: Sequence[Vehicle]) -> None:
    """Refuses a fleet that repeats an id or does not fit the network."""
    if not isinstance(network, Network):
        raise InputError(f"expected a network, not {network!r}", "network")
    if not 1 <= len(vehicles) <= MOST_VEHICLES:
        raise InputError(f"there must be at least one vehicle, and at most {MOST_VEHICLES:,}", "vehicles")
    seen = set()
    starts, ends = [], []
    for vehicle in vehicles:
        if not isinstance(vehicle, Vehicle):
            raise InputError(f"expected a Vehicle, not {vehicle!r}", "vehicles")
        if vehicle.id in seen:
            raise InputError(f"vehicle id {vehicle.id!r} is repeated", "id")
        seen.add(vehicle.id)
        try:
            starts.append(atlas_of(network).find(vehicle.start, "start"))
            ends.append(atlas_of(network).find(vehicle.end or vehicle.start, "end"))
            if vehicle.breaks:
                break_order(network, vehicle)
        except InputError as error:
            raise InputError(f"vehicle {vehicle.id!r}: {error}", error.field) from None
    if starts == ends:
        return
    for vehicle, drive in zip(
        vehicles, atlas_of(network).seconds(np.array(starts), np.array(ends)).tolist(), strict=True
    ):
        longest = NEVER if vehicle.max_route_s is None else vehicle.max_route_s
        if drive > min(vehicle.shift_end - vehicle.shift_start, longest):
            raise InputError(
                f"vehicle {vehicle.id!r}: cannot get from {vehicle.start!r} to {vehicle.end!r} within its shift",
                "end",
            )


def break_order(network: Network, vehicle: Vehicle) -> list[int]:
    """The positions of its breaks, in an order in which it can take them: if possible, that in which they close."""
    atlas, breaks = atlas_of(network), vehicle.breaks
    start, end = atlas.find(vehicle.start, "start"), None if vehicle.end is None else atlas.find(vehicle.end, "end")
    places = [atlas.find(pause.place or vehicle.start, "place") for pause in breaks]
    error = InputError("cannot start a break within its window", "latest")
    soonest: dict[tuple[frozenset[int], int], int] = {}  # that the same breaks can end, at the same place
    open_orders: list[tuple[list[int], int, int]] = [([], start, vehicle.shift_start)]
    while open_orders:
        order, here, free = open_orders.pop()
        left = sorted(set(range(len(breaks))) - set(order))
        if not left:
            if free + (0 if end is None else int(atlas.seconds(here, end))) <= vehicle.shift_end:
                return order
            error = InputError("cannot take its breaks within its shift", "duration_s")
        elif len(soonest) > _MOST_ORDERS_TRIED:
            raise InputError("too many of its breaks overlap to find an order for them; narrow their windows", "latest")
        # A break that opens after another has closed cannot come before it.
        for position in reversed([one for one in left if breaks[one].earliest <= breaks[left[0]].latest]):
            pause, there = breaks[position], places[position]
            begins = max(free + int(atlas.seconds(here, there)), pause.earliest)
            ends, key = begins + pause.duration_s, (frozenset([*order, position]), there)
            if begins <= pause.latest and ends < soonest.get(key, NEVER):
                soonest[key] = ends
                open_orders.append(([*order, position], there, ends))
    raise error


def service_start(vehicles: Sequence[Vehicle]) -> int:
    """When the first shift starts. A request booked before then is a pre-booking; the rest are spontaneous."""
    return min(vehicle.shift_start for vehicle in vehicles)
