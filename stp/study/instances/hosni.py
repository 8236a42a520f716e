"""Generates Hosni et al.'s instances (sections 6.2 and 6.3). A unit of their distance is a km, and takes a minute."""

from typing import Any

from stp.model import Request, Scenario, Vehicle
from stp.study.instances.drawing import Draw, request_count, vehicle_count
from stp.travel import Plane

_FARE, _COST_PER_KM = 2.0, 0.1
_SEEKERS_PER_TAXI = dict(zip("abcdef", (1, 2, 3, 1, 2, 3), strict=True))


def static(name: str, seed: int, *, vehicles: int = 6, requests: int | None = None) -> Scenario:
    """Generates an instance of a static set, in which each taxi starts with one rider on board.

    Sets A to C have relaxed time windows, and D to F tight ones.
    """
    taxis = range(1, vehicle_count(vehicles) + 1)
    seekers = range(1, request_count(len(taxis) * _SEEKERS_PER_TAXI[name] if requests is None else requests) + 1)
    draw, slack = Draw(seed, f"hosni {name} {len(taxis)}"), (5, 30) if name in "abc" else (0, 15)
    trips = {f"on board {taxi}": (f"taxi {taxi}", f"on board {taxi} to") for taxi in taxis}
    trips |= {f"r{seeker}": (f"r{seeker} from", f"r{seeker} to") for seeker in seekers}
    network = Plane({place: draw.point(20, 20, (-10, -10)) for ends in trips.values() for place in ends}, 60)

    day = []
    for position, (rider, ends) in enumerate(trips.items(), 1):
        opens = 0 if position in taxis else round(60 * draw.between(0, 5))
        closes = opens + (network.seconds(*ends) or 0) + round(60 * draw.between(*slack))
        on_board: dict[str, Any] = {"assigned_to": f"t{position}", "latest_pickup": 0} if position in taxis else {}
        day.append(
            Request(rider, *ends, booked_at=0, earliest_pickup=opens, latest_dropoff=closes, fare=_FARE, **on_board)
        )
    fleet = [
        Vehicle(f"t{n}", f"taxi {n}", seats=3, shift_start=0, shift_end=7_200, cost_per_km=_COST_PER_KM) for n in taxis
    ]
    return Scenario(network, fleet, day, name=f"Hosni set {name.upper()}", objective="profit")


def dynamic(seed: int, *, vehicles: int = 20, requests: int = 60) -> Scenario:
    """Generates two hours on a grid the size of Manhattan.

    The paper states no speed or longest wait, so these are taken to be 25 km/h and 20 minutes.
    """
    draw, taxis, riders = (
        Draw(seed, "hosni"),
        range(1, vehicle_count(vehicles) + 1),
        range(1, request_count(requests) + 1),
    )
    places = [*(f"taxi {n}" for n in taxis), *(f"r{n} {end}" for n in riders for end in ("from", "to"))]
    network = Plane({place: draw.point(3, 18) for place in places}, 25, manhattan=True)
    day = []
    for rider, now in zip(riders, sorted(int(draw.between(0, 7_200)) for _ in riders), strict=True):
        ends = f"r{rider} from", f"r{rider} to"
        longest = (network.seconds(*ends) or 0) + 1_200
        day.append(
            Request(f"r{rider}", *ends, booked_at=now, latest_pickup=now + 1_200, max_ride_s=longest, fare=_FARE)
        )
    fleet = [
        Vehicle(f"t{n}", f"taxi {n}", seats=4, shift_start=0, shift_end=14_400, cost_per_km=_COST_PER_KM) for n in taxis
    ]
    return Scenario(network, fleet, day, name="Hosni dynamic", objective="profit")
