"""Generates the instances of Santos and Xavier (section 4) and of Kim et al., on any network.

Trips run between random places. By default these are 2,000 points on a grid, whose size gives about the travel
times of the paper.
"""

from collections.abc import Callable
from dataclasses import replace

from stp.errors import InputError, number
from stp.model import Event, Request, Scenario, SharedCost, Vehicle
from stp.study.instances.drawing import Draw, request_count, vehicle_count
from stp.travel import Network, Plane

_HOUR = 3_600
_SANTOS_PER_KM = 1.5  # a dollar a minute, at 40 km/h
_KIM_FACTORS = {"a": (1.5, 1.3), "b": (2.0, 1.5)}  # for drivers, and for riders


class _Trips:
    def __init__(self, seed: int, network: Network | None, side_km: float, speed_kmh: float) -> None:
        self.draw, grid = Draw(seed, "sharing"), Draw(0, "grid")
        if network is None:
            network = Plane({f"n{n}": grid.point(side_km, side_km) for n in range(2_000)}, speed_kmh, manhattan=True)
        if not isinstance(network, Network):
            raise InputError(f"expected a network, not {network!r}", "network")
        self.network = network

    def trip(self) -> tuple[str, str, int]:
        for _ in range(1_000):
            origin, destination = self.draw.one_of(self.network.places), self.draw.one_of(self.network.places)
            if direct := self.network.seconds(origin, destination):
                return origin, destination, direct
        raise InputError("too few places of the network can be reached from each other", "network")

    def request(self, number: int, now: int, allowed: Callable[[int], float]) -> Request:
        origin, destination, direct = self.trip()
        closes = now + int(allowed(direct))
        return Request(f"r{number + 1}", origin, destination, booked_at=now, earliest_pickup=now, latest_dropoff=closes)


def _allowance(delay: float, delay_minutes: float | None) -> Callable[[int], float]:
    factor, extra = (
        (number(delay, "delay", 1, 100), 0.0)
        if delay_minutes is None
        else (1, number(delay_minutes, "delay_minutes", 0, 10**4))
    )
    return lambda direct: factor * direct + 60 * extra


def santos_static(
    seed: int,
    *,
    requests: int = 500,
    vehicles: int | None = None,
    delay: float = 1.3,
    delay_minutes: float | None = None,
    network: Network | None = None,
) -> Scenario:
    """Generates Santos and Xavier's static instance.

    A ride must end within `delay` times its direct time from the start or, if `delay_minutes` is given, within its
    direct time and so many minutes.
    """
    trips, allowed = _Trips(seed, network, 30, 40), _allowance(delay, delay_minutes)
    day = [trips.request(n, 0, allowed) for n in range(request_count(requests))]
    fleet = [
        Vehicle(f"v{n + 1}", trips.trip()[0], seats=4, shift_start=0, shift_end=24 * _HOUR, cost_per_km=_SANTOS_PER_KM)
        for n in range(vehicle_count(max(len(day) * 32 // 78, 1) if vehicles is None else vehicles))
    ]
    return Scenario(trips.network, fleet, day, name="Santos and Xavier, static", objective=SharedCost(0.99))


def santos_day(
    seed: int,
    *,
    requests: int = 54 * 60 * 12,
    vehicles: int = 1_333 * 12,
    hours: float = 12,
    delay: float = 1.3,
    delay_minutes: float | None = None,
    network: Network | None = None,
) -> Scenario:
    """Generates Santos and Xavier's dynamic day.

    The requests come evenly. The vehicles come hour by hour, and each stays for four.
    """
    trips, allowed, hours = (
        _Trips(seed, network, 30, 40),
        _allowance(delay, delay_minutes),
        number(hours, "hours", 0.1, 10**4),
    )
    count, fleet = request_count(requests), []
    day = [trips.request(n, int(_HOUR * hours * n / count), allowed) for n in range(count)]
    for n in range(vehicle_count(vehicles)):
        origin, destination, direct = trips.trip()
        now = _HOUR * int(hours * n / vehicles)
        shift = {"shift_start": now, "shift_end": now + max(4 * _HOUR, direct)}
        fleet.append(Vehicle(f"v{n + 1}", origin, destination, seats=4, cost_per_km=_SANTOS_PER_KM, **shift))  # type: ignore[arg-type]
    return _with_joins(
        Scenario(trips.network, fleet, day, name="Santos and Xavier, dynamic", objective=SharedCost(0.99))
    )


def kim(
    name: str,
    seed: int,
    *,
    requests: int = 1_500,
    vehicles: int = 1_000,
    hours: float = 1,
    network: Network | None = None,
) -> Scenario:
    """Generates an instance of Kim et al., in which drivers and riders appear evenly over time.

    Each must arrive within a multiple of the direct time.
    """
    trips, (for_drivers, for_riders) = _Trips(seed, network, 10.5, 30), _KIM_FACTORS[name]
    horizon = _HOUR * number(hours, "hours", 0.01, 10**4)

    def times(count: int) -> list[int]:
        return sorted(int(trips.draw.between(0, horizon)) for _ in range(count))

    day = [
        trips.request(n, now, lambda direct: for_riders * direct)
        for n, now in enumerate(times(request_count(requests)))
    ]
    fleet = []
    for n, now in enumerate(times(vehicle_count(vehicles))):
        origin, destination, direct = trips.trip()
        closes = now + int(for_drivers * direct)
        fleet.append(
            Vehicle(f"v{n + 1}", origin, destination, seats=4, shift_start=now, shift_end=closes, cost_per_km=1)
        )
    objective = SharedCost(0.5, per_person=True)
    return _with_joins(Scenario(trips.network, fleet, day, name=f"Kim class {name.upper()}", objective=objective))


def _with_joins(scenario: Scenario) -> Scenario:
    return replace(scenario, events=[Event(vehicle.shift_start, "join", vehicle.id) for vehicle in scenario.vehicles])
