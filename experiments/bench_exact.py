"""How often `exact` proves its no, and how long it takes, on Oberharz days with spontaneous requests.

Usage: bench_exact.py [DAYS]
"""

import sys

import pandas as pd
from common import show

import stp

POLICIES = [stp.Policy(1, adv, u) for adv in (0, 10, 20, 40) for u in (0, 10, 20, 40)]


def figures(decisions):
    rejected, times = decisions["status"][decisions["status"] != "accepted"], decisions["decision_ms"]
    return {
        "proved %": 100 * (rejected == "infeasible").mean(),
        "within 250 ms %": 100 * (times <= 250).mean(),
        "p99 ms": times.quantile(0.99),
        "max ms": times.max(),
    }


def decide(policy, seed):
    result = stp.simulate(stp.oberharz(policy, seed), "exact", seed=seed)
    assert not result.audit()
    return result.decisions.assign(policy=str(policy))


days = int(sys.argv[1]) if len(sys.argv) > 1 else 5
decisions = pd.concat([decide(policy, seed) for policy in POLICIES for seed in range(days)])
rows = {policy: figures(part) for policy, part in decisions.groupby("policy", sort=False)}
show(pd.DataFrame(rows | {"all": figures(decisions)}).T)
show(decisions.groupby(["method", "status"])["decision_ms"].agg(["count", "median", "max"]), 1)
