"""Li et al.'s experiments, on instances by their recipe.

Usage: li.py static|apart|freight|patterns|prices
"""

import sys
from dataclasses import replace

from common import show, solved, two_at_a_time

import stp

PATTERNS = ("SS", "SC", "CS", "CC", "SF")


def only(day, parcels):
    return replace(day, requests=[request for request in day.requests if request.parcel == parcels])


def static(size, vehicles, seed):
    found = solved(stp.generate("li-static", seed, requests=size // 2, vehicles=vehicles), 10 if size == 8 else 120)
    return {"proved": found["status"] == "optimal", "gap %": found["gap %"], "s": found["s"]}


def apart(size, seed):
    """Two taxis for everything, against one for the people and one for the parcels."""
    day = stp.generate("li-static", seed, requests=size // 2, vehicles=2)
    one_taxi = replace(day, vehicles=day.vehicles[:1])
    runs = {"together": [day], "apart": [only(one_taxi, False), only(one_taxi, True)]}
    figures = {}
    for name, problems in runs.items():
        found = [solved(problem, 10) for problem in problems]
        figures[f"profit {name}"] = sum(one["objective"] for one in found)
        figures[f"km {name}"] = sum(one["loaded_km"] + one["empty_km"] for one in found)
        figures[f"served {name}"] = sum(one["accepted"] for one in found)
    return figures


def inserted(day, seconds):
    found, without = solved(day, seconds, "freight"), solved(only(day, False), seconds, "freight")
    gained = found["objective"] - without["objective"]
    return {
        "profit": found["objective"],
        "from parcels": gained,
        "accepted %": 100 * found["parcels_accepted"] / found["parcels"],
        "gap %": found["gap %"],
        "gap % of parcels' part": 100 * (found["bound"] - found["objective"]) / gained if gained else 0.0,
        "s": found["s"],
    }


def freight(pattern, seed):
    return inserted(stp.generate("li-freight", seed, pattern=pattern), 30)


def patterns(pattern, parcels, seed):
    """The sequences of passengers given, and then the passengers calling as they come."""
    size = {"pattern": pattern, "requests": 35, "parcels": parcels}
    given = inserted(stp.generate("li-freight", seed, **size), 3)
    result = stp.simulate(stp.generate("li-dynamic", seed, **size), "nearest")
    assert not result.audit()
    live = result.summary
    return {name: given[name] for name in ("profit", "accepted %")} | {
        "dynamic profit": live["objective"],
        "dynamic accepted %": 100 * live["parcels_accepted"] / parcels,
        "dynamic passengers": live["accepted"] - live["parcels_accepted"],
    }


def prices(price, factor, seed):
    """One of the prices of the paper's table 7, multiplied by a factor."""
    day = stp.generate("li-freight", seed, requests=35, parcels=40)
    rate = {"base": 3.5, "per km": 0.9, "cost": 0.8, "discount": 3.5}
    rate[price] *= factor
    requests = [
        replace(one, fare=rate["base"] + rate["per km"] * day.network.km(one.origin, one.destination))
        if one.parcel
        else replace(one, detour_discount=rate["discount"])
        for one in day.requests
    ]
    fleet = [replace(taxi, cost_per_km=rate["cost"]) for taxi in day.vehicles]
    found = inserted(replace(day, requests=requests, vehicles=fleet), 3)
    return {name: found[name] for name in ("profit", "accepted %")}


CASES = {
    "static": ([{"size": size, "vehicles": vehicles} for size in (8, 12) for vehicles in (1, 2, 3)], 3),
    "apart": ([{"size": size} for size in (4, 6, 8)], 10),
    "freight": ([{"pattern": pattern} for pattern in PATTERNS], 2),
    "patterns": ([{"pattern": pattern, "parcels": parcels} for pattern in PATTERNS for parcels in (20, 60)], 5),
    "prices": ([{"price": p, "factor": f} for p in ("base", "per km", "cost", "discount") for f in (0.5, 1, 2)], 4),
}

if __name__ == "__main__":
    cases, seeds = CASES[sys.argv[1]]
    table = two_at_a_time(globals()[sys.argv[1]], [case | {"seed": seed} for case in cases for seed in range(seeds)])
    table = table.drop(columns="seed").set_index(list(cases[0]))
    show(table.groupby(list(cases[0]), sort=False).mean())
    show(table.astype(float).agg(["mean", "max"]))
