"""Makes those of a run's files that say what was run and show it."""

from collections.abc import Mapping
from typing import Any

from stp.formats.run import CONDITIONS_FILE, Conditions, conditions_text, json_text
from stp.options import SCENARIO_DEFAULTS, Options
from stp.report.assumptions import assumptions_as_run
from stp.report.conditions import conditions_of, trips_digest
from stp.report.record import RunRecord
from stp.report.wording import undefined_keys


def record_files(
    record: RunRecord, settings: Mapping[str, Any] | None, report: bool, caption: str, tiles: str | None
) -> dict[str, str | None]:
    """Returns the files by name, with None for each that an earlier run may have left and this one lacks.

    Only a command has `settings` and a `caption`.
    """
    used = conditions_of(record)
    conditions = Conditions(
        used, assumptions_as_run(record, used), _undefined(record), trips_digest(record.scenario.requests)
    )
    files: dict[str, str | None] = dict.fromkeys(["report.html", "sheets.html", "settings.json"])
    files[CONDITIONS_FILE] = conditions_text(conditions)
    if settings is not None:
        files["settings.json"] = json_text(_as_run(settings, record, conditions))
    if report:
        from stp.report.run import run_page  # noqa: PLC0415 (these load Shapely)
        from stp.report.sheets import sheets_page  # noqa: PLC0415
        from stp.report.traces import Traces  # noqa: PLC0415

        traces = Traces(record)
        files["report.html"] = run_page(record, conditions, traces, caption, tiles)
        files["sheets.html"] = sheets_page(record, traces)
    return files


def _undefined(record: RunRecord) -> list[str]:
    """Returns the summary's keys that are means over nothing. It knows of more than the summary alone can show."""
    rode = [record.requests[stop.request] for stop in record.run.stops if stop.kind == "dropoff" and stop.request]
    keys = undefined_keys(record.summary)
    for key, has_wheelchair in (("wait_s_wheelchair", True), ("wait_s_others", False)):
        if key in record.summary and not any(bool(request.wheelchairs) == has_wheelchair for request in rode):
            keys.add(key)
    return sorted(keys)


def _as_run(settings: Mapping[str, Any], record: RunRecord, conditions: Conditions) -> dict[str, Any]:
    """Returns a command's settings with the options that the scenario supplied, and with assumptions that held."""
    options = record.options or Options()
    supplied = {
        name: value for name in SCENARIO_DEFAULTS if (value := getattr(options, name)) != getattr(Options, name)
    }
    return {**settings, **supplied} | ({"assumptions": conditions.assumptions} if "assumptions" in settings else {})
