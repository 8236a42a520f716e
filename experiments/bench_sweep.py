"""How a sweep scales: two workers against one on `exact` days, and peak memory against the number of seeds."""

import subprocess
import sys
import time

import stp

MEMORY = """
import resource, stp
runs = stp.sweep(dod=[0.5, 1], adv=[0, 10], strategy="first-fit", seeds={}, workers=2).runs
print(*(resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)),
      runs.memory_usage(deep=True).sum() / 2**20)
"""

for seeds in (100, 1_000):
    main, worker, rows = map(float, subprocess.check_output([sys.executable, "-c", MEMORY.format(seeds)]).split())
    print(f"{seeds:5} seeds: main process {main:.0f} MB, largest worker {worker:.0f} MB, rows {rows:.1f} MB")

stp.simulate(stp.oberharz())
seconds = {}
for workers in (1, 2):
    began = time.perf_counter()
    stp.sweep(dod=1, adv=[20, 40], u=20, strategy="exact", seeds=100, workers=workers)
    seconds[workers] = time.perf_counter() - began
print(f"one worker {seconds[1]:.1f} s, two {seconds[2]:.1f} s: {seconds[1] / seconds[2]:.2f}×")
