"""Checks a finished run against its scenario. It shares no code with the kernel or the exact models."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from stp.model import STATUSES, STOP_KINDS, Decision, Request, Scenario, Stop, Vehicle
from stp.model.scenario import booking_time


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
) -> list[Violation]:
    auditor = _Auditor(scenario)
    found = [*auditor.decisions(decisions), *auditor.stops(stops, decisions)]
    return found if summary is None else [*found, *_summary(decisions, summary)]


class _Auditor:
    def __init__(self, scenario: Scenario) -> None:
        self._network = scenario.network
        self._places = set(scenario.network.places)
        self._requests = {request.id: request for request in scenario.requests}
        self._vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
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
            elif decision.decided_at != request.booked_at:
                booked, decided = self._time(booking_time(request)), self._time(decision.decided_at)
                yield Violation("decision time", f"{name} was booked at {booked} but decided at {decided}")
            if decision.status not in STATUSES:
                yield Violation("status", f"{name} has the unknown status {decision.status!r}")
            if decision.accepted and decision.vehicle not in self._vehicles:
                yield Violation("unknown vehicle", f"{name} was accepted for vehicle {decision.vehicle!r}")
        for earlier, later in pairwise(decisions):
            if later.decided_at < earlier.decided_at:
                yield Violation("decision order", f"request {later.request!r} comes after a later booking")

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
        accepted = {decision.request for decision in decisions if decision.accepted}
        for request in self._requests.values():
            if request.id in accepted:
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
        load = 0
        for stop in route:
            if stop.request is not None:
                load += self._requests[stop.request].passengers * (1 if stop.kind == "pickup" else -1)
            if stop.load != load:
                yield Violation("load", f"{self._describe(stop)}: states {stop.load} on board, not {load}")
            if load > vehicle.seats:
                yield Violation("seats", f"{self._describe(stop)}: {load} people in {vehicle.seats} seats")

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
        if pickup.departed_at < booking_time(request):
            yield Violation("foresight", f"{self._describe(pickup)}: left for it before it was booked")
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


def _summary(decisions: Sequence[Decision], summary: Mapping[str, Any]) -> Violations:
    counts = Counter(decision.status for decision in decisions)
    expected: dict[str, float] = {
        "requests": len(decisions),
        **{status: counts[status] for status in STATUSES},
    }
    expected["rejection_rate"] = 1 - counts["accepted"] / len(decisions) if decisions else 0
    for key, value in expected.items():
        stated = summary.get(key)
        if not (isinstance(stated, int | float) and abs(stated - value) < 1e-6):
            yield Violation("summary", f"{key} is given as {stated!r}, but the decisions make it {value:g}")
