from dataclasses import replace

from hypothesis import given

import stp
from tests.oracle import Oracle
from tests.worlds import random_day, randoms


@given(rng=randoms)
def test_no_plan_serves_more_than_the_bound(rng):
    scenario = random_day(rng, 5)
    most = Oracle(scenario).best(
        scenario.requests, lambda _, order: sum(kind == "pickup" for kind, _ in order), scenario.requests
    )
    known_early = replace(scenario, requests=[replace(request, booked_at=-10) for request in scenario.requests])
    assert stp.simulate(known_early, "cheapest", hindsight=True).summary["hindsight_served"] >= most


def test_on_a_busy_day_the_bound_lies_between_the_result_and_everyone():
    summary = stp.simulate(stp.oberharz(seed=1, requests=120, vehicles=3), hindsight=True).summary
    assert summary["accepted"] < summary["hindsight_served"] < 110
