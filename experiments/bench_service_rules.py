"""Proofs in traffic, and rides between new addresses on roads.

Usage: bench_service_rules.py traffic [DAYS]
       bench_service_rules.py addresses EXTRACT [REQUESTS]
"""

import random
import resource
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import show, timed, two_at_a_time

import stp
from stp.travel import atlas_of

HOUR = 3_600
PEAKS = {7 * HOUR: 1.4, 9 * HOUR: 1.0, 16 * HOUR: 1.4, 18 * HOUR: 1.0}
WAITING, BETWEEN_BOOKINGS_S = 500, 30


def day_in_traffic(adv, u, seed):
    result = stp.simulate(replace(stp.oberharz(stp.Policy(1, adv, u), seed), traffic=PEAKS), seed=seed)
    assert not result.audit()
    return {key: result.summary[key] for key in ("infeasible", "not_found")}


def traffic(days=5):
    minutes = (0, 10, 20, 40)
    cases = [{"adv": adv, "u": u, "seed": seed} for adv in minutes for u in minutes for seed in range(int(days))]
    table = two_at_a_time(day_in_traffic, cases).groupby(["adv", "u"])[["infeasible", "not_found"]].sum()
    table = pd.concat([table, table.sum().to_frame(("all", "")).T])
    show(table.assign(proved=100 * table["infeasible"] / table.sum(axis=1)))


def addresses(extract, requests=50_000):
    """Each ride is booked so far ahead that 500 are waiting. The engine has a file, which takes the record."""
    network, rng = stp.Roads.sample(extract, 40), random.Random(1)
    graph = atlas_of(network).router.graph
    nodes = graph.points[graph.tails[graph.can_stop]]

    def address():
        lat, lon = nodes[rng.randrange(len(nodes))]
        return float(lat + rng.uniform(-3e-4, 3e-4)), float(lon + rng.uniform(-3e-4, 3e-4))

    fleet = [stp.Vehicle(name, name, seats=8, shift_start=0, shift_end=10**8) for name in network.places] + [
        stp.Vehicle(f"{name}b", name, seats=8, shift_start=0, shift_end=10**8) for name in network.places
    ]
    times, accepted = [], 0
    with (
        tempfile.TemporaryDirectory() as folder,
        stp.Engine.open(Path(folder, "engine.db"), network, fleet, strategy="cheapest") as engine,
    ):
        for number in range(1, int(requests) + 1):
            now = number * BETWEEN_BOOKINGS_S
            opens = now + WAITING * BETWEEN_BOOKINGS_S
            ride = stp.Request(
                f"r{number}", address(), address(), earliest_pickup=opens, latest_pickup=opens + 900, max_ride_s=HOUR
            )
            decision, seconds = timed(engine.request, ride, now)
            times.append(seconds * 1000)
            accepted += decision.accepted
            if number % (int(requests) // 10) == 0:
                peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                p95 = np.percentile(times[WAITING:], 95)
                print(f"{number:7,} requests, {accepted:7,} accepted: p95 {p95:.1f} ms, {peak_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    {"traffic": traffic, "addresses": addresses}[sys.argv[1]](*sys.argv[2:])
