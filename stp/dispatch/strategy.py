"""What the engine asks of a strategy."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from stp.fleet import (
    NONE,
    Fleet,
    Ints,
    Ride,
)
from stp.fleet.algorithms.column_pool import PooledRoute
from stp.fleet.diagnosis.causes import cause_of_conflict
from stp.fleet.diagnosis.obstacles import obstacle
from stp.fleet.operations.repositioning import Move
from stp.model import Status
from stp.options import Options

OUT_OF_BUDGET = "neither a plan nor a proof was found within the budget"

Carried = Sequence[PooledRoute]
"""Routes kept from one batch for the next."""


class Outcome(NamedTuple):
    status: Status
    method: str
    reason: str = ""
    vehicle: int = NONE
    pickup_at: int = 0
    dropoff_at: int = 0
    promise: tuple[int, int] | None = None  # the pickup window, if it is narrower than the request's


ONE_BY_ONE = Outcome("not_found", "insertion", "no plan was found by placing rides and breaks one at a time")


class Strategy(ABC):
    """It never changes, so that a call can be undone or tried on a copy. A deadline is on the monotonic clock."""

    period_s: int | None = None
    """The period of its batches, unless the options give one."""

    is_patient = False
    """Whether a batch can match a ride merely because time has passed."""

    plans_moves = False

    needs: tuple[str, ...] = ()
    """The parts of the kernel that it uses, beside insertion."""

    may_need: tuple[str, ...] = ()
    """Those that many days do without. A simulation that has no deadline loads them on first use."""

    glances: tuple[float, ...] = ()
    """If it may search for long, the efforts at which advice gives it a short try."""

    memory = 0
    """How many of the latest requests it learns from."""

    def __init__(self, options: Options, fleet: Fleet) -> None:
        self.options = options

    @abstractmethod
    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        """Puts the ride into a route, or leaves the routes as they are."""

    def plan_afresh(self, fleet: Fleet, rides: Ints, deadline: float) -> Outcome | None:
        """Decides on rides that may fit only all together, and returns the outcome of the first.

        It returns None if the strategy can only place one ride at a time.
        """
        return None

    def holds(self, fleet: Fleet, ride: int) -> bool:
        """Whether the ride waits for a batch, if there are batches."""
        return True

    def match(self, fleet: Fleet, rides: Ints, carried: Carried, period_s: int, deadline: float) -> Carried:
        """Puts some of the waiting rides into routes."""
        for ride in rides.tolist():
            self.decide(fleet, ride, deadline)
        return []

    def having_seen(self, requests: Sequence[tuple[int, Ride]]) -> Self:
        """The strategy once it knows of these requests too, each with the time of its booking."""
        return self

    def with_effort(self, effort: float) -> Self:
        """At most that."""
        twin = copy.copy(self)
        twin.options = replace(self.options, effort=min(effort, self.options.effort))
        return twin

    def moves(self, fleet: Fleet) -> list[Move]:
        return []


def decide_together(strategy: Strategy, fleet: Fleet, rides: Ints, deadline: float) -> tuple[int, Outcome]:
    """Puts all of the rides into routes, or else returns the position of one that failed, and leaves the routes alone.

    Where one of them could help another, a search over all that is in play has the last word.
    """
    trial = fleet.copy()
    for position, ride in enumerate(rides.tolist()):
        outcome = strategy.decide(trial, ride, deadline)
        if outcome.status == "infeasible" and position + 1 < len(rides) and trial.more_rides_may_help:
            reason = obstacle(trial, ride, rides)
            outcome = outcome._replace(reason=reason) if reason else ONE_BY_ONE._replace(method=outcome.method)
        if outcome.status != "accepted":
            break
    if outcome.status == "accepted":
        fleet.become(trial)
    elif outcome.status == "not_found" and fleet.more_rides_may_help:
        outcome = strategy.plan_afresh(fleet, np.roll(rides, -position), deadline) or outcome
    return position, outcome


def accepted(fleet: Fleet, ride: int, method: str) -> Outcome:
    view = fleet.rides(ride)
    return Outcome("accepted", method, "", int(view.vehicle), int(view.pickup.planned), int(view.dropoff.planned))


def screen(fleet: Fleet, ride: int) -> Outcome | None:
    """A proved no, if the ride would be impossible even with no other waiting."""
    reason = obstacle(fleet, ride)
    return None if reason is None else Outcome("infeasible", "screening", reason)


def proved_impossible(fleet: Fleet, ride: int, method: str) -> Outcome:
    return Outcome("infeasible", method, obstacle(fleet, ride) or cause_of_conflict(fleet, ride))
