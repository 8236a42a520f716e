"""The engine: the clock, the fixed partial routes and the promises."""

import math
from collections.abc import Iterable
from time import perf_counter

from stp.dispatch import STRATEGIES, Options, Outcome
from stp.dispatch.admission import Admission
from stp.errors import InputError, one_of, whole
from stp.kernel.fleet import Fleet
from stp.kernel.state import Ride
from stp.model import Decision, Policy, Request, Stop, Vehicle
from stp.model.decision import quick_decision
from stp.model.vehicle import check_fleet
from stp.travel import Network


class Engine:
    """Accepts or rejects rides while the vehicles drive, and keeps every promise.

    Each call states the time, `now`, which must not run backwards. A call that raises `InputError`
    changes nothing. `effort` scales the work that a hard decision may take; the same calls with the same
    `seed` and `effort` give the same plan. With a `policy`, requests that break it are declined, and
    `expected_requests` is the number of which pre-bookings may take their share.
    """

    def __init__(
        self,
        network: Network,
        vehicles: Iterable[Vehicle],
        *,
        strategy: str = "exact",
        policy: Policy | None = None,
        expected_requests: int | None = None,
        seed: int = 0,
        effort: float = 1.0,
    ) -> None:
        vehicles = tuple(vehicles)
        check_fleet(network, vehicles)
        options = Options(seed, effort)
        self._admission = None if policy is None else Admission(policy, network, vehicles, expected_requests)
        self._strategy = STRATEGIES[one_of(strategy, "strategy", STRATEGIES)](options)
        self._fleet = Fleet(network, vehicles)
        self._now: int | None = None
        self._decisions: list[Decision] = []
        self._numbers: dict[str, int] = {}
        self._cancelled: set[str] = set()

    @property
    def now(self) -> int | None:
        """The time of the last call that moved the clock."""
        return self._now

    def request(self, request: Request, now: int | None = None) -> Decision:
        """Decides a request at `now`, by default its `booked_at`. An acceptance is a promise."""
        began = perf_counter()
        ride, now = self._checked(request, now)
        self._now = now
        decision = self._decide(self._fleet, request, ride, now, began)
        self._numbers[request.id] = ride.request
        self._decisions.append(decision)
        if self._admission and decision.accepted:
            self._admission.hold(request, now)
        return decision

    def check(self, request: Request, now: int | None = None) -> Decision:
        """The decision that `request` would give. Nothing changes, not even the clock."""
        began = perf_counter()
        ride, now = self._checked(request, now)
        return self._decide(self._fleet.copy(), request, ride, now, began)

    def cancel(self, request_id: str, now: int) -> None:
        """Frees an accepted request's seats, up to the end of its pickup's service (so also for a no-show).

        A vehicle that has already left for the pickup still drives there; that stop becomes a `move`.
        """
        now = self._checked_time(now)
        if request_id not in self._numbers:
            raise InputError(f"there is no request {request_id!r} to cancel", "id")
        number = self._numbers[request_id]
        if request_id in self._cancelled:
            raise InputError(f"request {request_id!r} is already cancelled", "id")
        if not self._decisions[number].accepted:
            raise InputError(f"request {request_id!r} was not accepted, so it cannot be cancelled", "id")
        fleet = self._fleet.copy()
        fleet.advance(now)
        if not fleet.withdraw(number):
            raise InputError(f"request {request_id!r} cannot be cancelled: it has been picked up", "id")
        self._fleet, self._now = fleet, now
        self._cancelled.add(request_id)
        if self._admission:
            self._admission.release(request_id)

    def advance(self, now: int) -> None:
        """Moves the clock, which fixes the stops that vehicles have left for."""
        self._now = self._checked_time(now)
        self._fleet.advance(self._now)

    def stops(self) -> list[Stop]:
        """Every stop, past and planned, by vehicle and in driving order. Fixed are those with `departed_at < now`."""
        return self._fleet.stops(list(self._numbers))

    def _checked_time(self, now: object) -> int:
        time = whole(now, "now")
        if self._now is not None and time < self._now:
            raise InputError(f"the clock cannot run backwards: now is {time}, after a call at {self._now}", "now")
        return time

    def _checked(self, request: Request, now: int | None) -> tuple[Ride, int]:
        ride = self._fleet.ride(request, len(self._decisions))
        if request.id in self._numbers:
            raise InputError(f"request id {request.id!r} is repeated: it has been decided already", "id")
        if now is None and (now := request.booked_at) is None:
            raise InputError(f"request {request.id!r} has no booked_at, so pass now", "now")
        return ride, self._checked_time(now)

    def _decide(self, fleet: Fleet, request: Request, ride: Ride, now: int, began: float) -> Decision:
        pickup = fleet.receive(ride, now)
        if self._admission and (objection := self._admission.objection(request, now)):
            outcome = Outcome("declined", "policy", objection)
        else:
            outcome = self._strategy.decide(fleet, pickup, math.inf)
        status, method, reason, vehicle, pickup_at, dropoff_at = outcome
        accepted = status == "accepted"
        return quick_decision(
            request=request.id,
            decided_at=now,
            status=status,
            reason=reason,
            method=method,
            vehicle=fleet.vehicle_ids[vehicle] if accepted else None,
            pickup_at=pickup_at if accepted else None,
            dropoff_at=dropoff_at if accepted else None,
            decision_ms=(perf_counter() - began) * 1000,
        )
