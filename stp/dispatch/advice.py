"""What to tell a rider who cannot be served as asked: why not, and when it would work."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stp.dispatch.exact import Exact
from stp.dispatch.options import Options
from stp.dispatch.strategy import OBSTACLES, OUT_OF_BUDGET
from stp.exact.budget import Budget
from stp.exact.conflicts import find_conflict
from stp.exact.problem import ready_times, travel_between
from stp.kernel import screening
from stp.kernel.fleet import Fleet
from stp.kernel.loads import SEATS, WHEELCHAIRS, all_fit, in_lane
from stp.kernel.state import NONE
from stp.model import Request, Status
from stp.model.request import shifted

_CONFLICT_WORK = 5.0


@dataclass(frozen=True)
class Explanation:
    """`conflict` names promised rides that no plan serves together with this one. It is `minimal` if it was also
    shown that none of them can be left off the list."""

    status: Status
    reason: str
    conflict: tuple[str, ...] = ()
    minimal: bool = True

    def __str__(self) -> str:
        return self.reason


def explain(fleet: Fleet, ride: int, options: Options, requests: Sequence[Request]) -> Explanation:
    """By the exact methods, whatever the engine's strategy. `requests` are those decided so far."""
    if (obstacle := screening.find_obstacle(fleet.state, ride)) in OBSTACLES:
        return Explanation("infeasible", OBSTACLES[obstacle] + _detail(fleet, ride, obstacle))
    status = Exact(options, fleet).decide(fleet.copy(), ride, math.inf).status
    if status == "accepted":
        return Explanation("not_found", "a plan exists, but this engine's strategy does not find it")
    if status == "not_found":
        return Explanation(status, OUT_OF_BUDGET, minimal=False)

    rides, minimal = find_conflict(fleet, ride, Budget(_CONFLICT_WORK * options.effort))
    names = tuple(requests[number].id for number in sorted(fleet.state.stops["request"][rides].tolist()))
    if not names:
        return Explanation(status, "no vehicle can fit it around its riders on board, its breaks and its limits")
    reason = f"no plan serves it together with {'all of ' * (len(names) > 1)}{', '.join(names)}"
    return Explanation(status, reason + ("" if minimal else " (fewer of them may be enough)"), names, minimal)


def _detail(fleet: Fleet, ride: int, obstacle: int) -> str:
    stops, records = fleet.state.stops, fleet.state.vehicles
    pickup, dropoff, every = stops[ride], stops[ride + 1], np.arange(len(records))
    may = (pickup["request"] < records["closed_from"]) & ((pickup["pinned"] == NONE) | (pickup["pinned"] == every))
    if obstacle == screening.PARTY_TOO_LARGE:
        places = in_lane(records["capacity"][may], SEATS) + in_lane(records["capacity"][may], WHEELCHAIRS)
        return f": the largest has room for {places.max()}"
    if obstacle == screening.RIDE_LIMIT_TOO_SHORT:
        return f": it takes {travel_between(fleet, pickup['place'], dropoff['place'])} s"
    if obstacle == screening.OUT_OF_REACH:
        able = every[may & all_fit(records["capacity"], pickup["change"])]
        first = (ready_times(fleet, able) + travel_between(fleet, stops["place"][2 * able], pickup["place"])).min()
        return f": none can be there before {first}, and it must start by {pickup['latest']}"
    return ""


@dataclass(frozen=True)
class Alternatives:
    """The request with its windows moved as little as will do, in each direction; None where nothing was found."""

    earlier: Request | None
    later: Request | None


def nearest_shift(
    request: Request,
    step_s: int,
    steps: int,
    is_possible: Callable[[Request], bool],
    is_accepted: Callable[[Request], bool],
) -> int | None:
    """The least multiple of `step_s`, which may be negative, by which the request can be moved to be accepted.

    Stretching the windows only ever helps, so bisection finds how far they must reach. Moving them that far is then
    all but certain to work; where it does not, the search goes on step by step.
    """
    too_few, enough = 0, steps
    if not steps or not is_possible(_stretched(request, steps * step_s)):
        return None
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_possible(_stretched(request, middle * step_s)) else (middle, enough)
    return next(
        (count * step_s for count in range(enough, steps + 1) if is_accepted(shifted(request, count * step_s))), None
    )


def _stretched(request: Request, seconds: int) -> Request:
    """A request that every timing suits which suits this one moved by any amount up to `seconds`."""
    moved, side = shifted(request, seconds), "latest" if seconds > 0 else "earliest"
    limit = request.max_ride_s
    if request.earliest_pickup is not None and request.latest_dropoff is not None:
        longest = max(request.latest_dropoff - request.earliest_pickup - request.service_s, 0)
        limit = longest if limit is None else min(limit, longest)
    ends = {field: getattr(moved, field) for field in (f"{side}_pickup", f"{side}_dropoff")}
    return replace(request, max_ride_s=limit, **ends)
