from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import stp
from stp.model import Clock
from stp.study.resampling import Log
from tests.worlds import LONG_LINE, taxi

BERLIN = ZoneInfo("Europe/Berlin")
QUICK = {"demand": "resampled", "strategy": "cheapest", "workers": 1}


def at(day, hours):
    """The days begin on 25 March 2025, and clocks go forward on day 5."""
    return int((datetime(2025, 3, 25, tzinfo=BERLIN) + timedelta(day, hours=hours)).timestamp())


def real_day(day, opens):
    def ride(name, origin, destination, hours, booked_at, **more):
        window = {"earliest_pickup": at(day, opens + hours), "latest_pickup": at(day, opens + hours + 0.25)}
        return stp.Request(f"{day} {name}", origin, destination, booked_at=booked_at, **window, **more)

    requests = [ride(n, "ABC"[n % 3], "DE"[n % 2], 1 + n / 2, at(day, opens + n / 2)) for n in range(2 + day)]
    requests += [
        ride(name, *ends, hours, at(day - 3, 9), group=f"return {day}")
        for name, ends, hours in (("out", "AB", 0.5), ("back", "BA", 7))
    ]
    events = [
        stp.Event(at(day, opens + 0.1), "cancel", f"{day} 0"),
        stp.Event(at(day, opens + 2), "delay", "v", seconds=60),
    ]
    fleet = [taxi(shift_start=at(day, opens), shift_end=at(day, opens + 9))]
    return stp.Scenario(LONG_LINE, fleet, requests, events=events, clock=Clock("date", zone=BERLIN))


def log_of(days):
    parts = {part: [one for day in days for one in getattr(day, part)] for part in ("vehicles", "requests", "events")}
    return replace(days[0], **parts)


@pytest.mark.parametrize("opens", [7, 20], ids=["by day", "through midnight"])
def test_the_seeds_give_each_real_day_once(opens):
    days = [real_day(day, opens) for day in (0, 1, 2, 4, 5, 6, 7)]
    log = Log(log_of(days))
    drawn = sorted((log.whole_day(log.region, seed) for seed in range(7)), key=lambda day: len(day.requests))
    assert [(day.requests, day.vehicles, set(day.events)) for day in drawn] == [
        (day.requests, day.vehicles, set(day.events)) for day in days
    ]


def test_the_first_few_days_range_from_quiet_to_busy():
    sizes = Log(log_of([real_day(day, 7) for day in range(30)])).sizes
    assert {(size - 4) // 10 for size in sizes[:5]} == {0, 1, 2}


@pytest.mark.parametrize("dod", [None, 0.5])
def test_more_seeds_than_days_do_not_narrow_the_interval(dod):
    days = [real_day(day, 7) for day in range(4)]
    [means] = stp.sweep(log_of(days), dod=dod, seeds=11, **QUICK).means.to_dict("records")
    assert (means["days"], means["requests"]) == (4, 5.5)
    assert means["requests_ci"] == pytest.approx(3.1824 * 1.291 / 2, rel=1e-3)
    if dod is None:
        assert means["driving_s"] == sum(stp.simulate(day, "cheapest").summary["driving_s"] for day in days) / 4


def test_one_shift_for_the_whole_log_is_cut_to_the_day():
    whole = taxi(
        shift_start=at(0, 7), shift_end=at(4, 0), breaks=[stp.Break(at(d, 17), at(d, 18), 600) for d in range(4)]
    )
    log = Log(replace(log_of([real_day(day, 7) for day in range(4)]), vehicles=[whole]))
    for seed in range(4):
        day = log.whole_day(log.region, seed)
        [shift] = day.vehicles
        assert len(shift.breaks) == 1
        assert stp.simulate(day, "cheapest").summary["prebooked"] == 2


def test_a_day_without_shifts_serves_nobody():
    log = replace(log_of([real_day(day, 7) for day in range(3)]), vehicles=real_day(0, 7).vehicles)
    assert sorted(stp.sweep(log, **QUICK).runs["accepted"] > 0) == [False, False, True]


@pytest.mark.parametrize("days", [[3], [3, 4, 5, 6]], ids=["one day", "several"])
def test_single_bookings_keep_their_returns_events_and_hours(days):
    log = Log(log_of([real_day(day, 7) for day in days]))
    for seed in range(4):
        day = log.mixed_day(log.region, seed, 40)
        [shift] = day.vehicles
        assert len(day.requests) in (40, 41)
        assert all(1_800 <= one.earliest_pickup - shift.shift_start <= 7 * 3_600 for one in day.requests)
        assert set(Counter(one.group for one in day.requests if one.group).values()) == {2}
        for one in day.requests:
            notice_kept = max(one.earliest_pickup - 3_600, shift.shift_start)
            assert one.booked_at < shift.shift_start if one.group else one.booked_at == notice_kept
        cancelled = {event.id for event in day.events if event.event == "cancel"}
        assert cancelled == {one.id for one in day.requests if " 0 #" in one.id}
        assert stp.simulate(day, "cheapest").audit() == []


def test_the_smallest_fleet_of_a_log_goes_by_its_days():
    log = log_of([real_day(day, 7) for day in range(6)])
    found = stp.smallest_fleet(log, target=0, **QUICK)
    means = found.tried.means.set_index("vehicles")
    assert set(means["days"]) == {6}
    assert means["rejection_rate"][found.vehicles - 1] > means["rejection_rate"][found.vehicles] == 0
