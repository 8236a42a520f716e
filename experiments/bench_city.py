"""A city's taxi trips with 2,000 vehicles, and a table of road times.

Usage: bench_city.py TRIPS.csv EXTRACT

TRIPS.csv is a log for `stp import`, such as the New York Taxi and Limousine Commission's.
"""

import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace

from common import timed
from days import CITY

import stp


def repeated(day, times):
    """The same requests again and again, for the same vehicles."""
    booked = [request.booked_at for request in day.requests]
    span, fields = max(booked) - min(booked) + 1, ("booked_at", "earliest_pickup", "latest_pickup")
    requests = [
        replace(one, id=f"{one.id}/{n}", **{field: getattr(one, field) + n * span for field in fields})
        for n in range(times)
        for one in day.requests
    ]
    fleet = [replace(vehicle, shift_end=vehicle.shift_end + (times - 1) * span) for vehicle in day.vehicles]
    return replace(day, requests=requests, vehicles=fleet)


with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "stp", "import", sys.argv[1], "--out", folder, *CITY], check=True)
    day = stp.load_scenario(folder)
stp.simulate(replace(day, requests=day.requests[:1]), "cheapest")
result, seconds = timed(stp.simulate, day, "cheapest")
print(
    f"cheapest: {len(day.requests) / seconds:,.0f} requests a second, {result.summary['rejection_rate']:.1%} rejected, "
    f"{len(result.audit())} violations, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
)
print(f"ten times as long: {timed(stp.simulate, repeated(day, 10), 'cheapest')[1] / seconds:.1f}× the time")

engine, waits, hard = stp.Engine(day.network, day.vehicles, strategy="exact"), [], 0
for request in sorted(day.requests, key=lambda request: request.booked_at):
    waits.append(1000 * timed(engine.request, request, deadline_s=0.2)[1])
    hard += waits[-1] > 100
print(f"exact, deadline 200 ms: at most {max(waits):.0f} ms in {len(waits):,} decisions, {hard} of them over 100 ms")

with tempfile.TemporaryDirectory() as folder:
    os.environ["STP_CACHE_DIR"] = folder
    print(f"reading the extract: {timed(stp.Roads.sample, sys.argv[2], 1)[1]:.2f} s")
    print(f"1,000 × 1,000 road table: {timed(stp.Roads.sample, sys.argv[2], 1_000)[1]:.2f} s")
