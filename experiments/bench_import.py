"""Large files, each in a process of its own, and calibration on the New York trips.

Usage: bench_import.py sizes       a log of a million rows, a matrix of 2,000 places, and 2,000,001 requests
       bench_import.py report      the size of a report with 20,000 requests between addresses
       bench_import.py floor LOG   what any model of place and time could reach on a log with real ride times
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from stp.importing import calibration
from stp.importing.bookings import read_bookings
from stp.importing.reading import Reading

RANDOM = np.random.default_rng(1)
LOAD = "import stp, sys; stp.load_scenario(sys.argv[1])"


def measured(label, *arguments):
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    said = process.stderr.read().decode().splitlines()[-1:]
    usage = os.wait4(process.pid, 0)[2]
    print(f"{label}: {time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1024:.0f} MB", *said, flush=True)


def write_log(path, rows, days):
    """With the columns of New York's yellow taxis, and every place and nearly every time different."""
    starts = 1_420_070_400 + np.sort(RANDOM.integers(0, days * 86_400, rows))
    ends = starts + RANDOM.integers(120, 1_800, rows)
    columns = {"VendorID": RANDOM.integers(1, 3, rows)}
    for name, times in (("pickup", starts), ("dropoff", ends)):
        columns[f"tpep_{name}_datetime"] = pl.from_epoch(pl.Series(times)).dt.to_string("%Y-%m-%d %H:%M:%S")
        columns[f"{name}_longitude"] = RANDOM.normal(-73.98, 0.02, rows)
        columns[f"{name}_latitude"] = RANDOM.normal(40.75, 0.02, rows)
    columns["passenger_count"] = RANDOM.integers(1, 5, rows)
    for name in ("trip_distance", "fare_amount", "extra", "mta_tax", "tip_amount", "tolls_amount", "total_amount"):
        columns[name] = RANDOM.uniform(0, 30, rows).round(2)
    pl.DataFrame(columns).write_csv(path)


def write_scenario(folder, places, requests):
    folder.mkdir()
    (folder / "scenario.toml").write_text("[travel]\nspeed_kmh = 30\n")
    (folder / "vehicles.csv").write_text("id,start,seats,shift_start,shift_end\nv,p0,4,0,86400\n")
    rows = (f"r{number},0,p0,p1\n" for number in range(requests))
    (folder / "requests.csv").write_text("id,booked_at,origin,destination\n" + "".join(rows))
    names, points = pl.Series([f"p{number}" for number in range(places)]), RANDOM.uniform(0, 30, (places, 2))
    pl.DataFrame({"name": names, "x_km": points[:, 0], "y_km": points[:, 1]}).write_csv(folder / "places.csv")
    origins, destinations = np.divmod(np.arange(places**2), places)
    seconds = 120 * np.linalg.norm(points[origins] - points[destinations], axis=1) * RANDOM.uniform(1, 1.1, places**2)
    matrix = {"from": names.gather(origins), "to": names.gather(destinations), "seconds": seconds.round().astype(int)}
    pl.DataFrame(matrix).write_csv(folder / "travel_times.csv")


def write_sizes(folder):
    write_log(folder / "log.csv", 1_000_000, 30)
    write_scenario(folder / "matrix", 2_000, 1)
    write_scenario(folder / "many", 2, 2_000_001)


def sizes(folder):
    subprocess.run([sys.executable, __file__, "write_sizes", folder], check=True)  # a child inherits our peak memory
    measured("A million rows", "-m", "stp", "import", folder / "log.csv", "--out", folder / "imported")
    measured("A matrix of 2,000 places", "-c", LOAD, folder / "matrix")
    measured("2,000,001 requests", "-c", LOAD, folder / "many")


def report(folder):
    write_log(folder / "log.csv", 20_000, 1)
    flags = "--vehicles", 150, "--out", folder / "day", "--simulate", "cheapest"
    measured("Import, replay and report", "-m", "stp", "import", folder / "log.csv", *flags)
    print(f"report.html: {(folder / 'day/run/report.html').stat().st_size / 1e6:.1f} MB")


def floor(path):
    """Each held-out ride is predicted from the fitted rides that are nearest in both its ends and its time."""
    settings = {"travel.speed_kmh": 30, "defaults.stop_s": 0}
    log = read_bookings(path, Reading(ignore_offsets=True), None, None, settings, with_observed=True)
    fitted, (rides, _) = calibration.calibrate(log, settings), calibration.observed(log, settings)
    usable = calibration.usable_rides(log)
    usable = usable.filter(calibration.direct_seconds(log.places, usable, settings) > 0)
    ends = [log.places.points[usable[end].to_numpy()] * [111, 84] for end in ("origin", "destination")]
    space = np.column_stack([*ends, usable["began"].to_numpy() / 14_400])
    predicted, is_known = fitted.fit.ride_s(rides.direct_s, rides.hour), ~rides.is_held_out
    nearest = KDTree(space[is_known]).query(space[~is_known], 15)[1]
    corrected = predicted[~is_known] * np.median((rides.ride_s / predicted)[is_known][nearest], axis=1)
    unseen = rides.part(~is_known)
    print(f"{30 / fitted.fit.factor:.1f} km/h, stops of {fitted.fit.stop_s} s, noise {fitted.noise}. Mean errors:")
    print(f"The defaults: {np.abs(unseen.direct_s - unseen.ride_s).mean():.0f} s")
    print(f"Calibrated: {fitted.fit.error(unseen):.0f} s")
    print(f"Fitted on the held-out rides themselves: {calibration.best_fit(unseen).error(unseen):.0f} s")
    print(f"Corrected by the 15 nearest rides: {np.abs(corrected - unseen.ride_s).mean():.0f} s")


with tempfile.TemporaryDirectory() as scratch:
    case = {"sizes": sizes, "write_sizes": write_sizes, "report": report, "floor": floor}[sys.argv[1]]
    case(Path(sys.argv[2] if len(sys.argv) > 2 else scratch))
