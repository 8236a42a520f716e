"""What must hold for any input, checked against brute force."""

from dataclasses import replace

import pytest
from hypothesis import given

import stp
from stp.model.request import TIME_FIELDS
from tests.oracle import Oracle
from tests.worlds import STRATEGIES, budgets_of, random_scenario, randoms


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(rng=randoms)
def test_every_verdict_agrees_with_the_oracle(strategy, rng):
    scenario = random_scenario(rng, objective=rng.choice(["served", "served", "profit", "shared_cost"]))
    engine = stp.Engine(scenario.network, scenario.vehicles, strategy=strategy, objective=scenario.objective)
    promised = []
    for request in scenario.requests:
        oracle = Oracle(scenario.network, scenario.vehicles, engine.stops(), request.booked_at, budgets_of(scenario))
        possible = oracle.feasible([*promised, request])
        decision = engine.request(request)
        if decision.status == "not_found":
            assert strategy in ("first-fit", "cheapest") or (strategy == "cp" and oracle.budgets)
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
        loosened += [replace(request, max_stops=None), replace(request, weight=0), replace(request, assigned_to=None)]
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

    vehicles = []
    for at, v in enumerate(scenario.vehicles):
        breaks = [replace(pause, place=name[pause.place], **moved(pause, ["earliest", "latest"])) for pause in v.breaks]
        name[v.id], shift_times = f"{9 - at}", moved(v, ["shift_start", "shift_end"])
        vehicles.append(replace(v, id=name[v.id], start=name[v.start], end=name[v.end], breaks=breaks, **shift_times))
    requests = [
        replace(
            r,
            id=f"{99 - at}",
            origin=name[r.origin],
            destination=name[r.destination],
            assigned_to=name[r.assigned_to],
            **moved(r, TIME_FIELDS),
        )
        for at, r in enumerate(scenario.requests)
    ]
    before, after = stp.simulate(scenario, strategy), stp.simulate(stp.Scenario(network, vehicles, requests), strategy)
    assert list(after.decisions["status"]) == list(before.decisions["status"])
    assert list(after.stops["service_start"] - shift) == list(before.stops["service_start"])
    assert after.summary["edod"] == pytest.approx(before.summary["edod"])


def random_events(rng, scenario):
    events = []
    for request in rng.sample(scenario.requests, 3):
        at = request.booked_at + rng.randint(0, 40)
        events.append(rng.choice([stp.Event(at, "cancel", request.id), stp.Event(None, "no_show", request.id)]))
    for vehicle in scenario.vehicles:
        joins = vehicle.shift_start - rng.choice([0, 5])
        events += [stp.Event(joins, "join", vehicle.id)] * (rng.random() < 0.4)
        events += [stp.Event(joins + rng.randint(0, 60), "leave", vehicle.id)] * (rng.random() < 0.4)
    return events


@pytest.mark.parametrize("strategy", [*STRATEGIES, "anticipate", "incremental", "nearest", "grasp", "columns"])
@given(rng=randoms)
def test_every_run_passes_the_audit(strategy, rng):
    objective = (
        "profit" if strategy == "nearest" else rng.choice(["served", "served", "distance", "profit", "shared_cost"])
    )
    scenario = random_scenario(rng, 9, objective)
    options = {"improve": rng.choice([0, 0, 0.1])}
    if strategy in ("nearest", "grasp", "columns") or rng.random() < 0.2:
        options |= {"period_s": rng.choice([1, 5, 10]), "until_empty": rng.random() < 0.5, "effort": 0.1}
    elif rng.random() < 0.2:
        options["offers_within_s"] = 60
    if rng.random() < 0.5:
        scenario = replace(scenario, events=random_events(rng, scenario))
    assert stp.simulate(scenario, strategy, **options).audit() == []
