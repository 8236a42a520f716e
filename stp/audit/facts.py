"""What the parts of the audit share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stp.model import Decision, Scenario, Stop
from stp.model.event import WITHDRAWALS
from stp.model.request import shifted
from stp.model.scenario import changes_of, driving_of


@dataclass(frozen=True)
class Violation:
    """A broken rule: its short name, and what happened."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


Violations = Iterator[Violation]


class Facts:
    """The scenario with its requests as they were last agreed."""

    def __init__(self, scenario: Scenario, decisions: Sequence[Decision], changes: Sequence[Decision]) -> None:
        self.scenario, self.network, self.driving = scenario, scenario.network, driving_of(scenario)
        amended = {
            one.request for one, event in zip(changes, changes_of(scenario), strict=False) if one and event.request
        }
        shifts = {one.request: one.shift_s for one in decisions if one.shift_s and one.request not in amended}
        self.requests = {one.id: shifted(one, shifts[one.id]) if one.id in shifts else one for one in scenario.requests}
        self.vehicle_ids = {vehicle.id for vehicle in scenario.vehicles}
        self.decisions = {decision.request: decision for decision in decisions}
        self.promises = self.decisions | {decision.request: decision for decision in changes if decision.accepted}
        self.withdrawals = {event.id: event for event in scenario.events if event.event in WITHDRAWALS}
        self.joins, self.leaves = (
            {event.id: event.at or 0 for event in scenario.events if event.event == kind} for kind in ("join", "leave")
        )
        self.has_lost_rides = bool(self.withdrawals or changes)
        self.time = scenario.clock.spell

    def describe(self, stop: Stop) -> str:
        rider = "" if stop.request is None else f" of {stop.request!r}"
        return f"vehicle {stop.vehicle!r}, {stop.kind}{rider} at {self.time(stop.service_start)}"

    def arrival(self, leaves: int, seconds: int) -> int:
        return leaves + seconds if self.driving.traffic is None else self.driving.traffic.arrival(leaves, seconds)
