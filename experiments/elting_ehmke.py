"""Elting and Ehmke's sets S1 and S2 with `first-fit`: their figures 1 to 3 and table 2, in one report.

Usage: elting_ehmke.py [OUT] [DAYS]
"""

import sys
import time

import pandas as pd

import stp

MINUTES = [0, 5, 10, 20, 40]
TABLE_2 = {  # the paper's rejection rates in percent, by (adv, u)
    **{(0, 10): 57.84, (5, 5): 57.06, (10, 0): 59.41},
    **{(0, 20): 30.57, (10, 10): 30.81, (20, 0): 40.21},
    **{(0, 40): 16.28, (20, 20): 17.04, (40, 0): 34.18},
}

out = sys.argv[1] if len(sys.argv) > 1 else "out/elting-ehmke"
days = int(sys.argv[2]) if len(sys.argv) > 2 else 100
began = time.perf_counter()
s1 = stp.sweep(dod=[0, 0.25, 0.5, 0.75, 1], adv=MINUTES, u=10, strategy="first-fit", seeds=days)
s2 = stp.sweep(dod=1, adv=MINUTES, u=[0, 5, 20, 40], strategy="first-fit", seeds=days)  # u = 10 is in S1
study = stp.Sweep(pd.concat([s1.runs, s2.runs]), "Oberharz")
study.save(out)
print(f"S1 and S2, {days} days a policy, with the report: {time.perf_counter() - began:.1f} s")

means = study.means.set_index(["dod", "adv", "u"])
for policy in [(0, 0, 10), *((1, *key) for key in TABLE_2), (1, 20, 10), (1, 40, 10), (1, 0, 0)]:
    row = means.loc[policy]
    print(
        f"{stp.Policy(*policy)!s:12} paper {TABLE_2.get(policy[1:], '–') if policy[0] else '–':>5}  "
        f"stp {100 * row.rejection_rate:.1f} ± {100 * row.rejection_rate_ci:.1f}  "
        f"occupancy {row.occupancy:.2f} ({row.occupancy_loaded:.2f} loaded)  excess ride {row.excess_ride:.1%}"
    )
