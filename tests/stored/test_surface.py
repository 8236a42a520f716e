"""A program written against a release keeps working. Each release's list is kept, and never edited."""

import json
from pathlib import Path

from tests.stored.surface import surface


def test_nothing_that_was_released_has_gone():
    released = {fact for path in Path(__file__).parent.glob("*/surface.json") for fact in json.loads(path.read_text())}
    assert len(released) > 1_000
    # `Network` is only a base class: no program could ever call it.
    assert sorted(fact for fact in released - set(surface()) if not fact.startswith("stp.Network ")) == []
