"""Generates Li et al.'s instances (section 6), on their 17 × 10 km grid.

Their passengers are San Francisco's recorded trips. Ours follow the pattern SF, at a speed of 25 km/h, which gives
about the mean ride time that they report.
"""

from dataclasses import replace
from typing import Any

from stp.errors import one_of
from stp.model import Clock, Request, Scenario, Vehicle
from stp.study.instances.drawing import Draw, Point, request_count, vehicle_count
from stp.travel import Plane

PATTERNS = ("SS", "SC", "CS", "CC", "SF")

_HOUR = 3_600
_SPEED_KMH = 25
_TAXI: dict[str, Any] = {"seats": 4, "max_weight": 5, "max_parties": 1, "cost_per_km": 0.8, "max_route_s": 10 * _HOUR}


class _City:
    def __init__(self, seed: int, pattern: str) -> None:
        self.people, self._parcels = Draw(seed, "li passengers"), Draw(seed, "li parcels")
        self._pattern = one_of(pattern, "pattern", PATTERNS)
        self._clusters = [[self._parcels.point(17, 10) for _ in range(5)] for _ in range(2)]
        self.points: dict[str, Point] = {}

    def passenger(self, name: str, opens: int, closes: int) -> Request:
        ends, km = self._trip(name, _downtown(self.people), _downtown(self.people))
        limits: dict[str, Any] = {
            "max_ride_s": round(2 * km / _SPEED_KMH * _HOUR) + 2,
            "weight": 3,
            "max_stops": 2,
            "detour_discount": 3.5,
        }
        return Request(
            name,
            *ends,
            booked_at=0,
            earliest_pickup=opens,
            latest_dropoff=closes,
            fare=round(3.5 + 2.7 * km, 5),
            **limits,
        )

    def parcel(self, name: str, opens_between: tuple[int, int], closes: int) -> Request:
        ends, km = self._trip(name, self._parcel_point(0), self._parcel_point(1))
        opens = 60 * int(self._parcels.between(*opens_between) * 60)
        return Request(
            name,
            *ends,
            booked_at=0,
            earliest_pickup=opens,
            latest_dropoff=closes,
            parcel=True,
            fare=round(2.33 + 0.9 * km, 5),
        )

    def km(self, one: str, other: str) -> float:
        return sum(abs(a - b) for a, b in zip(self.points[one], self.points[other], strict=True))

    def scenario(self, name: str, fleet: list[Vehicle], requests: list[Request]) -> Scenario:
        network = Plane(self.points, _SPEED_KMH, manhattan=True)
        return Scenario(network, fleet, requests, name=name, objective="profit", clock=Clock("hours"))

    def _trip(self, name: str, origin: Point, destination: Point) -> tuple[tuple[str, str], float]:
        ends = f"{name} from", f"{name} to"
        self.points |= {ends[0]: origin, ends[1]: destination}
        return ends, self.km(*ends)

    def _parcel_point(self, end: int) -> Point:
        if self._pattern == "SF":
            return _downtown(self._parcels)
        if self._pattern[end] == "S":
            return self._parcels.point(17, 10)
        x, y = self._parcels.one_of(self._clusters[end])
        return self._parcels.point(1.1, 0.9, (x - 0.55, y - 0.45))


def _downtown(draw: Draw) -> Point:
    """Draws a point that lies in the centre with a chance of 70%, and otherwise outside it."""
    if draw.between(0, 1) < 0.7:
        return draw.point(6, 4)
    while (point := draw.point(17, 10))[0] <= 6 and point[1] <= 4:
        pass
    return point


def static(
    seed: int, *, requests: int = 4, parcels: int | None = None, vehicles: int = 2, pattern: str = "SS"
) -> Scenario:
    """Generates a share-a-ride problem, with `requests` passengers and by default as many parcels."""
    city, count = _City(seed, pattern), request_count(requests)
    day = [city.passenger(f"p{n + 1}", 60 * int(city.people.between(9, 12) * 60), 14 * _HOUR) for n in range(count)]
    day += [
        city.parcel(f"f{n + 1}", (9, 12), 14 * _HOUR)
        for n in range(request_count(count if parcels is None else parcels, "parcels"))
    ]
    city.points["depot"] = _downtown(city.people)
    shift: dict[str, Any] = {"shift_start": 8 * _HOUR, "shift_end": 19 * _HOUR}
    fleet = [Vehicle(f"t{n + 1}", "depot", "depot", **shift, **_TAXI) for n in range(vehicle_count(vehicles))]
    return city.scenario("Share-a-ride", fleet, day)


def day(is_given: bool, seed: int, *, requests: int = 65, parcels: int = 80, pattern: str = "SF") -> Scenario:
    """Generates taxis' days from 8:00, each a sequence of passengers, with as many taxis as those need.

    If the sequences are not given, each passenger calls when ready and waits up to 20 minutes.
    """
    city, fleet, riders = _City(seed, pattern), list[Vehicle](), list[Request]()
    free_at, place = 24 * _HOUR, ""
    for number in range(max(request_count(requests), 1)):
        rider = city.passenger(f"p{number + 1}", 0, 19 * _HOUR)
        origin = str(rider.origin)
        opens = free_at + int(city.km(place or origin, origin) / _SPEED_KMH * _HOUR + city.people.between(60, 600))
        if opens > 16 * _HOUR:
            opens = 8 * _HOUR + int(city.people.between(0, 600))
            fleet.append(
                Vehicle(f"t{len(fleet) + 1}", rider.origin, shift_start=8 * _HOUR, shift_end=19 * _HOUR, **_TAXI)
            )
        terms: dict[str, Any] = (
            {"assigned_to": fleet[-1].id} if is_given else {"booked_at": opens, "latest_pickup": opens + 1_200}
        )
        riders.append(replace(rider, earliest_pickup=opens, **terms))
        free_at, place = opens + (rider.max_ride_s or 0) // 2, str(rider.destination)
    freight = [city.parcel(f"f{n + 1}", (8, 16), 19 * _HOUR) for n in range(request_count(parcels, "parcels"))]
    freight = [replace(parcel, booked_at=8 * _HOUR - 60) for parcel in freight]
    return city.scenario(f"Parcels {pattern}", fleet, [*riders[:requests], *freight])
