"""A finished run."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stp.audit import Violation, audit
from stp.formats.output import write_files
from stp.formats.run import DECISION_COLUMNS, Run, run_files
from stp.kernel.fleet import Fleet, named_stops
from stp.model import STOP_KINDS, Decision, Request, Scenario, Stop
from stp.study.statistics import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd

_NUMERIC = {"decided_at": np.int64, "decision_ms": np.float64}


class Result:
    """The record of a run. Its tables have the columns of the files, with times in seconds."""

    def __init__(
        self,
        scenario: Scenario,
        strategy: str,
        requests: Sequence[Request],
        decisions: Sequence[Decision],
        fleet: Fleet,
    ) -> None:
        self.scenario = scenario
        self.strategy = strategy
        self._requests = requests
        self._decisions = decisions
        self._rows = fleet.rows()

    def __repr__(self) -> str:
        accepted, total = self.summary["accepted"], self.summary["requests"]
        return f"<Result of {self.strategy}: {accepted:,} of {total:,} requests accepted>"

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.scenario, self._requests, self._decisions, self._rows)

    @cached_property
    def decisions(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {
            name: np.array(list(map(attrgetter(name), self._decisions)), _NUMERIC.get(name, object))
            for name in DECISION_COLUMNS
        }
        return pd.DataFrame(columns, copy=False)

    @cached_property
    def stops(self) -> "pd.DataFrame":
        import pandas as pd

        names = {
            "vehicle": [vehicle.id for vehicle in self.scenario.vehicles],
            "kind": STOP_KINDS,
            "request": [*(request.id for request in self._requests), None],  # NONE counts from the back
            "place": self.scenario.network.places,
        }
        columns = {name: self._rows[name].astype(np.int64) for name in self._rows.dtype.names or ()}
        return pd.DataFrame(
            columns | {name: np.array(names[name], object)[columns[name]] for name in names}, copy=False
        )

    def audit(self) -> list[Violation]:
        """Checks the run against the scenario's rules, independently of the engine. Empty if all hold."""
        return audit(self.scenario, self._decisions, self._stops(), self.summary)

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Writes decisions.csv, stops.csv, summary.json and report.html."""
        write_files(Path(folder), self._files(report))

    def _files(self, report: bool, caption: str = "") -> dict[str, str | None]:
        run, page = Run(self._decisions, self._stops(), self.summary), None
        if report:
            from stp.report.run import run_page

            page = run_page(self.scenario, run, self.strategy, caption)
        return {**run_files(run, self.scenario.clock), "report.html": page, "settings.json": None}

    def _stops(self) -> list[Stop]:
        vehicle_ids = [vehicle.id for vehicle in self.scenario.vehicles]
        request_ids = [request.id for request in self._requests]
        return named_stops(self._rows, self.scenario.network, vehicle_ids, request_ids)
