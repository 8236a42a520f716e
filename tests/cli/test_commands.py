import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import stp
from tests.folders import write_folder


def test_generate_simulate_and_audit_agree_with_the_library(run):
    assert run("generate oberharz --dod 0.5 --seed 4 --out day").code == 0
    done = run("simulate day --strategy cheapest --out run")
    result = stp.simulate(stp.oberharz(stp.Policy(dod=0.5), seed=4), "cheapest")
    assert done.code == 0
    assert f"{result.summary['accepted']} (" in done.out
    assert json.loads(Path("run/summary.json").read_text())["edod"] == result.summary["edod"]
    pd.testing.assert_frame_equal(pd.read_csv("run/stops.csv"), result.stops, check_dtype=False)
    assert list(pd.read_csv("run/decisions.csv")) == list(result.decisions)
    assert run("audit day run").code == 0

    stops = pd.read_csv("run/stops.csv")
    stops.loc[0, "load"] = 5
    stops.to_csv("run/stops.csv", index=False)
    done = run("audit day run")
    assert done.code == 1
    assert "load: vehicle 'v1'" in done.out


@pytest.mark.parametrize("scenario", ["oberharz", "day"])
def test_a_run_under_a_policy_can_be_audited(run, scenario):
    run("generate oberharz --out day")
    run(f"simulate {scenario} --dod 0.2 --u 20 --seed 9 --strategy first-fit --no-report")
    assert json.loads(Path("out/summary.json").read_text())["dod"] == 0.2
    assert not Path("out/report.html").exists()
    assert run(f"audit {scenario} out").code == 0
    assert run(f"audit {scenario} out --seed 8").code == 1


def test_outputs_spell_times_as_the_input_did(run):
    write_folder(
        Path("day"),
        vehicles="id,start,seats,shift_start,shift_end\nv,A,4,14.03.2025 06:00,15.03.2025 02:00\n",
        requests="id,booked_at,origin,destination\n=r,14.03.2025 23:55,A,B\n",
    )
    run("simulate day")
    assert "v,dropoff,'=r,B,14.03.2025 23:55:00,15.03.2025 00:05:00" in Path("out/stops.csv").read_text()
    assert run("audit day out").code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --dod 1.5", "dod must be at most 1"),
        ("simulate --u nan", "u must be a finite number"),
        ("simulate --strategy best", "unknown strategy 'best'"),
        ("simulate nowhere", "no such scenario folder"),
        ("simulate --out file/run", "not a folder"),
        ("generate harz", "did you mean 'oberharz'"),
        ("audit oberharz nowhere", "no such run folder"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, line, message):
    Path("file").touch()
    done = run(line)
    assert done.code == 2
    assert message in done.err
    assert [path.name for path in Path().iterdir()] == ["file"]


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "stp", "--help"], capture_output=True, text=True)
    assert "simulate" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "numba", "ortools", "pandas"))


def test_ctrl_c_ends_a_run_without_a_traceback_or_partial_files(tmp_path):
    command = [sys.executable, "-m", "stp", "simulate", "--dod", "0", "--strategy", "cp", "--effort", "100"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Deciding"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert list(tmp_path.iterdir()) == []
