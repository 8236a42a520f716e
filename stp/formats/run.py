"""The files of a run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from stp.errors import InputError
from stp.formats.scenario_writer import records_text
from stp.formats.table import Row, read_table, refuse
from stp.formats.text import read_text
from stp.formats.times import TimeReader
from stp.model import Clock, Decision, Status, Stop

DECISION_COLUMNS = ("request", "decided_at", "status", "reason", "method", "vehicle", "decision_ms")
STOP_COLUMNS = tuple(field.name for field in fields(Stop))


class Run(NamedTuple):
    decisions: Sequence[Decision]
    stops: Sequence[Stop]
    summary: Mapping[str, Any] | None


def run_files(run: Run, clock: Clock) -> dict[str, str]:
    decisions = [replace(decision, decision_ms=round(decision.decision_ms, 4)) for decision in run.decisions]
    return {
        "decisions.csv": records_text(decisions, DECISION_COLUMNS, clock),
        "stops.csv": records_text(run.stops, STOP_COLUMNS, clock),
        "summary.json": json_text(run.summary),
    }


def json_text(value: object) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def read_json(path: Path) -> dict[str, Any] | None:
    """The object in a file, or None if there is no file."""
    if not path.exists():
        return None
    try:
        value = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path}: expected a JSON object")
    return value


def read_run(folder: Path, clock: Clock) -> Run:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such run folder")
    decided = read_table(folder / "decisions.csv", DECISION_COLUMNS[:3], DECISION_COLUMNS[3:])
    driven = read_table(folder / "stops.csv", STOP_COLUMNS)
    times = TimeReader([clock.spell(0)], clock.zone, clock.day_first)

    def decision(row: Row) -> Decision:
        status = cast(Status, row.text("status"))  # the audit judges it
        vehicle = row.optional(row.text, "vehicle")
        return Decision(row.text("request"), row.time("decided_at", times), status, vehicle=vehicle)

    def stop(row: Row) -> Stop:
        return Stop(
            row.text("vehicle"),
            row.text("kind"),
            row.optional(row.text, "request"),
            row.text("place"),
            row.time("departed_at", times),
            row.time("service_start", times),
            row.time("service_end", times),
            row.whole("load"),
        )

    run = Run(decided.convert(decision), driven.convert(stop), read_json(folder / "summary.json"))
    refuse(decided.bad_rows + driven.bad_rows)
    return run
