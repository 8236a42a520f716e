"""Enforces a request policy and a GTFS feed on live requests."""

from functools import lru_cache, partial

from stp.dispatch import Outcome
from stp.engine.setup import Setup
from stp.fleet import RideSpec
from stp.model import Policy, Request
from stp.model.coverage import ServiceHours, coverage, spanning
from stp.model.policy import spontaneous_count, to_seconds
from stp.model.request import arrives_by, dropoff_service, wanted_pickup

_REMEMBERED = 256  # requests whose coverage is kept, since one decision asks for it several times


class Admission:
    """Declines what the policy forbids, and what the feed does not cover.

    Pre-bookings may take a share 1 − dod: of `expected_requests` if that is given, and otherwise of the
    fleet's shift time, where a ride counts with its direct travel time and its two services.
    """

    def __init__(self, setup: Setup) -> None:
        policy, feed = setup.options.policy or Policy(), setup.options.gtfs
        self._coverage = feed and lru_cache(_REMEMBERED)(partial(coverage, feed, setup.network))
        self._policy, self._network, self._service_start = policy, setup.network, setup.options.opening
        self._notice_s = to_seconds(policy.adv or 0)
        self._counts_rides = setup.options.expected_requests is not None
        total = setup.options.expected_requests
        if total is None:
            total = sum(vehicle.shift_end - vehicle.shift_start for vehicle in setup.vehicles)
        self._quota = total - spontaneous_count(total, policy.dod) if policy.dod else None

    def objection(self, request: Request, now: int, quota_used: int) -> Outcome | None:
        """Returns a refusal that says what is wrong with the request and what would comply, or None if nothing is."""
        return self.uncovered(request, now) or self._against_policy(request, now, quota_used)

    def uncovered(self, request: Request, asked_at: int) -> Outcome | None:
        """Returns a refusal if the GTFS feed does not cover the request, or else None."""
        covered = self._coverage and self._coverage(request, asked_at)
        return Outcome("declined", "gtfs", covered) if isinstance(covered, str) else None

    def over_quota(self, request: Request, now: int, quota_used: int) -> Outcome | None:
        """Returns a refusal if the request would take more than is left of the quota, or else None."""
        reason = self._over_quota(request, now, quota_used)
        return None if reason is None else Outcome("declined", "policy", reason)

    def with_notice(self, spec: RideSpec, asked_at: int) -> RideSpec:
        """Narrows the ride's pickup window to the policy's notice, which also holds for a rider who named no window."""
        return spec.not_before(asked_at + self._notice_s)

    def bind(self, spec: RideSpec, request: Request, asked_at: int) -> RideSpec:
        """Narrows the ride's time windows to the policy's notice and to the span of all its stretches of service."""
        spec, stretches = self.with_notice(spec, asked_at), self._stretches(request, asked_at)
        return _within(spec, spanning(stretches)) if stretches else spec

    def bind_to_each(self, spec: RideSpec, request: Request, asked_at: int) -> list[RideSpec]:
        """Returns the ride within each stretch of service that suits it, best first, or else only with its notice."""
        spec = self.with_notice(spec, asked_at)
        return [_within(spec, hours) for hours in self._stretches(request, asked_at)] or [spec]

    def _stretches(self, request: Request, asked_at: int) -> list[ServiceHours]:
        covered = self._coverage and self._coverage(request, asked_at)
        return covered if isinstance(covered, list) else []

    def _against_policy(self, request: Request, now: int, quota_used: int) -> Outcome | None:
        found = [
            self._over_quota(request, now, quota_used),
            self._short_notice(request, now),
            self._narrow_window(request, now),
        ]
        return Outcome("declined", "policy", "; ".join(filter(None, found))) if any(found) else None

    def share(self, request: Request, now: int) -> int:
        """Returns how much of the quota for pre-bookings the request would take."""
        if now >= self._service_start:
            return 0
        return 1 if self._counts_rides else max(self._direct(request) + request.service_s + dropoff_service(request), 1)

    def _direct(self, request: Request) -> int:
        return self._network.seconds(request.origin, request.destination) or 0

    def _over_quota(self, request: Request, now: int, used: int) -> str | None:
        if self._quota is None or now >= self._service_start or used + self.share(request, now) <= self._quota:
            return None
        return f"the quota of pre-bookings is used up: book at {self._service_start} or later, once service has started"

    def _short_notice(self, request: Request, now: int) -> str | None:
        if not self._policy.adv:
            return None
        ready = wanted_pickup(request, now, self._direct(request))
        missing = now + self._notice_s - ready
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


def _within(spec: RideSpec, hours: ServiceHours) -> RideSpec:
    return spec.within(hours.pickup_from, hours.pickup_until).changed(
        earliest_dropoff=max(spec.ride.earliest_dropoff, hours.dropoff_from),
        latest_dropoff=min(spec.ride.latest_dropoff, hours.dropoff_until),
    )
