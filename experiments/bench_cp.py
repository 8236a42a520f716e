"""What `cp` decides by itself on Oberharz days. With BASELINE set to another checkout, that takes its turn at each day.

Usage: bench_cp.py prebooked|spontaneous [DAYS [FIRST_SEED]]
Times are the process's CPU time, without loading the kernel.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from common import show

import stp

POLICIES = {"prebooked": [(0, None, 10)], "spontaneous": [(1, 10, 10), (1, 40, 20), (1, 20, 40), (1, 40, 40)]}
STATUSES = ["accepted", "infeasible", "not_found"]


def decided(policy, seed):
    stp.simulate(stp.oberharz(requests=20), "cp")  # loads the kernel
    day, began = stp.oberharz(stp.Policy(*policy), seed), time.process_time()
    result = stp.simulate(day, "cp")
    taken = time.process_time() - began
    assert not result.audit()
    counts = {status: int((result.decisions["status"] == status).sum()) for status in STATUSES}
    km = result.summary["loaded_km"] + result.summary["empty_km"]
    return counts | {"CPU s": taken, "km": km, "longest s": result.decisions["decision_ms"].max() / 1000}


def in_process_of(checkout, policy, seed):
    command = [sys.executable, __file__, "--one", json.dumps([policy, seed])]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def compare(kind, days=10, first_seed=0):
    checkouts = {"this": Path(__file__).resolve().parent.parent, "baseline": os.environ.get("BASELINE")}
    rows = pd.DataFrame(
        {"policy": str(stp.Policy(*policy)), "version": version} | in_process_of(checkout, policy, seed)
        for policy in POLICIES[kind]
        for seed in range(first_seed, first_seed + days)
        for version, checkout in checkouts.items()
        if checkout
    )
    if len(POLICIES[kind]) > 1:
        rows = pd.concat([rows, rows.assign(policy="all")])
    sums = dict.fromkeys([*STATUSES, "CPU s", "km"], "sum")
    table = rows.groupby(["policy", "version"], sort=False).agg(sums | {"longest s": "max"})
    rejections = table["infeasible"] + table["not_found"]
    table["proved % of rejections"] = 100 * table["infeasible"] / rejections
    table["not_found % of requests"] = 100 * table["not_found"] / (rejections + table["accepted"])
    show(table)


if sys.argv[1] == "--one":
    print(json.dumps(decided(*json.loads(sys.argv[2]))))
else:
    compare(sys.argv[1], *map(int, sys.argv[2:]))
