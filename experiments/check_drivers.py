"""Small days through a service's API, with drivers who never keep to the plan; and drivers who are steadily off it.

No rider may be lost or fetched twice, no ride be done that its driver has not finished, and nobody be booked onto a
seat that is taken. After each report of a steady driver, every estimate should be within a minute of what then happens.
"""

import argparse
import tempfile
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

from tests.service.drivers import Day, steady_errors


def play(seed: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        day = Day(seed, Path(folder)).play()
    if day.faults:
        print(f"seed {seed}: {day.faults[0]}", flush=True)
    return day.counts + Counter({"days": 1, "days with a fault": int(bool(day.faults))})


def drive_steadily(minutes: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        errors = steady_errors(60 * minutes, minutes, Path(folder))
    counts, driver = Counter[str](), "behind" if minutes > 0 else "ahead"
    for error, follows_early_boarding in errors:
        counts[f"estimates, driver {driver}"] += 1
        if abs(error) > 60:
            cause = "a rider then boarded before the promised window" if follows_early_boarding else "no such cause"
            counts[f"estimates, driver {driver}, more than a minute off: {cause}"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--most-minutes", type=int, default=30, help="how far a steady driver is behind or ahead")
    parser.add_argument("--workers", type=int, help="the number of processes; by default, one for each core")
    options = parser.parse_args()
    offsets = [minutes for minutes in range(-options.most_minutes, options.most_minutes + 1) if minutes]
    total = Counter({"days with a fault": 0})
    with Pool(options.workers) as pool:
        for counts in pool.imap_unordered(drive_steadily, offsets):
            total.update(counts)
        for counts in pool.imap_unordered(play, range(options.first, options.first + options.days)):
            total.update(counts)
    for key, count in sorted(total.items()):
        print(f"{count:9,}  {key}")


if __name__ == "__main__":
    main()
