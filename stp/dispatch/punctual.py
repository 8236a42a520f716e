"""Holds any strategy to the slack that `on_time` asks for.

The slack is no rule of the model, so a proof never depends on it. Insertions prefer safe positions and skip risky ones,
and each plan's risk, its expected number of late pickups, is checked before it is adopted.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from stp.dispatch.strategy import CarriedRoutes, Outcome, Strategy, accepted
from stp.fleet import NONE, Fleet, Ints, Ride
from stp.fleet.operations.slack import insertions_within, risk_allowed, risk_of, vehicles_worth_a_risk
from stp.model import Request
from stp.solvers.budget import Budget
from stp.solvers.search.repair import make_room_for
from stp.travel import NEVER

TOO_TIGHT = Outcome("declined", "slack", "it would leave too little slack for the share that must be on time")

_REPAIR_WORK = 0.01


def punctual(strategy: Strategy) -> Strategy:
    """Wraps a strategy, so that it adopts only plans with enough slack."""
    return cast(Strategy, Punctual(strategy))


class Punctual:
    """Checks the slack in the methods that change routes, and passes everything else on to the inner strategy."""

    def __init__(self, inner: Strategy) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_inner"), name)

    def decide(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        outcome = self._within_slack(fleet, ride, deadline)
        if outcome is TOO_TIGHT and not self._inner.is_users_own:
            for vehicle in vehicles_worth_a_risk(fleet, ride):
                if fleet.insert(ride, vehicle)[0] != NONE:
                    return accepted(fleet, ride, "insertion")
        return outcome

    def _within_slack(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        """Decides on the ride in a copy of the fleet, and adopts that plan unless it adds too much risk."""
        allowed, trial = risk_allowed(fleet), fleet.copy()
        with insertions_within(trial, allowed):
            if not self._inner.is_users_own and fits_only_without_slack(fleet, ride):
                outcome = self._make_room(trial, ride, deadline)
            else:
                outcome = self._inner.decide(trial, ride, deadline)
        if outcome.status != "accepted":
            return outcome
        if self._risk_as_promised(trial, [ride]) - risk_of(fleet) > allowed:
            return TOO_TIGHT
        fleet.become(trial)
        return outcome

    def match(self, fleet: Fleet, rides: Ints, carried: CarriedRoutes, period_s: int, deadline: float) -> CarriedRoutes:
        """Matches a batch. While it adds too much risk, the ride that adds the most goes back to waiting."""
        allowed, before, trial = risk_allowed(fleet), risk_of(fleet), fleet.copy()
        with insertions_within(trial, allowed):
            carried = self._inner.match(trial, rides, carried, period_s, deadline)
        while matched := rides[trial.rides(rides).is_routed].tolist():
            if self._risk_as_promised(trial, matched) - before <= allowed * len(matched):
                fleet.become(trial)
                break
            fewer = (_without(trial, ride) for ride in matched)
            trial = min(filter(None, fewer), key=risk_of, default=fleet)
        return carried

    def plan_afresh(self, fleet: Fleet, rides: Ints, deadline: float) -> Outcome | None:
        allowed, trial = risk_allowed(fleet), fleet.copy()
        outcome = self._inner.plan_afresh(trial, rides, deadline)
        if outcome is None or outcome.status != "accepted":
            return outcome
        riders = rides[~fleet.rides(rides).is_break].tolist()
        if self._risk_as_promised(trial, riders) - risk_of(fleet) > allowed * len(riders):
            return TOO_TIGHT
        fleet.become(trial)
        return outcome

    def having_seen(self, requests: Sequence[tuple[int, Ride]]) -> Strategy:
        return punctual(self._inner.having_seen(requests))

    def knowing(self, request_of: Callable[[int], Request], pending: Mapping[int, Request]) -> Strategy:
        return punctual(self._inner.knowing(request_of, pending))

    def with_effort(self, effort: float) -> Strategy:
        return punctual(self._inner.with_effort(effort))

    def _make_room(self, fleet: Fleet, ride: int, deadline: float) -> Outcome:
        """Looks by LNS for a plan with enough slack, for a ride that fits only without it.

        A plan is known to exist, so the exact methods have nothing to add.
        """
        budget = Budget(_REPAIR_WORK * self.options.effort, deadline)
        if "repair" in self._inner.needs and make_room_for(fleet, ride, self.options.seed + fleet.now, budget):
            return accepted(fleet, ride, "repair")
        return TOO_TIGHT

    def _risk_as_promised(self, fleet: Fleet, rides: Sequence[int]) -> float:
        """Returns the plan's risk once these rides' pickup windows have been narrowed by `promise_s`."""
        if self.options.promise_s is not None:
            fleet = fleet.copy()
            for ride in rides:
                fleet.narrow_window(ride, -NEVER, int(fleet.rides(ride).pickup.planned) + self.options.promise_s)
        return risk_of(fleet)


def fits_only_without_slack(fleet: Fleet, ride: int) -> bool:
    """Says whether the ride can be inserted, but only where it would add more risk than is allowed."""
    trial = fleet.copy()
    with insertions_within(trial, risk_allowed(fleet)):
        fits_with_slack = trial.insert(ride)[0] != NONE
    return not fits_with_slack and trial.insert(ride)[0] != NONE


def _without(fleet: Fleet, ride: int) -> Fleet | None:
    """Returns a copy of the fleet without the ride, or None if that makes its route infeasible."""
    fewer = fleet.copy()
    return fewer if fewer.set_routes([fewer.route(int(fewer.rides(ride).vehicle)).without(ride)]) else None
