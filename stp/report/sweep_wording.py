"""Puts a sweep's tables into words, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_POLICY_AND_STRATEGY = ("dod", "adv", "u", "strategy")
_SOURCES = ("scenario", "demand", "digest")
_COLUMNS = {  # heading, scale, decimals
    "rejection_rate": ("Rejected, %", 100, 1),
    "hindsight_rejection_rate": ("With hindsight at least, %", 100, 1),
    "not_found_rate": ("Unproved, %", 100, 1),
    "on_time_rate": ("On time, %", 100, 1),
    "occupancy": ("Riders per leg", 1, 2),
    "excess_ride": ("Excess ride, %", 100, 1),
    "wait_s": ("Wait, min", 1 / 60, 1),
    "cost_per_trip": ("Cost per trip", 1, 2),
}
_RESAMPLE = "To draw days from its trips, use --demand resampled."


class Answer(NamedTuple):
    """Holds the answer of `smallest_fleet` as a sentence, with the size of that fleet if there is one."""

    sentence: str
    vehicles: int | None


class Worded(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    labels: int  # how many of the columns name a setting; the others are figures


def fleet_answer(vehicles: int | None, target: float, on_time: float | None) -> Answer:
    aim = f"rejections within {target:.1%}" + ("" if on_time is None else f" and {on_time:.1%} on time")
    if vehicles is None:
        return Answer(f"No fleet of these vehicles keeps {aim}, not even one for each request.", None)
    return Answer(f"The smallest fleet that keeps {aim}: {vehicles:,}", vehicles)


def value_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return value if isinstance(value, str) else "–" if pd.isna(value) else f"{value:.10g}"


def setting_text(values: Mapping[Any, Any]) -> str:
    """Returns the values of some axes as a phrase, such as "adv 20, exact"."""
    return ", ".join(value if axis == "strategy" else f"{axis} {value_text(value)}" for axis, value in values.items())


def axes_of(table: pd.DataFrame) -> list[str]:
    """Returns the columns that make up a setting. In a table of means or differences, they come first."""
    return list(table.columns[: list(table.columns).index("axis" if "against" in table else "days")])


def varying_axes(table: pd.DataFrame) -> list[str]:
    return [axis for axis in axes_of(table) if table[axis].nunique(dropna=False) > 1]


def best_first(means: pd.DataFrame) -> pd.DataFrame:
    """Orders the settings by their rejections, and those with as many by their waits."""
    return means.sort_values([name for name in ("rejection_rate", "wait_s") if name in means], kind="stable")


def shows_punctuality(table: pd.DataFrame) -> bool:
    return "on_time_rate" in table and ("noise" in table or bool(table["on_time_rate"].lt(1).any()))


def worded(table: pd.DataFrame, *, with_policy: bool = True) -> Worded:
    """Returns a table of means or differences as text, with the axes that vary and, if asked, always the policy's."""
    varying = varying_axes(table)
    shown = varying + list(_POLICY_AND_STRATEGY if with_policy else () if varying else ["strategy"])
    axes, is_paired = [axis for axis in axes_of(table) if axis in shown], "against" in table
    if is_paired:
        axes = [axis for axis in axes_of(table) if axis in axes or axis in set(table["axis"])]
    figures = {name: style for name, style in _COLUMNS.items() if name in table}
    if not shows_punctuality(table):
        figures.pop("on_time_rate", None)

    def cells(row: Any) -> Iterator[str]:
        yield from (value_text(row[axis]) for axis in axes)
        if is_paired:
            also = f", {row['also']}" if isinstance(row.get("also"), str) else ""
            yield f"{row['axis']} {value_text(row['against'])}{also}"
        yield f"{row['days']:,}"
        yield from (figure_text(row, name, is_signed=is_paired) for name in figures)

    labels = [*axes, *["Less"] * is_paired]
    header = [*labels, "Days", *(heading for heading, _, _ in figures.values())]
    return Worded(header, [list(cells(row)) for row in table.to_dict("records")], len(labels))


def figure_text(row: Mapping[Any, Any], name: str, is_signed: bool = False) -> str:
    """Returns a mean, with its interval if the days differ in it, or a dash if no day has that figure."""
    _, scale, decimals = _COLUMNS[name]
    if pd.isna(row[name]):
        return "–"
    mean, width = f"{scale * row[name]:{'+' * is_signed}z.{decimals}f}", scale * row[f"{name}_ci"]
    if not width > 1e-9:
        return mean
    return f"{mean} ± {max(width, 10**-decimals):.{decimals}f}"


def has_intervals(means: pd.DataFrame) -> bool:
    return bool(means["days"].gt(1).any())


def days_text(means: pd.DataFrame) -> str:
    """Returns a sentence on the number of settings and of the days that each was run on."""
    fewest, most = int(means["days"].min()), int(means["days"].max())
    days = f"{fewest:,} to {most:,} days" if fewest < most else f"{most:,} days" if most > 1 else "one day"
    if len(means) == 1:
        return f"One setting, on {days}."
    is_same = fewest == most > 1 and not set(_SOURCES) & set(axes_of(means))
    return f"{len(means):,} settings, each on {'the same ' * is_same}{days}."


def cautions(means: pd.DataFrame) -> Iterator[str]:
    """Yields what a reader must know about the days in order not to be misled by the figures."""
    sources = means.reindex(columns=["demand", "days", "log_days"])
    for demand, part in sources.groupby("demand", sort=False, dropna=False):
        yield from _cautions_on_days(str(demand), part)
    if set(_SOURCES) & set(axes_of(means)):
        yield "These settings come from sweeps with different days or code, so a difference may be due to that alone."
    if "accepted" in means and (empty := int(means["accepted"].eq(0).sum())):
        who = "No setting served anybody" if empty == len(means) else f"{empty:,} of the settings served nobody"
        yield f"{who}, so the figures about rides have a dash. Check the shifts, the notice and the time windows."


def _cautions_on_days(demand: str, part: pd.DataFrame) -> Iterator[str]:
    most, log_days = int(part["days"].max()), part["log_days"].max()
    if demand == "own" and most == 1:
        yield f"The scenario's own trips count as one day, so there are no intervals. {_RESAMPLE}"
    elif demand == "own":
        yield (
            "Every day has the scenario's own trips, and differs only in their booking times or in travel noise. "
            f"The intervals leave out how demand varies, and a setting with one day has none. {_RESAMPLE}"
        )
    elif demand == "resampled" and most == log_days:
        yield f"These are all {most:,} days of the log, so more seeds add no day."
    elif demand == "resampled" and pd.notna(log_days):
        yield f"These are {most:,} of the log's {log_days:,.0f} days, each taken whole, from quiet ones to busy ones."
    elif demand == "resampled":
        yield (
            "Each day is drawn from the log's single bookings, with replacement. The intervals leave out how the "
            "number of requests varies, and cannot show how typical the log is."
        )
    if demand != "own" and part["days"].min() == 1:
        yield "A setting that met only one day, or the same day with every seed, has no interval."
