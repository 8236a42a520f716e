"""Draws the figures of a sweep from its table of means."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

AXIS_LABELS = {
    "dod": "Share of spontaneous requests (dod)",
    "adv": "Notice (adv), minutes",
    "u": "Window (u), minutes",
    "vehicles": "Vehicles",
    "seats": "Seats",
    "noise": "Variation of a leg's time (noise)",
    "on_time": "Share asked to be on time",
    "strategy": "Strategy",
}
_METRICS = {
    "rejection_rate": ("Rejected, %", 100),
    "on_time_rate": ("Picked up on time, %", 100),
    "occupancy": ("Riders per leg", 1),
    "excess_ride": ("Excess ride time, %", 100),
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = "osD^v"
_MOST_PANELS = 9
_BANDS = "Bars are 95% intervals of the mean."


class Drawn(NamedTuple):
    name: str
    title: str
    note: str
    figure: Figure


Panels = list[tuple[str, pd.DataFrame]]


def varying(means: pd.DataFrame) -> list[str]:
    return [axis for axis in AXIS_LABELS if axis in means and means[axis].nunique() > 1]


def label(axis: str, value: Any) -> str:
    return value if isinstance(value, str) else f"{axis} {value:g}"


def draw_all(means: pd.DataFrame) -> Iterator[Drawn]:
    axes = varying(means) or ["strategy"]
    line = "strategy" if "strategy" in axes[1:] else next(iter(axes[1:]), None)
    panels = [(title, part) for title, part in _split(means, axes, [axes[0], line]) if part[axes[0]].nunique() > 1]
    for metric, (name, _) in _METRICS.items():
        if metric == "on_time_rate" and "noise" not in means:
            continue
        figure, plots, note = _canvas(panels or [("", means)])
        for plot, part in plots:
            _lines(plot, part, axes[0], line, metric)
        yield Drawn(metric, name.partition(",")[0], f"{_BANDS} {note}", figure)
    if means["edod"].nunique() > 2:
        yield _against_edod(means, axes)
    both = [(title, part) for title, part in _split(means, axes, ["adv", "u"]) if min(part[["adv", "u"]].nunique()) > 1]
    if both := [(title, part) for title, part in both if (part["dod"] != 0).all()]:
        yield _heat_map(both)
    if composed := [(title, part) for title, part in both if len(_compositions(part))]:
        yield _reaction_time(composed)


def _split(means: pd.DataFrame, axes: Sequence[str], within: Sequence[str | None]) -> Panels:
    others = [axis for axis in axes if axis not in within]
    if not others:
        return [("", means)]
    return [(", ".join(map(label, others, key)), part) for key, part in means.groupby(others, sort=False)]


def _canvas(panels: Panels, share: bool = True) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]], str]:
    shown = panels[:_MOST_PANELS]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(7.5 if columns == 1 else 10.5, 4.2 if rows == 1 else 3.3 * rows), layout="constrained")
    plots: list[tuple[Axes, pd.DataFrame]] = []
    for position, (title, part) in enumerate(shown):
        plot = figure.add_subplot(rows, columns, position + 1, sharey=plots[0][0] if plots and share else None)
        plot.set_title(title, fontsize=11)
        plot.spines[["top", "right"]].set_visible(False)
        plot.set_axisbelow(True)
        plots.append((plot, part))
    return figure, plots, f"These are the first {len(shown)} of {len(panels)} panels." * (len(shown) < len(panels))


def _style(position: int) -> dict[str, Any]:
    return {"color": _COLOURS[position % len(_COLOURS)], "marker": _MARKERS[position % len(_MARKERS)], "markersize": 5}


def _lines(plot: Axes, means: pd.DataFrame, across: str, line: str | None, metric: str) -> None:
    name, scale = _METRICS[metric]
    series = (
        [("", means)] if line is None else [(label(line, key), part) for key, part in means.groupby(line, sort=False)]
    )
    is_named = across == "strategy"
    for position, (title, part) in enumerate(series):
        part = part if is_named else part.sort_values(across)
        y, error = scale * part[metric], scale * part[f"{metric}_ci"].fillna(0)
        plot.errorbar(
            part[across], y, error, capsize=3, linestyle="" if is_named else "-", label=title, **_style(position)
        )
    if metric == "rejection_rate" and "hindsight_rejection_rate" in means and not is_named:
        least = means.groupby(across)["hindsight_rejection_rate"].min()
        plot.plot(least.index, scale * least, color="black", linestyle=":", label="hindsight bound")
    if means[across].nunique() <= 12:
        plot.set_xticks(means[across].unique())
    plot.margins(x=0.4 if is_named else 0.04)
    plot.set(xlabel=AXIS_LABELS[across], ylabel=name)
    plot.grid(axis="y", color="#e3e7eb")
    if any(plot.get_legend_handles_labels()[1]):
        plot.legend(frameon=False, fontsize=9)


def _against_edod(means: pd.DataFrame, axes: Sequence[str]) -> Drawn:
    figure, plots, note = _canvas(_split(means, axes, ["dod", "adv", "u"]))
    for plot, part in plots:
        for position, (adv, same) in enumerate(part.groupby("adv", dropna=False)):
            title = "" if pd.isna(adv) else label("adv", adv)
            plot.plot(same["edod"], 100 * same["rejection_rate"], linestyle="", label=title, **_style(position))
        plot.set(xlabel="Effective degree of dynamism (edod)", ylabel="Rejected, %")
        plot.grid(color="#e3e7eb")
        if part["adv"].nunique() > 1:
            plot.legend(frameon=False, fontsize=9)
    return Drawn("edod", "Rejections against edod", f"Each point is the mean of one policy. {note}", figure)


def _heat_map(panels: Panels) -> Drawn:
    figure, plots, note = _canvas(panels, share=False)
    top = 100 * max(part["rejection_rate"].max() for _, part in plots) or 1
    for plot, part in plots:
        table = 100 * part.pivot_table("rejection_rate", "u", "adv")
        plot.imshow(table, cmap="OrRd", vmin=0, vmax=top, origin="lower", aspect="auto")
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            colour = "white" if value > 0.6 * top else "black"
            plot.text(column, row, f"{value:.1f}" * bool(value >= 0), ha="center", va="center", color=colour)
        plot.set_xticks(range(len(table.columns)), [f"{adv:g}" for adv in table.columns])
        plot.set_yticks(range(len(table.index)), [f"{u:g}" for u in table.index])
        plot.set(xlabel=AXIS_LABELS["adv"], ylabel=AXIS_LABELS["u"])
    return Drawn("adv_u", "Rejections by notice and window", f"In percent of all requests. {note}", figure)


def _compositions(means: pd.DataFrame) -> pd.DataFrame:
    """Returns the rejections in percent for each reaction time adv + u that was tried in all three ways.

    Those are all as time window, half and half, and all as notice.
    """
    rate = 100 * means.set_index(["adv", "u"])["rejection_rate"]
    ways = {time: [(0, time), (time / 2, time / 2), (time, 0)] for time in sorted(set(means["u"]) - {0})}
    rows = {time: rate[keys].tolist() for time, keys in ways.items() if all(key in rate.index for key in keys)}
    return pd.DataFrame.from_dict(rows, "index", columns=["all window", "half and half", "all notice"])


def _reaction_time(panels: Panels) -> Drawn:
    figure, plots, note = _canvas(panels)
    for plot, part in plots:
        table = _compositions(part)
        for position, way in enumerate(table):
            across = np.arange(len(table)) + 0.28 * (position - 1)
            plot.bar_label(plot.bar(across, table[way], 0.26, color=_COLOURS[position], label=way), fmt="%.1f")
        plot.set_xticks(range(len(table)), [f"{time:g}" for time in table.index])
        plot.set(xlabel="Reaction time adv + u, minutes", ylabel="Rejected, %")
        plot.legend(frameon=False, fontsize=9)
    return Drawn("reaction_time", "Notice or window?", f"The same reaction time, made up in three ways. {note}", figure)
