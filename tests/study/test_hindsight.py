from dataclasses import replace

import pytest
from hypothesis import given

import stp
from stp.study import hindsight
from tests.oracle import Oracle
from tests.worlds import random_day, randoms


@pytest.mark.parametrize("has_too_many_fragments", [False, True])
@given(rng=randoms)
def test_no_plan_serves_more_than_the_bound(has_too_many_fragments, rng):
    scenario = random_day(rng, 5)
    most = Oracle(scenario).best(
        scenario.requests, lambda _, order: sum(kind == "pickup" for kind, _ in order), scenario.requests
    )
    known_early = replace(scenario, requests=[replace(request, booked_at=-10) for request in scenario.requests])
    with pytest.MonkeyPatch.context() as patch:
        if has_too_many_fragments:
            patch.setattr(hindsight, "_FRAGMENT_WORK", 0)
        assert stp.simulate(known_early, "cheapest", hindsight=True).summary["hindsight_served"] >= most


def test_the_route_lp_gives_the_bound_where_fragments_are_too_many(monkeypatch):
    day = stp.oberharz(stp.Policy(0, 0, 30), seed=1, requests=50, vehicles=1)
    monkeypatch.setattr(hindsight, "_FRAGMENT_WORK", 0)
    summary = stp.simulate(day, "cheapest", hindsight=True).summary
    assert summary["accepted"] <= summary["hindsight_served"] < 40


def test_on_a_busy_day_the_bound_lies_between_the_result_and_everyone():
    summary = stp.simulate(stp.oberharz(seed=1, requests=120, vehicles=3), hindsight=True).summary
    assert summary["accepted"] < summary["hindsight_served"] < 110
