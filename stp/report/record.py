"""Defines the record of a run, from which all of its pages are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stp.formats.run import Run
from stp.model import Request, Scenario, Stop, Vehicle
from stp.model.scenario import as_changed
from stp.model.vehicle import shifts_by_id
from stp.options import Options


@dataclass(frozen=True)
class RunRecord:
    """Holds what a run was given and what it did.

    The `scenario` is the one that ran, with every override. `options` are the engine's, or None for a static problem,
    whose `strategy` is the method that solved it. `stop_shifts` gives, for each of the run's stops, the position of its
    shift in `shifts`.
    """

    scenario: Scenario
    run: Run
    strategy: str
    options: Options | None
    shifts: Sequence[Vehicle]
    stop_shifts: Sequence[int]
    offers_within_s: int = 0
    deadline_s: float | None = None

    @property
    def summary(self) -> Mapping[str, Any]:
        assert self.run.summary is not None
        return self.run.summary

    @cached_property
    def requests(self) -> dict[str, Request]:
        """Returns the requests by id, as they stood after the accepted amendments."""
        return {request.id: request for request in as_changed(self.scenario, self.run.changes).requests}

    @cached_property
    def routes(self) -> list[tuple[Vehicle, list[Stop]]]:
        """Returns each shift with its stops, by vehicle and then by time."""
        stops: dict[int, list[Stop]] = {id(shift): [] for shift in self.shifts}
        for position, stop in zip(self.stop_shifts, self.run.stops, strict=True):
            stops[id(self.shifts[position])].append(stop)
        return [(shift, stops[id(shift)]) for own in shifts_by_id(self.shifts).values() for shift in own]
