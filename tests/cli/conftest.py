from pathlib import Path

import pytest

import stp


@pytest.fixture
def imported(run):
    def imported(log, flags=""):
        Path("log.csv").write_text(log)
        done = run(f"import log.csv --out s --overwrite {flags}")
        assert done.code == 0, done.err
        return stp.load_scenario("s")

    return imported


@pytest.fixture
def refused(run):
    def refused(log, flags=""):
        Path("log.csv").write_text(log)
        done = run(f"import log.csv --out refused {flags}")
        assert done.code == 2
        assert not Path("refused").exists()
        return done.err

    return refused
