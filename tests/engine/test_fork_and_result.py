"""An engine can be forked for looking ahead, and gives the result of a loop that the user has driven."""

import random
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest

import stp
from tests.disrupted import DisruptedDay
from tests.stored.test_engines import SAMPLES, copy_of
from tests.worlds import LINE, engine_for, random_calls, random_day, random_driving, ride, rules_of, taxi

DAYS = 30


def answers(engine, calls):
    found = []
    for name, *arguments in calls:
        with suppress(stp.InputError):
            answer = getattr(engine, name)(*arguments)
            found.append(bool(answer) if name in ("request", "amend", "assign") else name)
    return found, engine.stops()


def figures(result):
    return {name: value for name, value in result.summary.items() if "_ms" not in name}


def play(seed, path=None):
    """A fork goes on as its engine does, neither touches the other, and both results keep every rule."""
    rng = random.Random(seed)
    day = random_day(rng, 7, rng.choice(["served", "served", "shared_cost"]))
    options = random_driving(rng, day) | rng.choice([{}, {}, {"promise_s": 6}, {"period_s": 5}])
    engine = engine_for(day, **options)
    if path:
        engine = stp.Engine.open(path, day.network, day.vehicles, **rules_of(day), **options)
    calls = list(random_calls(rng, day))
    cut = rng.randrange(len(calls))
    _, before = answers(engine, calls[:cut])
    fork, resumed = engine.fork(), stp.Engine.resume(engine.snapshot(), **options)
    ahead = answers(fork, calls[cut:])
    assert engine.result().audit() == [], f"seed {seed}"
    assert engine.stops() == before, f"seed {seed}"
    assert answers(engine, calls[cut:]) == ahead, f"seed {seed}"
    assert figures(engine.result()) == figures(fork.result()), f"seed {seed}"
    assert engine.result().audit() == [], f"seed {seed}"
    answers(resumed, calls[cut:])
    assert resumed.result().audit() == [], f"seed {seed}"
    engine.close()


def test_random_days(tmp_path):
    for seed in range(DAYS):
        play(seed, tmp_path / f"{seed}.db" if seed % 3 == 0 else None)


def test_a_loop_gives_the_result_of_the_simulation(tmp_path):
    day = stp.oberharz(requests=40, seed=3)
    engine = stp.Engine(day.network, day.vehicles, strategy="cheapest")
    for request in sorted(day.requests, key=lambda request: request.booked_at):
        engine.request(request)
    result, simulated = engine.result(), stp.simulate(day, "cheapest")
    assert result.stops.equals(simulated.stops)
    assert figures(result) | {"edod": 0} == figures(simulated) | {"edod": 0}
    result.save(tmp_path)
    assert "cheapest" in (tmp_path / "report.html").read_text()


def test_an_engine_that_has_heard_nothing_has_an_empty_result(tmp_path):
    result = stp.Engine(LINE, [taxi()]).result()
    result.save(tmp_path)
    assert (result.summary["requests"], result.audit()) == (0, [])


def test_a_result_counts_what_happened_and_its_audit_can_fail():
    engine = stp.Engine(LINE, [taxi(), taxi("w")])
    for request in (ride("r", "A", "C", at=0), ride("q", "D", "A", at=5_000), ride("s", "C", "D", at=1_200)):
        engine.request(request, 0)
    engine.cancel("q", 10)
    engine.observe(stp.VehicleState(taxi(), "B", 1_500, {"r": 0}), 1_000)
    result = engine.result()
    assert (result.summary["cancelled"], result.summary["observed_until"]) == (1, {"v": 1_000})
    assert result.audit() == []
    result.scenario = replace(
        result.scenario, requests=[replace(one, passengers=9) for one in result.scenario.requests]
    )
    assert "seats" in {violation.rule for violation in result.audit()}


def test_a_vehicle_that_comes_back_counts_as_another():
    engine = stp.Engine(LINE, [taxi()])
    engine.request(ride("r", "A", "C", at=0), 0)
    engine.breakdown("v", 600)
    engine.add_vehicle(taxi(start="B"), 900)
    result = engine.result()
    assert result.audit() == []
    assert result.stops.vehicle.tolist()[-1] == "v (2)"


def test_dates_are_shown_as_dates(tmp_path):
    opens = datetime(2027, 3, 1, 8, tzinfo=UTC)
    engine = stp.Engine(LINE, [taxi(shift_start=opens, shift_end=opens.replace(hour=18))])
    engine.request(stp.Request("r", "A", "B"), opens)
    engine.result().save(tmp_path)
    assert "2027-03-01 08:10" in (tmp_path / "stops.csv").read_text()


def test_days_with_observations_have_a_result():
    for seed in range(DAYS // 2):
        day = DisruptedDay(random.Random(seed)).play()
        result = day.engine.result()
        assert len(result.stops) == len(day.engine.stops())
        observed = [f"vehicle {name!r}" for name in result.summary.get("observed_until", ())]
        for violation in result.audit():  # such as a rider who was observed on board before the window
            assert violation.message.startswith(tuple(observed)), f"seed {seed}"


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.parent.name}/{path.stem}")
def test_a_file_of_each_format_has_a_result(sample, tmp_path):
    with stp.Engine.open(copy_of(sample, tmp_path)) as engine:
        assert engine.fork().stops() == engine.stops()
        assert engine.result().summary["accepted"] > 0
