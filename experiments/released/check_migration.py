"""Opens the files that write_engines.py wrote with an earlier release, and compares what they show.

Usage: check_migration.py FOLDER
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import stp
from tests.stored.test_engines import assert_shows, copy_of

samples, wrong = sorted(Path(sys.argv[1]).glob("*.db")), []
for sample in samples:
    with TemporaryDirectory() as folder, stp.Engine.open(copy_of(sample, folder)) as engine:
        try:
            assert_shows(engine, json.loads(sample.with_suffix(".json").read_text()))
        except AssertionError:
            wrong.append(sample.name)
        engine.advance(engine.now + 30)
print(f"{len(samples) - len(wrong):,} of {len(samples):,} files show the same", *wrong)
