"""Defines what the engine asks of a strategy."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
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
from stp.model import Request, Status
from stp.options import Options

OUT_OF_BUDGET = "neither a plan nor a proof was found within the budget"

CarriedRoutes = Sequence[PooledRoute]
"""These are the routes that a strategy keeps from one batch for the next."""


class Outcome(NamedTuple):
    """Holds a decision in the fleet's terms. The vehicle and the times have a meaning only if it is accepted."""

    status: Status
    method: str
    reason: str = ""
    vehicle: int = NONE
    pickup_at: int = 0
    dropoff_at: int = 0
    promise: tuple[int, int] | None = None  # the pickup window, if it is narrower than the request's


ONE_BY_ONE = Outcome("not_found", "insertion", "no plan was found by placing rides and breaks one at a time")


class Strategy(ABC):
    """Decides on rides. A strategy never changes, so that a call can be undone or tried on a copy.

    Each `deadline` is a time on the monotonic clock.
    """

    period_s: int | None = None
    """This is the period of the strategy's batches, unless the options give one."""

    is_patient = False
    """This says whether a batch can match a ride merely because time has passed."""

    plans_moves = False

    is_users_own = False
    """This says whether it is a user's function, whose rules the engine cannot know and so must not act for."""

    needs: tuple[str, ...] = ()
    """These are the parts of the kernel that the strategy uses, besides insertion."""

    may_need: tuple[str, ...] = ()
    """These are the parts of the kernel that many days do without.

    A simulation that has no deadline loads them on first use.
    """

    short_efforts: tuple[float, ...] = ()
    """These are the efforts at which advice gives the strategy a short try.

    There are none unless it may search long.
    """

    memory = 0
    """This is how many of the latest requests the strategy learns from."""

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
        """Says whether the ride waits for a batch, if there are batches."""
        return True

    def match(self, fleet: Fleet, rides: Ints, carried: CarriedRoutes, period_s: int, deadline: float) -> CarriedRoutes:
        """Puts some of a batch's waiting rides into routes, and returns the routes to keep for the next batch."""
        for ride in rides.tolist():
            self.decide(fleet, ride, deadline)
        return []

    def having_seen(self, requests: Sequence[tuple[int, Ride]]) -> Self:
        """Returns a strategy that knows of these requests too, each of which comes with the time of its booking."""
        return self

    def knowing(self, request_of: Callable[[int], Request], pending: Mapping[int, Request]) -> Self:
        """Returns a strategy that knows the request behind each number, and those that wait for a batch."""
        return self

    def with_effort(self, effort: float) -> Self:
        """Returns a copy of the strategy whose effort is at most the given one."""
        twin = copy.copy(self)
        twin.options = replace(self.options, effort=min(effort, self.options.effort))
        return twin

    def moves(self, fleet: Fleet) -> list[Move]:
        """Returns the repositioning moves to plan now. The engine asks for them only if `plans_moves` is set."""
        return []


def decide_together(strategy: Strategy, fleet: Fleet, rides: Ints, deadline: float) -> tuple[int, Outcome]:
    """Puts all of the rides into routes, or else leaves the routes alone.

    It returns the position and the outcome of the ride that failed, or else of the last one. Where one of the rides
    could help another, a search over all that is in play has the last word.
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
    """Returns the outcome for a ride that is in a route, with its vehicle and its planned times."""
    view = fleet.rides(ride)
    return Outcome("accepted", method, "", int(view.vehicle), int(view.pickup.planned), int(view.dropoff.planned))


def screen(fleet: Fleet, ride: int) -> Outcome | None:
    """Returns the outcome `infeasible` if the ride would be impossible even with no other waiting, or else None."""
    reason = obstacle(fleet, ride)
    return None if reason is None else Outcome("infeasible", "screening", reason)


def proved_impossible(fleet: Fleet, ride: int, method: str) -> Outcome:
    """Returns the outcome for a ride that a solver has proved impossible, with the most specific reason at hand."""
    return Outcome("infeasible", method, obstacle(fleet, ride) or cause_of_conflict(fleet, ride))
