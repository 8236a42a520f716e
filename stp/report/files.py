"""Makes those of a run's files that say what was run and show it."""

from collections.abc import Mapping
from typing import Any

from stp.formats.run import json_text
from stp.report.record import RunRecord
from stp.report.sheets import sheets_page


def record_files(
    record: RunRecord, settings: Mapping[str, Any] | None, report: bool, caption: str, tiles: str | None
) -> dict[str, str | None]:
    """Returns the files by name, with None for each that an earlier run may have left and this one lacks.

    Only a command has `settings` and a `caption`.
    """
    files: dict[str, str | None] = dict.fromkeys(["report.html", "sheets.html", "settings.json"])
    if settings is not None:
        files["settings.json"] = json_text(settings)
    if report:
        from stp.report.run import run_page  # noqa: PLC0415 (it loads Shapely)

        files["report.html"] = run_page(record.scenario, record.run, record.strategy, caption, tiles)
        files["sheets.html"] = sheets_page(record.scenario, record.run)
    return files
