"""Each engine file opens to exactly what the release that wrote it shows. The samples are never regenerated."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import pytest

import stp
from tests.worlds import LINE, ride, taxi

SAMPLES = sorted(Path(__file__).parent.glob("format-*/engines/*.db"))


def copy_of(sample, folder):
    for file in sample.parent.glob(f"{sample.name}*"):
        shutil.copy(file, folder)
    return Path(folder, sample.name)


def assert_shows(engine, expected):
    assert engine.now == expected["now"]
    assert engine.stops() == [
        stp.Stop(*(tuple(value) if isinstance(value, list) else value for value in row)) for row in expected["stops"]
    ]
    for stored in expected["decisions"]:
        decision = engine.decision(stored["request"])
        assert {field: getattr(decision, field) for field in stored} == stored


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.parent.name}/{path.stem}")
def test_a_stored_engine_opens_whole_and_again(sample, tmp_path):
    path, expected = copy_of(sample, tmp_path), json.loads(sample.with_suffix(".json").read_text())
    for _ in range(2):
        with stp.Engine.open(path) as engine:
            assert_shows(engine, expected)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.parent.name}/{path.stem}")
def test_a_stored_engine_finishes_its_day(sample, tmp_path):
    with stp.Engine.open(copy_of(sample, tmp_path)) as engine:
        promised = {stop.request for stop in engine.stops()}
        engine.advance(engine.now + 200_000)
        assert promised <= {stop.request for stop in engine.stops()}
        for stored in json.loads(sample.with_suffix(".json").read_text())["decisions"]:
            assert engine.decision(stored["request"]).status != "pending"


def test_a_file_of_format_1_without_its_wal_is_refused(tmp_path):
    path = shutil.copy(Path(__file__).parent / "format-1/engines/killed.db", tmp_path)
    for arguments in ((), (LINE, [taxi()])):
        with pytest.raises(stp.InputError, match="lost its -wal"):
            stp.Engine.open(path, *arguments)


def test_a_migration_that_is_interrupted_leaves_the_old_file(tmp_path, monkeypatch):
    sample = Path(__file__).parent / "format-1/engines/killed.db"
    with monkeypatch.context() as patch:
        patch.setattr("stp.engine.store.file.EngineFile.read", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            stp.Engine.open(path := copy_of(sample, tmp_path))
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
    with stp.Engine.open(path) as engine:
        assert_shows(engine, json.loads(sample.with_suffix(".json").read_text()))


def test_a_file_of_format_1_opens_with_the_arguments_that_made_it(tmp_path):
    path = copy_of(Path(__file__).parent / "format-1/engines/arrive-by.db", tmp_path)
    fleet = [taxi(shift_start=21_600), taxi("w", shift_start=40_000)]
    with pytest.raises(stp.InputError, match="other options"):
        stp.Engine.open(path, LINE, fleet)
    with stp.Engine.open(path, LINE, fleet, policy=stp.Policy(adv=120)) as engine:
        assert engine.decision("by five")


@pytest.mark.parametrize("version", ["2-disrupted", "3"])
def test_late_and_stranded_rides_get_what_they_were_promised(version, tmp_path):
    with stp.Engine.open(copy_of(Path(__file__).parent / f"format-{version}/engines/disrupted.db", tmp_path)) as engine:
        promised = {request.id: request for request in engine.snapshot().requests}
        assert (promised["stranded on board"].origin, promised["stranded on board"].latest_dropoff) == (
            (27.5, 0),
            2_000,
        )
        assert promised["roadside"].origin == (17.5, 0)
        assert not engine.check(ride("new", "B", "C", 1_200, assigned_to="v"), 400)
        engine.add_vehicle(taxi("coach", "G", seats=8), 400)
        carriers = {stop.request: stop.vehicle for stop in engine.stops() if stop.kind == "dropoff"}
        assert (carriers["stranded"], carriers["stranded on board"], carriers["roadside"]) == (
            "coach",
            "coach",
            "spare",
        )
        assert engine.decision("stranded").reason == ""
