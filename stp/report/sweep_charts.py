"""Draws the charts of a sweep from its means, with their panels side by side or, for a phone, in one column."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from pandas.api.types import infer_dtype

from stp.report.sweep_wording import has_intervals, setting_text, shows_punctuality, value_text, varying_axes

_AXIS_TITLES = {
    "dod": "Share of spontaneous requests (dod)",
    "adv": "Notice (adv), minutes",
    "u": "Window (u), minutes",
    "vehicles": "Vehicles",
    "seats": "Seats",
    "noise": "Variation of a leg's time (noise)",
    "on_time": "Share asked to be on time",
    "strategy": "Strategy",
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS, _GRID = "osD^v", "#e3e7eb"
_MOST_PANELS, _MOST_TICKS = 9, 9
_PHONE_INCHES = 4.0  # at which text of 10 points has 12 pixels on a screen of 390
_WAYS = ("all window", "half and half", "all notice")


class _Scale(NamedTuple):
    title: str
    factor: float
    most: float = math.inf
    shows_zero: bool = True


_FIGURES = {
    "rejection_rate": _Scale("Rejected, %", 100, 100),
    "on_time_rate": _Scale("Picked up on time, %", 100, 100, shows_zero=False),
    "occupancy": _Scale("Riders per leg", 1),
    "excess_ride": _Scale("Excess ride time, %", 100),
}
_REJECTED = _FIGURES["rejection_rate"]

Panels = list[tuple[str, pd.DataFrame]]


class Chart(NamedTuple):
    name: str
    title: str
    note: str
    panels: Panels
    draw: Callable[[Axes, pd.DataFrame], None]
    scale: _Scale | None  # of the vertical axis, if the panels share one

    def figure(self, for_phone: bool) -> Figure:
        columns = 1 if for_phone else 2 if len(self.panels) == 4 else min(len(self.panels), 3)
        rows = math.ceil(len(self.panels) / columns)
        width = _PHONE_INCHES if for_phone else 7.0 if columns == 1 else 9.6
        figure = Figure(figsize=(width, 0.5 + 2.7 * rows), layout=ConstrainedLayoutEngine(h_pad=0.1))
        plots: list[Axes] = []
        for title, part in self.panels:
            shared = plots[0] if plots and self.scale else None
            plot = figure.add_subplot(rows, columns, len(plots) + 1, sharey=shared, axisbelow=True)
            plot.set_title(fill(title, 36), fontsize=10, fontweight="bold")
            plot.spines[["top", "right"]].set_visible(False)
            self.draw(plot, part)
            plots.append(plot)
        if self.scale:
            _limit(plots, self.scale)
        keys = {name: key for plot in plots for key, name in zip(*plot.get_legend_handles_labels(), strict=True)}
        if keys:
            across = max(int(11 * width // (max(map(len, keys)) + 7)), 1)
            figure.legend(keys.values(), keys, loc="outside upper center", ncols=across, frameon=False)
            figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(keys) / across))
        return figure


def charts(means: pd.DataFrame) -> Iterator[Chart]:
    is_named = {axis: not _is_numeric(means[axis]) for axis in varying_axes(means)}
    axes = sorted(is_named, key=is_named.__getitem__) or ["strategy"]
    across, line = axes[0], "strategy" if "strategy" in axes[1:] else next(iter(axes[1:]), None)
    panels, left_out = _best_panels(_split(means, axes, [across, line]))
    bars = "Bars are 95% intervals of the mean." * has_intervals(means)
    for name, scale in _FIGURES.items():
        if name in means and means[name].notna().any() and (name != "on_time_rate" or shows_punctuality(means)):
            draw = partial(_lines, everything=means, across=across, line=line, figure=name)
            yield Chart(name, scale.title.partition(",")[0], f"{bars} {left_out}", panels, draw, scale)
    if "rejection_rate" in means:
        yield from _policy_charts(means, axes)


def _policy_charts(means: pd.DataFrame, axes: Sequence[str]) -> Iterator[Chart]:
    by_policy = [panel for panel in _split(means, axes, ["dod", "adv", "u"]) if len(panel[1]) > 1]
    if by_policy and "edod" in means and means["edod"].nunique() > 2:
        panels, left_out = _best_panels(by_policy)
        draw = partial(_against_edod, notices=_texts(means["adv"]))
        note = f"Each point is the mean of one policy. {left_out}"
        yield Chart("edod", "Rejections against edod", note, panels, draw, _REJECTED)
    by_both = [
        (title, part.dropna(subset=["adv", "u"]))
        for title, part in _split(means, axes, ["adv", "u"])
        if part[["adv", "u"]].nunique().min() > 1 and part["dod"].ne(0).all()
    ]
    if by_both:
        panels, left_out = _best_panels(by_both)
        draw = partial(_heat_map, darkest=100 * max(part["rejection_rate"].max() for _, part in panels) or 1)
        yield Chart(
            "adv_u", "Rejections by notice and window", f"In percent of all requests. {left_out}", panels, draw, None
        )
    if composed := [(title, part) for title, part in by_both if _reaction_times(part)]:
        panels, left_out = _best_panels(composed)
        note = f"The same reaction time, made up in three ways. {left_out}"
        yield Chart("reaction_time", "Notice or window?", note, panels, _reaction_bars, _REJECTED)


def _split(means: pd.DataFrame, axes: Sequence[str], within: Sequence[str | None]) -> Panels:
    """Returns a titled panel for each combination of the axes that a panel does not show `within` itself."""
    if not (outer := [axis for axis in axes if axis not in within]):
        return [("", means)]
    groups = means.groupby(outer, sort=False, dropna=False)
    return [(setting_text(dict(zip(outer, values, strict=True))), part) for values, part in groups]


def _best_panels(panels: Panels) -> tuple[Panels, str]:
    """Returns as many panels as a chart has room for, and a note if others are left out."""
    if len(panels) <= _MOST_PANELS:
        return panels, ""
    fewest = [part.get("rejection_rate", pd.Series([0])).min() for _, part in panels]
    kept = sorted(np.argsort(fewest, kind="stable")[:_MOST_PANELS])
    return [panels[at] for at in kept], f"These {len(kept)} of {len(panels):,} panels have the fewest rejections."


def _is_numeric(values: "pd.Series[Any]") -> bool:
    return bool(values.notna().all()) and infer_dtype(values) in ("integer", "floating", "mixed-integer-float")


def _texts(values: "pd.Series[Any]") -> list[str]:
    return list(dict.fromkeys(map(value_text, values)))


def _style(position: int) -> dict[str, Any]:
    return {"color": _COLOURS[position % len(_COLOURS)], "marker": _MARKERS[position % len(_MARKERS)], "markersize": 5}


def _limit(plots: Sequence[Axes], scale: _Scale) -> None:
    """Keeps the vertical axis within the values that are possible, however far an interval reaches."""
    low, high = plots[0].get_ylim()
    high = min(max(1.05 * high, 1), scale.most)
    plots[0].set_ylim(0 if scale.shows_zero else max(min(low, high - 1), 0), high)
    for plot in plots:
        plot.set_ylabel(scale.title)
        plot.grid(axis="y", color=_GRID)
        plot.ticklabel_format(axis="y", useOffset=False)


def _lines(
    plot: Axes, part: pd.DataFrame, everything: pd.DataFrame, across: str, line: str | None, figure: str
) -> None:
    factor, is_numeric = _FIGURES[figure].factor, _is_numeric(everything[across])
    names, lines = _texts(everything[across]), [""] if line is None else _texts(everything[line])
    for position, text in enumerate(lines):
        rows = part if line is None else part[part[line].map(value_text) == text]
        if rows.empty:
            continue
        rows = rows.sort_values(across) if is_numeric else rows
        beside = 0.5 * (position - (len(lines) - 1) / 2) / len(lines)  # so that the bars of one name do not overlap
        x = rows[across].astype(float) if is_numeric else rows[across].map(value_text).map(names.index) + beside
        label = "" if line is None else setting_text({line: text})
        mean, width = factor * rows[figure], factor * rows[f"{figure}_ci"]
        widths = width.fillna(0) if width.notna().any() else None
        style: dict[str, Any] = _style(position) | {"linestyle": "-" if is_numeric else "", "capsize": 3}
        plot.errorbar(x, mean, widths, label=label, **style).lines[0].set_clip_on(False)
    if figure == "rejection_rate" and "hindsight_rejection_rate" in part and is_numeric:
        bound = factor * part.groupby(across)["hindsight_rejection_rate"].min()
        plot.plot(bound.index, bound, color="black", linestyle=":", label="hindsight bound")
    if not is_numeric:
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(names)) > 24 else {}
        plot.set_xticks(range(len(names)), [fill(name, 24) for name in names], **slanted)
        plot.set_xlim(-0.5, len(names) - 0.5)
    elif len(ticks := np.unique(part[across].astype(float))) == 1 or np.diff(ticks).min() * 16 >= np.ptp(ticks):
        plot.set_xticks(ticks, list(map(value_text, ticks)))
    plot.set_xlabel(_AXIS_TITLES.get(across, across))


def _against_edod(plot: Axes, part: pd.DataFrame, notices: Sequence[str]) -> None:
    for position, notice in enumerate(notices):
        rows = part[part["adv"].map(value_text) == notice]
        label = f"adv {notice}" * (len(notices) > 1)
        plot.plot(rows["edod"], 100 * rows["rejection_rate"], ls="", clip_on=False, label=label, **_style(position))
    plot.locator_params(axis="x", nbins=4)
    plot.set_xlabel("Effective degree of dynamism (edod)")


def _heat_map(plot: Axes, part: pd.DataFrame, darkest: float) -> None:
    percent = 100 * part.pivot_table("rejection_rate", "u", "adv")
    plot.imshow(percent, cmap="OrRd", vmin=0, vmax=darkest, origin="lower", aspect="auto")
    decimals = int(len(percent.columns) <= 6)
    for row, column in np.argwhere(percent.notna().to_numpy()) if max(percent.shape) <= 12 else ():
        value = percent.to_numpy()[row, column]
        ink = "white" if value > 0.6 * darkest else "black"
        plot.text(column, row, f"{value:.{decimals}f}", ha="center", va="center", color=ink)
    for axis, values in ((plot.xaxis, percent.columns), (plot.yaxis, percent.index)):
        step = math.ceil(len(values) / _MOST_TICKS)
        axis.set_ticks(range(0, len(values), step), list(map(value_text, values[::step])))
    plot.set(xlabel=_AXIS_TITLES["adv"], ylabel=_AXIS_TITLES["u"])


def _reaction_times(part: pd.DataFrame) -> dict[float, list[float]]:
    """Returns the rejections in percent for each reaction time adv + u that was tried in all three ways."""
    percent = dict(zip(zip(part["adv"], part["u"], strict=True), 100 * part["rejection_rate"], strict=True))
    ways = {time: [(0, time), (time / 2, time / 2), (time, 0)] for time in sorted(set(part["u"]) - {0})}
    return {time: [percent[way] for way in three] for time, three in ways.items() if percent.keys() >= set(three)}


def _reaction_bars(plot: Axes, part: pd.DataFrame) -> None:
    by_time = _reaction_times(part)
    for position, (way, heights) in enumerate(zip(_WAYS, zip(*by_time.values(), strict=True), strict=True)):
        x = np.arange(len(by_time)) + 0.28 * (position - 1)
        bars = plot.bar(x, heights, 0.26, color=_COLOURS[position], label=way)
        plot.bar_label(bars, fmt="%.1f" if len(by_time) <= 2 else "%.0f")
    plot.set_xticks(range(len(by_time)), list(map(value_text, by_time)))
    plot.set_xlabel("Reaction time adv + u, minutes")
