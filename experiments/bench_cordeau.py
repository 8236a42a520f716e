"""Cordeau's static instances, two at a time.

Usage: bench_cordeau.py FOLDER a|tightened|pr [NAME ...]

FOLDER holds the instances as NAME.txt, and best_known.csv with the columns instance and cost. Names pick
some of the set. For pr01 to pr10 one at a time on both cores, use bench_bounds.py.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
from common import show, solved, two_at_a_time

import stp


def set_a(problem, known):
    first, short = solved(problem, 1, feasibility_only=True), solved(problem, 10)
    long = short if short["status"] == "optimal" else solved(problem, 60)
    return {
        "feasible in 1 s": first["status"] == "feasible",
        "first s": first["s"],
        "optimum in 10 s": short["objective"] <= known + 0.011,
        "gap %": 100 * (short["objective"] / known - 1),
        "proved in 60 s": long["status"] == "optimal",
        "s": long["s"],
    }


def tightened(problem, _):
    limit = problem.requests[0].max_ride_s * 22 // 30
    shorter = replace(problem, requests=[replace(request, max_ride_s=limit) for request in problem.requests])
    row = {}
    for name, variant in (("ride 22", shorter), ("a vehicle fewer", replace(problem, vehicles=problem.vehicles[1:]))):
        found = solved(variant, 30, feasibility_only=True)
        row |= {name: found["status"], f"{name}: settled": found["status"] != "unknown", f"{name}: s": found["s"]}
    return row


def set_pr(problem, known):
    found = solved(problem, 60)
    return {"cost": found["objective"], "gap %": 100 * (found["objective"] / known - 1), "s": found["s"]}


if __name__ == "__main__":
    folder, case, *names = Path(sys.argv[1]), *sys.argv[2:]
    best = pd.read_csv(folder / "best_known.csv", index_col="instance")["cost"]
    run = {"a": set_a, "tightened": tightened, "pr": set_pr}[case]
    names = names or [name for name in best.index if name.startswith("pr" if case == "pr" else "a")]
    table = two_at_a_time(
        lambda instance: run(stp.load_scenario(folder / f"{instance}.txt"), best[instance]),
        [{"instance": name} for name in names],
    )
    show(table)
    show(table.select_dtypes(bool).sum())
    show(table.select_dtypes(float).agg(["mean", "max"]))
