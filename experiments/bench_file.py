"""The engine's file: the time to reopen it, and a thousand kills and flipped bits.

Usage: PYTHONPATH=. bench_file.py
"""

import random
import statistics
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from common import timed

import stp
from tests.engine import damage
from tests.worlds import LINE, ride, taxi


def reopening(path, calls):
    """Milliseconds for a call, and to open the file with 20 rides waiting."""
    with stp.Engine.open(path, LINE, [taxi(f"v{n}", shift_end=10**9) for n in range(5)], strategy="cheapest") as engine:
        rides = (ride(f"r{n}", *("AB" if n % 2 else "BA"), at=700 * (n + 20), booked_at=700 * n) for n in range(calls))
        seconds = timed(lambda: all(map(engine.request, rides)))[1]
    times = []
    for _ in range(11):
        engine, taken = timed(stp.Engine.open, path)
        engine.close()
        times.append(taken)
    return 1000 * seconds / calls, 1000 * statistics.median(times)


with TemporaryDirectory() as scratch:
    folder, rng = Path(scratch), random.Random(0)
    for calls in (2_000, 20_000, 200_000):
        print(
            "{:,} calls: {:.2f} ms each, reopened in {:.1f} ms".format(calls, *reopening(folder / f"{calls}.db", calls))
        )
    kills = Counter()
    for _ in range(1_000):
        with TemporaryDirectory() as trial:
            kills[damage.kill_trial(Path(trial), rng)] += 1
    print("kills, with the journal and without:", dict(kills))
    content = damage.whole_file(folder / "whole.db")
    print("flipped bits:", dict(Counter(damage.flip_trial(content, folder / f"f{n}.db", rng) for n in range(1_000))))
