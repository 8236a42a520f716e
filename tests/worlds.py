"""Small networks, fleets and requests: fixed ones for examples, and random ones for properties."""

import random
from contextlib import suppress
from dataclasses import replace

from hypothesis import strategies as st

import stp

STRATEGIES = ["first-fit", "cheapest", "cp", "exact"]

LINE = stp.Plane({name: (5.0 * position, 0.0) for position, name in enumerate("ABCD")}, speed_kmh=30)
"""A, B, C and D, 600 s apart."""

LONG_LINE = stp.Plane({name: (5.0 * position, 0.0) for position, name in enumerate("ABCDEFG")}, speed_kmh=30)

# Drawing a whole world from one seed gives far more tight cases than drawing each value by itself.
randoms = st.integers(0, 2**32).map(random.Random)


def taxi(id="v", start="A", end=None, **changes):
    return stp.Vehicle(id, start, end, **{"seats": 4, "shift_start": 0, "shift_end": 100_000, **changes})


def ride(id, origin, destination, at=None, within=0, **limits):
    if at is not None:
        limits |= {"earliest_pickup": at, "latest_pickup": at + within}
    return stp.Request(id, origin, destination, **limits)


def fleet_of(engine):
    """A copy of the engine's, to try a solver on."""
    return engine._keeper.read(lambda state: state.fleet.copy())


def random_network(rng):
    names = "ABCDE"[: rng.randint(2, 5)]
    kind = rng.choice(["plane", "plane", "matrix", "sphere"])
    if kind == "plane":  # on a small grid, so that some places coincide
        return stp.Plane({name: (rng.randint(0, 3), rng.randint(0, 2)) for name in names}, speed_kmh=720)
    if kind == "sphere":
        return stp.GreatCircle({name: (51 + rng.random() / 40, 10 + rng.random() / 30) for name in names}, 720)
    seconds = {(a, b): rng.randint(0, 16) for a in names for b in names if rng.random() < 0.8}
    return stp.Matrix(names, seconds, {pair: time / 5 for pair, time in seconds.items()})


def random_fleet(rng, network, most=3, special=False, breaks=True):
    """With `special`, there are other capacities and breaks."""
    vehicles = []
    for number in range(rng.randint(1, most)):
        start, end = rng.choice(network.places), rng.choice([None, *network.places])
        if end and network.seconds(start, end) is None:
            end = start
        opens = rng.choice([0, 0, 20, rng.randint(0, 40)])
        closes = opens + rng.choice([70, 100, 150])
        terms = {"shift_start": opens, "shift_end": closes, "max_route_s": rng.choice([None, None, 65])}
        terms |= {"seats": rng.randint(1, 4), "cost_per_km": rng.choice([1, 1, 2])}
        if special:
            terms |= {"wheelchairs": rng.randint(0, 1), "max_weight": rng.choice([None, 2, 4])}
            terms["max_parties"] = rng.choice([None, None, 1, 2])
        vehicles.append(taxi(f"v{number}", start, end, **terms))
        if special and breaks and rng.random() < 0.5:
            begins = opens + rng.randint(10, 40)
            pause = stp.Break(begins, begins + rng.choice([0, 15]), 7, rng.choice([None, *network.places]))
            with suppress(stp.InputError):
                stp.Engine(network, [resting := replace(vehicles[-1], breaks=[pause])], strategy="cheapest")
                vehicles[-1] = resting
    if rng.random() < 0.2:  # twins, which the master treats as one
        vehicles[-1] = replace(vehicles[0], id=vehicles[-1].id)
    return vehicles


def random_request(rng, network, id, now, special=False, parcels=True):
    origin, destination = rng.choice(network.places), rng.choice(network.places)
    direct = network.seconds(origin, destination) or 0
    opens, width = max(now, 0) + rng.randint(0, 40), rng.choice([0, 5, 10, 20, 60])
    limits = {}
    kind = rng.choice(["pickup", "pickup", "pickup", "dropoff", "both", "open"])
    if kind in ("pickup", "both"):
        limits |= {"earliest_pickup": opens, "latest_pickup": opens + width}
    if kind in ("dropoff", "both"):
        arrival = opens + direct + rng.randint(0, 20)
        limits |= {"earliest_dropoff": arrival, "latest_dropoff": arrival + rng.choice([0, 5, 20])}
    limits |= {"passengers": rng.choice([1, 1, 1, 2, 3]), "fare": rng.choice([0, 2, 5, 9])}
    limits["budget"] = rng.choice([None, None, 1.5, 4, 10])
    if special:
        limits |= {"weight": rng.choice([0, 0, 1, 3]), "max_stops": rng.choice([None, None, 0, 1, 2])}
        limits |= {"assigned_to": rng.choice([None] * 7 + ["v0"]), "detour_discount": rng.choice([0, 1, 4])}
        limits |= rng.choice([{}, {}, {"wheelchairs": 1}, {"parcel": parcels, "passengers": 1}])
    return stp.Request(
        id,
        origin,
        destination,
        booked_at=now,
        max_ride_s=rng.choice([None, direct, direct + 3, direct + 10, 2 * direct]),
        service_s=rng.choice([0, 0, 2, 5]),
        **limits,
    )


def random_scenario(rng, requests=6, objective="served", breaks=True):
    network, special = random_network(rng), rng.random() < 0.5
    times = sorted(rng.choice([-10, rng.randint(0, 50)]) for _ in range(requests))
    parcels = str(objective) != "shared_cost"
    day = [random_request(rng, network, f"r{number}", now, special, parcels) for number, now in enumerate(times)]
    return stp.Scenario(network, random_fleet(rng, network, 3, special, breaks), day, objective=objective)


def budgets_of(scenario):
    """For the oracle; None unless costs are shared."""
    if str(scenario.objective) != "shared_cost":
        return None
    price = max(vehicle.cost_per_km for vehicle in scenario.vehicles)
    return {r.id: r.budget or price * (scenario.network.km(r.origin, r.destination) or 0) for r in scenario.requests}
