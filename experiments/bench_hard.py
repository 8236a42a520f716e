"""Hard decisions, each case in a process of its own.

Usage: bench_hard.py paratransit|advice [FOLDER ...]   the days in these scenario folders, or else three made-up ones
       bench_hard.py prebooked|wide [DAYS]             Oberharz days under ⟨0, –, 10⟩ or ⟨0, –, 40⟩
       bench_hard.py bus                               one bus of 50 seats with 450 stops and open windows
       bench_hard.py month                             30 pre-booked days in one engine, against one

With BASELINE set to another checkout, that takes its turn at each case too, and a second table gives its figures.
"""

import json
import os
import random
import resource
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import show, timed
from days import paratransit_day

import stp

DAY_S = 86_400


def day_of(name):
    return paratransit_day(int(name)) if name.isdigit() else stp.load_scenario(name)


def decided(day):
    result, taken = timed(stp.simulate, day, "exact")
    assert not result.audit()
    counts = result.decisions["status"].value_counts()
    figures = {status: int(counts.get(status, 0)) for status in ("accepted", "infeasible", "not_found")}
    return figures | {"s": taken, "longest s": result.decisions["decision_ms"].max() / 1000}


def advice(name):
    """For the rides that were rejected, and for others at the peaks, once the day is full."""
    day = day_of(name)
    engine = stp.Engine(day.network, day.vehicles)
    rejected = [request for request in day.requests if not engine.request(request)]
    again = [replace(request, id=f"{request.id} again") for request in day.requests[:10]]
    asked, figures = [*rejected[:15], *again], {"rejected": len(rejected)}
    for call, requests in ((engine.explain, asked[::3]), (engine.alternatives, asked)):
        answers, times = zip(*(timed(call, request, 0) for request in requests), strict=True)
        figures |= {f"{call.__name__} p95 s": np.quantile(times, 0.95), f"{call.__name__} longest s": max(times)}
    nearest_s = np.array([nearest_offer_s(*pair) for pair in zip(asked, answers, strict=True)])
    return figures | {
        "offered %": 100 * np.mean(nearest_s < np.inf),
        "within an hour %": 100 * np.mean(nearest_s <= 3_600),
    }


def nearest_offer_s(request, alternatives):
    offers = filter(None, (alternatives.earlier, alternatives.later))
    return min((abs(offer.earliest_pickup - request.earliest_pickup) for offer in offers), default=np.inf)


def bus(_):
    """The bus takes rides until its route has 450 stops. Then come those that are hard to fit into its shift."""
    rng = random.Random(1)
    network = stp.Plane({f"p{n}": (rng.uniform(0, 10), rng.uniform(0, 10)) for n in range(520)}, 30)
    rides = [stp.Request(f"r{n}", f"p{2 * n}", f"p{2 * n + 1}", service_s=20) for n in range(260)]
    vehicle = stp.Vehicle("bus", "p0", seats=50, shift_start=3_600, shift_end=10 * DAY_S)
    roomy = stp.Engine(network, [vehicle])
    assert all(roomy.request(ride, 0) for ride in rides[:225])
    engine = stp.Engine(network, [replace(vehicle, shift_end=roomy.stops()[-1].service_start + 30)])
    too_long = replace(rides[230], service_s=6_000)
    times = [timed(engine.request, ride, 0)[1] for ride in [*rides[:230], too_long]]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"stops": len(engine.stops()), "longest s": max(times), "MB": megabytes}


def month(shifts):
    """The mean decision of a light day, booked last, with and without 29 others."""

    def mean_ms(days):
        base = stp.oberharz(stp.Policy(0, 0, 10), requests=100)
        vehicles = [replace(one, shift_end=one.shift_end + (days - 1) * DAY_S) for one in base.vehicles]
        if shifts == "daily":
            vehicles = [moved(one, day, "shift_start", "shift_end") for day in range(days) for one in base.vehicles]
        engine, times = stp.Engine(base.network, vehicles), []
        for day in [*range(days // 2), *range(days // 2 + 1, days), days // 2]:
            requests = stp.oberharz(stp.Policy(0, 0, 10), seed=day - days // 2 + 100, requests=100).requests
            windows = ("earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff")
            requests = [replace(moved(one, day, *windows), id=f"{day} {one.id}", booked_at=0) for one in requests]
            times = [timed(engine.request, request)[1] for request in requests]
        return 1000 * np.mean(times), 1000 * np.median(times)

    (one, one_median), (thirty, thirty_median) = np.median([[mean_ms(1), mean_ms(30)] for _ in range(3)], axis=0)
    return {"1 day ms": one, "30 days ms": thirty, "ratio": thirty / one, "of medians": thirty_median / one_median}


def moved(value, days, *fields):
    times = {field: getattr(value, field) for field in fields}
    return replace(value, **{field: time + days * DAY_S for field, time in times.items() if time is not None})


CASES = {
    "paratransit": lambda name: decided(day_of(name)),
    "advice": advice,
    "prebooked": lambda seed: decided(stp.oberharz(stp.Policy(0, 0, 10), int(seed))),
    "wide": lambda seed: decided(stp.oberharz(stp.Policy(0, 0, 40), int(seed))),
    "bus": bus,
    "month": month,
}


def in_process_of(checkout, case, name):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, __file__, "--one", case, name]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def compare(case, *arguments):
    names = {"bus": ["bus"], "month": ["long", "daily"]}.get(case, arguments or ["1", "2", "3"])
    if case in ("prebooked", "wide"):
        names = [str(seed) for seed in range(int(arguments[0]) if arguments else 20)]
    checkouts = [Path(__file__).resolve().parent.parent, *filter(None, [os.environ.get("BASELINE")])]
    figures = [[in_process_of(checkout, case, name) for checkout in checkouts] for name in names]
    for checkout, rows in zip(checkouts, zip(*figures, strict=True), strict=True):
        if len(checkouts) > 1:
            print(checkout)
        table = pd.DataFrame(rows, [Path(name).name for name in names])
        show(table)
        show(table.agg(["sum", "max"]))


if sys.argv[1] == "--one":
    stp.Engine((tiny := stp.oberharz(requests=1)).network, tiny.vehicles)  # loads the kernel
    print(json.dumps(CASES[sys.argv[2]](sys.argv[3])))
else:
    compare(*sys.argv[1:])
