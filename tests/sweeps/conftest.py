import sys

import pytest

MINE = """
import functools
import stp

LONGEST_S = 2400
WEIGHTS = {"driving": 1}
KINDS = {"b", "a", "c"}
calls = 0

def cost(verdict):
    return WEIGHTS["driving"] * verdict.added_s

def thrifty(snapshot, request, share=1):
    global calls
    calls += len(KINDS)
    fitting = [one for one in stp.insertions(snapshot, request) if cost(one) <= share * LONGEST_S]
    return min(fitting, key=cost, default=None)

@functools.cache
def size(peak):
    return 8 + size(peak - 1) if peak else 0

def days(seed, peak=1):
    return stp.oberharz(seed=seed, requests=size(peak), vehicles=2)
"""


def defined(source=MINE):
    """Returns functions that no worker could import, like those of a script or a notebook."""
    names = {"__name__": "__main__"}
    exec(source, names)
    return names


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """Writes the module `mine` into the current folder."""
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("mine", None)
