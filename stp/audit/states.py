"""Rebuilds from a run's record the state in which a request was decided."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from stp.audit.bookings import BookingHistory, Version
from stp.audit.context import RunContext
from stp.audit.routes import match_breaks
from stp.model import Decision, Scenario, SharedCost, Stop, Vehicle
from stp.model.event import DISRUPTIONS
from stp.model.limits import LimitsInForce
from stp.model.scenario import as_changed, booking_time
from stp.model.stop import by_shift
from stp.model.vehicle import with_placed_breaks
from stp.model.vehicle_state import VehicleState


class RecordedState(NamedTuple):
    """Holds the limits at a decision, and says where the engine may have known more than the record shows."""

    limits: LimitsInForce
    is_certain: bool  # of the vehicles and the promises
    has_certain_breaks: bool


class _Shift:
    """Holds one shift's stops, from which it tells how the shift stood at any time."""

    def __init__(self, context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> None:
        self._context, self.route = context, route
        self.vehicle = with_placed_breaks(context.network, vehicle, context.driving)
        self._breaks_taken, self._breaks_dropped = match_breaks(context, vehicle, route)
        self._on_board: list[dict[str, int]] = [{}]  # after each number of stops
        for stop in route:
            riders = {name: at for name, at in self._on_board[-1].items() if name != stop.request}
            self._on_board.append(riders | ({stop.request or "": stop.service_end} if stop.kind == "pickup" else {}))

    @property
    def has_certain_breaks(self) -> bool:
        """Says whether it is plain which stop is which break, and that none was ever held to a planned place."""
        breaks = sorted(self.vehicle.breaks, key=lambda pause: pause.earliest)
        may_be_anchored = self._context.has_lost_rides and any(pause.anywhere for pause in breaks)
        return not may_be_anchored and all(one.latest < other.earliest for one, other in pairwise(breaks))

    def fixed_count(self, now: int) -> int:
        return bisect_left(self.route, now, key=lambda stop: stop.departed_at)

    def state_at(self, now: int) -> VehicleState | None:
        """Returns the end of the fixed partial route, or None if the shift can serve nothing more."""
        vehicle, count = self.vehicle, self.fixed_count(now)
        fixed = self.route[:count]
        breaks = [pause for position, pause in sorted(self._breaks_taken.items()) if position >= count]
        if self._context.leaves.get(vehicle.id, math.inf) < now:  # it only finishes the work that it has
            vehicle = replace(vehicle, shift_end=self.route[-1].service_end if self.route else vehicle.shift_start)
        else:
            breaks += self._breaks_dropped
        ends_by = self._route_ends_by(fixed)
        has_ended = min(vehicle.shift_end, math.inf if ends_by is None else ends_by) < now
        if (fixed and fixed[-1].kind == "end") or (has_ended and not breaks and not self._on_board[count]):
            return None
        place, ready_at = (fixed[-1].place, fixed[-1].service_end) if fixed else (vehicle.start, vehicle.shift_start)
        return VehicleState(
            vehicle,
            place,
            ready_at + (self._dwell(fixed[-1]) if fixed else 0),
            self._on_board[count],
            ready_at=ready_at,
            breaks=breaks,
            route_ends_by=ends_by,
        )

    def _dwell(self, stop: Stop) -> int:
        stop_s = self._context.driving.stop_s
        if stop.kind == "break":
            return max(stop_s - (stop.service_end - stop.service_start), 0)
        return 0 if stop.kind == "move" else stop_s

    def _route_ends_by(self, fixed: Sequence[Stop]) -> int | None:
        vehicle, traffic = self.vehicle, self._context.driving.traffic
        first = next((stop for stop in fixed if stop.kind != "break"), None)
        if vehicle.max_route_s is None or first is None:
            return None
        if not vehicle.breaks:
            return first.departed_at + vehicle.max_route_s
        drive = self._context.network.seconds(vehicle.start, first.place) or 0
        begins = first.service_start - drive if traffic is None else traffic.departure(first.service_start, drive)
        return begins + vehicle.max_route_s


class RunHistory:
    """Tells the state at each decision of a run whose record has passed the audit."""

    def __init__(
        self,
        scenario: Scenario,
        decisions: Sequence[Decision],
        stops: Sequence[Stop],
        summary: Mapping[str, Any],
        changes: Sequence[Decision],
    ) -> None:
        context = self._context = RunContext(as_changed(scenario, changes), decisions, changes, summary)
        self._bookings = BookingHistory(context, scenario, stops, summary, changes)
        self._shifts = [_Shift(context, *shift) for shift in by_shift(scenario.vehicles, stops)]
        self._positions = {decision.request: position for position, decision in enumerate(decisions)}
        self._disrupted_at: dict[str, int] = {}  # by vehicle, for the first time
        for event in scenario.events:
            if event.event in DISRUPTIONS and event.at is not None:
                self._disrupted_at[event.id] = min(event.at, self._disrupted_at.get(event.id, event.at))

    def state_at(self, decision: Decision, together: Collection[str], names: Collection[str]) -> RecordedState | None:
        """Returns the state at a decision on the requests `together`, or None if the record does not give it.

        Of the rides still to be fetched, it has only those with these `names`.
        """
        context, now = self._context, decision.decided_at
        if context.diverts or context.disrupted_from < now:
            return None
        states, is_certain, has_certain_breaks = [], True, True
        for shift in self._shifts:
            joins = context.joins.get(shift.vehicle.id, -math.inf)
            if joins > now or (joins == now and decision.method == "batch"):  # a batch runs before vehicles join
                continue
            state, count = shift.state_at(now), shift.fixed_count(now)
            if count and self._may_be_rewritten(shift, count):
                return None
            if state is not None and count and (guess := self._as_pickup(state, shift.route[count - 1], now)):
                state, is_certain = guess, False
            if state is not None:
                states.append(state)
                has_certain_breaks &= shift.has_certain_breaks

        riders = {name for state in states for name in state.on_board}
        versions = self._standing(decision, together, {*names, *riders}, riders)
        doubtful = {name for name in versions.keys() - together if self._bookings.is_in_doubt(versions[name], now)}
        requests = [self._bookings.as_bound(versions[name]) for name in versions.keys() - (doubtful - riders)]
        states = [self._closed_to_newcomers(state, versions, now) for state in states]
        shares_costs = isinstance(context.scenario.objective, SharedCost)
        limits = LimitsInForce(context.network, now, states, requests, *context.driving[:2], shares_costs)
        return RecordedState(limits, is_certain and not doubtful, has_certain_breaks)

    def _may_be_rewritten(self, shift: _Shift, count: int) -> bool:
        """Says whether a later delay or breakdown may have changed the record of the last of so many fixed stops."""
        if (disrupted_at := self._disrupted_at.get(shift.vehicle.id)) is None or shift.vehicle.shift_end < disrupted_at:
            return False
        return not any(stop.kind != "move" and stop.departed_at < disrupted_at for stop in shift.route[count:])

    def _as_pickup(self, state: VehicleState, head: Stop, now: int) -> VehicleState | None:
        """Returns the state as it was if its last fixed stop, a move, was made for a ride that was later given up.

        It returns None if that cannot be, or no longer matters. The record does not say whom a move was for.
        """
        stop_s = self._context.driving.stop_s
        if head.kind != "move" or head.service_end + stop_s < now or not (awaited := self._bookings.awaited_at(head)):
            return None
        for version in awaited:
            boarded_at = head.service_start + version.request.service_s
            if now <= version.until and (now < boarded_at or now == boarded_at == version.until):
                on_board = {**state.on_board, version.request.id: boarded_at}
                return replace(state, free_at=boarded_at + stop_s, ready_at=boarded_at, on_board=on_board)
        return replace(state, free_at=head.service_end + stop_s)

    def _standing(
        self, decision: Decision, together: Collection[str], names: Collection[str], riders: Collection[str]
    ) -> dict[str, Version]:
        """Returns the named bookings that are being decided, are on board, or are promised and still to come."""
        now, versions = decision.decided_at, {}
        for name in names:
            if name not in self._positions or (version := self._bookings.version_at(name, now)) is None:
                continue
            is_to_come = self._is_accepted_before(name, decision) and not self._bookings.has_begun(name, now)
            if name in together or name in riders or is_to_come:
                versions[name] = version
        return versions

    def _is_accepted_before(self, name: str, decision: Decision) -> bool:
        other = self._context.decisions[name]
        if other.decided_at != decision.decided_at:
            return other.accepted and other.decided_at < decision.decided_at
        return other.accepted and self._positions[name] < self._positions[decision.request]

    def _closed_to_newcomers(self, state: VehicleState, names: Collection[str], now: int) -> VehicleState:
        left_at = self._context.leaves.get(state.vehicle.id, math.inf)
        if left_at >= now:
            return state
        return replace(
            state, only_for=tuple(name for name in names if booking_time(self._context.requests[name]) <= left_at)
        )
