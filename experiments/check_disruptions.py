"""Small random days with delays, breakdowns, observations and diversions, each held to the oracle.

No accepted request may make another ride later than its promise, or a late one later, and no rider may be lost.
"""

import argparse
import logging
import random
import tempfile
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

from tests.disrupted import DisruptedDay

_STORED_EVERY = 10


def play(seed: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        day = DisruptedDay(random.Random(seed), None if seed % _STORED_EVERY else Path(folder, "engine.db")).play()
    if day.faults:
        print(f"seed {seed}: {day.faults[0]}", flush=True)
    return day.counts + Counter({"days": 1, "days with a fault": int(bool(day.faults))})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--workers", type=int, help="the number of processes; by default, one for each core")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # the random matrices are mended
    total = Counter({"days with a fault": 0})
    with Pool(options.workers) as pool:
        for counts in pool.imap_unordered(play, range(options.first, options.first + options.days), 20):
            total.update(counts)
    for key, count in sorted(total.items()):
        print(f"{count:9,}  {key.strip('_').replace('_', ' ')}")


if __name__ == "__main__":
    main()
