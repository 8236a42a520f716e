"""Days that several scripts use."""

import random
import shlex

import stp

CITY = shlex.split("--vehicles 2000 --seats 6 --speed 18 --window 5 --service 30 --ignore-offsets --column passengers=")
SIDE_KM, SPEED_KMH, SEATS, WINDOW_S, REQUESTS_PER_VEHICLE_HOUR = 10, 30, 4, 600, 4
RIDEPY_CASES = [(7, 250, 101), (100, 5_000, 7), (1_000, 5_000, 3)]  # vehicles, requests, repeats


def ridepy_day(vehicles, requests, seed):
    rng = random.Random(seed)
    points = {f"p{n}": (rng.uniform(0, SIDE_KM), rng.uniform(0, SIDE_KM)) for n in range(vehicles + 2 * requests)}
    network, names = stp.Plane(points, SPEED_KMH), iter(points)
    fleet = [stp.Vehicle(f"v{n}", next(names), seats=SEATS, shift_start=0, shift_end=10**7) for n in range(vehicles)]
    day, clock = [], 0.0
    for number in range(requests):
        clock += rng.expovariate(vehicles * REQUESTS_PER_VEHICLE_HOUR / 3600)
        now, origin, destination = int(clock), next(names), next(names)
        arrival = now + WINDOW_S + int(1.5 * network.seconds(origin, destination))
        limits = {"earliest_pickup": now, "latest_pickup": now + WINDOW_S, "latest_dropoff": arrival}
        day.append(stp.Request(f"r{number}", origin, destination, booked_at=now, **limits))
    return stp.Scenario(network, fleet, day), points


def paratransit_day(seed, rides=210, vans=6):
    """A made-up pre-booked day: homes and 14 centres, a peak out and a peak back, and windows of 30 minutes."""
    rng = random.Random(seed)
    points = {"depot": (0.0, 0.0)} | {f"centre{n}": (rng.gauss(0, 2.2), rng.gauss(0, 2.2)) for n in range(14)}
    trips = []
    for number in range(rides):
        points[home := f"home{number}"] = (rng.gauss(0, 3.4), rng.gauss(0, 3.4))
        if rng.random() < 0.28:
            points[away := f"errand{number}"] = (rng.gauss(0, 3), rng.gauss(0, 3))
        else:
            away = f"centre{rng.randrange(14)}"
        is_outward = rng.random() < 0.5
        hour = rng.gauss(8.8, 1.2) if is_outward else rng.gauss(14.5, 1.4)
        trips.append((*((home, away) if is_outward else (away, home)), 300 * round(12 * hour), rng.random() < 0.25))
    network = stp.Plane(points, 30)
    requests = [
        stp.Request(
            f"r{number}",
            origin,
            destination,
            booked_at=0,
            earliest_pickup=opens,
            latest_pickup=opens + 1_800,
            max_ride_s=600 + 3 * network.seconds(origin, destination) // 2,
            service_s=180,
            wheelchairs=int(has_wheelchair),
        )
        for number, (origin, destination, opens, has_wheelchair) in enumerate(trips)
    ]
    shift = {"end": "depot", "seats": 8, "wheelchairs": 2, "shift_start": 3_600, "shift_end": 86_400}
    return stp.Scenario(network, [stp.Vehicle(f"v{n}", "depot", **shift) for n in range(vans)], requests)
