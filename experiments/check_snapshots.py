"""Small random days that mix all the rules, on which each request is also put to `stp.check`.

Each verdict is held to `engine.check` and to the oracle, each new plan to `validate`, and each proof to the verifier.
With --disrupted, vehicles also join, retire, turn, run late and break down, and there is no oracle.
It prints each day with a disagreement, and exits with 1 if there was one.
"""

import argparse
import logging
import random
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

from tests.checker.days import CheckingReferee, faults_of_disrupted_day


def play(is_disrupted: bool, seed: int) -> Counter[str]:
    rng, counts = random.Random(seed), Counter[str]()
    if is_disrupted:
        faults = faults_of_disrupted_day(rng, counts)
    else:
        referee = CheckingReferee(rng).play()
        faults, counts = referee.faults, referee.counts
    if faults:
        print(f"seed {seed}: {faults[0]}", flush=True)
    counts.update({"days": 1, "disagreements": len(faults)})
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--disrupted", action="store_true")
    parser.add_argument("--workers", type=int, help="the number of processes; by default, one for each core")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # the random matrices are mended
    total: Counter[str] = Counter()
    with Pool(options.workers) as pool:
        seeds = range(options.first, options.first + options.days)
        for counts in pool.imap_unordered(partial(play, options.disrupted), seeds, 20):
            total.update(counts)
    for name, count in sorted(total.items()):
        print(f"{count:9,}  {name}")
    return 1 if total["disagreements"] else 0


if __name__ == "__main__":
    sys.exit(main())
