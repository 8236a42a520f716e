"""How often the 95% interval of `--demand resampled` covers the mean over the real days of a log.

    python experiments/check_resampling.py [LOGS] [STRATEGY]

Each log is made up, and has 30 days in the Oberharz. Its volume follows the weekday and varies from day to day. It has
riders who come at the same time on every working day, return trips that are booked as groups, and bookings from five
days to ten minutes ahead. The truth is the mean of its days, each of which is simulated as it was made.
"""

import sys
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from common import show

import stp
from stp.model import Clock

ZONE = ZoneInfo("Europe/Berlin")
BY_WEEKDAY = [1.1, 1.0, 1.0, 1.05, 1.25, 0.65, 0.4]
FIGURES = ["rejection_rate", "wait_s", "occupancy"]
MAP = stp.oberharz(requests=0)
PLACES, PEOPLE = list(MAP.population), np.array(list(MAP.population.values()), float)


def trip(random):
    """An origin, a destination and the seconds from 6:00 to the pickup, with peaks at 8:00 and 16:00."""
    origin, destination = random.choice(len(PLACES), 2, replace=False, p=PEOPLE / PEOPLE.sum())
    hours = random.choice([random.normal(2, 0.7), random.normal(10, 1.2), random.uniform(0.5, 14)], p=[0.3, 0.25, 0.45])
    return PLACES[origin], PLACES[destination], 60 * round(60 * np.clip(hours, 0.5, 14))


def ride(name, origin, destination, at, booked_at, group=None):
    limit = int(1.5 * MAP.network.seconds(origin, destination)) + 300
    window = {"earliest_pickup": at, "latest_pickup": at + 900}
    return stp.Request(
        name, origin, destination, booked_at=booked_at, max_ride_s=limit, service_s=60, group=group, **window
    )


def real_days(seed):
    random = np.random.default_rng(seed)
    usual, first = random.uniform(50, 90), datetime(2025, 1, 1, 6, tzinfo=ZONE) + timedelta(int(random.integers(330)))
    regulars = [trip(random) for _ in range(10)]
    for number in range(30):
        date = first + timedelta(number)
        opening, requests = int(date.timestamp()), []
        for origin, destination, after in regulars if date.weekday() < 5 else ():
            requests.append(ride(f"{number}-{len(requests)}", origin, destination, opening + after, opening - 400_000))
        for _ in range(random.poisson(usual * BY_WEEKDAY[date.weekday()] * random.lognormal(0, 0.2))):
            (origin, destination, after), name = trip(random), f"{number}-{len(requests)}"
            at = opening + after
            booked_at = at - int(600 * 720 ** random.random())
            has_return = after < 9 * 3_600 and random.random() < 0.25
            requests.append(ride(name, origin, destination, at, booked_at, name if has_return else None))
            if has_return:
                back_at = at + int(random.uniform(1.5, 5) * 3_600)
                requests.append(ride(f"{name} back", destination, origin, back_at, booked_at, name))
        hours = {"seats": 8, "shift_start": opening, "shift_end": opening + 16 * 3_600}
        fleet = [stp.Vehicle(f"v{at}", PLACES[0], PLACES[0], **hours) for at in range(3)]
        yield stp.Scenario(MAP.network, fleet, requests, clock=Clock("date", zone=ZONE))


def compared(method, sweep, truth):
    for figure in FIGURES:
        mean, width = sweep.means.loc[0, [figure, f"{figure}_ci"]]
        yield {
            "method": method,
            "figure": figure,
            "truth": truth[figure],
            "error": mean - truth[figure],
            "width": width,
        }


def check(seed, strategy):
    days = list(real_days(seed))
    summaries = pd.DataFrame([stp.simulate(day, strategy).summary for day in days])
    truth = summaries[FIGURES].mean()
    log = replace(
        days[0],
        vehicles=[shift for day in days for shift in day.vehicles],
        requests=[request for day in days for request in day.requests],
    )

    def resampled(scenario, **options):
        return stp.sweep(scenario, demand="resampled", strategy=strategy, workers=1, **options)

    whole = resampled(log, seeds=30).runs
    assert sorted(whole["accepted"]) == sorted(summaries["accepted"]) or strategy not in ("first-fit", "cheapest")
    for seeds in (3, 5, 10, 20, 30):
        yield from compared(f"whole days, {seeds:2} seeds", stp.Sweep(whole[whole["seed"] < seeds]), truth)
    single = resampled(log, requests=round(summaries["requests"].mean()), seeds=10)
    yield from compared("single bookings, 10 seeds", single, truth)
    yield from compared("one day against itself, 10 seeds", resampled(days[0], seeds=10), summaries.loc[0])


if __name__ == "__main__":
    logs, strategy = int(sys.argv[1]) if len(sys.argv) > 1 else 100, sys.argv[2] if len(sys.argv) > 2 else "cheapest"
    rows = pd.DataFrame([row for seed in range(logs) for row in check(seed, strategy)])
    means = rows.assign(covered=rows["error"].abs() <= rows["width"]).groupby(["figure", "method"], sort=False).mean()
    table = pd.DataFrame({"covered, %": 100 * means["covered"]})
    table["bias, % of the truth"] = 100 * means["error"] / means["truth"]
    table["half-width, % of the truth"] = 100 * means["width"] / means["truth"]
    print(f"{logs} logs of 30 days, {strategy}")
    show(table.loc[FIGURES], 1)
