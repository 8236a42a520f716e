"""Writes engine files, each with what its release shows for it. Run it with that release on the path.

Usage: write_engines.py OUT samples|COUNT

`samples` are the files in tests/stored/. A count gives so many random small days.
"""

import json
import random
import shutil
import sys
from contextlib import suppress
from dataclasses import asdict, astuple, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import stp
from tests.worlds import LINE, random_scenario, ride, taxi


def calls_of(day, rng, share=0.15):
    """The day's requests, with other calls between them."""
    asked = []
    for request in sorted(day.requests, key=lambda request: request.booked_at):
        now = request.booked_at
        asked.append(request.id)
        yield "request", request, now
        if rng.random() < share:
            yield "cancel", rng.choice(asked[-4:]), now
        if rng.random() < share / 3:
            yield "advance", now


def with_other_calls(day, rng):
    for number, call in enumerate(calls_of(day, rng, 0.4)):
        yield call
        now = call[-1]
        if rng.random() < 0.1:
            yield "retire", rng.choice(day.vehicles).id, now
        if rng.random() < 0.1:
            breaks = [stp.Break(now + 30, now + 50, 5)] * (rng.random() < 0.5)
            start = rng.choice(day.network.places)
            yield "add_vehicle", taxi(f"late {number}", start, cost_per_km=1, breaks=breaks), now
    if rng.random() < 0.5:
        yield "advance", now + rng.randint(0, 60)


def oberharz(dod, seed, **options):
    """Up to the afternoon, so that there is a past, riders on board and a plan."""
    day = stp.oberharz(stp.Policy(dod, 30, 15), seed, requests=70, vehicles=3)
    calls = [call for call in calls_of(day, random.Random(seed)) if call[-1] < 39 * 3_600]
    return day.network, day.vehicles, {"effort": 0.05, **options}, calls


def generated(kind, until, settings, **options):
    day = stp.generate(kind, **settings)
    calls = list(calls_of(day, random.Random(1)))
    return day.network, day.vehicles, {"objective": day.objective, **options}, calls[: int(until * len(calls))]


def fleet_changes():
    lunch, tea = stp.Break(14_400, 16_200, 1_800), stp.Break(25_000, 26_000, 600, "C")
    fleet = [taxi("v", end="A", breaks=[lunch, tea]), taxi("w", "D", "D", breaks=[lunch], max_route_s=30_000)]
    calls = [
        ("request", ride("early", "A", "C", at=600, within=300, service_s=60), 0),
        ("request", ride("pinned", "B", "D", at=27_000, within=600, assigned_to="v"), 10),
        ("request", ride("handed over", "A", "B", at=9_000, within=600), 20),
        ("retire", "v", 60),
        ("add_vehicle", taxi("x", "B", shift_start=0, breaks=[stp.Break(5_000, 5_000, 900)]), 700),
        ("request", ride("no-show", "B", "C", at=1_000, service_s=120), 800),
        ("cancel", "no-show", 1_100),
        ("request", ride("late", "D", "A", at=20_000, within=900), 5_200),
    ]
    return LINE, fleet, {}, calls


def arrive_by():
    calls = [
        ("request", ride("by five", "B", "C", latest_dropoff=61_200), 0),
        ("request", ride("in a window", "C", "D", earliest_dropoff=60_600, latest_dropoff=61_200), 100),
        ("request", ride("limited", "A", "D", earliest_dropoff=70_000, latest_dropoff=70_600, max_ride_s=2_000), 200),
        ("request", ride("too soon", "A", "B", latest_dropoff=23_000), 22_000),
    ]
    return LINE, [taxi(shift_start=21_600), taxi("w", shift_start=40_000)], {"policy": stp.Policy(adv=120)}, calls


def heavy_on_a_matrix():
    network = stp.Matrix("ABC", {("A", "B"): 300, ("B", "C"): 200.5, ("C", "A"): 400})
    calls = [("request", ride(f"p{n}", "A", "C", at=0, parcel=True, weight=3_000), 0) for n in (1, 2)]
    return network, [taxi(wheelchairs=1)], {}, [*calls, ("request", ride("chair", "B", "A", wheelchairs=1), 100)]


def samples():
    past = stp.oberharz(seed=9, requests=20, vehicles=3)
    sharing = {"requests": 40, "vehicles": 30, "hours": 0.1}
    return {
        "first-fit": oberharz(0.5, 1, strategy="first-fit"),
        "cp": oberharz(1, 2, strategy="cp", effort=1),
        "exact-improve": oberharz(0.5, 3, improve=0.2),
        "anticipate": oberharz(1, 4, strategy="anticipate", population=past.population, history=[past]),
        "policy": oberharz(0.5, 5, strategy="cheapest", policy=stp.Policy(0.7, 30, 10), expected_requests=70),
        "incremental": generated("hosni-dynamic", 0.6, {"vehicles": 4, "requests": 30}, strategy="incremental"),
        "nearest": generated("li-dynamic", 0.7, {"requests": 15, "parcels": 10}, strategy="nearest"),
        "grasp-pending": generated("kim-b", 0.9, sharing, strategy="grasp", period_s=30, until_empty=True),
        "columns-pending": generated("kim-b", 0.9, sharing, strategy="columns", period_s=15),
        "breaks-retired": fleet_changes(),
        "arrive-by": arrive_by(),
        "matrix": heavy_on_a_matrix(),
        "killed": (*oberharz(0, 6, strategy="cheapest")[:3], oberharz(0, 6)[3][:12]),
    }


def random_day(seed):
    rng = random.Random(seed)
    strategy = rng.choice(["cheapest", "exact", "anticipate", "incremental", "nearest", "grasp", "columns"])
    objective = "profit" if strategy == "nearest" else rng.choice(["served", "profit", "shared_cost"])
    day = random_scenario(rng, 12, objective)
    options = {"strategy": strategy, "objective": day.objective, "effort": 0.1, "improve": rng.choice([0, 0, 0.1])}
    options["policy"] = rng.choice([None, None, stp.Policy(dod=0.9), stp.Policy(0.95, 0.1, 0.1)])
    if strategy in ("nearest", "grasp", "columns") or rng.random() < 0.2:
        options |= {"period_s": rng.choice([1, 5, 10]), "until_empty": rng.random() < 0.5}
    if seed % 10 == 0:  # long enough for vehicles to move toward demand
        day = stp.oberharz(stp.Policy(1, 20, 10), seed, requests=40, vehicles=3)
        day = replace(day, vehicles=[replace(one, max_route_s=rng.choice([None, 30_000])) for one in day.vehicles])
        options = {"strategy": "anticipate", "effort": 0.02, "period_s": rng.choice([None, 300])}
    return day.network, day.vehicles, options, list(with_other_calls(day, rng))


def write(path, network, vehicles, options, calls):
    asked = []
    with TemporaryDirectory() as folder:
        live = Path(folder, "live.db")
        with stp.Engine.open(live, network, vehicles, **options) as engine:
            for name, *arguments in calls:
                with suppress(stp.InputError):
                    getattr(engine, name)(*arguments)
                    asked += [arguments[0].id] if name == "request" else []
            if path.stem == "killed":  # what a kill leaves: the file and its journal, as they are now
                for left in Path(folder).glob("live.db*"):
                    shutil.copy(left, path.with_name(left.name.replace("live", path.stem)))
        if not path.exists():
            shutil.copy(live, path)
        with stp.Engine.open(live) as engine:
            decisions = [asdict(engine.decision(name)) for name in asked]
            for decision in decisions:
                del decision["decision_ms"]
            shown = {"now": engine.now, "decisions": decisions, "stops": list(map(astuple, engine.stops()))}
    path.with_suffix(".json").write_text(json.dumps(shown, ensure_ascii=False).replace("}, ", "},\n") + "\n")


if __name__ == "__main__":
    out = Path(sys.argv[1])
    out.mkdir(parents=True, exist_ok=True)
    days = samples().items() if sys.argv[2] == "samples" else ((n, random_day(n)) for n in range(int(sys.argv[2])))
    for name, day in days:
        write(out / f"{name}.db", *day)
