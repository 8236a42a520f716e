"""Generates days of demand by Elting and Ehmke's recipe (section 3.1)."""

import csv
from bisect import bisect
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from functools import cache
from itertools import accumulate
from pathlib import Path

from stp.errors import InputError, whole
from stp.model import Policy, Request, Scenario, Vehicle
from stp.model.event import VEHICLE_EVENTS
from stp.model.policy import to_seconds
from stp.model.scenario import COST_RATES, MOST_REQUESTS
from stp.model.vehicle import service_start
from stp.options import SCENARIO_DEFAULTS
from stp.study.reshape import choose_spontaneous, random_stream
from stp.travel import GreatCircle, Network

DEFAULT_POLICY = Policy(dod=1, adv=10, u=10)
REQUESTS = 250
BOOKING_S = 30 * 3600  # how long before the first shift pre-bookings begin

_SERVICE_START = 30 * 3600  # 06:00 on the second day
_HORIZON = 46 * 3600
_SPEED_KMH = 50
_SERVICE_S = 300
_RIDE_FACTOR = 1.5


def oberharz(
    policy: Policy | None = None, seed: int = 0, *, requests: int = REQUESTS, vehicles: int = 7, seats: int = 8
) -> Scenario:
    """Generates a day of the Oberharz study. One seed gives the same trips and depot under every policy.

    The policy is ⟨1, 10, 10⟩ wherever it says nothing.
    """
    network, population = _oberharz_map()
    depot = network.places[int(random_stream(seed, "depot").random() * len(network.places))]
    fleet = [
        Vehicle(f"v{number + 1}", depot, depot, seats=seats, shift_start=_SERVICE_START, shift_end=_HORIZON)
        for number in range(whole(vehicles, "vehicles", 1, 10**5))
    ]
    region = Scenario(network, fleet, [], name="Oberharz", population=population, horizon_s=_HORIZON)
    return generated_day(region, policy, seed, requests)


def generated_day(region: Scenario, policy: Policy | None, seed: int, requests: int) -> Scenario:
    """Returns a day for the region's fleet, with trips drawn by population and spread evenly over its shifts."""
    dod, adv, u = astuple(complete(policy))
    adv, u = to_seconds(adv), to_seconds(u)
    opening, closing = service_start(region.vehicles), max(vehicle.shift_end for vehicle in region.vehicles)
    service = int(region.defaults.get("service_s", _SERVICE_S))
    factor = region.defaults.get("max_ride_factor", _RIDE_FACTOR)
    stream, towns, seconds = random_stream(seed, "trips"), _Towns(region.population), cache(region.network.seconds)
    day = []
    for number, spontaneous in enumerate(choose_spontaneous(whole(requests, "requests", 0, MOST_REQUESTS), dod, seed)):
        origin, destination = towns.pair(stream.random(), stream.random())
        earliest = opening + int(stream.random() * (closing - opening))
        pre_booked_at = opening - BOOKING_S + int(stream.random() * BOOKING_S)
        day.append(
            Request(
                f"r{number + 1}",
                origin,
                destination,
                booked_at=max(earliest - adv, opening) if spontaneous else pre_booked_at,
                earliest_pickup=earliest,
                latest_pickup=earliest + u,
                max_ride_s=int(factor * (seconds(origin, destination) or 0)),
                service_s=service,
            )
        )
    events = [event for event in region.events if event.event in VEHICLE_EVENTS]
    kept = {name: value for name, value in region.defaults.items() if name in (*SCENARIO_DEFAULTS, *COST_RATES)}
    return replace(region, requests=day, events=events, defaults=kept)


def complete(policy: Policy | None) -> Policy:
    """Returns the policy with the default for each part that it leaves open."""
    if policy is None:
        return DEFAULT_POLICY
    if not isinstance(policy, Policy):
        raise InputError(f"expected a Policy, not {policy!r}", "policy")
    return replace(DEFAULT_POLICY, **{part: value for part, value in asdict(policy).items() if value is not None})


class _Towns:
    """Draws places in proportion to their population."""

    def __init__(self, population: Mapping[str, float]) -> None:
        self._names = [name for name, people in population.items() if people > 0]
        if len(self._names) < 2:
            raise InputError("to generate requests, at least two places need a population", "population")
        self._edges = [0.0, *accumulate(population[name] for name in self._names)]

    def pair(self, first_lot: float, second_lot: float) -> tuple[str, str]:
        """Returns two different places for two random numbers. The second is drawn from those that the first leaves."""
        edges = self._edges
        origin = bisect(edges, first_lot * edges[-1]) - 1
        taken = edges[origin + 1] - edges[origin]
        point = second_lot * (edges[-1] - taken)
        destination = bisect(edges, point if point < edges[origin] else point + taken) - 1
        return self._names[origin], self._names[destination]


@cache
def _oberharz_map() -> tuple[Network, dict[str, float]]:
    package = Path(__file__).parent.parent
    data = package / "data" if (package / "data").is_dir() else package.parent / "data"  # wheel or checkout
    with open(data / "oberharz" / "places.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    network = GreatCircle({row["name"]: (float(row["lat"]), float(row["lon"])) for row in rows}, _SPEED_KMH)
    return network, {row["name"]: int(row["population"]) for row in rows}
