"""A vehicle and its shift."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stp.errors import InputError, number, text, whole
from stp.travel import NEVER, Network, atlas_of

MOST_SEATS = 5_000  # and the most of any other capacity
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
                _check_breaks(network, vehicle)
        except InputError as error:
            raise InputError(f"vehicle {vehicle.id!r}: {error}", error.field) from None
    for vehicle, drive in zip(
        vehicles, atlas_of(network).seconds(np.array(starts), np.array(ends)).tolist(), strict=True
    ):
        longest = NEVER if vehicle.max_route_s is None else vehicle.max_route_s
        if drive > min(vehicle.shift_end - vehicle.shift_start, longest):
            raise InputError(
                f"vehicle {vehicle.id!r}: cannot get from {vehicle.start!r} to {vehicle.end!r} within its shift",
                "end",
            )


def _check_breaks(network: Network, vehicle: Vehicle) -> None:
    here, free = atlas_of(network).find(vehicle.start, "start"), vehicle.shift_start
    for pause in vehicle.breaks:
        there = atlas_of(network).find(pause.place or vehicle.start, "place")
        begins = max(free + int(atlas_of(network).seconds(here, there)), pause.earliest)
        if begins > pause.latest:
            raise InputError("cannot start a break within its window", "latest")
        here, free = there, begins + pause.duration_s
    home = (
        0 if vehicle.end is None else int(atlas_of(network).seconds(here, atlas_of(network).find(vehicle.end, "end")))
    )
    if free + home > vehicle.shift_end:
        raise InputError("cannot take its breaks within its shift", "duration_s")


def service_start(vehicles: Sequence[Vehicle]) -> int:
    """When the first shift starts. A request booked before then is a pre-booking; the rest are spontaneous."""
    return min(vehicle.shift_start for vehicle in vehicles)
