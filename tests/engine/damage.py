"""Kills and flipped bits, each as one trial. experiments/bench_file.py runs a thousand of each."""

import os
import shutil
import signal
import time
import warnings
from functools import cache

import stp


@cache
def day():
    scenario = stp.oberharz(stp.Policy(0.5, 20, 10), seed=4, requests=200)
    return scenario, sorted(scenario.requests, key=lambda request: request.booked_at)


def shown(engine, count):
    return engine.now, [engine.decision(request.id) for request in day()[1][:count]], engine.stops()


@cache
def after(count):
    """What an engine shows after so many requests."""
    scenario, requests = day()
    engine = stp.Engine(scenario.network, scenario.vehicles, strategy="cheapest")
    for request in requests[:count]:
        engine.request(request)
    return shown(engine, count)


def killed_writer(path, rng):
    """Kills a process that books the day into a new file, and returns how many answers it had given."""
    scenario, requests = day()
    after(1)  # loads the kernel
    heard, tell = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # the child starts no thread
        child = os.fork()
    if not child:
        try:
            engine = stp.Engine.open(path, scenario.network, scenario.vehicles, strategy="cheapest")
            for request in requests:
                engine.request(request)
                os.write(tell, b".")
            time.sleep(60)
        finally:
            os._exit(1)
    os.close(tell)
    with open(heard, "rb", buffering=0) as answers:
        count = sum(len(answers.read(1)) for _ in range(rng.randint(1, len(requests))))
        time.sleep(rng.random() / 300)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        return count + len(answers.read())


def verdict(path, count):
    """A file is whole if it has `count` calls, or one more whose answer was not heard."""
    try:
        with stp.Engine.open(path) as engine:
            found = shown(engine, count)
    except stp.InputError:
        return "refused"
    now, decisions, stops = after(min(count + 1, 200))
    return "whole" if found in (after(count), (now, decisions[:count], stops)) else "wrong"


def kill_trial(folder, rng):
    """The verdicts on the file with its journal, and on a copy without."""
    count = killed_writer(folder / "e.db", rng)
    shutil.copy(folder / "e.db", folder / "moved.db")
    return verdict(folder / "e.db", count), verdict(folder / "moved.db", count)


def whole_file(path):
    scenario, requests = day()
    with stp.Engine.open(path, scenario.network, scenario.vehicles, strategy="cheapest") as engine:
        for request in requests[:150]:
            engine.request(request)
    return path.read_bytes()


def flip_trial(content, path, rng):
    damaged = bytearray(content)
    damaged[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
    path.write_bytes(damaged)
    return verdict(path, 150)
