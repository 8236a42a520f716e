"""A sweep that was stopped must resume in every later release. The samples are never regenerated."""

import shutil

import pandas as pd
import pytest

from tests.stored.sweeps import SAMPLES, sweep


@pytest.mark.parametrize(("name", "done"), [("own", "3 of 4"), ("resampled", "4 of 6")])
def test_a_stored_sweep_ends_like_a_fresh_one(tmp_path, caplog, name, done):
    shutil.copy(SAMPLES / f"{name}.db", tmp_path / "sweep.db")
    resumed, fresh = sweep(name, 3, tmp_path).runs, sweep(name, 3, None).runs
    assert f"{done} days are done" in caplog.text
    figures = ["seed", "day", "accepted", "driving_s", "edod", "horizon_s"]
    pd.testing.assert_frame_equal(resumed[figures], fresh[figures])
