"""Defines the result of a finished run."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stp.audit import Violation, audit
from stp.audit.proofs import audit_proofs
from stp.engine.entries import Entries
from stp.engine.ledger import LedgerEntry, decision_of
from stp.errors import path
from stp.fleet import Fleet
from stp.fleet.record import StopTable
from stp.formats.geojson import routes_geojson
from stp.formats.output import write_files
from stp.formats.proofs import PROOFS, proof_name, proof_names
from stp.formats.run import DECISION_COLUMNS, PROMISE_COLUMNS, Run, run_files
from stp.model import STOP_KINDS, Decision, Scenario, Stop
from stp.model.accounts import Accounts, Payment
from stp.model.scenario import as_changed
from stp.options import Options
from stp.proofs.proof import Proof, text_of
from stp.report.files import record_files
from stp.report.record import RunRecord
from stp.study.statistics import Summary, money, summarise
from stp.travel.road_atlas import RoadAtlas

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """Holds the record of a run. Its tables have the columns of the files, with times in seconds."""

    def __init__(
        self,
        scenario: Scenario,
        strategy: str,
        entries: Entries | Sequence[LedgerEntry],
        fleet: Fleet,
        figures: Mapping[str, Any],
        offsets: Mapping[int, int] | None = None,
        changes: Sequence[Decision] = (),
        proofs: Mapping[str, Proof] | None = None,
        *,
        options: Options | None = None,
        offers_within_s: int = 0,
        deadline_s: float | None = None,
        stops: StopTable | None = None,
    ) -> None:
        """Takes the scenario as it ran, and the engine's own `options`. Without them, the run is a static problem's.

        `stops` takes the place of the fleet's record.
        """
        self.scenario = scenario
        self.strategy = strategy
        self._options, self._offers_within_s, self._deadline_s = options, offers_within_s, deadline_s
        self._entries = entries if isinstance(entries, Entries) else Entries(dict(enumerate(entries)))
        self._figures, self._offsets = figures, offsets
        self._changes, self._atlas = changes, fleet.atlas
        self._proofs = None if proofs is None else {proof_name(name): text_of(proofs[name]) for name in proofs}
        self._vehicles, self._vehicle_ids = fleet.roster.vehicles, fleet.roster.ids
        self._table = fleet.record() if stops is None else stops

    def __repr__(self) -> str:
        accepted, total = self.summary["accepted"], self.summary["requests"]
        return f"<Result of {self.strategy}: {accepted:,} of {total:,} requests accepted>"

    @cached_property
    def summary(self) -> Summary:
        summary = summarise(self.scenario, self._atlas, self._vehicles, self._entries, self._table, self._changes)
        if self._offsets is not None:
            summary["accepted_offers"] = len(self._offsets)
            summary["rejection_rate_as_asked"] = summary["rejection_rate"] + len(self._offsets) / max(
                len(self._entries), 1
            )
        if self.scenario.objective != "served" or "bound" in self._figures:
            summary |= money(self.scenario, self._accounts)
        return summary | dict(self._figures)

    @cached_property
    def decisions(self) -> "pd.DataFrame":
        import pandas as pd  # noqa: PLC0415

        entries = self._entries
        values = (
            np.array([request.id for request in entries.requests], object),
            entries.decided_at,
            *map(entries.texts, ("status", "reason", "method")),
            np.array([*self._vehicle_ids, None], object)[entries.vehicles],  # NONE counts from the back
            entries.ms,
        )
        columns: dict[str, Any] = dict(zip(DECISION_COLUMNS, values, strict=True))
        if self._offsets is not None:
            columns["shift_s"] = np.array([decision.shift_s for decision in self._decisions], np.int64)
        for name in PROMISE_COLUMNS if "promise_s" in self._figures else ():
            columns[name] = pd.array([getattr(decision, name) for decision in self._decisions], "Int64")
        return pd.DataFrame(columns, copy=False)

    @cached_property
    def stops(self) -> "pd.DataFrame":
        import pandas as pd  # noqa: PLC0415

        names = {
            "vehicle": self._vehicle_ids,
            "kind": STOP_KINDS,
            "request": [*(request.id for request in self._entries.requests), None],
            "place": self._atlas.names,
        }
        columns = {name: column.copy() for name, column in self._table._asdict().items()}
        return pd.DataFrame(
            columns | {name: np.fromiter(names[name], object, len(names[name]))[columns[name]] for name in names},
            copy=False,
        )

    @cached_property
    def payments(self) -> "pd.DataFrame":
        """Returns what each rider pays. The table is empty unless the objective is profit or shared_cost."""
        import pandas as pd  # noqa: PLC0415

        return pd.DataFrame(self._run.payments or [], columns=list(Payment._fields))

    def audit(self) -> list[Violation]:
        """Checks the run against the scenario's rules, independently of the engine. The list is empty if all hold."""
        violations, run = audit(self.scenario, *self._run), self._run
        if violations or not self._proofs:
            return violations
        proofs = {name: json.loads(text) for name, text in self._proofs.items()}
        return audit_proofs(self.scenario, run.decisions, run.stops, run.summary, run.changes, proofs).violations

    def save(
        self, folder: str | PathLike[str], *, report: bool = True, geojson: bool = False, tiles: str | None = None
    ) -> None:
        """Writes the run's files. On roads, routes.geojson is always among them.

        `tiles` is the URL of map tiles that the report may fetch, with {z}, {x} and {y}.
        """
        self._write(path(folder, "folder"), self._files(report, geojson, tiles=tiles))

    def _write(self, folder: Path, files: Mapping[str, str | None]) -> None:
        """Writes these files together with the proofs, and removes the proofs of an earlier run."""
        stale = proof_names(folder)
        proofs = dict.fromkeys(stale) | (self._proofs or {})
        write_files(folder, {**files, **{f"{PROOFS}/{name}": text for name, text in proofs.items()}})
        with suppress(OSError):  # the name may be taken, or the folder may hold files of the user's own
            if self._proofs is not None:
                (folder / PROOFS).mkdir(exist_ok=True)
            elif stale:
                (folder / PROOFS).rmdir()

    def _files(
        self,
        report: bool,
        geojson: bool,
        caption: str = "",
        tiles: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> dict[str, str | None]:
        files = run_files(self._run, self.scenario.clock, self._offsets is not None)
        has_geojson = geojson or (isinstance(self._atlas, RoadAtlas) and self._atlas.is_geographic)
        files["routes.geojson"] = routes_geojson(self.scenario, self._stops) if has_geojson else None
        return files | record_files(self._record, settings, report, caption, tiles)

    @cached_property
    def _record(self) -> RunRecord:
        return RunRecord(
            self.scenario,
            self._run,
            self.strategy,
            self._options,
            shifts=self._vehicles,
            stop_shifts=self._table.vehicle.tolist(),
            offers_within_s=self._offers_within_s,
            deadline_s=self._deadline_s,
        )

    @cached_property
    def _run(self) -> Run:
        has_payments = str(self.scenario.objective) in ("profit", "shared_cost")
        return Run(
            self._decisions,
            self._stops,
            self.summary,
            self._accounts.payments() if has_payments else None,
            self._changes,
        )

    @cached_property
    def _decisions(self) -> list[Decision]:
        offsets = self._offsets or {}
        return [
            decision_of(entry, self._vehicle_ids, offsets.get(number, 0)) for number, entry in enumerate(self._entries)
        ]

    @cached_property
    def _stops(self) -> list[Stop]:
        request_ids = [request.id for request in self._entries.requests]
        return self._table.named(self._atlas, self._vehicle_ids, request_ids)

    @cached_property
    def _accounts(self) -> Accounts:
        return Accounts(as_changed(self.scenario, self._changes), self._stops)


def figures_of(options: Options, slowest_batch_ms: float | None) -> dict[str, Any]:
    """Returns the part of a summary that only the engine knows. The time is None if it has no batches."""
    figures = {"batch_ms_max": slowest_batch_ms, "promise_s": options.promise_s, "divert": options.divert or None}
    return {name: value for name, value in figures.items() if value is not None}


def save_with_settings(
    result: Result,
    folder: Path,
    settings: Mapping[str, Any],
    report: bool,
    geojson: bool,
    caption: str = "",
    tiles: str | None = None,
) -> None:
    """Writes the files that `Result.save` does, with a command's caption and its settings.json."""
    files = result._files(report, geojson, caption, tiles, settings)  # noqa: SLF001
    result._write(folder, files)  # noqa: SLF001
