"""Works out a plan's risk, which is the number of late pickups to expect, and how much more it may take on."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import head_of, tail_of
from stp.kernel.data.state import START
from stp.kernel.route.risk import fleet_risk

_RIDES_TO_SPEND_ON = 2  # the credit is spread over so many rides, and not all given to the next
_MOST_RISK = 0.6
_REQUESTS_TO_WAIT, _MOST_DEBT = 10, 2.0


def risk_of(fleet: Fleet) -> float:
    """Returns the number of late pickups to expect from the heads on."""
    return fleet_risk(fleet.state)[0]


def risk_allowed(fleet: Fleet) -> float:
    """Returns the risk that one more ride may add: its own share, and some of the others' credit or debt.

    The same limit for every ride turns away the fewest for the risk that is taken.
    """
    share = float(fleet.state.counters["late_share"][0])
    return min(max(share + _credit(fleet) / _RIDES_TO_SPEND_ON, share / 2), max(_MOST_RISK, share))


def vehicles_worth_a_risk(fleet: Fleet, ride: int) -> list[int]:
    """Returns the vehicles that many requests have left unused at their start, unless the debt is already large.

    Any ride that brings one of them out is worth a small debt. Otherwise a fleet that starts far from its riders would
    stay there all day.
    """
    if fleet.rides(ride).request < _REQUESTS_TO_WAIT or _credit(fleet) < -_MOST_DEBT:
        return []
    heads, shifts = fleet.state.stops[head_of(np.arange(fleet.size))], fleet.shifts()
    is_unused = (heads["kind"] == START) & (heads["next"] == tail_of(np.arange(fleet.size)))
    return np.flatnonzero(is_unused & (shifts.head.planned <= fleet.now) & (shifts.ends_at > fleet.now)).tolist()


def _credit(fleet: Fleet) -> float:
    """Returns how many more pickups could be late within the share allowed, past and planned. A debt is negative."""
    counters, (risk, pickups) = fleet.state.counters[0], fleet_risk(fleet.state)
    return float(counters["credit"] + counters["late_share"] * pickups - risk)


@contextmanager
def insertions_within(fleet: Fleet, risk: float) -> Iterator[None]:
    """Keeps each insertion made inside it from adding more than this risk."""
    fleet.state.counters["most_risk"] = risk
    try:
        yield
    finally:
        fleet.state.counters["most_risk"] = math.inf
