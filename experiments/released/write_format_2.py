"""Writes the samples of format 2 in tests/stored/: an engine's file with what it shows, and a scenario folder.

Usage: write_format_2.py OUT
"""

import sys
from dataclasses import replace
from pathlib import Path

from write_engines import write

import stp
from tests.worlds import LONG_LINE, ride, taxi

FLEET = [
    taxi("v", end="A", shift_end=30_000, skills=["permit"], breaks=[stp.Break(14_400, 16_200, 1_800, anywhere=True)]),
    taxi("v", "C", shift_start=40_000),
    taxi("w", "G"),
    taxi("x", "D"),
]
DRIVING = {"stop_s": 30, "traffic": {7_200: 1.4, 10_800: 1.0}}
REQUESTS = [
    ride("address", (2.5, 1), "D", 600, 1_800, booked_at=0, max_ride_s=2_400, needs=["permit"], dropoff_service_s=20),
    ride("private", "G", "C", 0, 900, booked_at=0, max_ride_s=3_000, private=True),
    ride("out", "B", "E", 8_000, 1_800, booked_at=900, group="return"),
    ride("back", "E", "B", 45_000, 1_800, booked_at=900, group="return"),
]
CALLS = [
    *(("request", request, 0) for request in REQUESTS[:2]),
    ("request_all", REQUESTS[2:], 900),
    ("amend", replace(REQUESTS[2], passengers=2), 950),
    ("delay", "v", 1_500, 1_000),
    ("breakdown", "w", 1_200),
    ("request", ride("turn", "D", "E", 1_300, 3_600), 1_300),
]
EVENTS = [
    stp.Event(950, "amend", "out", request=replace(REQUESTS[2], passengers=2)),
    stp.Event(960, "assign", "back", vehicle="x"),
    stp.Event(1_000, "delay", "v", seconds=1_500),
    stp.Event(1_200, "breakdown", "w"),
]
OPTIONS = {"promise_s": 600, "divert": True, "noise": 0.1, "on_time": 0.9}

if __name__ == "__main__":
    out = Path(sys.argv[1])
    (out / "engines").mkdir(parents=True)
    write(out / "engines" / "service.db", LONG_LINE, FLEET, DRIVING | OPTIONS, CALLS)
    day = stp.Scenario(LONG_LINE, FLEET, REQUESTS, name="sample", events=EVENTS, defaults=OPTIONS, **DRIVING)
    stp.save_scenario(day, out / "scenario")
