"""Checks a finished run against its scenario. It shares no code with the kernel or the exact models."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from stp.model import STATUSES, STOP_KINDS, Decision, Request, Scenario, SharedCost, Stop, Vehicle
from stp.model.accounts import Accounts, Payment
from stp.model.event import REQUEST_EVENTS, VEHICLE_EVENTS
from stp.model.request import shifted
from stp.model.scenario import booking_time, known_at_start


@dataclass(frozen=True)
class Violation:
    """A broken rule: its short name, and what happened."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


Violations = Iterator[Violation]


def audit(
    scenario: Scenario,
    decisions: Sequence[Decision],
    stops: Sequence[Stop],
    summary: Mapping[str, Any] | None = None,
    payments: Sequence[Payment] | None = None,
) -> list[Violation]:
    """A summary with a `bound` marks a static plan, for which every request was known at the start."""
    if summary is not None and "bound" in summary:
        scenario = known_at_start(scenario)
    auditor = _Auditor(scenario, decisions)
    found = [*auditor.decisions(decisions), *auditor.stops(stops, decisions)]
    if not found and (str(scenario.objective) != "served" or "objective" in (summary or {})):
        found += _money(scenario, Accounts(scenario, stops), summary or {}, payments)
    return found if summary is None else [*found, *_summary(decisions, summary)]


class _Auditor:
    def __init__(self, scenario: Scenario, decisions: Sequence[Decision]) -> None:
        self._network = scenario.network
        self._places = set(scenario.network.places)
        shifts = {decision.request: decision.shift_s for decision in decisions if decision.shift_s}
        self._requests = {
            one.id: shifted(one, shifts[one.id]) if one.id in shifts else one for one in scenario.requests
        }
        self._vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
        self._decided_at = {decision.request: decision.decided_at for decision in decisions}
        self._withdrawals = {event.id: event for event in scenario.events if event.event in REQUEST_EVENTS}
        self._joins, self._leaves = (
            {event.id: event.at or 0 for event in scenario.events if event.event == kind} for kind in VEHICLE_EVENTS
        )
        self._time = scenario.clock.spell

    def decisions(self, decisions: Sequence[Decision]) -> Violations:
        counts = Counter(decision.request for decision in decisions)
        for name in self._requests:
            if counts[name] != 1:
                yield Violation("one decision", f"request {name!r} has {counts[name]} decisions")
        for decision in decisions:
            name = f"request {decision.request!r}"
            if (request := self._requests.get(decision.request)) is None:
                yield Violation("unknown request", f"{name} has a decision but is not in the scenario")
            elif (delay := decision.decided_at - booking_time(request)) < 0 or (delay and decision.method != "batch"):
                booked, decided = self._time(booking_time(request)), self._time(decision.decided_at)
                yield Violation("decision time", f"{name} was booked at {booked} but decided at {decided}")
            if decision.status not in STATUSES:
                yield Violation("status", f"{name} has the unknown status {decision.status!r}")
            if decision.accepted and decision.decided_at < self._joins.get(decision.vehicle or "", decision.decided_at):
                yield Violation("foresight", f"{name} was accepted for vehicle {decision.vehicle!r} before that joined")
            if decision.accepted and decision.vehicle not in self._vehicles:
                yield Violation("unknown vehicle", f"{name} was accepted for vehicle {decision.vehicle!r}")
        for earlier, later in pairwise(
            self._requests[one.request] for one in decisions if one.request in self._requests
        ):
            if booking_time(later) < booking_time(earlier):
                yield Violation("decision order", f"request {later.id!r} comes after a later booking")

    def stops(self, stops: Sequence[Stop], decisions: Sequence[Decision]) -> Violations:
        routes: dict[str, list[Stop]] = defaultdict(list)
        visits: dict[str | None, list[Stop]] = defaultdict(list)
        for stop in stops:
            if unknown := self._unknown_name(stop):
                yield unknown
            else:
                routes[stop.vehicle].append(stop)
                visits[stop.request].append(stop)
        for vehicle in self._vehicles.values():
            yield from self._driving(vehicle, routes[vehicle.id])
            yield from self._loads(vehicle, routes[vehicle.id])
            yield from self._end_of_shift(vehicle, routes[vehicle.id])
            yield from self._breaks(vehicle, routes[vehicle.id])
        accepted = {decision.request for decision in decisions if decision.accepted}
        for request in self._requests.values():
            if request.id in accepted and request.id in self._withdrawals:
                yield from self._withdrawal(request, visits[request.id])
            elif request.id in accepted:
                yield from self._promise(request, visits[request.id])
            elif visits[request.id]:
                yield Violation("not accepted", f"request {request.id!r} is served but was not accepted")

    def _describe(self, stop: Stop) -> str:
        rider = "" if stop.request is None else f" of {stop.request!r}"
        return f"vehicle {stop.vehicle!r}, {stop.kind}{rider} at {self._time(stop.service_start)}"

    def _unknown_name(self, stop: Stop) -> Violation | None:
        if stop.vehicle not in self._vehicles:
            rule, name = "unknown vehicle", stop.vehicle
        elif stop.place not in self._places:
            rule, name = "unknown place", stop.place
        elif stop.kind not in STOP_KINDS:
            rule, name = "unknown kind", stop.kind
        elif stop.request not in (self._requests if stop.kind in ("pickup", "dropoff") else [None]):
            rule, name = "unknown request", stop.request or ""
        else:
            return None
        return Violation(rule, f"{self._describe(stop)}: {name!r} does not belong here")

    def _driving(self, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
        place, free = vehicle.start, vehicle.shift_start
        for stop in route:
            if stop.departed_at < free:
                rule = "shift" if stop is route[0] else "overlap"
                yield Violation(rule, f"{self._describe(stop)}: leaves before it is free, at {self._time(free)}")
            needed, taken = self._network.seconds(place, stop.place), stop.service_start - stop.departed_at
            if needed is None:
                yield Violation("travel time", f"{self._describe(stop)}: there is no way from {place!r}")
            elif taken != needed:
                rule = "travel time" if taken < needed else "just in time"
                yield Violation(rule, f"{self._describe(stop)}: takes {taken} s for a drive of {needed} s")
            if stop.service_end < stop.service_start:
                yield Violation("service time", f"{self._describe(stop)}: ends before it starts")
            place, free = stop.place, stop.service_end

    def _loads(self, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
        boarded: dict[str, int] = {}
        for position, stop in enumerate(route):
            if stop.request is not None and stop.kind == "pickup":
                boarded[stop.request] = position
            elif stop.request is not None and stop.request in boarded:
                within, most = position - boarded.pop(stop.request) - 1, self._requests[stop.request].max_stops
                if most is not None and within > most:
                    yield Violation(
                        "stops in a ride", f"{self._describe(stop)}: after {within} stops, not at most {most}"
                    )
            on_board = [self._requests[name] for name in boarded]
            people, wheelchairs = sum(one.passengers for one in on_board), sum(one.wheelchairs for one in on_board)
            if stop.load != people:
                yield Violation("load", f"{self._describe(stop)}: states {stop.load} on board, not {people}")
            if stop.kind == "break" and on_board:
                yield Violation("break", f"{self._describe(stop)}: the vehicle is not empty")
            for rule, used, limit in (
                ("seats", people - wheelchairs, vehicle.seats),
                ("wheelchair places", wheelchairs, vehicle.wheelchairs),
                ("weight", sum(one.weight for one in on_board), vehicle.max_weight),
                ("parties", sum(not one.parcel for one in on_board), vehicle.max_parties),
            ):
                if limit is not None and used > limit:
                    yield Violation(rule, f"{self._describe(stop)}: {used} on board, with room for {limit}")

    def _breaks(self, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
        """A vehicle that leaves early owes only the breaks that had to begin before it finished."""
        owed_until = math.inf
        if vehicle.id in self._leaves:
            owed_until = max(self._leaves[vehicle.id], route[-1].service_end if route else -math.inf)
        taken = [stop for stop in route if stop.kind == "break"]
        for pause in vehicle.breaks:  # the first to close takes the first stop that suits it
            wanted = (pause.place or vehicle.start, pause.duration_s)
            suitable = (stop for stop in taken if (stop.place, stop.service_end - stop.service_start) == wanted)
            if stop := next((one for one in suitable if pause.earliest <= one.service_start <= pause.latest), None):
                taken.remove(stop)
            elif pause.latest < owed_until:
                yield Violation("break", f"vehicle {vehicle.id!r} misses its break from {self._time(pause.earliest)}")
        yield from (Violation("break", f"{self._describe(stop)}: is none of its breaks") for stop in taken)

    def _withdrawal(self, request: Request, visits: Sequence[Stop]) -> Violations:
        """A cancellation comes too late once the pickup is over. A no-show is never carried."""
        event, name = self._withdrawals[request.id], f"request {request.id!r}"
        due_by = math.inf if request.latest_pickup is None else request.latest_pickup + request.service_s
        if visits:
            yield from self._promise(request, visits)
            if event.event == "no_show" or visits[0].service_end >= (event.at or 0):
                yield Violation("withdrawn", f"{name} is carried in spite of its {event.event}")
        elif event.event == "cancel" and due_by < (event.at or 0):
            yield Violation("served once", f"{name} was due to be picked up before it was cancelled")

    def _end_of_shift(self, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
        name = f"vehicle {vehicle.id!r}"
        if route and route[-1].service_end > vehicle.shift_end:
            yield Violation("shift", f"{name} finishes at {self._time(route[-1].service_end)}, after its shift")
        duration = route[-1].service_end - route[0].departed_at if route else 0
        if vehicle.max_route_s is not None and duration > vehicle.max_route_s:
            yield Violation("route duration", f"{name} is out for {duration} s, over its {vehicle.max_route_s} s")
        if any(stop.kind == "end" for stop in route[:-1]):
            yield Violation("end place", f"{name} drives on after its end")
        last_place = route[-1].place if route else vehicle.start
        if vehicle.end not in (None, last_place):
            yield Violation("end place", f"{name} finishes at {last_place!r}, not at {vehicle.end!r}")

    def _promise(self, request: Request, visits: Sequence[Stop]) -> Violations:
        name = f"request {request.id!r}"
        if sorted(stop.kind for stop in visits) != ["dropoff", "pickup"]:
            found = ", ".join(stop.kind for stop in visits) or "no stops"
            yield Violation("served once", f"{name} was accepted, but has {found}")
            return
        pickup, dropoff = visits if visits[0].kind == "pickup" else visits[::-1]
        if pickup.vehicle != dropoff.vehicle:
            yield Violation("one vehicle", f"{name} boards {pickup.vehicle!r} and leaves {dropoff.vehicle!r}")
        elif visits[0] is dropoff:
            yield Violation("pickup first", f"{name} is set down before it is picked up")
        if pickup.departed_at < max(booking_time(request), self._decided_at[request.id]):
            yield Violation("foresight", f"{self._describe(pickup)}: left for it before it was accepted")
        if request.assigned_to not in (None, pickup.vehicle):
            yield Violation("assigned vehicle", f"{name} is for {request.assigned_to!r}, but boards {pickup.vehicle!r}")
        if booking_time(request) > self._leaves.get(pickup.vehicle, booking_time(request)):
            yield Violation("left service", f"{self._describe(pickup)}: booked after the vehicle left service")
        for stop, place, opens, closes in (
            (pickup, request.origin, request.earliest_pickup, request.latest_pickup),
            (dropoff, request.destination, request.earliest_dropoff, request.latest_dropoff),
        ):
            if stop.place != place:
                yield Violation("place", f"{self._describe(stop)}: is at {stop.place!r}, not at {place!r}")
            if opens is not None and stop.service_start < opens:
                yield Violation("window", f"{self._describe(stop)}: {opens - stop.service_start} s early")
            if closes is not None and stop.service_start > closes:
                yield Violation("window", f"{self._describe(stop)}: {stop.service_start - closes} s late")
            if (taken := stop.service_end - stop.service_start) != request.service_s:
                yield Violation("service time", f"{self._describe(stop)}: {taken} s, not {request.service_s} s")
        ride = dropoff.service_start - pickup.service_end
        if request.max_ride_s is not None and ride > request.max_ride_s:
            yield Violation("ride limit", f"{name} rides {ride} s, over its limit of {request.max_ride_s} s")


def _money(
    scenario: Scenario, accounts: Accounts, summary: Mapping[str, Any], payments: Sequence[Payment] | None
) -> Violations:
    objective, due = scenario.objective, accounts.payments()
    # After a cancellation a share may be above the budget, and the driver bears the difference.
    if isinstance(objective, SharedCost) and not any(event.event in REQUEST_EVENTS for event in scenario.events):
        for trip, payment in zip(accounts.trips, due, strict=True):
            if trip.share > payment.price and not _close(trip.share, payment.price):
                yield Violation(
                    "budget", f"request {payment.request!r} costs {trip.share:g}, over its {payment.price:g}"
                )
    if payments is not None:
        stated, expected = ({payment.request: payment for payment in listed} for listed in (payments, due))
        for name in expected | stated:
            if name not in stated or name not in expected or not all(map(_close, stated[name][1:], expected[name][1:])):
                yield Violation("payment", f"request {name!r} does not pay what its ride comes to")
    if summary.get("objective") is None:
        return
    value, bound = accounts.value(), summary.get("bound")
    if not _close(summary["objective"], value):
        yield Violation("summary", f"objective is given as {summary['objective']!r}, but the stops make it {value:g}")
    if isinstance(bound, int | float) and not _close(bound, value) and (bound > value) == (objective == "distance"):
        yield Violation("summary", f"the plan's {value:g} is better than its bound of {bound:g}")
    served = {trip.request.id for trip in accounts.trips}
    for request in scenario.requests if "bound" in summary else ():
        if request.id not in served and (objective == "distance" or request.assigned_to):
            yield Violation("served once", f"request {request.id!r} must be served, but is not")


def _close(stated: object, value: float) -> bool:
    return isinstance(stated, int | float) and math.isclose(stated, value, rel_tol=1e-8, abs_tol=2e-6)


def _summary(decisions: Sequence[Decision], summary: Mapping[str, Any]) -> Violations:
    counts = Counter(decision.status for decision in decisions)
    expected: dict[str, float] = {
        "requests": len(decisions),
        **{status: counts[status] for status in STATUSES},
    }
    expected["rejection_rate"] = 1 - counts["accepted"] / len(decisions) if decisions else 0
    for key, value in expected.items():
        stated = summary.get(key)
        if not _close(stated, value):
            yield Violation("summary", f"{key} is given as {stated!r}, but the decisions make it {value:g}")
