"""A real scheduler and real workers, on loopback."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest

import stp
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


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(start, tmp_path):
    file = tmp_path / "scheduler.json"
    scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    address = json.loads(file.read_text())["address"]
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


def test_an_unreachable_scheduler_is_an_error():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(stp.InputError, match="no Dask scheduler answers"):
            stp.sweep(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
