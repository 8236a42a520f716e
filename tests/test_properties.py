"""What must hold for any input, checked against brute force."""

from dataclasses import replace

import pytest
from hypothesis import given

import stp
from stp.model.request import TIME_FIELDS
from tests.oracle import Oracle
from tests.worlds import STRATEGIES, random_scenario, randoms


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(rng=randoms)
def test_every_verdict_agrees_with_the_oracle(strategy, rng):
    scenario = random_scenario(rng)
    engine = stp.Engine(scenario.network, scenario.vehicles, strategy=strategy)
    promised = []
    for request in scenario.requests:
        oracle = Oracle(scenario.network, scenario.vehicles, engine.stops(), request.booked_at)
        possible = oracle.feasible([*promised, request])
        decision = engine.request(request)
        if decision.status == "not_found":
            assert strategy in ("first-fit", "cheapest")
        else:
            assert decision.status == ("accepted" if possible else "infeasible")
        promised += [request] * decision.accepted


@given(rng=randoms)
def test_the_model_alone_agrees_with_the_oracle(rng):
    scenario = random_scenario(rng, requests=rng.randint(0, 4))
    verdict = stp.feasible(scenario.network, scenario.vehicles, scenario.requests)
    possible = Oracle(scenario.network, scenario.vehicles).feasible(scenario.requests)
    assert verdict.status == ("feasible" if possible else "infeasible")
    assert sum(stop.kind == "dropoff" for stop in verdict.stops) == possible * len(scenario.requests)


@given(rng=randoms)
def test_what_insertion_accepts_the_model_accepts(rng):
    scenario = random_scenario(rng, requests=10)
    accepted = set(stp.simulate(scenario, "first-fit").stops["request"])
    assert stp.feasible(scenario.network, scenario.vehicles, [r for r in scenario.requests if r.id in accepted])


@given(rng=randoms)
def test_loosening_a_limit_never_turns_yes_into_no(rng):
    scenario = random_scenario(rng)
    engine = stp.Engine(scenario.network, scenario.vehicles)
    for request in scenario.requests:
        loosened = [replace(request, **{field: None}) for field in (*TIME_FIELDS[1:], "max_ride_s")]
        loosened.append(replace(request, passengers=1))
        answers = [engine.check(other).accepted for other in loosened]
        assert all(answers) or not engine.request(request).accepted
        if all(answers):
            engine.request(request)


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(rng=randoms)
def test_renaming_and_shifting_time_change_nothing(strategy, rng):
    scenario, shift = random_scenario(rng), rng.choice([-5_000, 1, 1_700_000_000])
    old = scenario.network
    name = {place: f"place {9 - position}" for position, place in enumerate(old.places)} | {None: None}
    pairs = {(a, b): old.seconds(a, b) for a in old.places for b in old.places}
    network = stp.Matrix(
        [name[place] for place in old.places], {(name[a], name[b]): s for (a, b), s in pairs.items() if s is not None}
    )

    def moved(record, fields):
        return {field: getattr(record, field) + shift for field in fields if getattr(record, field) is not None}

    vehicles = [
        replace(v, id=f"{9 - at}", start=name[v.start], end=name[v.end], **moved(v, ["shift_start", "shift_end"]))
        for at, v in enumerate(scenario.vehicles)
    ]
    requests = [
        replace(r, id=f"{99 - at}", origin=name[r.origin], destination=name[r.destination], **moved(r, TIME_FIELDS))
        for at, r in enumerate(scenario.requests)
    ]
    before, after = stp.simulate(scenario, strategy), stp.simulate(stp.Scenario(network, vehicles, requests), strategy)
    assert list(after.decisions["status"]) == list(before.decisions["status"])
    assert list(after.stops["service_start"] - shift) == list(before.stops["service_start"])
    assert after.summary["edod"] == pytest.approx(before.summary["edod"])


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(rng=randoms)
def test_every_run_passes_the_audit(strategy, rng):
    assert stp.simulate(random_scenario(rng, requests=9), strategy).audit() == []
