"""What punctuality costs, how well the share asked for is met, and how long replanning takes.

Usage: punctuality.py cost|shares|replanning|study [DAYS]
       punctuality.py paratransit FOLDER...
       punctuality.py fleetpy FOLDER
"""

import random
import sys
from itertools import product
from pathlib import Path

import pandas as pd
from common import show, timed, two_at_a_time
from matplotlib.figure import Figure

import stp

SHARES = [{"noise": noise, "on_time": share} for share in (0.9, 0.95) for noise in (0.1, 0.15, 0.2, 0.25)]
FIGURES = ["rejection_rate", "declined_rate", "on_time_rate", "overlong_rate"]


def figures(day, strategy="exact", **options):
    result = stp.simulate(day, strategy, **options)
    assert not result.audit()
    return {name: 100 * result.summary[name] for name in FIGURES}


def oberharz(minutes, seed, **options):
    return figures(stp.oberharz(stp.Policy(1, minutes, minutes), seed), seed=seed, **options)


def cost(days=100, first_seed=0):
    ways = [{"noise": 0.0}, {"noise": 0.15}, {"noise": 0.15, "on_time": 0.95}]
    seeds = range(int(first_seed), int(first_seed) + int(days))
    cases = [{"minutes": minutes, "seed": seed} | way for minutes, way, seed in product((10, 20), ways, seeds)]
    show(two_at_a_time(oberharz, cases).groupby(["minutes", "noise", "on_time"], dropna=False)[FIGURES].mean())


def shares(days=20):
    cases = [{"minutes": m, "seed": seed} | way for m, way, seed in product((10, 20), SHARES, range(int(days)))]
    show(two_at_a_time(oberharz, cases).groupby(["minutes", "on_time", "noise"])[FIGURES].mean())


def from_folder(folder, **options):
    return figures(stp.load_scenario(folder), **options)


def paratransit(*folders):
    """With the least and the most noise, and at a low effort, since no rejection on these days is proved at any."""
    ways = [way for way in SHARES if way["noise"] in (0.1, 0.25)]
    cases = [
        {"folder": folder, "seed": seed, "effort": 0.02} | way for seed, folder in enumerate(folders) for way in ways
    ]
    table = two_at_a_time(from_folder, cases)
    show(
        table.groupby(["on_time", "noise"])[FIGURES]
        .mean()
        .assign(worst=table.groupby(["on_time", "noise"])["on_time_rate"].min())
    )


def replanning(days=5):
    """Pre-booked days of 250 accepted rides, on which a vehicle is held up every quarter of an hour.

    The shorter rides book first, or else so many would not fit.
    """
    times = []
    for seed in range(int(days)):
        day, rng, booked = stp.oberharz(stp.Policy(0, u=20), seed, requests=2_000), random.Random(seed), 0
        engine = stp.Engine(day.network, day.vehicles, strategy="cheapest")
        for request in sorted(day.requests, key=lambda request: request.max_ride_s):
            booked += booked < 250 and engine.request(request, now=0).accepted
        engine.delay(day.vehicles[0].id, 0, engine.now)  # loads the kernel
        for now in range(day.vehicles[0].shift_start, day.vehicles[0].shift_end, 900):
            replan, seconds = timed(engine.delay, rng.choice(day.vehicles).id, rng.randint(60, 900), now)
            times.append({"booked": booked, "ms": 1000 * seconds, "late": len(replan.late), "moved": len(replan.moved)})
    show(pd.DataFrame(times).describe(percentiles=[0.5, 0.95]))


def served(folder, strategy, divert):
    result, seconds = timed(stp.simulate, stp.load_scenario(folder), strategy, divert=divert)
    assert not result.audit()
    return {"accepted": result.summary["accepted"], "s": seconds}


def fleetpy(folder):
    ways = product(("cheapest", "exact", "anticipate"), (False, True))
    show(two_at_a_time(served, [{"folder": folder, "strategy": name, "divert": divert} for name, divert in ways]))


def study(days=5):
    """Also draws docs/punctual.png."""
    notices, widths, options = [0, 10, 20, 40], [5, 10, 20, 40], {"seeds": int(days), "effort": 0.01}
    means = pd.concat(
        stp.sweep(**options, u=widths, dod=dod, adv=adv, noise=noise, on_time=0.95).means
        for dod, adv in ((1, notices), (0.5, 20), (0, 0))
        for noise in (0, 0.15)
    )
    columns = ["rejection_rate", "rejection_rate_ci", "on_time_rate"]
    show(100 * means.set_index(["dod", "adv", "u", "noise"])[columns].unstack("noise"), 1)
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    titles = {0: "Legs take exactly their time", 0.15: "Legs vary by 15%, and 95% must be on time"}
    for plot, (noise, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        for (dod, adv), part in means[means["noise"] == noise].groupby(["dod", "adv"], sort=False):
            label = {1: f"{adv:g} minutes' notice", 0.5: "Half pre-booked", 0: "Pre-booked"}[dod]
            style = {"marker": "o" if dod == 1 else "s", "linestyle": "-" if dod == 1 else "--", "markersize": 4}
            plot.errorbar(
                part["u"], 100 * part["rejection_rate"], 100 * part["rejection_rate_ci"], label=label, **style
            )
        plot.set(title=title, xlabel="Window (u), minutes", xticks=widths, ylim=(0, None))
        plot.spines[["top", "right"]].set_visible(False)
        plot.grid(axis="y", color="#e3e7eb")
    figure.axes[0].set_ylabel("Rejected, %")
    figure.axes[0].legend(frameon=False)
    figure.savefig(Path(__file__).parent.parent / "docs" / "punctual.png", dpi=110)


if __name__ == "__main__":
    {one.__name__: one for one in (cost, shares, paratransit, replanning, fleetpy, study)}[sys.argv[1]](*sys.argv[2:])
