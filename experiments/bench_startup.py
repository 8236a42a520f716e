"""The time of `stp --help`, of the first demo with its compiling, and the time and memory of a warm demo."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measure(*arguments):
    """Seconds and peak megabytes."""
    began = time.perf_counter()
    command = [Path(sys.executable).with_name("stp"), *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["STP_CACHE_DIR"] = folder
        print(f"stp --help: {statistics.median(measure('--help')[0] for _ in range(11)):.2f} s")
        for name in ("first demo", "warm demo"):
            print("{}: {:.1f} s, {:.0f} MB".format(name, *measure("simulate", "--out", f"{folder}/out")))
