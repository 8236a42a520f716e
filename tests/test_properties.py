"""What must hold for any input, checked against brute force."""

from dataclasses import replace

import pytest
from hypothesis import given

import stp
from stp.model.request import TIME_FIELDS
from tests.oracle import Oracle
from tests.referee import Referee
from tests.worlds import STRATEGIES, budgets_of, engine_for, random_day, random_scenario, randoms, with_groups

EVERY_STRATEGY = [*STRATEGIES, "anticipate", "incremental", "nearest", "grasp", "columns"]


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(rng=randoms)
def test_every_verdict_agrees_with_the_oracle(strategy, rng):
    day = with_groups(rng, random_day(rng, objective=rng.choice(["served", "served", "profit", "shared_cost"])))
    referee = Referee(rng, day, strategy=strategy, promise_s=rng.choice([None, 0, 6])).play()
    assert referee.faults == []
    assert set(referee.answers) <= {
        ("accepted", True),
        ("infeasible", False),
        ("not_found", True),
        ("not_found", False),
    }
    floats = any(pause.anywhere for vehicle in day.vehicles for pause in vehicle.breaks)
    if not day.traffic and (strategy == "exact" or (strategy == "cp" and not floats and not budgets_of(day))):
        assert "not_found" not in dict(referee.answers.keys())


def verdict_on(scenario, requests):
    return stp.feasible(scenario.network, scenario.vehicles, requests, stop_s=scenario.stop_s, traffic=scenario.traffic)


@given(rng=randoms)
def test_the_model_alone_agrees_with_the_oracle(rng):
    scenario = random_day(rng, requests=rng.randint(0, 4))
    verdict, possible = verdict_on(scenario, scenario.requests), Oracle(scenario).feasible(scenario.requests)
    assert verdict.status == ("feasible" if possible else "infeasible")
    assert sum(stop.kind == "dropoff" for stop in verdict.stops) == possible * len(scenario.requests)


@given(rng=randoms)
def test_what_insertion_accepts_the_model_accepts(rng):
    scenario = random_day(rng, requests=10)
    accepted = set(stp.simulate(scenario, "first-fit").stops["request"])
    assert verdict_on(scenario, [r for r in scenario.requests if r.id in accepted])


@given(rng=randoms)
def test_loosening_a_limit_never_turns_yes_into_no(rng):
    scenario = random_day(rng, traffic=False)
    engine = engine_for(scenario)
    for request in scenario.requests:
        loosened = [replace(request, **{field: None}) for field in (*TIME_FIELDS[1:], "max_ride_s")]
        loosened.append(replace(request, passengers=1))
        loosened += [replace(request, max_stops=None), replace(request, weight=0), replace(request, assigned_to=None)]
        loosened += [replace(request, needs=()), replace(request, private=False), replace(request, dropoff_service_s=0)]
        answers = [engine.check(other).accepted for other in loosened]
        assert all(answers) or not engine.request(request).accepted
        if all(answers):
            engine.request(request)


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(rng=randoms)
def test_renaming_and_moving_all_times_change_nothing(strategy, rng):
    scenario, offset = random_scenario(rng), rng.choice([-5_000, 1, 1_700_000_000])
    old = scenario.network
    name = {place: f"place {9 - position}" for position, place in enumerate(old.places)} | {None: None}
    pairs = {(a, b): old.seconds(a, b) for a in old.places for b in old.places}
    network = stp.Matrix(
        [name[place] for place in old.places], {(name[a], name[b]): s for (a, b), s in pairs.items() if s is not None}
    )

    def moved(record, fields):
        return {field: getattr(record, field) + offset for field in fields if getattr(record, field) is not None}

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
    assert list(after.stops["service_start"] - offset) == list(before.stops["service_start"])
    assert after.summary["edod"] == pytest.approx(before.summary["edod"])


def random_events(rng, scenario):
    events = []
    for request in rng.sample(scenario.requests, 3):
        at = request.booked_at + rng.randint(0, 40)
        events.append(rng.choice([stp.Event(at, "cancel", request.id), stp.Event(None, "no_show", request.id)]))
    for vehicle in {shift.id: shift for shift in reversed(scenario.vehicles)}.values():
        joins = vehicle.shift_start - rng.choice([0, 5])
        events += [stp.Event(joins, "join", vehicle.id)] * (rng.random() < 0.4)
        events += [stp.Event(joins + rng.randint(0, 60), "leave", vehicle.id)] * (rng.random() < 0.4)
    return events


def random_changes(rng, scenario):
    for request in rng.sample(scenario.requests, 3):
        at, other = request.booked_at + rng.randint(0, 30), replace(rng.choice(scenario.requests), id=request.id)
        amendment = stp.Event(at, "amend", request.id, request=rng.choice([other, replace(request, weight=2)]))
        pin = stp.Event(at, "assign", request.id, vehicle=rng.choice([None, *(one.id for one in scenario.vehicles)]))
        yield rng.choice([amendment, pin])


def random_disruptions(rng, scenario):
    joins = {event.id: event.at for event in scenario.events if event.event == "join"}
    names = sorted({vehicle.id for vehicle in scenario.vehicles})
    for name in rng.choices(names, k=rng.randint(0, 4)):
        yield stp.Event(joins.get(name, 0) + rng.randint(0, 70), "delay", name, seconds=rng.randint(-8, 25))
    for name in (name for name in names if rng.random() < 0.3):
        yield stp.Event(joins.get(name, 0) + rng.randint(0, 70), "breakdown", name)


def random_run(strategy, rng):
    objective = (
        "profit" if strategy == "nearest" else rng.choice(["served", "served", "distance", "profit", "shared_cost"])
    )
    scenario = with_groups(rng, random_day(rng, 9, objective))
    options = {"improve": rng.choice([0, 0, 0.1]), "promise_s": rng.choice([None, None, 0, 6])}
    if strategy in ("nearest", "grasp", "columns") or rng.random() < 0.2:
        options |= {"period_s": rng.choice([1, 5, 10]), "until_empty": rng.random() < 0.5, "effort": 0.1}
        options["answer_within_s"] = rng.choice([None, 3, 12])
    elif rng.random() < 0.2:
        options["offers_within_s"] = 60
    if rng.random() < 0.5:
        scenario = replace(scenario, events=[*random_events(rng, scenario), *random_changes(rng, scenario)])
    return scenario, options


@pytest.mark.parametrize("strategy", EVERY_STRATEGY)
@given(rng=randoms)
def test_every_run_passes_the_audit(strategy, rng):
    scenario, options = random_run(strategy, rng)
    assert stp.simulate(scenario, strategy, **options).audit() == []


@pytest.mark.parametrize("strategy", EVERY_STRATEGY)
@given(rng=randoms)
def test_every_day_that_goes_otherwise_passes_the_audit(strategy, rng):
    scenario, options = random_run(strategy, rng)
    options["divert"] = rng.random() < 0.6 and not isinstance(scenario.network, stp.Matrix)
    if rng.random() < 0.4:
        options |= {"noise": rng.choice([0.1, 0.4]), "on_time": rng.choice([None, 0.8, 0.95])}
    if rng.random() < 0.6:
        scenario = replace(scenario, events=[*scenario.events, *random_disruptions(rng, scenario)])
    assert stp.simulate(scenario, strategy, **options).audit() == []
