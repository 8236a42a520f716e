"""A real scheduler and real workers, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import distributed
import pytest

import stp
from tests.sweeps.conftest import defined
from tests.sweeps.test_sweep import untimed

DASK = Path(sys.executable).with_name("dask")


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(*arguments):
        folder = tmp_path / str(len(processes))  # each in a folder of its own, with no scenario in it
        folder.mkdir()
        command = [DASK, *arguments, "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def address(start, tmp_path):
    file = tmp_path / "scheduler.json"
    scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    return json.loads(file.read_text())["address"]


def test_a_sweep_whose_last_worker_leaves_says_so_and_keeps_its_days(start, address, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("stp.sweeps.workers._ALONE_S", 1)
    worker = start("worker", address, "--nthreads", "1", "--no-nanny")
    with distributed.Client(address) as client:
        client.wait_for_workers(1, timeout=60)
    settings = {"strategy": "first-fit", "seeds": 400, "requests": 50, "out": tmp_path / "out"}
    with pytest.raises(stp.InputError, match="no workers for 1 s"):
        stp.sweep(scheduler=address, progress=lambda done, _: done and worker.kill(), **settings)
    assert "no workers left" in caplog.text
    assert len(stp.sweep(workers=1, **settings).runs) == 400
    assert "days are done already" in caplog.text


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(start, address):
    workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=60)

    def kill_one(done, total):
        if 10 <= done < total / 2:
            workers[0].kill()

    settings = {"dod": [0.5, 1], "strategy": "first-fit", "seeds": 300, "demand": "generated", "requests": 100}
    region = stp.load_scenario(Path(__file__).parents[2] / "examples" / "village")
    remote = stp.sweep(region, **settings, scheduler=address, progress=kill_one)
    assert workers[0].poll() is not None
    assert untimed(remote.runs).equals(untimed(stp.sweep(region, **settings, workers=1).runs))


def test_a_cluster_runs_functions_from_a_module_that_its_workers_lack(start, address, mine):
    start("worker", address, "--nthreads", "1", "--no-nanny")
    with distributed.Client(address) as client:
        client.wait_for_workers(1, timeout=60)
    settings = {
        "days": defined()["days"],
        "axes": {"peak": [1, 2]},
        "strategy": ["mine:thrifty", "cheapest"],
        "seeds": 2,
    }
    remote = stp.sweep(**settings, scheduler=address)
    assert untimed(remote.runs).equals(untimed(stp.sweep(**settings, workers=1).runs))

    sys.modules["mine"].WEIGHTS["lock"] = threading.Lock()  # so the module cannot be sent along
    with pytest.raises(stp.InputError, match=r"cannot be sent to the workers.*No module named 'mine'"):
        stp.sweep(**settings, scheduler=address)


def test_an_unreachable_scheduler_is_an_error():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(stp.InputError, match="no Dask scheduler answers"):
            stp.sweep(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
