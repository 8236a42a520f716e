"""How many late pickups a plan risks, and how many more it may."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import head_of, tail_of
from stp.kernel.data.state import START
from stp.kernel.route.risk import fleet_risk

_RIDES_TO_SPEND_ON = 2  # what is in hand is not all given to the next one
_MOST_RISK = 0.6
_REQUESTS_TO_WAIT, _MOST_DEBT = 10, 2.0


def risk_of(fleet: Fleet) -> float:
    """The number of late pickups to expect."""
    return fleet_risk(fleet.state)[0]


def risk_allowed(fleet: Fleet) -> float:
    """What one more ride may add: its own share, and some of what the others have left over or overdrawn.

    The same bar for every ride turns away the fewest for the risk that is taken.
    """
    share = float(fleet.state.counters["late_share"][0])
    return min(max(share + _in_hand(fleet) / _RIDES_TO_SPEND_ON, share / 2), max(_MOST_RISK, share))


def vehicles_worth_a_risk(fleet: Fleet, ride: int) -> list[int]:
    """Those that many requests have left at their start. Any ride that brings one out is worth a small debt.

    Otherwise a fleet that starts far from its riders would stay there all day.
    """
    if fleet.rides(ride).request < _REQUESTS_TO_WAIT or _in_hand(fleet) < -_MOST_DEBT:
        return []
    heads, shifts = fleet.state.stops[head_of(np.arange(fleet.size))], fleet.shifts()
    is_unused = (heads["kind"] == START) & (heads["next"] == tail_of(np.arange(fleet.size)))
    return np.flatnonzero(is_unused & (shifts.head.planned <= fleet.now) & (shifts.ends_at > fleet.now)).tolist()


def _in_hand(fleet: Fleet) -> float:
    counters, (risk, pickups) = fleet.state.counters[0], fleet_risk(fleet.state)
    return float(counters["credit"] + counters["late_share"] * pickups - risk)


@contextmanager
def insertions_within(fleet: Fleet, risk: float) -> Iterator[None]:
    """Meanwhile, no insertion may add more."""
    fleet.state.counters["most_risk"] = risk
    try:
        yield
    finally:
        fleet.state.counters["most_risk"] = math.inf
