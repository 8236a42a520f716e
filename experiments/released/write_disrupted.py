"""Writes the samples in tests/stored/ of an engine with late, stranded and roadside rides.

Usage: write_disrupted.py OUT
"""

import sys
from pathlib import Path

from write_engines import write

import stp
from tests.worlds import LONG_LINE, ride, taxi

FLEET = [taxi("v", seats=1), taxi("bus", "G", seats=8), taxi("car", "E", seats=2), taxi("spare", "F", seats=2)]
CALLS = [
    ("request", ride("first", "A", "B", 0), 0),
    ("request", stp.Request("cancelled", "B", "C", earliest_pickup=600, latest_dropoff=1_200, assigned_to="v"), 0),
    ("request", ride("loosened", "B", "A", 1_800, 200, assigned_to="v"), 0),
    ("request", ride("late", "A", "B", 2_400, assigned_to="v"), 0),
    ("request", ride("stranded on board", "G", "D", 0, passengers=5, max_ride_s=2_000), 0),
    ("request", ride("stranded", "D", "G", 7_200, passengers=5), 0),
    ("request", ride("roadside", "E", "C", 0, passengers=2), 0),
    ("delay", "v", 600, 100),
    ("cancel", "cancelled", 100),
    ("breakdown", "bus", 300),
    ("breakdown", "car", 300),
]
if hasattr(stp.Engine, "observe"):
    CALLS.append(("observe", stp.VehicleState(FLEET[0], "A", 300, {"first": 300}), 300))

if __name__ == "__main__":
    (engines := Path(sys.argv[1], "engines")).mkdir(parents=True)
    write(engines / "disrupted.db", LONG_LINE, FLEET, {}, CALLS)
