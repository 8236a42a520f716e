"""Santos and Xavier's and Kim et al.'s experiments, on instances by their recipes.

Usage: sharing.py static | kim [--no-static] | notice | largest | periods | day [--until-empty]
"""

import resource
import sys
from dataclasses import replace
from itertools import product

from common import show, solved, timed, two_at_a_time

import stp

STRATEGIES = ("cheapest", "grasp", "columns")


def static(delay, seed):
    """Gaps are percentages of the bound that `columns` gives."""
    problem = stp.generate("santos-static", seed, delay=delay)
    limits = {"columns": 60, "grasp": 15, "grasp-plain": 15}
    found = {method: solved(problem, seconds, method) for method, seconds in limits.items()}
    bound = found["columns"]["bound"]
    return {"bound": bound} | {f"{name} gap %": 100 * (1 - one["objective"] / bound) for name, one in found.items()}


def replayed(day, strategy, period_s, divert=False, **options):
    options = {} if strategy == "cheapest" else {"period_s": period_s, **options}
    result, seconds = timed(stp.simulate, day, strategy, divert=divert, **options)
    assert not result.audit()
    figures = ("objective", "accepted", "saving", "shared_rides", "batch_ms_max")
    return {name: result.summary.get(name) for name in figures} | {"s": seconds}


def kim(kind, strategy, divert):
    day = stp.generate(kind)
    if strategy != "static":
        return replayed(day, strategy, 15, divert)
    found = solved(day, 150, "columns")
    return {name: found[name] for name in ("objective", "accepted", "bound", "s")}


def periods(lambda_, period_s, strategy):
    day = stp.generate("kim-b", requests=750, vehicles=500, hours=0.5)
    return replayed(replace(day, objective=replace(day.objective, lambda_=lambda_)), strategy, period_s)


def kim_with_notice(notice_s):
    """Class A with `divert`, if riders booked so long before they are ready."""
    day = stp.generate("kim-a")
    requests = [replace(request, booked_at=request.booked_at - notice_s) for request in day.requests]
    return replayed(replace(day, requests=requests), "columns", 15, divert=True)


def santos_day(strategy, until_empty):
    """Their twelve hours at their rate, with periods of a minute."""
    return replayed(stp.generate("santos-day"), strategy, 60, until_empty=until_empty)


if __name__ == "__main__":
    match sys.argv[1]:
        case "static":
            show(two_at_a_time(static, [{"delay": delay, "seed": seed} for delay in (1.3, 1.5) for seed in (1, 2)]))
        case "kim":
            ways = [("static", False)] * ("--no-static" not in sys.argv) + [*product(STRATEGIES, (False, True))]
            cases = [{"kind": kind, "strategy": a, "divert": b} for a, b in ways for kind in ("kim-a", "kim-b")]
            table = two_at_a_time(kim, cases)
            table["bound"] = table.get("bound", float("nan"))
            best = table.groupby("kind")[["objective", "bound"]].transform("max")
            show(
                table.assign(
                    of_bound=table["objective"] / best["bound"], of_static=table["objective"] / best["objective"]
                )
            )
        case "largest":
            print(replayed(stp.generate("kim-b", requests=10_000, vehicles=5_000, hours=1.5), "columns", 15))
            print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
        case "periods":
            pairs = [(0.5, 15), (0.5, 30), (0.5, 60), (0.5, 120), (0.1, 15), (0.99, 15)]
            cases = [{"lambda_": a, "period_s": b, "strategy": one} for a, b in pairs for one in STRATEGIES]
            show(two_at_a_time(periods, cases))
        case "notice":
            show(two_at_a_time(kim_with_notice, [{"notice_s": seconds} for seconds in (0, 15, 30, 60, 120, 300)]))
        case "day":
            cases = [{"strategy": one, "until_empty": "--until-empty" in sys.argv} for one in STRATEGIES[::-1]]
            show(two_at_a_time(santos_day, cases))
