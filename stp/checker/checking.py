"""Asking about a snapshot: can it take this ride, where could the ride go, and do its plans keep their promises?"""

import math
from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property

from stp.checker.promises import situation_of, with_feasible_routes
from stp.checker.verdict import Acceptance, Refusal, Verdict
from stp.dispatch import strategy_class
from stp.errors import instance
from stp.fleet import NONE, compiling
from stp.fleet.algorithms.searches import Insertion, bring_near, insert_at, list_insertions
from stp.fleet.diagnosis.violations import breaches
from stp.fleet.states.taking import StateReader
from stp.model import Request
from stp.model.rules import Violation
from stp.model.vehicle_state import VehicleState
from stp.options import Options
from stp.snapshots.loading import Situation, load
from stp.snapshots.snapshot import Snapshot, check_newcomer
from stp.solvers.budget import deadline_in


def check(
    snapshot: Snapshot,
    request: Request,
    *,
    strategy: str = "exact",
    effort: float = 1,
    deadline_s: float | timedelta | None = None,
) -> Verdict:
    """Decides whether the fleet can serve the request as well, without breaking a promise. Nothing is kept.

    If the promised rides cannot all be on time, they are first relaxed as after a delay.
    """
    check_newcomer(snapshot, request)
    kind, options = strategy_class(strategy), Options(strategy=strategy, effort=effort)
    compiling.load("insertion", *kind.needs, *(() if deadline_s is None else kind.may_need))
    deadline = deadline_in(deadline_s)
    situation = situation_of(snapshot, deadline)
    fleet, driving_before = situation.fleet, situation.fleet.driving_s()
    ride = situation.receive(request)
    outcome = kind(options, fleet).decide(fleet, ride, deadline)
    if outcome.status != "accepted":
        refusal = Refusal(situation, request, ride, outcome.status, outcome.reason)
        refusal.question = snapshot, request
        return refusal
    if fleet.has_arrivals:
        bring_near(fleet)
    return Acceptance(situation, ride, driving_before)


def insertions(snapshot: Snapshot, request: Request) -> list[Verdict]:
    """Returns a verdict for each feasible way to insert the ride into the plans as they stand.

    They come by vehicle, then by the position of the pickup, and then by that of the drop-off.
    """
    check_newcomer(snapshot, request)
    compiling.load("insertion")
    loaded = load(snapshot)
    as_given = None if loaded.broken or loaded.situation.unplaced else snapshot
    situation = with_feasible_routes(snapshot, loaded, math.inf)
    ride = situation.receive(request)
    return [_Inserted(situation, as_given, ride, *found) for found in list_insertions(situation.fleet, ride)]


def validate(snapshot: Snapshot) -> list[Violation]:
    """Lists how the plans break promises under their best timing. The list is empty if any timing keeps them all.

    A promised ride that is in no plan is no violation.
    """
    compiling.load("insertion")
    situation, _, broken = load(instance(snapshot, Snapshot, "snapshot"))
    promised = {request.id: request for request in snapshot.requests}

    def promise_of(ride: int) -> Request:
        return promised[situation.id_of(ride)]

    return [
        Violation(rule, None if ride == NONE else situation.id_of(ride), situation.fleet.roster.ids[route.vehicle], by)
        for route in broken
        for rule, ride, by in breaches(situation.fleet, route, snapshot.vehicles[route.vehicle], promise_of)
    ]


class _Inserted(Acceptance):
    """It makes its insertion only when the new plan is asked for."""

    def __init__(
        self, before: Situation, as_given: Snapshot | None, ride: int, insertion: Insertion, added_s: int
    ) -> None:
        """`as_given` is the snapshot, if `before` has its plans unchanged."""
        self._as_given = as_given
        self._before, self._ride, self._insertion, self._added_s = before, ride, insertion, added_s

    @property
    def vehicle(self) -> str:
        return self._before.fleet.roster.ids[self._insertion.vehicle]

    @property
    def added_s(self) -> int:
        return self._added_s

    def states_after(self, asked: Snapshot) -> Sequence[VehicleState]:
        if asked is not self._as_given:
            return super().states_after(asked)
        shift, states = self._insertion.vehicle, list(asked.vehicles)
        [states[shift]] = StateReader(self._situation.fleet, self._situation.request_of).states([shift])
        return states

    @cached_property
    def _situation(self) -> Situation:  # type: ignore[override]
        assert self._ride is not None
        situation = self._before.copy()
        insert_at(situation.fleet, self._ride, self._insertion)
        return situation
