"""How often `exact` proves its no, and how long it takes, on Oberharz days.

Usage: bench_exact.py spontaneous|prebooked [DAYS]
"""

import sys

import pandas as pd

import stp

POLICIES = {
    "spontaneous": [stp.Policy(1, adv, u) for adv in (0, 10, 20, 40) for u in (0, 10, 20, 40)],
    "prebooked": [stp.Policy(0, 0, 10)],
}


def figures(decisions):
    rejected = decisions["status"][decisions["status"] != "accepted"]
    times = decisions["decision_ms"]
    return {
        "rejected %": 100 * len(rejected) / len(decisions),
        "first-fit %": 100 * (decisions["first-fit"] != "accepted").mean(),
        "proved %": 100 * (rejected == "infeasible").mean(),
        "p95 ms": times.quantile(0.95),
        "p99 ms": times.quantile(0.99),
        "max ms": times.max(),
        "within 250 ms %": 100 * (times <= 250).mean(),
        "within 2 s %": 100 * (times <= 2_000).mean(),
    }


def decide(policy, seed):
    day = stp.oberharz(policy, seed)
    result = stp.simulate(day, "exact", seed=seed)
    assert not result.audit()
    baseline = stp.simulate(day, "first-fit").decisions["status"]
    return result.decisions.assign(policy=str(policy), **{"first-fit": baseline})


if __name__ == "__main__":
    days = int(sys.argv[2]) if len(sys.argv) > 2 else 10
    decisions = pd.concat([decide(policy, seed) for policy in POLICIES[sys.argv[1]] for seed in range(days)])
    rows = {policy: figures(part) for policy, part in decisions.groupby("policy", sort=False)}
    print(pd.DataFrame(rows | {"all": figures(decisions)}).T.round(2).to_string(), end="\n\n")
    print(decisions.groupby(["method", "status"])["decision_ms"].agg(["count", "median", "max"]).round(1))
