"""Tools for property tests of a program that uses or imitates `stp.check`.

`brute_force` needs nothing more. The two strategies need Hypothesis, which the extra `testing` installs.
"""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from stp.errors import instance
from stp.model import Request
from stp.snapshots.snapshot import Snapshot
from stp.testing.search import brute_force

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = ["brute_force", "requests", "snapshots"]


def snapshots() -> "SearchStrategy[Snapshot]":
    """Returns a Hypothesis strategy for small, tight snapshots that mix all the rules.

    Their plans keep every promise, and any promised ride that is in no plan can be added. A leg takes some seconds.
    """
    _require_hypothesis()
    from stp.testing.drawing_snapshots import draw_snapshot  # noqa: PLC0415

    return draw_snapshot()


def requests(snapshot: Snapshot) -> "SearchStrategy[Request]":
    """Returns a Hypothesis strategy for new requests that compete with the snapshot's promised rides."""
    _require_hypothesis()
    from stp.testing.drawing_requests import draw_request  # noqa: PLC0415

    return draw_request(instance(snapshot, Snapshot, "snapshot"))


def _require_hypothesis() -> None:
    if find_spec("hypothesis") is None:
        raise ImportError("the strategies of stp.testing need Hypothesis: pip install '.[testing]'", name="hypothesis")
