"""A vehicle and its shift."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stp.errors import InputError, text, whole
from stp.travel import Network

MOST_SEATS = 5_000
MOST_VEHICLES = 100_000


@dataclass(frozen=True, slots=True)
class Vehicle:
    """Leaves `start` no sooner than `shift_start`, and is at `end` by `shift_end`.

    With no end place, it finishes its last service by `shift_end`. `max_route_s` limits the time from
    first leaving to finishing, wherever in the shift that falls.
    """

    id: str
    start: str
    end: str | None = None
    _: KW_ONLY
    seats: int
    shift_start: int
    shift_end: int
    max_route_s: int | None = None

    def __post_init__(self) -> None:
        store = object.__setattr__
        try:
            store(self, "id", text(self.id, "id"))
            store(self, "start", text(self.start, "start"))
            if self.end is not None:
                store(self, "end", text(self.end, "end"))
            store(self, "seats", whole(self.seats, "seats", 1, MOST_SEATS))
            store(self, "shift_start", whole(self.shift_start, "shift_start"))
            store(self, "shift_end", whole(self.shift_end, "shift_end"))
            if self.max_route_s is not None:
                store(self, "max_route_s", whole(self.max_route_s, "max_route_s", 0))
            if self.shift_end < self.shift_start:
                raise InputError("the shift ends before it starts (past midnight, hours run on: 26:00)", "shift_end")
        except InputError as error:
            raise InputError(f"vehicle {self.id!r}: {error}", error.field) from None


def check_fleet(network: Network, vehicles: Sequence[Vehicle]) -> None:
    """Refuses a fleet that is empty, repeats an id or does not fit the network."""
    if not isinstance(network, Network):
        raise InputError(f"expected a network, not {network!r}", "network")
    if not vehicles:
        raise InputError("there must be at least one vehicle", "vehicles")
    seen = set()
    starts, ends = [], []
    for vehicle in vehicles:
        if not isinstance(vehicle, Vehicle):
            raise InputError(f"expected a Vehicle, not {vehicle!r}", "vehicles")
        if vehicle.id in seen:
            raise InputError(f"vehicle id {vehicle.id!r} is repeated", "id")
        seen.add(vehicle.id)
        try:
            starts.append(network._find(vehicle.start, "start"))
            ends.append(network._find(vehicle.end or vehicle.start, "end"))
        except InputError as error:
            raise InputError(f"vehicle {vehicle.id!r}: {error}", error.field) from None
    for vehicle, drive in zip(vehicles, network._seconds(np.array(starts), np.array(ends)), strict=True):
        if vehicle.shift_start + drive > vehicle.shift_end or (
            vehicle.max_route_s is not None and drive > vehicle.max_route_s
        ):
            raise InputError(
                f"vehicle {vehicle.id!r}: cannot get from {vehicle.start!r} to {vehicle.end!r} within its shift",
                "end",
            )


def service_start(vehicles: Sequence[Vehicle]) -> int:
    """When the first shift starts. A request booked before then is a pre-booking; the rest are spontaneous."""
    return min(vehicle.shift_start for vehicle in vehicles)
