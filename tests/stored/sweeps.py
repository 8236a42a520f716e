"""The sweeps whose records are kept in sweeps-1/. `python tests/stored/sweeps.py NAME FOLDER` writes one."""

import sys
from pathlib import Path

import stp

SAMPLES = Path(__file__).parent / "sweeps-1"
SWEEPS = {
    "own": {"dod": [0.5, 1], "adv": 30, "u": 10},  # written before a sweep had one horizon, or a feed had contacts
    "resampled": {"demand": "resampled", "axes": {"stop_s": [0, 600]}, "noise": 0.1},
}


def sweep(name, seeds, out):
    network = stp.GreatCircle({"A": (51.80, 10.30), "B": (51.82, 10.35)}, speed_kmh=30)
    van = stp.Vehicle("van", "A", seats=4, shift_start=7 * 3_600, shift_end=13 * 3_600)
    times = range(8 * 3_600, 10 * 3_600, 900)
    requests = [stp.Request(f"r{at}", "A", "B", booked_at=at - 900, earliest_pickup=at) for at in times]
    region = stp.Scenario(network, [van], requests, gtfs=stp.load_gtfs(SAMPLES / "feed"))
    return stp.sweep(region, **SWEEPS[name], strategy="first-fit", seeds=seeds, workers=1, out=out)


if __name__ == "__main__":
    sweep(sys.argv[1], 2, sys.argv[2])
