"""Interrupting calls at random points, against a twin that is left alone."""

import gc
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import stp
from tests.worlds import LINE, random_calls, random_day, random_driving, ride, rules_of, taxi, with_groups

PACKAGE = str(Path(stp.__file__).parent)


def outcome(call, *arguments):
    try:
        return call(*arguments)
    except stp.InputError as error:
        return str(error)


def interrupted(line, call, *arguments):
    """Raises as the package runs its so-manyth line. Returns how many it ran, and the answer or the interruption."""
    ran = 0

    def trace(frame, event, _):
        nonlocal ran
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        if event == "line" and (ran := ran + 1) == line:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        answer = outcome(call, *arguments)
        return ran, answer
    except KeyboardInterrupt:
        return ran, KeyboardInterrupt
    finally:
        sys.settrace(None)


def shown(engine, scenario):
    return engine.now, engine.stops(), [outcome(engine.decision, request.id) for request in scenario.requests]


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_an_interrupted_call_is_done_or_undone_and_can_be_repeated(seed, is_stored, tmp_path):
    rng = random.Random(seed)
    scenario = with_groups(rng, random_day(rng, 10, rng.choice(["served", "profit", "shared_cost"])))
    options = {"strategy": rng.choice(["cheapest", "exact", "anticipate", "columns"]), **rules_of(scenario)}
    options |= {"promise_s": rng.choice([None, 6]), **random_driving(rng, scenario)}
    options |= {"improve": rng.choice([0, 0.1]), "effort": 0.1, "policy": rng.choice([None, stp.Policy(dod=0.9)])}
    options |= {"period_s": 6, "answer_within_s": rng.choice([None, 9])} if options["strategy"] == "columns" else {}

    def create(name):
        arguments = (scenario.network, scenario.vehicles)
        return (
            stp.Engine.open(tmp_path / name, *arguments, **options) if is_stored else stp.Engine(*arguments, **options)
        )

    with create("twin.db") as twin, create("e.db") as engine:
        for name, *arguments in random_calls(rng, scenario):
            before = shown(twin, scenario)
            lines, expected = interrupted(0, getattr(twin, name), *arguments)
            answer, line = KeyboardInterrupt, rng.choice([rng.randint(1, lines), lines - rng.randint(0, 12)])
            while answer is KeyboardInterrupt:
                answer, line = interrupted(line, getattr(engine, name), *arguments)[1], rng.randint(1, 3 * lines)
                assert shown(engine, scenario) in (before, shown(twin, scenario))
            assert answer == expected
            assert shown(engine, scenario) == shown(twin, scenario)
    if is_stored:
        with stp.Engine.open(tmp_path / "e.db") as engine:
            assert shown(engine, scenario) == shown(twin, scenario)


@pytest.fixture
def alarm():
    """Sets what happens after a moment, as a signal's handler."""

    def set_alarm(handler):
        signal.signal(signal.SIGALRM, lambda *_: handler())
        signal.setitimer(signal.ITIMER_REAL, 0.2)

    yield set_alarm
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)


def slow_engine():
    engine = stp.Engine(LINE, [taxi(), taxi("w")], improve=10**6)
    assert engine.request(ride("first", "A", "B", at=9_000), now=0)
    return engine


def test_ctrl_c_in_a_long_search_leaves_no_ghost_and_no_moved_clock(alarm):
    engine = slow_engine()
    stops = engine.stops()
    alarm(lambda: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        engine.request(ride("ghost", "B", "C", at=20_000), now=5_000, deadline_s=500)
    assert (engine.now, engine.stops(), gc.isenabled()) == (0, stops, True)
    assert engine.request(ride("next", "A", "B", at=100), now=100, deadline_s=0.01)
    assert [stop.request for stop in engine.stops()].count("next") == 2


def test_a_signal_handler_cannot_see_half_a_call(alarm):
    engine = slow_engine()
    stops = engine.stops()
    alarm(engine.stops)
    with pytest.raises(RuntimeError, match="within one of its own calls"):
        engine.request(ride("second", "B", "C", at=20_000), now=10)
    assert engine.stops() == stops


def test_a_thread_that_outlives_the_main_one_gets_its_decision():
    program = """
import threading, stp
from tests.worlds import random_calls, rules_of, with_groups, LINE, ride, taxi
engine = stp.Engine(LINE, [taxi()], strategy="cp")
def late():
    threading.main_thread().join()
    print(engine.request(ride("r", "A", "B"), now=0).status)
threading.Thread(target=late).start()
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=Path(PACKAGE).parent, capture_output=True, text=True)
    assert done.stdout == "accepted\n"
