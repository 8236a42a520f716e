"""The file after kills, copies and decay, and its backups."""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

import stp
from tests.engine import damage
from tests.worlds import LINE, ride, taxi


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("seed", range(12))
def test_a_kill_loses_no_answer_and_a_file_without_its_journal_is_whole_or_refused(seed, tmp_path):
    with_journal, without = damage.kill_trial(tmp_path, random.Random(seed))
    assert with_journal == "whole"
    assert without in ("whole", "refused")


@pytest.mark.parametrize("checked_at_once", [2_000, 10])
def test_a_flipped_bit_changes_no_promise_in_silence(checked_at_once, tmp_path, monkeypatch):
    monkeypatch.setattr("stp.engine.store.opening._LATEST_REQUESTS", checked_at_once)
    content, rng = damage.whole_file(tmp_path / "e.db"), random.Random(1)
    assert {damage.flip_trial(content, tmp_path / f"{n}.db", rng) for n in range(100)} == {"whole", "refused"}


def test_a_write_that_was_torn_and_has_no_journal_is_refused(tmp_path):
    path = tmp_path / "e.db"
    with stp.Engine.open(path, LINE, [taxi()]) as engine:
        engine.request(ride("first", "A", "B", at=100), now=0)
        old = path.read_bytes()
        engine.cancel("first", now=10)
        new = path.read_bytes()
    pages = [
        start for start in range(4_096, len(old), 4_096) if old[start : start + 4_096] != new[start : start + 4_096]
    ]
    assert len(pages) >= 3
    for start in pages[1:]:
        (tmp_path / "torn.db").write_bytes(new[:start] + old[start:])
        with pytest.raises(stp.InputError, match="damaged"):
            stp.Engine.open(tmp_path / "torn.db")


def test_the_lock_survives_a_copy_of_the_file(tmp_path):
    path = tmp_path / "e.db"
    with stp.Engine.open(path, LINE, [taxi()]) as engine:
        engine.request(ride("r", "A", "B"), now=0)
        shutil.copy(path, tmp_path / "copy.db")
        second = subprocess.run(
            [sys.executable, "-c", "import stp; stp.Engine.open('e.db')"], cwd=tmp_path, capture_output=True
        )
        assert b"another writer" in second.stderr
        with (
            closing(sqlite3.connect(path, timeout=0)) as other,
            pytest.raises(sqlite3.OperationalError, match="locked"),
        ):
            other.execute("SELECT * FROM present")
    with stp.Engine.open(tmp_path / "copy.db") as copy:
        assert copy.decision("r")


@pytest.mark.parametrize("size", [1, 2, 99, 600])
def test_a_stub_of_a_file_is_refused_and_an_empty_one_is_set_up(size, tmp_path):
    path = tmp_path / "e.db"
    path.touch()
    stp.Engine.open(path, LINE, [taxi()]).close()
    path.write_bytes(stub := path.read_bytes()[:size])
    with pytest.raises(stp.InputError):
        stp.Engine.open(path, LINE, [taxi()])
    assert path.read_bytes() == stub


def test_a_stored_outcome_is_never_decided_again(tmp_path, monkeypatch):
    with stp.Engine.open(tmp_path / "e.db", LINE, [taxi(end="A")], policy=stp.Policy(adv=10)) as engine:
        decision, stops = engine.request(ride("r", "B", "C", at=600), now=0), engine.stops()
    monkeypatch.setattr("stp.engine.admission.to_seconds", lambda minutes: round(60 * minutes) + 1)
    with stp.Engine.open(tmp_path / "e.db") as engine:
        assert decision.accepted
        assert (engine.decision("r"), engine.stops()) == (decision, stops)
        assert engine.check(ride("another", "B", "C", at=600), now=0).status == "declined"


def test_a_history_may_name_a_depot_that_the_network_lacks_and_a_refusal_leaves_no_file(tmp_path):
    wider = stp.Plane({"A": (0, 0), "B": (5, 0), "old depot": (9, 9)}, 30)
    past = stp.Scenario(wider, [taxi(start="old depot")], [ride("r", "A", "B", at=50, booked_at=0)])
    options = {"strategy": "anticipate", "history": [past]}
    stp.Engine.open(tmp_path / "e.db", LINE, [taxi()], **options).close()
    stp.Engine.open(tmp_path / "e.db", LINE, [taxi()], **options).close()
    options["history"] = [replace(past, requests=[ride("r", "old depot", "B", booked_at=0)])]
    with pytest.raises(stp.InputError, match="old depot"):
        stp.Engine.open(tmp_path / "refused.db", LINE, [taxi()], **options)
    assert [file.name for file in tmp_path.iterdir()] == ["e.db"]


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_backup_goes_on_as_its_engine_does(is_stored, tmp_path):
    scenario, requests = damage.day()
    arguments = (scenario.network, scenario.vehicles)
    engine = (
        stp.Engine.open(tmp_path / "e.db", *arguments, effort=0.01)
        if is_stored
        else stp.Engine(*arguments, effort=0.01)
    )
    with engine:
        engine.backup(tmp_path / "backup.db")
        for request in requests[:150]:
            engine.request(request)
        engine.backup(tmp_path / "backup.db")
        assert [file.name for file in tmp_path.glob("backup*")] == ["backup.db"]
        with stp.Engine.open(tmp_path / "backup.db") as restored:
            assert list(map(restored.request, requests[150:])) == list(map(engine.request, requests[150:]))
            assert restored.stops() == engine.stops()


def test_a_backup_replaces_neither_a_running_engine_nor_another_file(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with stp.Engine.open(tmp_path / "e.db", LINE, [taxi()]) as engine:
        for name in ("e.db", "notes.txt", "absent/backup.db", "."):
            with pytest.raises(stp.InputError):
                engine.backup(tmp_path / name)
        assert engine.request(ride("r", "A", "B"), now=0)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("largest_copy", [2**23, 0])
def test_a_closed_engine_can_still_be_read(largest_copy, tmp_path, monkeypatch):
    monkeypatch.setattr("stp.formats.database._LARGEST_COPY", largest_copy)
    with stp.Engine.open(tmp_path / "e.db", LINE, [taxi()]) as engine:
        decision = engine.request(ride("r", "A", "B"), now=0)
        engine.advance(5_000)
    assert (engine.decision("r"), len(engine.stops())) == (decision, 2)
