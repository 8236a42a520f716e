import os
from dataclasses import dataclass, replace

import pandas as pd
import pytest

import stp
from stp.sweeps.grid import Setting, SweepDay
from stp.sweeps.study import Study
from stp.sweeps.workers import open_workers
from tests.worlds import LINE, ride, taxi

SMALL = {"dod": [0, 1], "adv": [0, 20], "strategy": "first-fit", "seeds": 3, "requests": 60, "vehicles": 2}


def untimed(runs):
    return runs.drop(columns=[column for column in runs if column.startswith("decision_ms")])


def test_a_row_is_the_day_that_simulate_gives():
    runs = stp.sweep(**SMALL, seats=[1, 8], workers=1).runs
    assert list(runs.columns[:5]) == ["dod", "adv", "u", "seed", "strategy"]
    assert len(runs) == 2 * 2 * 2 * 3
    for row in runs.itertuples():
        day = stp.oberharz(stp.Policy(row.dod, row.adv, row.u), row.seed, requests=60, vehicles=2, seats=row.seats)
        summary = stp.simulate(day, "first-fit").summary
        assert (row.accepted, row.driving_s) == (summary["accepted"], summary["driving_s"])


def test_the_number_of_workers_changes_nothing():
    settings = SMALL | {"strategy": ["first-fit", "exact"]}
    assert untimed(stp.sweep(**settings, workers=1).runs).equals(untimed(stp.sweep(**settings, workers=2).runs))


def test_an_interrupted_sweep_runs_only_the_missing_days(tmp_path, monkeypatch):
    def interrupt(done, _):
        if done >= 3:
            raise KeyboardInterrupt

    whole = stp.sweep(**SMALL, workers=1).runs
    ran, run = [], Study.run
    monkeypatch.setattr(Study, "run", lambda study, day: ran.append(day) or run(study, day))
    with pytest.raises(KeyboardInterrupt):
        stp.sweep(**SMALL, workers=1, out=tmp_path, progress=interrupt)
    assert 3 <= len(ran) < 9
    assert untimed(stp.sweep(**SMALL, workers=1, out=tmp_path).runs).equals(untimed(whole))
    assert len(ran) == len(set(ran)) == 9


@pytest.mark.parametrize("change", [{"u": 20}, {"requests": 61}, {"effort": 2}, {"strategy": "cheapest"}])
def test_results_of_other_settings_are_not_mixed_in(tmp_path, change):
    stp.sweep(**SMALL, workers=1, out=tmp_path)
    with pytest.raises(stp.InputError, match=f"other settings.*{next(iter(change))} was"):
        stp.sweep(**SMALL | change, workers=1, out=tmp_path)
    fresh = stp.sweep(**SMALL | change, workers=1).runs
    assert untimed(stp.sweep(**SMALL | change, workers=1, out=tmp_path, overwrite=True).runs).equals(untimed(fresh))


def test_an_edited_region_is_another_setting(tmp_path):
    region = stp.Scenario(LINE, [taxi()], [ride("r", "A", "B", at=500, booked_at=0)])
    stp.sweep(region, seeds=1, out=tmp_path)
    with pytest.raises(stp.InputError, match="region was"):
        stp.sweep(replace(region, vehicles=[taxi(start="B")]), seeds=1, out=tmp_path)


@dataclass(frozen=True)
class Faulty(Study):
    def run(self, day):
        if day.seed == 1:
            raise ZeroDivisionError("on purpose")
        if day.seed == 3:
            os._exit(1)
        return {"seed": day.seed}


def test_a_day_that_raises_or_kills_its_worker_loses_no_other():
    days = [SweepDay(Setting(1, 0, 10, "first-fit", 1, 1), seed) for seed in range(6)]
    with open_workers(Faulty(None, 1, {}), 2, None, 6) as pool:
        errors = {one.day.seed: one.error for finished in pool.run(days) for one in finished}
    assert errors == {0: "", 1: "ZeroDivisionError: on purpose", 2: "", 3: "its worker process died", 4: "", 5: ""}


def test_a_failed_day_is_reported_with_its_seed_and_tried_again(tmp_path, monkeypatch):
    run = Study.run
    with monkeypatch.context() as patch:
        patch.setattr(Study, "run", lambda study, day: 1 / 0 if day.seed == 1 else run(study, day))
        result = stp.sweep(**SMALL, workers=1, out=tmp_path)
    assert set(result.failures["seed"]) == {1}
    assert set(result.runs["seed"]) == {0, 2}
    result.save(tmp_path)
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text()
    stp.sweep(**SMALL, workers=1, out=tmp_path).save(tmp_path, report=False)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 12
    assert not (tmp_path / "failures.csv").exists()


def test_a_region_is_reshaped_or_generated():
    own = [ride(f"r{n}", "A", "B", at=2_000 * n + 5_000, booked_at=-1) for n in range(4)]
    region = stp.Scenario(LINE, [taxi(start="D")], own, population={"A": 1, "B": 1})
    reshaped = stp.sweep(region, dod=[0, 1], adv=0, u=5, seeds=1, workers=1).runs
    assert list(reshaped["accepted"]) == [4, 0]  # at no notice, the taxi is too far away
    generated = stp.sweep(region, requests=9, vehicles=[1, 3], seeds=1, workers=1).runs
    assert list(generated["requests"]) == [9, 9]
    with pytest.raises(stp.InputError, match="population"):
        stp.sweep(replace(region, population={}), demand="generated")


def test_intervals_are_students_and_differences_are_paired():
    setting = {"dod": 1, "adv": 0, "u": 10, "vehicles": 1, "seats": 1, "occupancy": 0, "excess_ride": 0, "wait_s": 0}
    rows = [
        setting | {"strategy": strategy, "seed": seed, "rejection_rate": rate + gain}
        for strategy, gain in (("first-fit", 0), ("exact", -0.1))
        for seed, rate in enumerate([0.2, 0.4, 0.6])
    ]
    result = stp.Sweep(pd.DataFrame(rows))
    assert result.means["rejection_rate_ci"][0] == pytest.approx(4.3027 * 0.2 / 3**0.5, rel=1e-4)
    [difference] = result.differences.to_dict("records")
    assert (difference["strategy"], difference["against"]) == ("exact", "first-fit")
    assert (difference["rejection_rate"], difference["rejection_rate_ci"]) == pytest.approx((-0.1, 0))


def test_the_smallest_fleet_meets_the_target_and_one_fewer_does_not():
    found = stp.smallest_fleet(target=0.25, strategy="first-fit", requests=60, seeds=4, workers=1)
    sizes = [found.vehicles - 1, found.vehicles]
    rates = stp.sweep(vehicles=sizes, strategy="first-fit", requests=60, seeds=4, workers=1).means["rejection_rate"]
    assert rates[0] > 0.25 >= rates[1]
    hopeless = stp.smallest_fleet(policy=stp.Policy(1, 0, 0), target=0, requests=20, seeds=2, workers=1)
    assert hopeless.vehicles is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dod": []}, "grid is empty"),
        ({"strategy": "exakt"}, "did you mean 'exact'"),
        ({"seeds": 0}, "seeds must be at least 1"),
        ({"dod": [0, 1.5]}, "dod must be at most 1"),
        ({"effort": 0}, "effort"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(stp.InputError, match=message):
        stp.sweep(**SMALL | change, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_sweep_does_not_resume_with_another_history_of_the_same_size(tmp_path):
    def sweep(seed):
        history = [stp.oberharz(seed=seed, requests=10)]
        return stp.sweep(strategy="anticipate", requests=5, seeds=1, workers=1, out=tmp_path, history=history)

    assert len(sweep(1).runs) == len(sweep(1).runs) == 1
    with pytest.raises(stp.InputError, match="other settings"):
        sweep(2)
