"""Small networks, fleets and requests: fixed ones for examples, and random ones for properties."""

import random

from hypothesis import strategies as st

import stp

STRATEGIES = ["first-fit", "cheapest", "cp", "exact"]

LINE = stp.Plane({name: (5.0 * position, 0.0) for position, name in enumerate("ABCD")}, speed_kmh=30)
"""A, B, C and D, 600 s apart."""

# Drawing a whole world from one seed gives far more tight cases than drawing each value by itself.
randoms = st.integers(0, 2**32).map(random.Random)


def taxi(id="v", start="A", end=None, **changes):
    return stp.Vehicle(id, start, end, **{"seats": 4, "shift_start": 0, "shift_end": 100_000, **changes})


def ride(id, origin, destination, at=None, within=0, **limits):
    if at is not None:
        limits |= {"earliest_pickup": at, "latest_pickup": at + within}
    return stp.Request(id, origin, destination, **limits)


def random_network(rng):
    names = "ABCDE"[: rng.randint(2, 5)]
    kind = rng.choice(["plane", "plane", "matrix", "sphere"])
    if kind == "plane":  # on a small grid, so that some places coincide
        return stp.Plane({name: (rng.randint(0, 3), rng.randint(0, 2)) for name in names}, speed_kmh=720)
    if kind == "sphere":
        return stp.GreatCircle({name: (51 + rng.random() / 40, 10 + rng.random() / 30) for name in names}, 720)
    return stp.Matrix(names, {(a, b): rng.randint(0, 16) for a in names for b in names if rng.random() < 0.8})


def random_fleet(rng, network, most=3):
    vehicles = []
    for number in range(rng.randint(1, most)):
        start, end = rng.choice(network.places), rng.choice([None, *network.places])
        if end and network.seconds(start, end) is None:
            end = start
        opens = rng.choice([0, 0, 20, rng.randint(0, 40)])
        closes = opens + rng.choice([70, 100, 150])
        shift = {"shift_start": opens, "shift_end": closes, "max_route_s": rng.choice([None, None, 65])}
        vehicles.append(taxi(f"v{number}", start, end, seats=rng.randint(1, 4), **shift))
    return vehicles


def random_request(rng, network, id, now):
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
    return stp.Request(
        id,
        origin,
        destination,
        booked_at=now,
        max_ride_s=rng.choice([None, direct, direct + 3, direct + 10, 2 * direct]),
        service_s=rng.choice([0, 0, 2, 5]),
        passengers=rng.choice([1, 1, 1, 2, 3]),
        **limits,
    )


def random_scenario(rng, requests=6):
    network = random_network(rng)
    times = sorted(rng.choice([-10, rng.randint(0, 50)]) for _ in range(requests))
    day = [random_request(rng, network, f"r{number}", now) for number, now in enumerate(times)]
    return stp.Scenario(network, random_fleet(rng, network), day)
