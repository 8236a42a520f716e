import random
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given

import stp
from stp.audit import audit
from tests.worlds import LINE, random_calls, random_day, random_driving, randoms, ride, rules_of, taxi, with_groups

WRITER = """
import sys, stp
day = stp.oberharz(stp.Policy(0.5, 20, 10), seed=4, requests=150, vehicles=3)
engine = stp.Engine.open(sys.argv[1], day.network, day.vehicles, effort=0.02)
for request in sorted(day.requests, key=lambda request: request.booked_at):
    print(request.id, engine.request(request).status, flush=True)
"""


def test_killing_the_process_loses_no_answer_and_changes_no_later_one(tmp_path):
    rng, answers, path = random.Random(1), {}, tmp_path / "engine.db"
    for lines in (5, 50, 100, 151):
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE, text=True, cwd=tmp_path
        ) as writer:
            heard = [writer.stdout.readline() for _ in range(lines)]
            time.sleep(rng.random() / 50)
            writer.kill()
            answers |= dict(line.split() for line in [*heard, *writer.stdout] if line.endswith("\n"))
        with stp.Engine.open(path) as engine:
            assert {name: engine.decision(name).status for name in answers} == answers
            stops = engine.stops()
    unbroken = stp.simulate(stp.oberharz(stp.Policy(0.5, 20, 10), seed=4, requests=150, vehicles=3), effort=0.02)
    assert list(answers.values()) == list(unbroken.decisions["status"])
    assert stops == unbroken._stops


@given(rng=randoms)
def test_an_engine_reopened_between_calls_goes_on_as_an_unbroken_one(rng):
    scenario = with_groups(rng, random_day(rng, 8, rng.choice(["served", "profit", "shared_cost"])))
    options = {"strategy": rng.choice(["exact", "anticipate", "columns", "grasp"]), **rules_of(scenario)}
    options |= {"promise_s": rng.choice([None, 6]), **random_driving(rng, scenario)}
    options |= {"improve": rng.choice([0, 0.1]), "effort": 0.1, "policy": rng.choice([None, stp.Policy(dod=0.9)])}
    options |= (
        {"period_s": 6, "answer_within_s": rng.choice([None, 9])} if options["strategy"] in ("columns", "grasp") else {}
    )
    unbroken = stp.Engine(scenario.network, scenario.vehicles, **options)
    with TemporaryDirectory() as folder:
        engine = stp.Engine.open(Path(folder, "e.db"), scenario.network, scenario.vehicles, **options)
        for name, *arguments in random_calls(rng, scenario):
            answers = []
            for one in (engine, unbroken):
                with suppress(stp.InputError):
                    answers.append(getattr(one, name)(*arguments))
            assert answers[:1] == answers[1:]
            if rng.random() < 0.25:
                engine.close()
                engine = stp.Engine.open(Path(folder, "e.db"))
            assert engine.stops() == unbroken.stops()
        engine.close()


def test_a_repeated_request_gets_its_decision_unless_it_differs(tmp_path):
    with stp.Engine.open(tmp_path / "e.db", LINE, [taxi()]) as engine:
        first = engine.request(request := ride("r", "A", "B", at=100), now=0)
        engine.advance(500)
        assert engine.request(request, now=0) == first
        with pytest.raises(stp.InputError, match="other content"):
            engine.request(replace(request, passengers=2), now=500)
    with pytest.raises(stp.InputError, match="closed"):
        engine.advance(600)


def test_a_second_writer_and_other_arguments_are_refused(tmp_path):
    with stp.Engine.open(tmp_path / "e.db", LINE, [taxi()]), pytest.raises(stp.InputError, match="another writer"):
        stp.Engine.open(tmp_path / "e.db")
    with pytest.raises(stp.InputError, match="other vehicles"):
        stp.Engine.open(tmp_path / "e.db", LINE, [taxi(seats=5)])
    stp.Engine.open(tmp_path / "e.db", LINE, [taxi()], strategy="exact").close()


def test_other_files_are_refused_and_left_alone(tmp_path):
    (tmp_path / "notes.db").write_text("my notes, which are no database at all")
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as theirs:
        theirs.execute("CREATE TABLE mine (x)")
    stp.Engine.open(tmp_path / "newer.db", LINE, [taxi()]).close()
    with closing(sqlite3.connect(tmp_path / "newer.db")) as newer:
        newer.execute("PRAGMA user_version = 4")
    for name, message in (("notes", "cannot be opened"), ("theirs", "not an engine's"), ("newer", "needs a newer stp")):
        before = (tmp_path / f"{name}.db").read_bytes()
        with pytest.raises(stp.InputError, match=message):
            stp.Engine.open(tmp_path / f"{name}.db", LINE, [taxi()])
        assert (tmp_path / f"{name}.db").read_bytes() == before
    with pytest.raises(stp.InputError, match="no such file"):
        stp.Engine.open(tmp_path / "absent.db")


def test_a_call_that_cannot_be_stored_changes_nothing(tmp_path):
    with stp.Engine.open(tmp_path / "e.db", LINE, [taxi()]) as engine:
        engine.request(ride("kept", "A", "B", at=100), now=0)
        before = engine.stops()
        engine._transactions.file.tables.database.connection.execute("PRAGMA query_only = ON")
        with pytest.raises(sqlite3.OperationalError):
            engine.request(ride("lost", "B", "C"), now=50)
        assert (engine.stops(), engine.now) == (before, 0)
        engine._transactions.file.tables.database.connection.execute("PRAGMA query_only = OFF")
        assert engine.request(ride("lost", "B", "C"), now=50)


@pytest.mark.parametrize("is_stored", [False, True])
def test_calls_from_several_threads_keep_every_promise(is_stored, tmp_path):
    day = stp.oberharz(stp.Policy(dod=0), requests=100, vehicles=3)
    day = replace(day, requests=[replace(request, booked_at=0) for request in day.requests])
    arguments = (day.network, day.vehicles)
    engine = (
        stp.Engine.open(tmp_path / "e.db", *arguments, effort=0.01)
        if is_stored
        else stp.Engine(*arguments, effort=0.01)
    )
    with engine, ThreadPoolExecutor(8) as pool:
        decisions = list(pool.map(engine.request, day.requests))
        assert audit(day, decisions, engine.stops()) == []


def test_a_deadline_that_has_passed_ends_the_search_without_a_proof():
    engine = stp.Engine(LINE, [taxi()])
    assert engine.request(ride("first", "A", "B", at=2_000), now=0, deadline_s=1e-9)
    assert engine.check(ride("r", "D", "C", at=2_000), now=0, deadline_s=1e-9).status == "not_found"
    assert engine.check(ride("r", "D", "C", at=2_000), now=0, deadline_s=600).status == "infeasible"
