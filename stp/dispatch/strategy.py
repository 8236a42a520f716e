"""What the engine asks of a strategy."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from stp.errors import positive, whole
from stp.kernel import screening
from stp.kernel.fleet import Fleet
from stp.kernel.state import NONE
from stp.model import Status

CONFLICT = "no plan serves it together with the rides already promised"
OUT_OF_BUDGET = "neither a plan nor a proof was found within the budget"

_OBSTACLES = {
    screening.NO_WAY_THERE: "the destination cannot be reached from the origin",
    screening.RIDE_LIMIT_TOO_SHORT: "the direct ride takes longer than the ride limit",
    screening.WINDOW_HAS_PASSED: "it is already too late to keep its windows",
    screening.WINDOWS_CONFLICT: "no ride fits both its pickup window and its drop-off window",
    screening.PARTY_TOO_LARGE: "the party is larger than any vehicle",
    screening.ORIGIN_CUT_OFF: "the origin cannot be reached by any vehicle with enough seats",
    screening.OUT_OF_REACH: "no vehicle with enough seats can reach the pickup in time",
    screening.OUTSIDE_SHIFTS: "no vehicle that could pick it up can finish within its shift",
}


@dataclass(frozen=True)
class Options:
    seed: int = 0
    effort: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole(self.seed, "seed", 0, 2**63 - 1))
        object.__setattr__(self, "effort", positive(self.effort, "effort", 10**6))


class Outcome(NamedTuple):
    status: Status
    method: str
    reason: str = ""
    vehicle: int = NONE
    pickup_at: int = 0
    dropoff_at: int = 0


class Strategy(Protocol):
    def __init__(self, options: Options) -> None:
        """Loads whatever the strategy needs, so that no decision has to wait for it."""

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        """Puts the ride into a route, or leaves the routes as they are, by a deadline on the monotonic clock.

        A strategy keeps no state between calls: `Engine.check` calls it on a copy of the fleet.
        """


def accepted(fleet: Fleet, ride: int, method: str) -> Outcome:
    pickup, dropoff = fleet.state.stops[ride : ride + 2]
    return Outcome("accepted", method, "", int(pickup["vehicle"]), int(pickup["start"]), int(dropoff["start"]))


def screen(fleet: Fleet, ride: int) -> Outcome | None:
    """A proved no, if the ride would be impossible even with no other waiting."""
    reason = _OBSTACLES.get(screening.find_obstacle(fleet.state, ride))
    return Outcome("infeasible", "screening", reason) if reason else None
