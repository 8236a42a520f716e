"""What the engine asks of a strategy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from stp.dispatch.options import Options
from stp.kernel import screening
from stp.kernel.fleet import Fleet, Move
from stp.kernel.state import NONE, Ride
from stp.model import Status

CONFLICT = "no plan serves it together with the rides already promised"
OUT_OF_BUDGET = "neither a plan nor a proof was found within the budget"

OBSTACLES = {
    screening.NO_WAY_THERE: "the destination cannot be reached from the origin",
    screening.RIDE_LIMIT_TOO_SHORT: "the direct ride takes longer than the ride limit",
    screening.WINDOW_HAS_PASSED: "it is already too late to keep its windows",
    screening.WINDOWS_CONFLICT: "no ride fits both its pickup window and its drop-off window",
    screening.NO_VEHICLE: "no vehicle that may take it is in service",
    screening.PARTY_TOO_LARGE: "the party is larger than any vehicle that may take it",
    screening.LOAD_DOES_NOT_FIT: "no vehicle that may take it has the seats, wheelchair places and room that it needs",
    screening.ORIGIN_CUT_OFF: "the origin cannot be reached by any vehicle that has room for it",
    screening.OUT_OF_REACH: "no vehicle that has room for it can reach the pickup in time",
    screening.OUTSIDE_SHIFTS: "no vehicle that could pick it up can finish within its shift",
}

Carried = list[list[int]]
"""Routes kept from one batch for the next, as `Fleet.describe` gives them."""


class Outcome(NamedTuple):
    status: Status
    method: str
    reason: str = ""
    vehicle: int = NONE
    pickup_at: int = 0
    dropoff_at: int = 0


class Strategy(ABC):
    """A deadline is on the monotonic clock. Only `observe` may change a strategy, because `Engine.check` runs the
    rest on a copy of the fleet."""

    period_s: int | None = None
    """The period of its batches, unless the options give one."""

    is_patient = False
    """Whether a batch can match a ride merely because time has passed."""

    plans_moves = False

    def __init__(self, options: Options, fleet: Fleet) -> None:
        """Loads whatever the strategy needs, so that no decision has to wait for it."""
        self.options = options
        screening.find_obstacle.load()

    @abstractmethod
    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        """Puts the ride into a route, or leaves the routes as they are."""

    def holds(self, fleet: Fleet, ride: int) -> bool:
        """Whether the ride waits for a batch, if there are batches."""
        return True

    def match(self, fleet: Fleet, rides: Sequence[int], carried: Carried, period_s: int, deadline: float) -> Carried:
        """Puts some of the waiting rides into routes."""
        for ride in rides:
            self.decide(fleet, ride, deadline)
        return []

    def observe(self, ride: Ride, now: int) -> None:  # noqa: B027
        """If it `plans_moves`, learns of a request after deciding it."""

    def moves(self, fleet: Fleet) -> list[Move]:
        return []


def accepted(fleet: Fleet, ride: int, method: str) -> Outcome:
    pickup, dropoff = fleet.state.stops[ride : ride + 2]
    return Outcome("accepted", method, "", int(pickup["vehicle"]), int(pickup["start"]), int(dropoff["start"]))


_SCREENED = {obstacle: Outcome("infeasible", "screening", reason) for obstacle, reason in OBSTACLES.items()}


def screen(fleet: Fleet, ride: int) -> Outcome | None:
    """A proved no, if the ride would be impossible even with no other waiting."""
    return _SCREENED.get(screening.find_obstacle(fleet.state, ride))
