"""The time in which the heuristic of docs/dispatcher.md decides an Oberharz day of 250 requests.

The function is taken from that page. Each figure is the median over five days.
"""

import re
import statistics
from pathlib import Path

from common import timed

import stp

PAGE = Path(__file__).parent.parent / "docs" / "dispatcher.md"
POLICIES = [stp.Policy(dod=1, adv=10, u=10), stp.Policy(dod=0, u=10)]

if __name__ == "__main__":
    source = re.search(r"def thrifty.*?\n\n", PAGE.read_text(), re.DOTALL)[0]
    exec(source, names := {"stp": stp})
    print(f"The function has {len(source.strip().splitlines())} lines.")
    stp.simulate(stp.oberharz(requests=10), names["thrifty"])  # loads the kernel
    for policy in POLICIES:
        seconds = [timed(stp.simulate, stp.oberharz(policy, seed), names["thrifty"])[1] for seed in range(5)]
        print(f"{policy}: {statistics.median(seconds):.2f} s a day")
