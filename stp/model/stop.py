"""Defines a stop of a vehicle's route."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stp.model.vehicle import Vehicle, shifts_by_id
from stp.travel import Place

STOP_KINDS = ("pickup", "dropoff", "move", "break", "end")


@dataclass(frozen=True, slots=True)
class Stop:
    """Holds a row of `stops.csv`. The vehicle left for it at `departed_at`, and carries `load` people after it."""

    vehicle: str
    kind: str
    request: str | None
    place: Place
    departed_at: int
    service_start: int
    service_end: int
    load: int


def by_shift(vehicles: Iterable[Vehicle], stops: Iterable[Stop]) -> list[tuple[Vehicle, list[Stop]]]:
    """Returns each shift with its stops.

    A vehicle's stops must be in driving order, and those of unknown vehicles are left out.
    """
    shifts = {name: [(shift, list[Stop]()) for shift in own] for name, own in shifts_by_id(vehicles).items()}
    current = dict.fromkeys(shifts, 0)
    for stop in stops:
        if (own := shifts.get(stop.vehicle)) is not None:
            at = current[stop.vehicle]
            while at + 1 < len(own) and not _belongs(stop, *own[at], own[at + 1][0].shift_start):
                at += 1
            own[at][1].append(stop)
            current[stop.vehicle] = at
    return [shift for own in shifts.values() for shift in own]


def _belongs(stop: Stop, shift: Vehicle, so_far: Sequence[Stop], next_starts: int) -> bool:
    if so_far and so_far[-1].kind == "end":
        return False
    if stop.departed_at < next_starts or shift.end is not None:  # with an end place, it lasts until it is there
        return True
    breaks_owed = len(shift.breaks) - sum(earlier.kind == "break" for earlier in so_far)
    is_overtime = bool(so_far) and so_far[-1].service_end > shift.shift_end
    if stop.kind == "dropoff" or (so_far and so_far[-1].load):
        return True
    here = so_far[-1].place if so_far else shift.start
    if is_overtime and (breaks_owed > 0 or (stop.place == here and stop.departed_at == stop.service_start)):
        return True
    return stop.kind != "end" and stop.service_end <= shift.shift_end and stop.place == here


class Leg(NamedTuple):
    origin: Place
    load: int  # on the way
    stop: Stop


def legs(vehicles: Iterable[Vehicle], stops: Iterable[Stop]) -> Iterator[Leg]:
    """Yields the leg that leads to each stop, even where the stop before it is at the same place."""
    for vehicle, route in by_shift(vehicles, stops):
        place, load = vehicle.start, 0
        for stop in route:
            yield Leg(place, load, stop)
            place, load = stop.place, stop.load
