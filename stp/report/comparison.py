"""Sets runs side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from stp.errors import InputError
from stp.formats.run import read_json
from stp.report.page import render
from stp.report.wording import figure_groups, minutes

_KEY_FIGURES = {
    "rejection_rate": ("Requests rejected", "{:.1%}".format),
    "wait_s": ("Mean wait", minutes),
    "riders_per_vehicle_hour": ("Riders per vehicle-hour", "{:.2f}".format),
    "on_time_rate": ("Picked up on time", "{:.1%}".format),
    "pooled_rate": ("Rides pooled", "{:.1%}".format),
    "cost_per_trip": ("Cost per trip", "{:,.2f}".format),
}
_NOT_SETTINGS = ("format", "assumptions", "traffic", "gtfs")


class Compared(NamedTuple):
    name: str
    summary: Mapping[str, Any]
    settings: Mapping[str, Any]
    figures: dict[str, list[tuple[str, str]]]
    assumptions: list[str]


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
    try:
        for key, (_, word) in _KEY_FIGURES.items():
            word(summary.get(key) or 0)
        return Compared(
            name, summary, settings, figure_groups(summary), list(map(str, settings.get("assumptions", [])))
        )
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder / 'summary.json'}: not the summary of a run ({error!r})") from None


def key_figures(runs: Sequence[Compared]) -> dict[str, list[tuple[str, float]]]:
    """Returns each key figure that some run has, with every run's value in words and as a share of the largest."""
    figures = {}
    for key, (label, word) in _KEY_FIGURES.items():
        values = [run.summary.get(key) for run in runs]
        if known := [value for value in values if value is not None]:
            figures[label] = [
                ("–", 0) if value is None else (word(value), value / (max(known) or 1)) for value in values
            ]
    return figures


def comparison_page(runs: Sequence[Compared]) -> str:
    groups: dict[str, dict[str, list[str]]] = {"Settings that differ": _differences(runs)}
    for position, run in enumerate(runs):
        for heading, figures in run.figures.items():
            for label, value in figures:
                groups.setdefault(heading, {}).setdefault(label, ["–"] * len(runs))[position] = value
    shared = [line for line in runs[0].assumptions if all(line in run.assumptions for run in runs)]
    has_same_demand = len({run.summary["requests"] for run in runs}) == 1
    return render(
        "comparison.html",
        runs=runs,
        bars=key_figures(runs),
        groups=groups,
        shared=shared,
        has_same_demand=has_same_demand,
    )


def _differences(runs: Sequence[Compared]) -> dict[str, list[str]]:
    names = dict.fromkeys(name for run in runs for name in run.settings if name not in _NOT_SETTINGS)
    values = {
        name: ["–" if run.settings.get(name) is None else str(run.settings[name]) for run in runs] for name in names
    }
    return {name: given for name, given in values.items() if len(set(given)) > 1}
