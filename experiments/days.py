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
