"""Works out from a run's record what each rider had been promised at an earlier moment."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from stp.audit.context import RunContext
from stp.audit.gtfs import hours_that_bind
from stp.model import Decision, Request, Scenario, Stop
from stp.model.request import TIME_FIELDS, moved_by
from stp.model.scenario import booking_time, changes_of, feed_of
from stp.travel import Place


class Version(NamedTuple):
    """Holds a booking as it stood until it was changed or withdrawn.

    At one and the same time, requests are decided before such events. So a decision at `until` still sees it.
    """

    request: Request
    told: Decision
    asked_at: int
    until: float = math.inf


class BookingHistory:
    """Holds every version of each booking. It is given the scenario as it was before any change."""

    def __init__(
        self,
        context: RunContext,
        scenario: Scenario,
        stops: Sequence[Stop],
        summary: Mapping[str, Any],
        changes: Sequence[Decision],
    ) -> None:
        self._context, self._feed = context, feed_of(scenario)
        self._promise_s, self._notice_s = summary.get("promise_s"), summary.get("notice_s")
        self._visits: dict[str | None, list[Stop]] = defaultdict(list)
        self._moves: dict[Place, list[Stop]] = defaultdict(list)
        for stop in stops:
            (self._moves[stop.place] if stop.kind == "move" else self._visits[stop.request]).append(stop)
        self._versions = self._list_versions(scenario, changes)
        self._given_up: dict[Place, list[Version]] = defaultdict(list)  # by origin
        for name, versions in self._versions.items():
            for version in versions if context.decisions[name] else ():
                if version.until < math.inf or self._is_no_show(name):
                    self._given_up[version.request.origin].append(version)

    def _list_versions(self, scenario: Scenario, changes: Sequence[Decision]) -> dict[str, list[Version]]:
        versions = {}
        for request in scenario.requests:
            told = self._context.decisions[request.id]
            agreed = moved_by(request, told.shift_s) if told.shift_s else request
            versions[request.id] = [Version(agreed, told, booking_time(request))]
        for event, told in zip(changes_of(scenario), changes, strict=True):
            if told.accepted:
                old = versions[event.id].pop()
                new = event.request or replace(old.request, assigned_to=event.vehicle)
                keeps_times = all(getattr(new, field) == getattr(old.request, field) for field in TIME_FIELDS[1:])
                asked_at = old.asked_at if keeps_times else told.decided_at
                versions[event.id] += [old._replace(until=told.decided_at), Version(new, told, asked_at)]
        for name, event in self._context.withdrawals.items():
            if event.at is not None and not self._visits[name]:  # otherwise the event came too late
                versions[name][-1] = versions[name][-1]._replace(until=event.at)
        return versions

    def version_at(self, name: str, now: int) -> Version | None:
        """Returns the booking as a decision at `now` sees it, or None if it has been withdrawn by then."""
        return next((version for version in self._versions[name] if now <= version.until), None)

    def has_begun(self, name: str, now: int) -> bool:
        return any(stop.departed_at < now for stop in self._visits[name])

    def is_in_doubt(self, version: Version, now: int) -> bool:
        """Says whether the record leaves open if the ride was still awaited at `now`, or within which time window."""
        request = version.request
        if self._promise_s is not None and not self._states_promise(version):
            return True
        if not self._is_no_show(request.id) or _opens(request) + request.service_s > now:
            return False
        waits = [move for move in self._moves[request.origin] if self._may_be_pickup(move, version)]
        return not waits or any(move.service_end <= now for move in waits)

    def awaited_at(self, move: Stop) -> list[Version]:
        """Returns the bookings whose pickup this move may have been, before they were changed or withdrawn."""
        return [version for version in self._given_up[move.place] if self._may_be_pickup(move, version)]

    def _may_be_pickup(self, move: Stop, version: Version) -> bool:
        request, starts = version.request, move.service_start
        closes = math.inf if request.latest_pickup is None else request.latest_pickup
        if not (_opens(request) <= starts <= closes and version.told.decided_at <= move.departed_at < version.until):
            return False
        gives_up = min(version.until, starts + request.service_s if self._is_no_show(request.id) else math.inf)
        return gives_up <= starts + request.service_s and move.service_end == max(starts, gives_up)

    def _is_no_show(self, name: str) -> bool:
        return name in self._context.withdrawals and self._context.withdrawals[name].event == "no_show"

    def _states_promise(self, version: Version) -> bool:
        """Says whether the decision's window is this version's.

        The first decision on a changed booking shows the last version's window, unless it had narrowed its own.
        """
        first, *later = self._versions[version.request.id]
        if version is not first or not later:
            return True
        own, last = ((one.request.earliest_pickup, one.request.latest_pickup) for one in (first, later[-1]))
        return own == last or (version.told.promised_from, version.told.promised_until) != last

    def as_bound(self, version: Version) -> Request:
        """Returns the request with its time windows narrowed by its promise, by a policy's notice and by a feed."""
        request, told = version.request, version.told
        if self._promise_s is not None and told.accepted and self._states_promise(version):
            request = _narrowed(request, "pickup", told.promised_from, told.promised_until)
        if self._notice_s is not None:
            request = _narrowed(request, "pickup", version.asked_at + self._notice_s, None)
        if self._feed is not None:
            visits = self._visits[request.id] if version.until == math.inf else ()
            asked = replace(version.request, booked_at=version.asked_at)
            if hours := hours_that_bind(self._context, self._feed, asked, visits):
                request = _narrowed(_narrowed(request, "pickup", *hours.pickup), "dropoff", *hours.dropoff)
        return request


def _opens(request: Request) -> float:
    return -math.inf if request.earliest_pickup is None else request.earliest_pickup


def _narrowed(request: Request, stop: str, opens: float | None, closes: float | None) -> Request:
    """Returns the request with one stop's time window within these times. One that would be empty keeps its end."""
    earliest, latest = f"earliest_{stop}", f"latest_{stop}"
    closes = min((time for time in (closes, getattr(request, latest)) if time is not None), default=None)
    opens = max((time for time in (opens, getattr(request, earliest)) if time is not None), default=None)
    window: dict[str, Any] = {
        earliest: opens if opens is None or closes is None else min(opens, closes),
        latest: closes,
    }
    return replace(request, **window)
