"""Small random days that mix all the rules, with each answer held against brute force and each plan audited.

With --small-sizes, the methods that otherwise begin with 10 or 20 rides work on parts of these days.
"""

import argparse
import logging
import random
from collections import Counter
from functools import partial
from multiprocessing import Pool

from tests.referee import Referee
from tests.small_sizes import PLAYS, wrong
from tests.worlds import random_day, with_groups


def play(seed: int) -> Counter[tuple[str, ...]]:
    rng = random.Random(seed)
    day = with_groups(rng, random_day(rng, objective=rng.choice(["served", "served", "profit", "shared_cost"])))
    referee = Referee(rng, day, promise_s=rng.choice([None, None, 0, 6])).play()
    kind = "with traffic" if day.traffic else "without traffic"
    counts = Counter({(kind, "days"): 1, (kind, "broken promises"): len(referee.faults)})
    for (status, is_possible), count in referee.answers.items():
        counts[kind, status, "a plan exists" if is_possible else "no plan exists"] = count
    if referee.faults or any(status != ("accepted" if can else "infeasible") for status, can in referee.answers):
        print(f"seed {seed}, {kind}: {dict(referee.answers)} {referee.faults[:1]}", flush=True)
    return counts


def play_with_small_sizes(method: str, seed: int) -> Counter[tuple[str, ...]]:
    counts = PLAYS[method](random.Random(seed))
    if wrong(counts):
        print(f"seed {seed}: {wrong(counts)}", flush=True)
    return counts + Counter({("days",): 1})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--small-sizes", choices=PLAYS, help="the method to try on parts of each day")
    parser.add_argument("--workers", type=int, help="the number of processes; by default, one for each core")
    options = parser.parse_args()
    play_day = partial(play_with_small_sizes, options.small_sizes) if options.small_sizes else play
    logging.disable(logging.WARNING)  # the random matrices are mended
    total: Counter[tuple[str, ...]] = Counter()
    with Pool(options.workers) as pool:
        for counts in pool.imap_unordered(play_day, range(options.first, options.first + options.days), 20):
            total.update(counts)
    for key, count in sorted(total.items()):
        print(f"{count:9,}  {', '.join(key)}")


if __name__ == "__main__":
    main()
