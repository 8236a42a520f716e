"""What to tell a rider who cannot be served as asked: why not, and when it would work."""

import math
from dataclasses import dataclass, replace

from stp.dispatch import Outcome
from stp.dispatch.exact import Exact
from stp.dispatch.incremental import cheapest_offer, least_fare
from stp.dispatch.strategy import OUT_OF_BUDGET
from stp.engine.calls import judge
from stp.engine.checks import checked_inquiry
from stp.engine.questions import ahead
from stp.engine.state import State
from stp.errors import InputError
from stp.fleet import Booking
from stp.fleet.causes import cause_by_itself, rules_in_the_way
from stp.fleet.obstacles import obstacle, obstacle_in_figures
from stp.model import Request, Status
from stp.model.request import shifted
from stp.model.times import duration
from stp.solvers.budget import Budget
from stp.solvers.conflicts import find_conflict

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


def explain(state: State, request: Request, now: int | None) -> Explanation:
    """By the exact methods, whatever the engine's strategy."""
    state = ahead(state, checked_inquiry(state, request, now))
    outcome = _outcome(state, request)
    if outcome.status not in ("infeasible", "not_found"):
        return Explanation(outcome.status, outcome.reason or "it can be accepted")
    fleet, ride = state.fleet, _receive(state, request)
    explanation = _by_exact_methods(state, ride)
    if rules := rules_in_the_way(
        fleet, ride, state.booking(request, state.ledger.count, fleet.now), _own_windows(state)
    ):
        return replace(explanation, reason=f"{explanation.reason}; it would fit but for {', or '.join(rules)}")
    return explanation


def _own_windows(state: State) -> dict[int, Booking]:
    """The rides whose promises are narrower than what they asked for, as they asked."""
    movable = state.fleet.movable()
    numbers = dict(zip(movable.tolist(), state.fleet.rides(movable).request.tolist(), strict=True))
    entries = {ride: state.ledger.entry(number) for ride, number in numbers.items() if number >= 0}
    return {
        ride: state.booking(one.request, numbers[ride], one.asked_at)
        for ride, one in entries.items()
        if one.outcome.promise
    }


def _by_exact_methods(state: State, ride: int) -> Explanation:
    fleet, options = state.fleet, state.options
    if reason := obstacle(fleet, ride):
        return Explanation("infeasible", reason + obstacle_in_figures(fleet, ride))
    status = Exact(options, fleet).decide(fleet.copy(), ride, math.inf).status
    if status == "accepted":
        return Explanation("not_found", "a plan exists, but this engine's strategy does not find it")
    if status == "not_found":
        return Explanation(status, OUT_OF_BUDGET, minimal=False)

    if reason := cause_by_itself(fleet, ride):
        return Explanation(status, reason)
    rides, minimal = find_conflict(fleet, ride, Budget(_CONFLICT_WORK * options.effort))
    names = tuple(state.ledger.entry(number).request.id for number in sorted(fleet.rides(rides).request.tolist()))
    if not names:
        return Explanation(status, "no vehicle can fit it around its riders on board")
    reason = f"no plan serves it together with {'all of ' * (len(names) > 1)}{', '.join(names)}"
    return Explanation(status, reason + ("" if minimal else " (fewer of them may be enough)"), names, minimal)


def quote(state: State, request: Request, now: int | None) -> float | None:
    if state.fleet.objective != "profit":
        raise InputError("a quote needs the objective profit", "objective")
    request = replace(request, fare=0) if isinstance(request, Request) else request
    state = ahead(state, checked_inquiry(state, request, now))
    ride = _receive(state, request)
    offer = cheapest_offer(state.fleet, ride, state.options.effort, math.inf)
    return None if offer is None else least_fare(state.fleet, ride, offer)


def _receive(state: State, request: Request) -> int:
    now = state.fleet.now
    return state.fleet.receive(state.booking(request, state.ledger.count, now), now)


def _outcome(state: State, request: Request) -> Outcome:
    """What `request` would give, in a state that has caught up with the clock."""
    draft, now = state.draft(), state.fleet.now
    return judge(draft, request, draft.booking(request, draft.ledger.count, now), now, math.inf)


@dataclass(frozen=True)
class Alternatives:
    """The request with its windows moved as little as will do, in each direction; None where nothing was found."""

    earlier: Request | None
    later: Request | None


def alternatives(state: State, request: Request, now: int | None, within_s: int, step_s: int) -> Alternatives:
    now, step_s = checked_inquiry(state, request, now), duration(step_s, "step_s", 1)
    within_s = duration(within_s, "within_s")
    shifts = [nearest_shift(state, request, now, step, within_s) for step in (-step_s, step_s)]
    return Alternatives(*(None if shift is None else shifted(request, shift) for shift in shifts))


def nearest_shift(state: State, request: Request, now: int, step_s: int, within_s: int) -> int | None:
    """The least multiple of `step_s`, which may be negative, by which the request can be moved to be accepted.

    Stretching the windows only ever helps, so a proof against a stretched request rules out every shift within it.
    Bisection finds how far such proofs reach, and from there the search goes on step by step.
    """
    if state.period_s:
        raise InputError("with batches, no time can be offered at once", "period_s")
    state, steps = ahead(state, now), within_s // abs(step_s)

    def may_be_possible(count: int) -> bool:
        draft = state.draft()
        ride = _receive(draft, _stretched(request, count * step_s))
        return draft.strategy.decide(draft.fleet, ride, math.inf).status != "infeasible"

    too_few, enough = 0, steps
    if not steps or not may_be_possible(steps):
        return None
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if may_be_possible(middle) else (middle, enough)
    for shift in (count * step_s for count in range(enough, steps + 1)):
        if _outcome(state, shifted(request, shift)).status == "accepted":
            return shift
    return None


def _stretched(request: Request, seconds: int) -> Request:
    """A request that every timing suits which suits this one moved by any amount up to `seconds`."""
    moved, side = shifted(request, seconds), "latest" if seconds > 0 else "earliest"
    limit = request.max_ride_s
    if request.earliest_pickup is not None and request.latest_dropoff is not None:
        longest = max(request.latest_dropoff - request.earliest_pickup - request.service_s, 0)
        limit = longest if limit is None else min(limit, longest)
    ends = {field: getattr(moved, field) for field in (f"{side}_pickup", f"{side}_dropoff")}
    return replace(request, max_ride_s=limit, **ends)
