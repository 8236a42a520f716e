"""Which days a sweep runs, and when it may print an interval."""

import io
from dataclasses import replace

import pandas as pd
import pytest

import stp
from tests.worlds import LONG_LINE, ride, taxi

QUICK = {"strategy": "cheapest", "workers": 1}
TRIPS = [ride(f"r{n}", "ABCD"[n % 4], "EFG"[n % 3], at=1_500 * n + 3_000, booked_at=1_400 * n) for n in range(8)]
REGION = stp.Scenario(LONG_LINE, [taxi()], TRIPS, population={"A": 1, "B": 1})


def oberharz(seed, peak=1):
    return stp.oberharz(seed=seed, requests=15 * peak, vehicles=2)


def test_one_day_is_run_once_and_has_no_interval():
    steps = []
    study = stp.sweep(REGION, dod=1, adv=[0, 30], u=10, progress=lambda _, total: steps.append(total), **QUICK)
    assert (set(steps), list(study.runs["seed"]), list(study.means["days"])) == ({2}, [0, 0], [1, 1])
    assert study.means.filter(like="_ci").isna().all(axis=None)
    assert study.differences.filter(like="_ci").isna().all(axis=None)


@pytest.mark.parametrize(
    ("region", "options", "days"),
    [
        (REGION, {}, 1),
        (REGION, {"dod": 0.5}, 4),
        (REGION, {"dod": 0}, 4),
        (replace(REGION, requests=[replace(trip, booked_at=-1) for trip in TRIPS]), {"dod": 0}, 1),
        (REGION, {"noise": 0.2}, 4),
        (replace(REGION, defaults={"noise": 0.2}), {}, 4),
        (replace(REGION, defaults={"noise": 0.2}), {"noise": 0}, 1),
        (REGION, {"demand": "resampled"}, 4),
        (None, {"days": lambda seed: REGION}, 1),
        (None, {"days": lambda seed: oberharz(seed % 3)}, 3),
        (None, {"days": lambda seed: REGION, "noise": 0.2}, 4),
    ],
)
def test_only_days_that_differ_are_counted(region, options, days):
    [means] = stp.sweep(region, seeds=4, **options, **QUICK).means.to_dict("records")
    assert (means["days"], pd.notna(means["wait_s_ci"])) == (days, days > 1)


def test_one_day_is_paired_with_each_day_of_a_setting_that_has_several():
    study = stp.sweep(REGION, dod=[1, 0.5], adv=0, u=10, seeds=5, **QUICK)
    [difference], rejected = study.differences.to_dict("records"), study.means["rejection_rate"]
    assert (list(study.means["days"]), difference["days"]) == ([1, 5], 5)
    assert difference["rejection_rate"] == pytest.approx(rejected[1] - rejected[0])


def test_identical_rows_of_an_earlier_release_are_one_day():
    row = stp.sweep(REGION, **QUICK).runs.drop(columns=["day", "demand", "scenario", "digest", "horizon_s"])
    runs = pd.concat([row.assign(seed=seed, decision_ms_max=seed) for seed in range(10)])
    assert list(stp.Sweep(runs).means["days"]) == [1]


@pytest.mark.parametrize("demand", ["own", "generated", "resampled"])
def test_edod_has_one_horizon(demand):
    runs = stp.sweep(REGION, dod=[0.5, 1], adv=20, u=10, demand=demand, seeds=2, **QUICK).runs
    [horizon_s] = set(runs["horizon_s"])
    assert list(runs["edod"]) == pytest.approx(list(runs["dod_realised"] * (1 - 1_800 / horizon_s)), rel=1e-3)
    assert set(stp.sweep(replace(REGION, horizon_s=9_000), demand=demand, seeds=1, **QUICK).runs["horizon_s"]) == {
        9_000
    }


def test_each_axis_goes_to_the_days_or_to_simulate():
    study = stp.sweep(days=oberharz, axes={"peak": [1, 2], "stop_s": [0, 300]}, seats=[1, 8], seeds=2, **QUICK)
    assert len(study.runs) == 16
    for row in study.runs.itertuples():
        day = oberharz(row.seed, row.peak)
        day = replace(day, vehicles=[replace(vehicle, seats=row.seats) for vehicle in day.vehicles])
        summary = stp.simulate(day, "cheapest", stop_s=row.stop_s).summary
        assert (row.accepted, row.driving_s) == (summary["accepted"], summary["driving_s"])
    assert set(study.differences["axis"]) == {"peak", "stop_s", "seats"}
    read_again = stp.Sweep(pd.read_csv(io.StringIO(study.runs.to_csv(index=False))))
    assert list(read_again.means["rejection_rate"]) == pytest.approx(list(study.means["rejection_rate"]))


def test_an_axis_may_have_any_values_and_the_name_of_a_figure():
    def days(seed, requests, vehicles, terms):
        return stp.oberharz(terms, seed, requests=requests, vehicles=vehicles)

    axes = {"requests": [5, 9], "vehicles": 1, "terms": [stp.Policy(0), None], "traffic": [None, {0: 2}]}
    means = stp.sweep(days=days, axes=axes, seeds=2, **QUICK).means
    assert len(means) == 8
    assert list(means["requests"]) == list(means["requests_realised"])
    assert set(means.loc[means["terms"] == "⟨0, –, –⟩", "dod_realised"]) == {0}
    assert set(means["traffic"].dropna()) == {"{0: 2}"}


def test_the_number_of_requests_can_be_an_axis():
    for demand in ("generated", "resampled"):
        runs = stp.sweep(REGION, demand=demand, axes={"requests": [3, 20]}, seeds=1, **QUICK).runs
        assert list(runs["requests_realised"]) == [3, 20]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"axes": {"stops": [1]}}, "unknown axis 'stops'.*did you mean 'stop_s'"),
        ({"days": oberharz, "axes": {"peek": [1]}}, "unknown axis 'peek'"),
        ({"axes": {"stop_s": []}}, "grid is empty"),
        ({"axes": {"stop_s": [0, -1]}}, "stop_s must be at least 0"),
        ({"axes": {"offers_within_s": [0, 60]}, "period_s": 60}, "with batches"),
        ({"axes": {"stop_s": [0]}, "stop_s": 60}, "given twice"),
        ({"axes": {"adv": [0]}, "adv": 5}, "given twice"),
        ({"axes": {"seed": [0]}}, "cannot be called"),
        ({"peak": [1, 2]}, "no option 'peak'"),
        ({"days": lambda seed: TRIPS}, r"must return a Scenario, but <lambda>\(0\) returned list"),
        ({"days": lambda seed, a: REGION if a else None, "axes": {"a": [1, 0]}}, r"\(0, a=0\) returned NoneType"),
        ({"days": lambda seed, peak: REGION}, "missing 1 required positional argument: 'peak'"),
        ({"days": oberharz, "scenario": REGION}, "give no scenario"),
        ({"demand": "resampled"}, "needs a scenario with requests"),
    ],
)
def test_bad_days_and_axes_are_refused_before_any_day_runs(tmp_path, arguments, message):
    with pytest.raises(stp.InputError, match=message):
        stp.sweep(**arguments, **QUICK, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_later_day_that_is_no_scenario_fails_alone():
    study = stp.sweep(days=lambda seed: None if seed == 1 else oberharz(seed), seeds=3, **QUICK)
    assert list(study.runs["seed"]) == [0, 2]
    assert "must return a Scenario" in study.failures["error"][0]


def test_days_that_ignore_their_seed_for_another_source_of_chance_get_a_warning(caplog):
    lots = iter(range(99))
    stp.sweep(days=lambda seed: oberharz(next(lots)), seeds=1, **QUICK)
    assert "two different days for seed 0" in caplog.text


def joined(*sweeps):
    return stp.Sweep(pd.concat([one if isinstance(one, pd.DataFrame) else one.runs for one in sweeps]))


@pytest.mark.parametrize(
    ("region", "options", "axis"),
    [
        (REGION, {"stop_s": 600}, "stop_s"),
        (replace(REGION, stop_s=600), {}, "stop_s"),
        (REGION, {"traffic": {0: 2}}, "traffic"),
        (REGION, {"promise_s": 60}, "promise_s"),
        (replace(REGION, name="other"), {}, "scenario"),
        (replace(REGION, requests=TRIPS[1:]), {}, "digest"),
    ],
)
def test_joined_sweeps_that_differ_in_any_way_are_two_settings(region, options, axis):
    first, second = stp.sweep(REGION, **QUICK), stp.sweep(region, **options, **QUICK)
    both = joined(first, second)
    assert list(both.means["driving_s"]) == [first.runs["driving_s"][0], second.runs["driving_s"][0]]
    assert list(both.differences["axis"]) == [axis]


def test_joined_sweeps_share_their_common_days_and_keep_columns_of_text():
    few, more = (stp.sweep(days=oberharz, seeds=seeds, **QUICK).runs for seeds in (2, 3))
    assert list(joined(few, more).means["days"]) == [3]
    noted = joined(more.assign(note="as planned", weekday=["Mon", "Tue", "Wed"]))
    assert (list(noted.means["note"]), list(noted.runs["weekday"])) == (["as planned"], ["Mon", "Tue", "Wed"])
    changed = more.assign(accepted=0)
    assert list(joined(few.assign(code="old"), changed.assign(code="new")).means["code"]) == ["old", "new"]
    with pytest.raises(stp.InputError, match="same settings and seed 0, but different accepted"):
        joined(few, changed)


def test_a_difference_names_the_options_that_differ_too():
    other = stp.sweep(REGION, strategy="first-fit", stop_s=60, workers=1)
    [difference] = joined(other, stp.sweep(REGION, **QUICK)).differences.to_dict("records")
    assert (difference["against"], difference["also"]) == ("first-fit", "stop_s 60")


def test_days_on_which_nobody_rides_have_no_say_in_the_waits():
    crowds = replace(REGION, requests=[replace(trip, passengers=5) for trip in TRIPS])
    study = stp.sweep(days=lambda seed: crowds if seed else REGION, u=20, seeds=2, **QUICK)
    assert list(study.runs["accepted"] > 0) == [True, False]
    assert study.means["wait_s"][0] == study.runs["wait_s"][0] > 0
