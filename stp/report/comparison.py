"""Sets runs side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from stp.errors import InputError
from stp.formats.run import DECISION_COLUMNS, PROMISE_COLUMNS, STOP_COLUMNS, Conditions, read_conditions, read_json
from stp.formats.table import Row, read_optional_table
from stp.report.page import render
from stp.report.wording import DASH, figure_groups, minutes, without

_KEY_FIGURES = {
    "rejection_rate": ("Requests rejected", "{:.1%}".format),
    "wait_s": ("Mean wait", minutes),
    "riders_per_vehicle_hour": ("Riders per vehicle-hour", "{:.2f}".format),
    "on_time_rate": ("Picked up on time", "{:.1%}".format),
    "pooled_rate": ("Rides pooled", "{:.1%}".format),
    "cost_per_trip": ("Cost per trip", "{:,.2f}".format),
}
_OTHER_DECISION_COLUMNS = (*DECISION_COLUMNS[1:], "shift_s", *PROMISE_COLUMNS)
_NOT_SETTINGS = ("format", "assumptions", "traffic", "gtfs")


class Compared(NamedTuple):
    name: str
    folder: Path
    summary: Mapping[str, Any]  # with None for each undefined figure
    settings: Mapping[str, Any]
    figures: dict[str, list[tuple[str, str]]]
    assumptions: list[str]
    conditions: Conditions | None  # a run of an earlier release has none


def read_runs(folders: Sequence[Path]) -> list[Compared]:
    """Reads the runs in these folders. Each is called by as much of its path as tells it from the others."""
    paths = [folder.resolve().parts for folder in folders]
    shared = next((at for at, parts in enumerate(zip(*paths, strict=False)) if len(set(parts)) > 1), len(paths[0]) - 1)
    return [_read(folder, "/".join(parts[shared:] or parts[-1:])) for folder, parts in zip(folders, paths, strict=True)]


def _read(folder: Path, name: str) -> Compared:
    if not (folder / "summary.json").exists() and (folder / "run").is_dir():  # as `stp import --simulate` leaves it
        folder /= "run"
    if (summary := read_json(folder / "summary.json")) is None:
        raise InputError(f"{folder}: there is no summary.json, so it is not the folder of a run")
    settings = read_json(folder / "settings.json") or {}
    conditions = read_conditions(folder)
    undefined = conditions.undefined if conditions else []
    try:
        for key, (_, word) in _KEY_FIGURES.items():
            word(summary.get(key) or 0)
        assumptions = conditions.assumptions if conditions else list(map(str, settings.get("assumptions", [])))
        figures = figure_groups(summary, undefined, with_punctuality="on_time_rate" in summary)
        return Compared(name, folder, without(summary, undefined), settings, figures, assumptions, conditions)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder / 'summary.json'}: not the summary of a run ({error!r})") from None


def key_figures(runs: Sequence[Compared]) -> dict[str, list[tuple[str, float]]]:
    """Returns each key figure that some run has, with every run's value in words and as a share of the largest."""
    figures = {}
    for key, (label, word) in _KEY_FIGURES.items():
        values = [run.summary.get(key) for run in runs]
        if any(key in run.summary for run in runs):
            largest = max(value or 0 for value in values) or 1
            figures[label] = [(DASH, 0) if value is None else (word(value), value / largest) for value in values]
    return figures


def demand_warning(runs: Sequence[Compared]) -> str:
    """Returns a warning if the runs were not on the same requests, and otherwise an empty text."""
    if len({run.summary["requests"] for run in runs}) > 1:
        return "These runs had different numbers of requests, so compare their shares and not their counts."
    digests = [run.conditions.trips for run in runs if run.conditions]
    if len(set(digests)) > 1 or (len(digests) < len(runs) and _tables_differ(runs)):
        return "These runs had different requests, so a difference between them may come from the demand alone."
    return ""


def _tables_differ(runs: Sequence[Compared]) -> bool:
    """Tells whether the runs' tables show other requests: by their ids, or by where a ride that several served ends."""
    all_ids, destinations = set(), dict[str, str]()
    for run in runs:
        decisions = read_optional_table(run.folder / "decisions.csv", DECISION_COLUMNS[:1], _OTHER_DECISION_COLUMNS)
        if decisions.columns:
            all_ids.add(frozenset(decisions.cells("request")))
        stops = read_optional_table(run.folder / "stops.csv", STOP_COLUMNS)
        for request, place in filter(None, stops.convert(_destination)):
            if destinations.setdefault(request, place) != place:
                return True
    return len(all_ids) > 1


def _destination(stop: Row) -> tuple[str, str] | None:
    return (stop.text("request"), stop.text("place")) if stop.text("kind") == "dropoff" else None


def comparison_page(runs: Sequence[Compared], warning: str) -> str:
    groups: dict[str, dict[str, list[str]]] = {"Settings that differ": _differences(runs)}
    for position, run in enumerate(runs):
        for heading, figures in run.figures.items():
            for label, value in figures:
                groups.setdefault(heading, {}).setdefault(label, [DASH] * len(runs))[position] = value
    shared = [line for line in runs[0].assumptions if all(line in run.assumptions for run in runs)]
    return render(
        "comparison.html",
        runs=runs,
        bars=key_figures(runs),
        groups=groups,
        shared=shared,
        used=_used(runs),
        warning=warning,
    )


def _used(runs: Sequence[Compared]) -> dict[str, dict[str, list[str]]]:
    """Returns, for each topic, the phrases that say what was run, each with the runs that it is true of."""
    known = [(run.name, run.conditions.used) for run in runs if run.conditions]
    topics: dict[str, dict[str, list[str]]] = {topic: {} for _, used in known for topic in used}
    for topic, phrases in topics.items():
        for name, used in known:
            phrases.setdefault(used.get(topic, "none"), []).append(name)
    return topics


def _differences(runs: Sequence[Compared]) -> dict[str, list[str]]:
    names = dict.fromkeys(name for run in runs for name in run.settings if name not in _NOT_SETTINGS)
    values = {
        name: [DASH if run.settings.get(name) is None else str(run.settings[name]) for run in runs] for name in names
    }
    commands = [position for position, run in enumerate(runs) if run.settings]  # a run from Python has no settings
    return {name: given for name, given in values.items() if len({given[position] for position in commands}) > 1}
