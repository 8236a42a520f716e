"""The answer of the checker. Whatever takes time is worked out on first use."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from stp.checker.blame import Blame, blame
from stp.fleet import NONE
from stp.fleet.diagnosis.obstacles import obstacle_in_figures
from stp.fleet.operations.delays import late_rides
from stp.model import Request, Status, Stop
from stp.model.rules import Rule
from stp.model.vehicle_state import VehicleState
from stp.proofs.finding import find_proof
from stp.proofs.proof import Proof
from stp.snapshots.loading import Situation
from stp.snapshots.snapshot import Snapshot
from stp.solvers.budget import Budget
from stp.solvers.conflicts import find_conflict

_CONFLICT_WORK = 2.0


class Verdict:
    """This says whether a request can be served. It is true if it is `accepted`.

    An accepted verdict has the `vehicle`, `pickup_at` and `dropoff_at` of the ride, the seconds of driving that it adds
    (`added_s`), every vehicle's `stops` to come, and the new `snapshot`. Any other has the `reason`, the `rules` that
    each alone keep the ride out, and the promised rides in `conflict` with it. If it is `infeasible`, it may have a
    `proof`. `late` has the seconds by which each promised ride is past its promise.
    """

    status: Status
    _situation: Situation

    def __repr__(self) -> str:
        return f"<Verdict: {self.status}>"

    def __bool__(self) -> bool:
        return self.accepted

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    @cached_property
    def late(self) -> Mapping[str, int]:
        situation = self._situation
        return {situation.request_of(number).id: seconds for number, seconds in late_rides(situation.fleet).items()}

    @property
    def reason(self) -> str:
        return ""

    @property
    def rules(self) -> tuple[Rule, ...]:
        return ()

    @property
    def conflict(self) -> tuple[str, ...]:
        return ()

    @property
    def proof(self) -> Proof | None:
        return None

    @property
    def vehicle(self) -> str | None:
        return None

    @property
    def pickup_at(self) -> int | None:
        return None

    @property
    def dropoff_at(self) -> int | None:
        return None

    @property
    def added_s(self) -> int | None:
        return None

    @property
    def stops(self) -> tuple[Stop, ...]:
        return ()

    @property
    def snapshot(self) -> Snapshot | None:
        return None


class Acceptance(Verdict):
    """Its situation has the ride in a route. The ride is None if the verdict is on the promised rides alone."""

    status = "accepted"

    def __init__(self, situation: Situation, ride: int | None, driving_before: int) -> None:
        self._situation, self._ride, self._driving_before = situation, ride, driving_before

    def __repr__(self) -> str:
        ride = "" if self._ride is None else f", in {self.vehicle!r} from {self.pickup_at} to {self.dropoff_at}"
        return f"<Verdict: accepted{ride}>"

    @property
    def vehicle(self) -> str | None:
        fleet = self._situation.fleet
        return None if self._ride is None else fleet.roster.ids[fleet.rides(self._ride).vehicle]

    @property
    def pickup_at(self) -> int | None:
        return None if self._ride is None else int(self._situation.fleet.rides(self._ride).pickup.planned)

    @property
    def dropoff_at(self) -> int | None:
        return None if self._ride is None else int(self._situation.fleet.rides(self._ride).dropoff.planned)

    @property
    def added_s(self) -> int:
        return self._situation.fleet.driving_s() - self._driving_before

    @cached_property
    def stops(self) -> tuple[Stop, ...]:
        situation, fleet = self._situation, self._situation.fleet
        table = fleet.stops_to_come()
        ids = {number: situation.request_of(number).id for number in set(table.request.tolist()) - {NONE}}
        return tuple(table.named(fleet.atlas, fleet.roster.ids, ids))

    @cached_property
    def snapshot(self) -> Snapshot:
        return self._situation.snapshot()

    def states_after(self, asked: Snapshot) -> Sequence[VehicleState]:
        """Returns the vehicles of the new snapshot. Knowing the snapshot that was `asked` about may save work."""
        return self.snapshot.vehicles


class Refusal(Verdict):
    """Its situation has the ride outside the routes."""

    question: tuple[Snapshot, Request] | None = None  # what `check` was asked, if this is its answer

    def __init__(self, situation: Situation, request: Request, ride: int, status: Status, cause: str) -> None:
        self._situation, self._request, self._ride, self.status, self.cause = situation, request, ride, status, cause

    @cached_property
    def reason(self) -> str:
        return self._blame.added_to(self.cause + obstacle_in_figures(self._situation.fleet, self._ride))

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self._blame.rules

    @cached_property
    def conflict(self) -> tuple[str, ...]:
        if self.status != "infeasible":
            return ()
        fleet = self._situation.fleet
        rides, _ = find_conflict(fleet.copy(), self._ride, Budget(_CONFLICT_WORK))
        return tuple(self._situation.request_of(number).id for number in sorted(fleet.rides(rides).request.tolist()))

    @cached_property
    def proof(self) -> Proof | None:
        return find_proof(self._situation, self._ride) if self.status == "infeasible" else None

    @cached_property
    def _blame(self) -> Blame:
        return Blame(()) if self.status == "declined" else blame(self._situation, self._request)
