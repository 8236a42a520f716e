"""Enforcing a request policy on live requests."""

from collections.abc import Sequence

from stp.errors import InputError, whole
from stp.model import Policy, Request, Vehicle
from stp.model.policy import spontaneous_count, to_seconds
from stp.model.request import arrives_by, wanted_pickup
from stp.model.vehicle import service_start
from stp.travel import Network


class Admission:
    """Declines what a policy forbids.

    Pre-bookings may take a share 1 − dod: of `expected_requests` if that is given, and otherwise of the
    fleet's shift time, where a ride counts with its direct travel time and its two services.
    """

    def __init__(
        self, policy: Policy, network: Network, vehicles: Sequence[Vehicle], expected_requests: int | None
    ) -> None:
        if not isinstance(policy, Policy):
            raise InputError(f"expected a Policy, not {policy!r}", "policy")
        self._policy, self._network = policy, network
        self._service_start = service_start(vehicles)
        self._counts_rides = expected_requests is not None
        if expected_requests is None:
            total = sum(vehicle.shift_end - vehicle.shift_start for vehicle in vehicles)
        else:
            total = whole(expected_requests, "expected_requests", 0)
        self._quota = total - spontaneous_count(total, policy.dod) if policy.dod else None
        self._held: dict[str, int] = {}
        self._used = 0

    def objection(self, request: Request, now: int) -> str | None:
        """What is wrong with the request and what would comply, or None if nothing is."""
        found = [
            self._over_quota(request, now),
            self._short_notice(request, now),
            self._narrow_window(request, now),
        ]
        return "; ".join(filter(None, found)) or None

    def hold(self, request: Request, now: int) -> None:
        if now < self._service_start:
            self._held[request.id] = self._share(request)
            self._used += self._held[request.id]

    def release(self, request_id: str) -> None:
        self._used -= self._held.pop(request_id, 0)

    def _direct(self, request: Request) -> int:
        return self._network.seconds(request.origin, request.destination) or 0

    def _share(self, request: Request) -> int:
        return 1 if self._counts_rides else max(self._direct(request) + 2 * request.service_s, 1)

    def _over_quota(self, request: Request, now: int) -> str | None:
        if self._quota is None or now >= self._service_start or self._used + self._share(request) <= self._quota:
            return None
        return f"the quota of pre-bookings is used up: book at {self._service_start} or later, once service has started"

    def _short_notice(self, request: Request, now: int) -> str | None:
        if not self._policy.adv:
            return None
        ready = wanted_pickup(request, now, self._direct(request))
        missing = now + to_seconds(self._policy.adv) - ready
        if missing <= 0:
            return None
        field, time = "earliest_pickup", ready
        if arrives_by(request):
            field = "latest_dropoff" if request.earliest_dropoff is None else "earliest_dropoff"
            time = getattr(request, field)
        return (
            f"too little notice: the policy needs {self._policy.adv:g} minutes, "
            f"so set {field} to {time + missing} or later"
        )

    def _narrow_window(self, request: Request, now: int) -> str | None:
        if not self._policy.u:
            return None
        width = to_seconds(self._policy.u)
        for stop, opens, closes in (
            (
                "pickup",
                now if request.earliest_pickup is None else request.earliest_pickup,
                request.latest_pickup,
            ),
            ("dropoff", request.earliest_dropoff, request.latest_dropoff),
        ):
            if opens is not None and closes is not None and closes - opens < width:
                return (
                    f"too narrow a window: the policy needs {self._policy.u:g} minutes, "
                    f"so set latest_{stop} to {opens + width} or later"
                )
        return None
