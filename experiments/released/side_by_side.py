"""Today's speed against a release's. Two processes take turns at each case, and a ratio is the median over the turns.

Usage: side_by_side.py RELEASE [TRIPS.csv]

RELEASE is a checkout of it. The cases are those of bench_ridepy.py and, with the trips, that of bench_city.py.
"""

import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent


def serve():
    import stp  # noqa: PLC0415 (only a worker knows which)

    days = {}
    for line in sys.stdin:
        day = days[line] = days.get(line) or stp.load_scenario(line.strip())
        gc.collect()
        began = time.perf_counter()
        stp.simulate(day, "cheapest")
        print(time.perf_counter() - began, flush=True)


def worker(checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen([sys.executable, __file__], env=environment, **pipes)


def turn(process, folder):
    print(folder, file=process.stdin)
    return float(process.stdout.readline())


def compare(release, trips=None):
    sys.path.insert(0, str(HERE.parent))
    from days import CITY, RIDEPY_CASES, ridepy_day  # noqa: PLC0415

    import stp  # noqa: PLC0415

    with tempfile.TemporaryDirectory() as scratch, worker(release) as old, worker(HERE.parent.parent) as new:
        cases = {}
        for vehicles, requests, repeats in RIDEPY_CASES:
            stp.save_scenario(ridepy_day(vehicles, requests, 1)[0], folder := Path(scratch, f"{vehicles} vehicles"))
            cases[folder] = max(repeats, 15)
        if trips:
            command = [sys.executable, "-m", "stp", "import", trips, "--out", folder := Path(scratch, "city"), *CITY]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            cases[folder] = 9
        for folder, repeats in cases.items():
            ratios = [turn(new, folder) / turn(old, folder) for _ in range(repeats + 1)][1:]
            print(f"{folder.name}: {statistics.median(ratios):.2f} of the release's time")


if __name__ == "__main__":
    compare(*sys.argv[1:]) if sys.argv[1:] else serve()
