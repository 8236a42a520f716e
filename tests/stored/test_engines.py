"""Each engine file opens to exactly what the release that wrote it shows. The samples are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest

import stp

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
