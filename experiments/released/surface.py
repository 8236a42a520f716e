"""Prints what programs can rely on in the release on the path, as a file for tests/stored/."""

import json

from tests.stored.surface import surface

print(json.dumps(surface(), indent=0, ensure_ascii=False))
