"""Prints a digest of the plan that each strategy and method makes on fixed days. Compare two releases with diff.

Usage: plans.py
"""

import hashlib
import logging
import random
from dataclasses import replace

import stp
from tests.test_properties import random_disruptions, random_events, random_run
from tests.worlds import random_scenario

STRATEGIES = ["first-fit", "cheapest", "cp", "exact", "anticipate", "incremental", "nearest", "grasp", "columns"]
METHODS = ["auto", "local-search", "columns", "lagrange", "cp", "grasp", "grasp-plain", "freight"]


def show(name, function, *arguments, **options):
    try:
        result = function(*arguments, **options)
    except stp.InputError as error:
        return print(name, "refused:", error.field)
    plan = result.stops.to_csv() + result.decisions.drop(columns="decision_ms").to_csv()
    bound = result.summary.get("bound")
    print(name, result.summary["accepted"], bound and round(bound, 4), hashlib.sha256(plan.encode()).hexdigest()[:12])


logging.disable(logging.WARNING)
for seed in range(2):
    for policy in (stp.Policy(1, 10, 10), stp.Policy(0.5, 20, 20), stp.Policy(0, 0, 10)):
        day = stp.oberharz(policy, seed, requests=100, vehicles=3)
        for strategy in ("first-fit", "cheapest", "cp", "exact", "anticipate", "grasp", "columns"):
            show(f"{policy} {seed} {strategy}", stp.simulate, day, strategy, seed=seed, effort=0.2)
        show(f"{policy} {seed} improve", stp.simulate, day, "cheapest", improve=1, hindsight=True)
        show(f"{policy} {seed} offers", stp.simulate, day, "cheapest", offers_within_s=1_800, policy=stp.Policy(0.8))
        show(f"{policy} {seed} decline", stp.simulate, day, "anticipate", decline=True, effort=0.2)
    show(f"full day {seed}", stp.simulate, stp.oberharz(stp.Policy(0, 0, 10), seed), effort=0.3)
    show(f"hosni {seed}", stp.simulate, stp.generate("hosni-dynamic", seed), "incremental")
    show(f"li {seed}", stp.simulate, stp.generate("li-dynamic", seed), "nearest")
    kim = stp.generate("kim-b", seed, requests=150, vehicles=100, hours=0.1)
    for strategy in ("grasp", "columns"):
        show(f"kim {seed} {strategy}", stp.simulate, kim, strategy, period_s=15, until_empty=bool(seed))
    problems = {
        "oberharz": stp.oberharz(stp.Policy(0, 0, 10), seed, requests=40, vehicles=2),
        "hosni": stp.generate("hosni-c", seed),
        "li": stp.generate("li-static", seed),
        "freight": stp.generate("li-freight", seed, requests=20, parcels=20),
        "santos": stp.generate("santos-static", seed, requests=120),
    }
    for name, problem in problems.items():
        for method in METHODS:
            show(f"solve {name} {seed} {method}", stp.solve, problem, method, effort=0.1, seed=seed)

for seed in range(900):
    rng, strategy = random.Random(seed), STRATEGIES[seed % len(STRATEGIES)]
    objective = "profit" if strategy == "nearest" else rng.choice(["served", "distance", "profit", "shared_cost"])
    day = random_scenario(rng, 9, objective)
    show(f"random {seed} solve", stp.solve, day, rng.choice(METHODS), effort=0.01)
    options = {"improve": rng.choice([0, 0.1]), "effort": 0.1, "period_s": rng.choice([None, None, 5])}
    day = replace(day, events=random_events(rng, day) if seed % 2 else ())
    show(f"random {seed} {strategy}", stp.simulate, day, strategy, **options)

for seed in range(900):
    rng, strategy = random.Random(seed), STRATEGIES[seed % len(STRATEGIES)]
    day, options = random_run(strategy, rng)
    options["divert"] = rng.random() < 0.5 and not isinstance(day.network, stp.Matrix)
    if rng.random() < 0.4:
        options |= {"noise": 0.2, "on_time": rng.choice([None, 0.9])}
    if rng.random() < 0.5:
        day = replace(day, events=[*day.events, *random_disruptions(rng, day)])
    show(f"disrupted {seed} {strategy}", stp.simulate, day, strategy, **options)
