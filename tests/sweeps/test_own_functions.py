"""A user's strategies and days, on their way to workers and into a sweep's record."""

import os
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

import stp
from stp.sweeps.fingerprint import Fingerprint
from tests.sweeps.conftest import MINE, defined
from tests.sweeps.test_days import oberharz
from tests.sweeps.test_sweep import untimed


def test_the_functions_of_a_script_run_on_processes_beside_a_built_in_strategy():
    own = defined()
    runs = stp.sweep(
        days=own["days"], axes={"peak": [1, 2]}, strategy=["cheapest", own["thrifty"]], seeds=2, workers=2
    ).runs
    assert list(runs["strategy"]) == ["cheapest"] * 4 + ["thrifty"] * 4
    for row in runs.query("strategy == 'thrifty'").itertuples():
        summary = stp.simulate(own["days"](row.seed, row.peak), own["thrifty"]).summary
        assert (row.declined, row.driving_s) == (summary["declined"], summary["driving_s"])
    assert runs["declined"].any()


def test_the_commands_import_a_strategy_and_days(mine, run):
    line = "--days mine:days --seeds 2 --workers 1 --strategy"
    done = run(f"sweep {line} mine:thrifty,cheapest --axis peak=1,2 --axis stop-s=0,60 --no-report --out s")
    assert done.code == 0
    assert len(pd.read_csv("s/means.csv").groupby(["strategy", "peak", "stop_s"])) == 8
    done = run(f"fleet {line} mine:thrifty --target 0.9")
    assert (done.code, "thrifty" in done.out) == (0, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strategy mine:thrift", "thrift"),
        ("--strategy absent:thrifty", "absent"),
        ("--days mine:absent", "absent"),
        ("--days mine", "module:function"),
        ("--days mine:cost", "days: cost(0) raised AttributeError"),
        ("--axis peak=1,2", "unknown axis 'peak'"),
        ("--axis stop_s", "such as stop_s=0,60"),
        ("--axis stop_s=0 --axis stop_s=1", "given twice"),
        ("--axis effort=1,much", "effort must be a finite number"),
    ],
)
def test_bad_flags_exit_2_before_any_day_runs(mine, run, tmp_path, flags, message):
    done = run(f"sweep {flags} --out s")
    assert (done.code, message in done.err) == (2, True)
    assert not (tmp_path / "s").exists()


def test_two_strategies_of_one_name_are_refused():
    thrifty = defined()["thrifty"]
    assert len(stp.sweep(days=oberharz, strategy=[thrifty, thrifty], seeds=1, workers=1).runs) == 1
    for strategies in (
        [thrifty, defined()["thrifty"]],
        ["exact", defined("def exact(snapshot, request): ...")["exact"]],
    ):
        with pytest.raises(stp.InputError, match="two strategies are called"):
            stp.sweep(strategy=strategies)


@pytest.mark.parametrize(
    "baggage",
    [
        "import threading; baggage = threading.Lock()",
        "baggage = type('Frail', (), {'__reduce__': lambda _: (int, ('x',))})()",
    ],
    ids=["on leaving", "on arriving"],
)
def test_a_strategy_that_cannot_be_sent_is_refused(tmp_path, baggage):
    laden = defined(f"{baggage}\ndef laden(snapshot, request): return baggage and None")["laden"]
    with pytest.raises(stp.InputError, match="strategy laden cannot be sent to the workers"):
        stp.sweep(strategy=laden, seeds=2, workers=2, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("failure", [KeyError, SystemExit])
def test_a_strategy_that_raises_loses_no_other_day(failure):
    def faulty(snapshot, request):
        raise failure("on purpose")

    study = stp.sweep(days=oberharz, strategy=[faulty, "cheapest"], seeds=2, workers=1)
    assert (list(study.runs["strategy"]), list(study.failures["strategy"])) == (["cheapest"] * 2, ["faulty"] * 2)


def sweep_of(own, folder, seeds=1, **changes):
    arguments = {"days": own["days"], "strategy": own["thrifty"], "axes": {"peak": [1]}} | changes
    return stp.sweep(**arguments, seeds=seeds, workers=1, out=folder)


def test_the_same_functions_resume_wherever_they_stand(tmp_path, caplog):
    sweep_of(defined(), tmp_path)
    moved = defined("# A comment.\n\n\n" + MINE)
    resumed = sweep_of(moved, tmp_path, seeds=2)
    assert [record.message for record in caplog.records] == ["Resuming: 1 of 2 days are done already."]
    assert untimed(resumed.runs).equals(untimed(sweep_of(defined(), None, seeds=2).runs))
    assert len(sweep_of(moved, tmp_path, seeds=2).runs) == 2  # although it has counted its calls


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<= share", "< share", "code of strategy thrifty"),
        ("share=1", "share=2", "code of strategy thrifty"),
        ("2400", "2401", "code of strategy thrifty"),
        ("* verdict.added_s", "+ verdict.added_s", "code of strategy thrifty"),
        ("8 + size", "4 + 4 * peak + size", "code of days"),
        ("seed=seed", "seed=2 * seed", "code of days"),
    ],
)
def test_an_edited_function_does_not_resume(tmp_path, old, new, message):
    sweep_of(defined(), tmp_path)
    with pytest.raises(stp.InputError, match=f"other settings.*{message}"):
        sweep_of(defined(MINE.replace(old, new)), tmp_path)


def test_other_arguments_files_and_data_are_noticed(tmp_path, caplog):
    own, file = defined(), tmp_path / "size.txt"

    def days(seed, peak):
        return stp.oberharz(seed=seed, requests=int(file.read_text()))

    file.write_text("3")
    sweep_of(own, tmp_path, days=days, strategy=partial(own["thrifty"], share=1))
    with pytest.raises(stp.InputError, match=r"other settings.*strategy"):
        sweep_of(own, tmp_path, days=days, strategy=partial(own["thrifty"], share=2))
    with pytest.raises(stp.InputError, match=r"the axis peak was \[1\]"):
        sweep_of(own, tmp_path, days=days, strategy=partial(own["thrifty"], share=1), axes={"peak": [2]})
    sweep_of(own, tmp_path, days=days, strategy=partial(defined(MINE.replace(": 1}", ": 2}"))["thrifty"], share=1))
    assert "have changed since this sweep began" in caplog.text
    file.write_text("4")
    with pytest.raises(stp.InputError, match="the day of seed 0 was different"):
        sweep_of(own, tmp_path, days=days, strategy=partial(own["thrifty"], share=1))


def test_a_fingerprint_is_the_same_in_another_process(mine):
    program = (
        "import mine, stp.sweeps.fingerprint as f; mark = f.Fingerprint(mine.thrifty); print(mark.code, mark.data)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    there = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True)
    here = Fingerprint(defined()["thrifty"])
    assert there.stdout.split() == [here.code, here.data]
