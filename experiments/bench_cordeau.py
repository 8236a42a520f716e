"""Cordeau's static instances, two at a time.

Usage: bench_cordeau.py FOLDER a|tightened|pr

FOLDER holds the instances as NAME.txt, and best_known.csv with the columns instance and cost.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
from loky import get_reusable_executor

import stp


def timed(problem, seconds, **options):
    stp.solve(replace(problem, requests=problem.requests[:1]))  # loads the kernel
    began = time.perf_counter()
    result = stp.solve(problem, seconds=seconds, **options)
    taken = time.perf_counter() - began
    assert result.summary["objective"] is None or not result.audit()
    return result.summary, taken


def set_a(path, known):
    problem = stp.load_scenario(path)
    first, first_s = timed(problem, 1, feasibility_only=True)
    short, short_s = timed(problem, 10)
    long, long_s = (short, short_s) if short["status"] == "optimal" else timed(problem, 60)
    return {
        "feasible in 1 s": first["status"] == "feasible",
        "first s": first_s,
        "optimum in 10 s": short["objective"] <= known + 0.011,
        "gap %": 100 * (short["objective"] / known - 1),
        "proved in 60 s": long["status"] == "optimal",
        "s": long_s,
    }


def tightened(path, _):
    problem = stp.load_scenario(path)
    limit = problem.requests[0].max_ride_s * 22 // 30
    shorter = replace(problem, requests=[replace(request, max_ride_s=limit) for request in problem.requests])
    row = {}
    for name, variant in (("ride 22", shorter), ("a vehicle fewer", replace(problem, vehicles=problem.vehicles[1:]))):
        summary, seconds = timed(variant, 30, feasibility_only=True)
        row |= {name: summary["status"], f"{name}: settled": summary["status"] != "unknown", f"{name}: s": seconds}
    return row


def set_pr(path, known):
    summary, seconds = timed(stp.load_scenario(path), 60)
    return {"cost": summary["objective"], "gap %": 100 * (summary["objective"] / known - 1), "s": seconds}


if __name__ == "__main__":
    folder, case = Path(sys.argv[1]), sys.argv[2]
    known = pd.read_csv(folder / "best_known.csv", index_col="instance")["cost"]
    known = known[known.index.str.startswith("pr" if case == "pr" else "a")]
    run = {"a": set_a, "tightened": tightened, "pr": set_pr}[case]
    rows = get_reusable_executor(2).map(run, [folder / f"{name}.txt" for name in known.index], known)
    table = pd.DataFrame(rows, known.index)
    print(table.round(2).to_string(), table.select_dtypes(bool).sum().to_string(), sep="\n\n")
    print(table.select_dtypes(float).agg(["mean", "max"]).round(2))
