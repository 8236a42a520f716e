"""Hosni et al.'s tables 4 to 8, on instances by their recipe.

Usage: hosni.py small|sets|dynamic
"""

import sys

import numpy as np
import pandas as pd
from common import show, solved, two_at_a_time

import stp


def small(seed):
    found = solved(stp.generate("hosni-a", seed, vehicles=6), 60)
    return {"status": found["status"], "s": found["s"]}


def of_set(name, vehicles, seed):
    """Every gap is to the bound of the first method."""
    problem = stp.generate(f"hosni-{name}", seed, vehicles=vehicles)
    found, lagrange = solved(problem, 30), solved(problem, 5, "lagrange")
    return {
        "proved": found["status"] == "optimal",
        "gap %": found["gap %"],
        "s": found["s"],
        "lagrange gap %": 100 * (found["bound"] / lagrange["objective"] - 1),
        "incremental gap %": 100 * (found["bound"] / stp.simulate(problem, "incremental").summary["objective"] - 1),
    }


def occupancy(result):
    """For each taxi, the percentage of the time until the last drop-off that it has 0 to 4 riders on board."""
    end, stops = result.stops["service_end"].max(), result.stops
    lasts = (stops.groupby("vehicle")["service_start"].shift(-1) - stops["service_start"]).fillna(0)
    table = lasts.groupby([stops["vehicle"], stops["load"]]).sum().unstack(fill_value=0) * 100 / end
    table = table.reindex([taxi.id for taxi in result.scenario.vehicles], columns=range(5), fill_value=0)
    table[0] = 100 - table[[1, 2, 3, 4]].sum(axis=1)
    return table


def dynamic(vehicles, requests, strategy, seed):
    day = stp.generate("hosni-dynamic", seed, vehicles=vehicles, requests=requests)
    result = stp.simulate(day, strategy, **{"period_s": 1} if strategy == "columns" else {})
    assert not result.audit()
    if seed == 0 and vehicles == 20:
        print(f"{strategy}, seed 0: percent of the time at each occupancy")
        show(occupancy(result), 0)
    rides = result.stops.pivot(index="request", columns="kind", values="service_start")
    direct = pd.Series({one.id: day.network.seconds(one.origin, one.destination) for one in day.requests})
    deviation, ms = 100 * ((rides["dropoff"] - rides["pickup"]) / direct - 1), result.decisions["decision_ms"]
    return {
        "mean ms": ms.mean(),
        "max ms": ms.max(),
        "rejected": requests - result.summary["accepted"],
        "taxis used": result.stops["vehicle"].nunique(),
        "profit": result.summary["objective"],
        "deviation %": deviation.mean(),
        "max deviation %": np.nanmax(deviation),
        **{f"{load} on board %": share for load, share in occupancy(result).mean().items()},
    }


if __name__ == "__main__":
    if sys.argv[1] == "small":
        show(two_at_a_time(small, [{"seed": seed} for seed in range(10)]))
    elif sys.argv[1] == "sets":
        sizes = [{"vehicles": vehicles, "seed": seed} for vehicles in range(2, 21, 2) for seed in (0, 1)]
        table = two_at_a_time(of_set, [{"name": name, **size} for name in "abcdef" for size in sizes])
        table = table.drop(columns=["vehicles", "seed"]).set_index("name")
        show(table.groupby("name").mean(), 3)
        show(table.astype(float).agg(["mean", "max"]), 3)
    else:
        runs = [(20, 60, "incremental"), (20, 60, "columns"), (50, 200, "incremental")]
        days = {(*run, seed): dynamic(*run, seed) for run in runs for seed in range(5)}
        show(pd.DataFrame(days).T.groupby(level=[0, 1, 2]).mean().T)
