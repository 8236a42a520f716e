"""How many late pickups a plan risks, and how many more it may."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from stp.fleet.fleet import Fleet
from stp.kernel.risk import fleet_risk

_RIDES_TO_SPEND_ON = 2  # what is in hand is not all given to the next one
_MOST_RISK = 0.6


def risk_of(fleet: Fleet) -> float:
    """The number of late pickups to expect."""
    return fleet_risk(fleet.state)[0]


def risk_allowed(fleet: Fleet) -> float:
    """What one more ride may add: its own share, and some of what the others have left over or overdrawn.

    The same bar for every ride turns away the fewest for the risk that is taken.
    """
    counters, (risk, pickups) = fleet.state.counters[0], fleet_risk(fleet.state)
    share = float(counters["late_share"])
    in_hand = float(counters["credit"]) + share * pickups - risk
    return min(max(share + in_hand / _RIDES_TO_SPEND_ON, share / 2), max(_MOST_RISK, share))


@contextmanager
def insertions_within(fleet: Fleet, risk: float) -> Iterator[None]:
    """Meanwhile, no insertion may add more."""
    fleet.state.counters["most_risk"] = risk
    try:
        yield
    finally:
        fleet.state.counters["most_risk"] = math.inf
