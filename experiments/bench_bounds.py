"""How far `solve` and its bound lie from each other where routes are long. It takes one instance at a time.

Usage: bench_bounds.py FOLDER parties|pr [NAME ...]
       bench_bounds.py paratransit [SCENARIO ...]

FOLDER is as for bench_cordeau.py. `parties` turns set a into instances with 6 seats, parties of 1 to 6, a service time
of a minute for each rider and a ride limit of 45, and gives each 10 s. `pr` gives pr01 to pr10 20 s each.

`paratransit` gives 120 s to each scenario folder, or else to three made-up days, and adds the hindsight bound.
"""

import random
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

import pandas as pd
from common import show, solved, timed
from days import paratransit_day

import stp


def with_parties(problem, name):
    """Parties are drawn again until a plan exists."""
    minute = problem.requests[0].max_ride_s // 30
    vehicles = [replace(vehicle, seats=6) for vehicle in problem.vehicles]
    for attempt in count():
        rng = random.Random(f"{name} {attempt}")
        sizes = [rng.randint(1, 6) for _ in problem.requests]
        requests = [
            replace(request, passengers=size, service_s=size * minute, max_ride_s=45 * minute)
            for request, size in zip(problem.requests, sizes, strict=True)
        ]
        variant = replace(problem, vehicles=vehicles, requests=requests)
        if stp.solve(variant, feasibility_only=True, effort=0.1).summary["status"] == "feasible":
            return variant


def figures(folder, case, name, best_known):
    problem = stp.load_scenario(folder / f"{name}.txt")
    found = solved(with_parties(problem, name), 10) if case == "parties" else solved(problem, 20)
    row = {"cost": found["objective"], "proved": found["status"] == "optimal", "bound under %": found["gap %"]}
    if case == "pr":
        row["above best known %"] = 100 * (found["objective"] / best_known - 1)
    return row | {"s": found["s"]}


def paratransit_figures(day):
    found, (run, taken) = solved(day, 120), timed(stp.simulate, day, "cheapest", hindsight=True)
    row = {"served": found["objective"], "bound": found["bound"], "bound over %": found["gap %"], "s": found["s"]}
    return row | {"hindsight bound": run.summary["hindsight_served"], "hindsight s": taken}


def on_paratransit_days(folders):
    days = {Path(folder).name: stp.load_scenario(folder) for folder in folders}
    days = days or {seed: paratransit_day(seed) for seed in (1, 2, 3)}
    show(pd.DataFrame(map(paratransit_figures, days.values()), list(days)))


def on_cordeau_files(folder, case, *names):
    best = pd.read_csv(folder / "best_known.csv", index_col="instance")["cost"]
    names = list(names) or [name for name in best.index if name.startswith("pr" if case == "pr" else "a")]
    table = pd.DataFrame([figures(folder, case, name, best[name]) for name in names], names)
    show(table)
    print(f"proved: {table['proved'].sum()} of {len(table)}")
    show(table.select_dtypes(float).agg(["mean", "max"]))


if __name__ == "__main__":
    if sys.argv[1] == "paratransit":
        on_paratransit_days(sys.argv[2:])
    else:
        on_cordeau_files(Path(sys.argv[1]), *sys.argv[2:])
