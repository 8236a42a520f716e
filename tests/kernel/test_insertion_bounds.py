"""A large fleet is scanned by lower bounds on insertion, which may pass over only vehicles that could not win."""

from contextlib import suppress
from unittest.mock import patch

from hypothesis import given

import stp
from tests.worlds import engine_for, random_calls, random_day, random_driving, randoms


def stops_after(day, calls, options, small_fleet):
    with patch("stp.fleet.arrays._SMALL_FLEET", small_fleet):
        engine = engine_for(day, **options)
        for name, *arguments in calls:
            with suppress(stp.InputError):
                getattr(engine, name)(*arguments)
        return engine.stops()


@given(rng=randoms)
def test_insertion_bounds_change_no_plan(rng):
    day = random_day(rng, 10, rng.choice(["served", "served", "distance", "profit"]))
    options = {"strategy": rng.choice(["cheapest", "first-fit", "exact"]), **random_driving(rng, day)}
    calls = list(random_calls(rng, day))
    assert stops_after(day, calls, options, 0) == stops_after(day, calls, options, 1_000)


def test_nor_that_of_a_busy_day_with_a_large_fleet():
    day = stp.oberharz(stp.Policy(0.7, 10, 20), 2, requests=900, vehicles=40)
    calls = [("request", request) for request in day.requests]
    for strategy in ("cheapest", "first-fit"):
        with_them, without = (stops_after(day, calls, {"strategy": strategy}, size) for size in (0, 1_000))
        assert with_them == without
