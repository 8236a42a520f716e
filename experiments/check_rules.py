"""Small random days that mix all the rules, with each answer held against brute force and each plan audited."""

import argparse
import logging
import random
from collections import Counter
from multiprocessing import Pool

from tests.referee import Referee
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # the random matrices are mended
    total: Counter[tuple[str, ...]] = Counter()
    with Pool() as pool:
        for counts in pool.imap_unordered(play, range(options.first, options.first + options.days), 20):
            total.update(counts)
    for key, count in sorted(total.items()):
        print(f"{count:9,}  {', '.join(key)}")


if __name__ == "__main__":
    main()
