import signal
import subprocess
import sys

import pandas as pd
import pytest

import stp
from tests.folders import write_folder
from tests.sweeps.test_sweep import untimed


def test_a_sweep_writes_its_tables_and_figures(run, tmp_path):
    done = run(
        "sweep --dod 0,1 --adv 0,5,10 --u 0,5,10 --seeds 2 --requests 30 --strategy first-fit --workers 1 --out s"
    )
    assert done.code == 0
    assert "±" in done.out
    assert len(pd.read_csv(tmp_path / "s" / "runs.csv")) == 36
    assert len(list(tmp_path.glob("s/*.png"))) == (tmp_path / "s" / "report.html").read_text().count("<img") == 6


def test_a_folder_with_populations_needs_no_requests(run, tmp_path):
    folder = write_folder(tmp_path / "region", places="name,x_km,y_km,population\nA,0,0,5\nB,5,0,9\n")
    (folder / "requests.csv").unlink()
    done = run("fleet region --target 0.2 --requests 80 --seeds 2 --strategy cheapest --workers 1")
    assert done.code == 0
    assert "The smallest fleet" in done.out


@pytest.mark.parametrize("option", ["--dod ,", "--dod 0;1", "--strategy best", "--vehicles 1.5"])
def test_a_bad_grid_exits_2(run, option):
    assert run(f"sweep {option}").code == 2


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_finishes_a_sweep_that_was_stopped(how, run, tmp_path):
    line = "sweep --dod 0.5,1 --seeds 200 --requests 100 --strategy first-fit --workers 2 --no-report --out s"
    with subprocess.Popen([sys.executable, "-m", "stp", *line.split()], cwd=tmp_path, stderr=subprocess.PIPE) as first:
        while not first.stderr.readline().startswith(b"Days"):
            assert first.poll() is None
        first.send_signal(how)
        assert b"Traceback" not in first.stderr.read()  # which ends only when the workers have ended too
    assert not (tmp_path / "s" / "runs.csv").exists()
    assert run(line.replace("--workers 2", "--workers 1")).code == 0
    expected = stp.sweep(dod=[0.5, 1], seeds=200, requests=100, strategy="first-fit", workers=1).runs
    found = pd.read_csv(tmp_path / "s" / "runs.csv")
    pd.testing.assert_frame_equal(untimed(found), untimed(expected), check_dtype=False)
