"""Finds the nearest other times at which a ride would be accepted.

Insertion gives a first answer. On a full day, many short searches at spread offsets find more than a few long ones, so
those come next. Ever longer searches then look for nearer offsets, for as long as the allowance of effort lasts.
Stretching the time windows only ever helps, so one proof against a stretched request rules out every offset within
the stretch.
"""

import math
from dataclasses import dataclass, replace
from time import monotonic

from stp.engine.advice.inquiry import Inquiry, outcome_of, specs_for
from stp.engine.queries import ahead
from stp.engine.state import EngineState
from stp.errors import InputError
from stp.fleet import NONE
from stp.model import Request, Status
from stp.model.request import moved_by

_SHORT_ALLOWANCE = 0.45  # the effort that may be spent in vain, where no deadline is given
_SAMPLING_EFFORT = 0.005
_GRIDS = (8, 16, 32)  # how many offsets in each direction are sampled, in one round after another


@dataclass(frozen=True)
class Alternatives:
    """Holds the request with its time windows moved earlier, and later, by as little as was found to work.

    A direction in which nothing was found has None.
    """

    earlier: Request | None
    later: Request | None


def alternatives(inquiry: Inquiry, within_s: int, step_s: int, deadline: float) -> Alternatives:
    allowance = _SHORT_ALLOWANCE * max(inquiry.state.options.effort, 1) if deadline == math.inf else math.inf
    offsets = nearest_offsets(inquiry, [-step_s, step_s], within_s, allowance, deadline)
    return Alternatives(*(None if offset is None else moved_by(inquiry.request, offset) for offset in offsets))


def nearest_offsets(
    inquiry: Inquiry, steps_s: list[int], within_s: int, allowance: float = math.inf, deadline: float = math.inf
) -> list[int | None]:
    """Returns for each step the nearest offset found at which the request is accepted, or None.

    An offset is a multiple of its step, in seconds. A negative step looks for earlier times.
    """
    if inquiry.state.period_s:
        raise InputError("with batches, no time can be offered at once", "period_s")
    trials = _Trials(ahead(inquiry.state, inquiry.now), allowance, deadline)
    directions = [_Direction(trials, inquiry.request, step_s, within_s) for step_s in steps_s]
    for direction in directions:
        direction.try_insertion()
    if trials.efforts[0] < trials.full:
        _sample(directions)
    for effort in trials.efforts:
        for direction in directions:
            direction.come_nearer(effort)
    for direction in directions:
        direction.try_each()
    return [direction.offset for direction in directions]


def _sample(directions: list["_Direction"]) -> None:
    """Tries ever more offsets with a short search each. The last round is only for a rider who has no offer yet."""
    for direction in directions:
        direction.rule_out_all(_SAMPLING_EFFORT)
    for points in _GRIDS:
        for direction in directions:
            if points < _GRIDS[-1] or all(other.offset is None for other in directions):
                direction.sample(points, _SAMPLING_EFFORT)


class _Trials:
    """Makes decisions on drafts. One that the allowance or the deadline does not cover is `not_found` at once."""

    def __init__(self, state: EngineState, allowance: float, deadline: float) -> None:
        self._state, self._deadline, self.full = state, deadline, state.options.effort
        self._allowance = allowance if state.strategy.short_efforts else math.inf
        self.efforts = [*(effort for effort in state.strategy.short_efforts if effort < self.full), self.full]

    def affords(self, effort: float) -> bool:
        return effort <= self._allowance and monotonic() < self._deadline

    def fits_as_planned(self, request: Request) -> bool:
        draft = self._state.draft()
        fleet = draft.fleet
        return any(fleet.insert(fleet.receive(spec, fleet.now))[0] != NONE for spec in specs_for(draft, request))

    def is_accepted(self, request: Request) -> bool:
        """Says whether the engine would accept a request that is likely to fit, whatever is left of the allowance.

        It is the engine's own decision at full effort, so that an offer can be taken.
        """
        return (
            self._charged(outcome_of(self._state, request, self.full, self._deadline).status, self.full) == "accepted"
        )

    def status(self, request: Request, effort: float) -> Status:
        if not self.affords(effort):
            return "not_found"
        return self._charged(outcome_of(self._state, request, effort, self._deadline).status, effort)

    def status_without_policy(self, request: Request, effort: float) -> Status:
        """Asks about the routes alone. A feed's hours do not bind, since each offset has stretches of its own."""
        if not self.affords(effort):
            return "not_found"
        draft = self._state.draft()
        fleet, spec = draft.fleet, draft.fleet.spec(request, draft.ledger.count)
        ride = fleet.receive(draft.admission.with_notice(spec, fleet.now) if draft.admission else spec, fleet.now)
        outcome = draft.strategy_for([spec], [request]).with_effort(effort).decide(fleet, ride, self._deadline)
        return self._charged(outcome.status, effort)

    def _charged(self, status: Status, effort: float) -> Status:
        """Takes the effort of a search that ended in vain from the allowance, and passes its status on."""
        if status == "not_found":
            self._allowance -= effort
        return status


class _Direction:
    """Searches the offsets in one direction, counted in steps. The open ones lie between `_ruled_out` and `_best`."""

    def __init__(self, trials: _Trials, request: Request, step_s: int, within_s: int) -> None:
        self._trials, self._request, self._step_s = trials, request, step_s
        self._ruled_out, self._most = 0, within_s // abs(step_s)
        self._best = self._most + 1
        self._refused: set[int] = set()
        self._sampled: set[int] = set()

    @property
    def offset(self) -> int | None:
        return self._best * self._step_s if self._best <= self._most else None

    def try_insertion(self) -> None:
        """Finds the nearest offset at which the ride fits into the routes as they are planned."""
        for count in range(1, self._best):
            if not self._trials.affords(0):
                return
            if self._trials.fits_as_planned(self._moved(count)) and self._confirm(count):
                return

    def rule_out_all(self, effort: float) -> None:
        """Tries one proof against every offset that would improve on the best so far."""
        if (count := self._best - 1) > self._ruled_out:
            stretched = _stretched(self._request, count * self._step_s)
            if self._trials.status_without_policy(stretched, effort) == "infeasible":
                self._ruled_out = count

    def sample(self, points: int, effort: float) -> None:
        """Tries the open offsets among so many evenly spread ones, nearest first, until one is accepted."""
        grid = {math.ceil(self._most * point / points) for point in range(1, points + 1)}
        for count in sorted(grid - self._sampled - self._refused):
            if self._ruled_out < count < self._best:
                self._sampled.add(count)
                if self._trials.status(self._moved(count), effort) == "accepted":
                    self._confirm(count)

    def come_nearer(self, effort: float) -> None:
        """Bisects for the least stretch that has a plan, and tries the offsets from there on.

        It begins with the largest stretch that could improve on the best offset so far.
        """
        too_few, enough, count = self._ruled_out, self._best, self._best - 1
        while too_few < count < enough:
            status = self._trials.status_without_policy(_stretched(self._request, count * self._step_s), effort)
            if status == "infeasible":
                self._ruled_out = count
            too_few, enough = (count, enough) if status in ("infeasible", "not_found") else (too_few, count)
            count = (too_few + enough) // 2
        self._try_from(enough, effort)

    def try_each(self) -> None:
        """Tries every open offset at full effort, nearest first, since only a proof rules an offset out."""
        self._try_from(self._ruled_out + 1, self._trials.full)

    def _try_from(self, first: int, effort: float) -> None:
        for count in range(first, self._best):
            if not self._trials.affords(effort):
                return
            if count in self._refused:
                continue
            is_worth_it = effort == self._trials.full or self._trials.status(self._moved(count), effort) == "accepted"
            if is_worth_it and self._confirm(count):
                return

    def _confirm(self, count: int) -> bool:
        """Says whether the engine accepts the request at this offset, and notes the answer."""
        if self._trials.is_accepted(self._moved(count)):
            self._best = count
        else:
            self._refused.add(count)
        return self._best == count

    def _moved(self, count: int) -> Request:
        return moved_by(self._request, count * self._step_s)


def _stretched(request: Request, seconds: int) -> Request:
    """Returns a relaxation of this request at every offset up to `seconds`.

    Any timing that suits the request when it is moved by such an offset also suits the one that is returned.
    """
    moved, side = moved_by(request, seconds), "latest" if seconds > 0 else "earliest"
    limit = request.max_ride_s
    if request.earliest_pickup is not None and request.latest_dropoff is not None:
        longest = max(request.latest_dropoff - request.earliest_pickup - request.service_s, 0)
        limit = longest if limit is None else min(limit, longest)
    ends = {field: getattr(moved, field) for field in (f"{side}_pickup", f"{side}_dropoff")}
    return replace(request, max_ride_s=limit, **ends)
