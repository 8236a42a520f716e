"""Makes the report of a sweep, and words its tables for the terminal too."""

import base64
import io
from collections.abc import Iterator
from typing import Any

import pandas as pd

from stp.report.page import render

_AXES = ("dod", "adv", "u", "strategy", "vehicles", "seats", "noise", "on_time")
_FIGURES = ("rejection_rate", "occupancy", "excess_ride", "on_time_rate", "edod", "adv_u", "reaction_time")
_COLUMNS = {  # heading, scale, decimals
    "rejection_rate": ("Rejected, %", 100, 1),
    "hindsight_rejection_rate": ("With hindsight at least, %", 100, 1),
    "not_found_rate": ("Unproved, %", 100, 1),
    "on_time_rate": ("On time, %", 100, 1),
    "occupancy": ("Riders per leg", 1, 2),
    "excess_ride": ("Excess ride, %", 100, 1),
    "wait_s": ("Wait, min", 1 / 60, 1),
}


def worded(table: pd.DataFrame) -> tuple[list[str], list[list[str]], int]:
    """Returns the header and the rows of a table of means or differences, and how many of its columns are labels."""
    axes = [axis for axis in _AXES if axis in _AXES[:4] or (axis in table and table[axis].nunique(dropna=False) > 1)]
    is_paired = "against" in table
    figures = {name: style for name, style in _COLUMNS.items() if name in table}
    if "on_time_rate" in figures and "noise" not in table and (table["on_time_rate"].fillna(1) == 1).all():
        del figures["on_time_rate"]

    def setting(value: Any) -> str:
        return value if isinstance(value, str) else "–" if pd.isna(value) else f"{value:g}"

    def cells(row: Any) -> Iterator[str]:
        yield from (setting(row[axis]) for axis in axes)
        if is_paired:
            yield f"{row['axis']} {setting(row['against'])}"
        yield f"{row['days']:,}"
        for name, (_, scale, decimals) in figures.items():
            width = "" if pd.isna(row[f"{name}_ci"]) else f" ± {scale * row[f'{name}_ci']:.{decimals}f}"
            yield f"{scale * row[name]:{'+' * is_paired}.{decimals}f}{width}"

    labels = [*axes, *["Less"] * is_paired]
    header = [*labels, "Days", *(heading for heading, _, _ in figures.values())]
    return header, [list(cells(row)) for row in table.to_dict("records")], len(labels)


def stale_files() -> list[str]:
    """Returns the names of the files that an earlier sweep in the same folder may have left."""
    return ["report.html", *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "svg"))]


def sweep_files(
    name: str, means: pd.DataFrame, differences: pd.DataFrame, failures: pd.DataFrame
) -> dict[str, str | bytes]:
    from matplotlib import rc_context  # noqa: PLC0415

    from stp.report.figures import draw_all  # noqa: PLC0415 (it loads Matplotlib)

    files: dict[str, str | bytes] = {}
    shown = []
    for drawn in draw_all(means):
        png, svg = io.BytesIO(), io.BytesIO()
        drawn.figure.savefig(png, format="png", dpi=120)
        with rc_context({"svg.hashsalt": "stp"}):
            drawn.figure.savefig(svg, format="svg", metadata={"Date": None})
        files |= {f"{drawn.name}.png": png.getvalue(), f"{drawn.name}.svg": svg.getvalue()}
        shown.append((drawn, base64.b64encode(svg.getvalue()).decode(), round(100 * drawn.figure.get_figwidth())))
    files["report.html"] = render(
        "sweep.html",
        name=name,
        settings=len(means),
        days=int(means["days"].max()),
        figures=shown,
        means=worded(means),
        differences=worded(differences) if len(differences) else None,
        failures=failures.to_dict("records"),
    )
    return files
