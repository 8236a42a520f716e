"""Supplying what a log lacks, and cutting it into days."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from stp.errors import InputError
from stp.formats.settings import Settings, section
from stp.importing.bookings import Entry, Point
from stp.model import Clock, Scenario, Vehicle
from stp.model.clock import DAY_S
from stp.travel import GreatCircle, Network, Roads
from stp.travel.road_atlas import MAX_SNAP_M

_RIDES_PER_VEHICLE_HOUR = 3
_BEFORE_S, _AFTER_S = 1_800, 3 * 3_600


@dataclass(frozen=True)
class FleetPlan:
    """None leaves it to the log."""

    vehicles: int | None = None
    seats: int | None = None
    wheelchairs: int | None = None
    depot: str | Point | None = None
    shift: tuple[int, int] | None = None  # seconds from the day's midnight


def by_day(entries: Sequence[Entry], clock: Clock, day_starts: int) -> dict[str, list[Entry]]:
    """Under each day's date, or without dates its number from 1, in order."""
    days = defaultdict(list)
    for entry in entries:
        days[_day_of(entry.wanted_at, clock, day_starts)].append(entry)
    return {name: days[name] for name in sorted(days, key=lambda name: days[name][0].wanted_at)}


def _day_of(time: int, clock: Clock, day_starts: int) -> str:
    if clock.spelling == "date":
        return f"{clock.local(time) - timedelta(seconds=day_starts):%Y-%m-%d}"
    return str((time - day_starts) // DAY_S + 1)


def make_scenario(
    name: str,
    entries: Sequence[Entry],
    days: Sequence[str],
    clock: Clock,
    plan: FleetPlan,
    places: tuple[Network, Mapping[str, float]] | None,
    settings: Settings,
) -> Scenario:
    """Its requests lack what its `defaults` give, so it is for saving: loading applies them."""
    requests = [entry.request for entry in entries]
    points = {
        str(place): point
        for one in entries
        for place, point in zip((one.request.origin, one.request.destination), one.points, strict=False)
    }
    depot = plan.depot
    if isinstance(depot, tuple):
        if places is not None:
            raise InputError("with --places, the depot is one of their names", "depot")
        points["depot"], depot = depot, "depot"
    network, population = places or (_network(points, settings), {})

    busiest = max(Counter(entry.wanted_at // 3_600 for entry in entries).values())
    count = plan.vehicles or math.ceil(busiest / _RIDES_PER_VEHICLE_HOUR)
    seats = plan.seats or max(4, *(request.passengers for request in requests))
    wheelchairs = max(request.wheelchairs for request in requests) if plan.wheelchairs is None else plan.wheelchairs
    first_origins = [entry.request.origin for entry in sorted(entries, key=lambda entry: entry.wanted_at)]
    wanted = [entry.wanted_at for entry in entries]
    shifts = {"": (min(wanted) - _BEFORE_S, max(wanted) + _AFTER_S)}
    if plan.shift is not None:
        shifts = {f" {day}" * (len(days) > 1): _on_day(day, plan.shift, clock) for day in days}
    vehicles = [
        Vehicle(
            f"v{number + 1}{suffix}",
            depot or first_origins[number % len(first_origins)],
            depot,
            seats=seats,
            wheelchairs=wheelchairs,
            shift_start=start,
            shift_end=end,
        )
        for suffix, (start, end) in shifts.items()
        for number in range(count)
    ]
    events = [entry.event for entry in entries if entry.event]
    defaults = section(settings, "defaults")
    stop_s = defaults.pop("stop_s", 0)
    return Scenario(
        network,
        vehicles,
        requests,
        name=name,
        events=events,
        population=population,
        clock=clock,
        defaults=defaults,
        stop_s=stop_s,
    )


def _network(points: Mapping[str, Point], settings: Settings) -> Network:
    if "travel.osm" in settings:
        return Roads(points, settings["travel.osm"], settings.get("travel.max_snap_m", MAX_SNAP_M))
    return GreatCircle(points, settings["travel.speed_kmh"])


def _on_day(day: str, shift: tuple[int, int], clock: Clock) -> tuple[int, int]:
    if clock.spelling != "date":
        return (int(day) - 1) * DAY_S + shift[0], (int(day) - 1) * DAY_S + shift[1]
    midnight = datetime.fromisoformat(day).replace(tzinfo=clock.local(0).tzinfo)
    start, end = (int((midnight + timedelta(seconds=time)).timestamp()) for time in shift)
    return start, end
