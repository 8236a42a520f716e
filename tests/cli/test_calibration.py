import math
import random
import re
from datetime import datetime, timedelta

import pytest

import stp

HEADER = "pickup_datetime,dropoff_datetime,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"


def log(days, rides=150):
    """Stops take 120 s, and vans drive at 20 km/h, but take half as long again from 8:00 to 9:00."""
    rng, rows = random.Random(1), [HEADER]
    for day in range(days):
        for _ in range(rides):
            start, km = datetime(2025, 4, 1 + day, 7) + timedelta(minutes=rng.randrange(180)), rng.uniform(0.5, 8)
            seconds = (120 + 180 * km * (1.5 if start.hour == 8 else 1)) * math.exp(rng.gauss(0, 0.1))
            rows.append(f"{start},{start + timedelta(seconds=round(seconds))},48,11,{48 + km / 111.195:.5f},11")
    return "\n".join(
        [*rows, "2025-04-01 07:00,unknown,48,11,48.1,11", "2025-04-01 07:00,2025-04-02 07:00,48,11,48.1,11"]
    )


def test_it_finds_the_speed_the_traffic_the_stop_time_and_the_noise(imported):
    day = imported(log(6), "--calibrate --notice 60 --vehicles 30 --day 2025-04-02")
    seconds_per_km = {hour: 3_600 / day.network.speed_kmh * day.traffic[3_600 * hour] for hour in (7, 8, 9)}
    assert seconds_per_km == pytest.approx({7: 180, 8: 270, 9: 180}, rel=0.05)
    assert day.stop_s == pytest.approx(120, abs=30)
    assert day.defaults["noise"] == pytest.approx(0.1, abs=0.02)
    [account] = [line for line in day.assumptions if "did not fit on" in line]
    assert "fitted on 600 rides. On the 300 rides of 2 of its 6 days" in account
    after, before = map(float, re.findall(r"([\d.]+) min", account))
    assert after < before / 4
    # The ride limit has room for what was fitted.
    assert stp.simulate(day, "cheapest", noise=0).summary["rejection_rate"] < 0.1


def test_it_says_what_it_lacks(imported, refused):
    assert any("its only day" in line for line in imported(log(1), "--calibrate").assumptions)
    assert "at least 20 rides" in refused(log(1, 10), "--calibrate")
    assert "--column dropped_off_at=NAME" in refused(log(1), "--calibrate --column dropped_off_at=")
