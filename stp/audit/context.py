"""Holds what the parts of the audit share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stp.errors import LARGEST
from stp.model import Decision, Scenario, Stop
from stp.model.event import DISRUPTIONS, WITHDRAWALS
from stp.model.replan import STRANDED
from stp.model.request import moved_by
from stp.model.scenario import changes_of, driving_of
from stp.model.travel_noise import TravelNoise


@dataclass(frozen=True)
class Violation:
    """Records a broken rule by its short name, with a message that says what happened."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


Violations = Iterator[Violation]


class RunContext:
    """Holds what the checks know of a run: its scenario, events and decisions, and each request as last agreed."""

    def __init__(
        self, scenario: Scenario, decisions: Sequence[Decision], changes: Sequence[Decision], summary: Mapping[str, Any]
    ) -> None:
        self.scenario, self.network, self.driving = scenario, scenario.network, driving_of(scenario)
        amended = {
            one.request for one, event in zip(changes, changes_of(scenario), strict=False) if one and event.request
        }
        offsets = {one.request: one.shift_s for one in decisions if one.shift_s and one.request not in amended}
        self.requests = {
            one.id: moved_by(one, offsets[one.id]) if one.id in offsets else one for one in scenario.requests
        }
        self.vehicle_ids = {vehicle.id for vehicle in scenario.vehicles}
        self.decisions = {decision.request: decision for decision in decisions}
        self.promises = self.decisions | {decision.request: decision for decision in changes if decision.accepted}
        self.withdrawals = {event.id: event for event in scenario.events if event.event in WITHDRAWALS}
        self.joins, self.leaves = (
            {event.id: event.at or 0 for event in scenario.events if event.event == kind} for kind in ("join", "leave")
        )
        self.breakdowns = {event.id: event.at or 0 for event in scenario.events if event.event == "breakdown"}
        self.delays: dict[str, list[int]] = defaultdict(list)
        for event in scenario.events:
            self.delays[event.id] += [] if event.seconds is None else [event.seconds]
        self.observed_until: Mapping[str, int] = summary.get("observed_until", {})
        may_strand = self.breakdowns or self.observed_until
        self.stranded = {one.request for one in decisions if one.reason == STRANDED and may_strand}
        self.travel_noise = TravelNoise(summary["noise"], summary["noise_seed"]) if summary.get("noise") else None
        self.diverts = bool((summary or scenario.defaults).get("divert"))
        self.keeps_slack = not summary and bool(scenario.defaults.get("noise") or scenario.defaults.get("on_time"))
        self.keeps_slack |= "on_time" in summary
        first_disruption = min(
            (event.at or 0 for event in scenario.events if event.event in DISRUPTIONS), default=math.inf
        )
        self.disrupted_from = (
            -math.inf if self.travel_noise or self.observed_until else first_disruption
        )  # from then on, lateness is counted and no violation
        self.is_disrupted = self.disrupted_from < math.inf
        self.has_lost_rides = bool(self.withdrawals or changes or self.is_disrupted or self.diverts)
        self.time = scenario.clock.spell

    def is_fact(self, stop: Stop) -> bool:
        """Says whether the vehicle left for the stop before it was last observed, so that no plan answers for that."""
        return stop.departed_at <= self.observed_until.get(stop.vehicle, -math.inf)

    def describe(self, stop: Stop) -> str:
        rider = "" if stop.request is None else f" of {stop.request!r}"
        return f"vehicle {stop.vehicle!r}, {stop.kind}{rider} at {self.time(stop.service_start)}"

    def arrival(self, leaves: int, seconds: int) -> int:
        return leaves + seconds if self.driving.traffic is None else self.driving.traffic.arrival(leaves, seconds)

    def leeway(self, vehicle_id: str) -> tuple[int, int]:
        """Returns the seconds by which the vehicle's reported delays can have shortened or lengthened anything.

        The first number is at most 0, and the second at least 0. A vehicle that was observed may have taken any time.
        """
        if vehicle_id in self.observed_until:
            return -LARGEST, LARGEST
        delays = self.delays.get(vehicle_id, ())
        return sum(min(seconds, 0) for seconds in delays), sum(max(seconds, 0) for seconds in delays)
