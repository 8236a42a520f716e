"""Reads and writes the files of a run."""

import json
from collections.abc import Container, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from stp.errors import InputError
from stp.formats.output import csv_text
from stp.formats.scenario_writer import records_text
from stp.formats.table import Row, read_optional_table, read_table, refuse
from stp.formats.text import read_text
from stp.formats.times import TimeReader
from stp.model import Clock, Decision, Status, Stop
from stp.model.accounts import Payment
from stp.travel import Place

DECISION_COLUMNS = ("request", "decided_at", "status", "reason", "method", "vehicle", "decision_ms")
PROMISE_COLUMNS = ("promised_from", "promised_until")
STOP_COLUMNS = tuple(field.name for field in fields(Stop))
CONDITIONS_FILE = "conditions.json"
_CONDITIONS_FORMAT = 1


class Run(NamedTuple):
    decisions: Sequence[Decision]
    stops: Sequence[Stop]
    summary: Mapping[str, Any] | None
    payments: Sequence[Payment] | None = None
    changes: Sequence[Decision] = ()  # on the events amend and assign


class Conditions(NamedTuple):
    """Holds what a run used, for pages to state."""

    used: dict[str, str]  # a phrase for each topic
    assumptions: list[str]  # the scenario's, as far as they held
    undefined: list[str]  # the summary's keys that are means over nothing
    trips: str  # a digest, which is the same for runs on the same trips


def conditions_text(conditions: Conditions) -> str:
    return json_text({"format": _CONDITIONS_FORMAT, **conditions._asdict()})


def read_conditions(folder: Path) -> Conditions | None:
    """Returns a run's conditions, or None if it has no such file."""
    path = folder / CONDITIONS_FILE
    if (given := read_json(path)) is None:
        return None
    if given.get("format") != _CONDITIONS_FORMAT:
        raise InputError(f"{path}: expected format {_CONDITIONS_FORMAT}, not {given.get('format')!r}")
    kinds = {"used": (dict, "an object of texts"), "trips": (str, "a text")}
    for key in Conditions._fields:
        value, (kind, expected) = given.get(key), kinds.get(key, (list, "a list of texts"))
        texts: Any = value.values() if isinstance(value, dict) else value
        if not isinstance(value, kind) or not all(isinstance(text, str) for text in texts):
            raise InputError(f"{path}: {key} must be {expected}")
    return Conditions(*(given[key] for key in Conditions._fields))


def run_files(run: Run, clock: Clock, with_offers: bool) -> dict[str, str | None]:
    promises = PROMISE_COLUMNS if "promise_s" in (run.summary or {}) else ()
    decisions, changes = (
        [replace(decision, decision_ms=round(decision.decision_ms, 4)) for decision in listed]
        for listed in (run.decisions, run.changes)
    )
    return {
        "decisions.csv": records_text(decisions, DECISION_COLUMNS + ("shift_s",) * with_offers + promises, clock),
        "changes.csv": records_text(changes, DECISION_COLUMNS + promises, clock) if changes else None,
        "stops.csv": records_text(run.stops, STOP_COLUMNS, clock),
        "summary.json": json_text(run.summary),
        "payments.csv": None if run.payments is None else csv_text(Payment._fields, map(_rounded, run.payments)),
    }


def _rounded(payment: Payment) -> list[object]:
    return [payment.request, *(f"{round(amount, 6) + 0.0:.6f}" for amount in payment[1:])]


def json_text(value: object) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def read_json(path: Path) -> dict[str, Any] | None:
    """Returns the JSON object in a file, or None if there is no file."""
    if not path.exists():
        return None
    try:
        value = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path}: expected a JSON object")
    return value


def read_run(folder: Path, clock: Clock, places: Container[Place] = ()) -> Run:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such run folder")
    columns = DECISION_COLUMNS[:3], (*DECISION_COLUMNS[3:], "shift_s", *PROMISE_COLUMNS)
    decided, changed = (
        read_table(folder / "decisions.csv", *columns),
        read_optional_table(folder / "changes.csv", *columns),
    )
    driven = read_table(folder / "stops.csv", STOP_COLUMNS)
    paid = read_optional_table(folder / "payments.csv", Payment._fields)
    cells = [*decided.cells("decided_at"), *driven.cells("departed_at")] if clock.spelling != "ticks" else []
    times = TimeReader([clock.spell(0), *cells], clock.zone, clock.day_first)
    times.clock = clock if clock.spelling == "ticks" else times.clock

    def payment(row: Row) -> Payment:
        return Payment(row.text("request"), *map(row.number, Payment._fields[1:]))

    def decision(row: Row) -> Decision:
        status = cast(Status, row.text("status"))  # the audit judges it
        method, vehicle = row.optional(row.text, "method") or "", row.optional(row.text, "vehicle")
        reason, shift = row.optional(row.text, "reason") or "", row.optional(row.whole, "shift_s") or 0
        opens, closes = (row.time(column, times) if row.has(column) else None for column in PROMISE_COLUMNS)
        told = Decision(row.text("request"), row.time("decided_at", times), status, reason, method, vehicle)
        return replace(told, shift_s=shift, promised_from=opens, promised_until=closes)

    def stop(row: Row) -> Stop:
        return Stop(
            row.text("vehicle"),
            row.text("kind"),
            row.optional(row.text, "request"),
            row.place("place", places),
            row.time("departed_at", times),
            row.time("service_start", times),
            row.time("service_end", times),
            row.whole("load"),
        )

    run = Run(
        decided.convert(decision),
        driven.convert(stop),
        read_json(folder / "summary.json"),
        paid.convert(payment) if paid.columns else None,
        changed.convert(decision),
    )
    refuse(decided.bad_rows + driven.bad_rows + paid.bad_rows + changed.bad_rows)
    return run
