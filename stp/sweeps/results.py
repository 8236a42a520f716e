"""Holds the rows of a sweep, and works out their means and their paired differences."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from stp.errors import instance, listed, path
from stp.formats.output import csv_text, write_files
from stp.report.sweep import stale_files, sweep_files
from stp.report.sweep_wording import Answer, setting_text
from stp.sweeps.columns import tidied, untimed

_COMPARED = ("rejection_rate", "occupancy", "excess_ride", "wait_s")
_PER_RIDE = (
    *("excess_ride", "wait_s", "wait_s_max", "on_time_rate", "late_s_p95", "overlong_rate", "pooled_rate"),
    *("occupancy", "occupancy_loaded", "cost_per_trip", "saving", "shared_rides", "wait_s_wheelchair", "wait_s_others"),
)


class Sweep:
    """Holds the results of a sweep.

    `runs` has a row for each setting and seed. `failures` has the settings, seed and `error` of each day that failed.
    `assumptions` stand at the top of the report.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        name: str = "Sweep",
        failures: pd.DataFrame | None = None,
        *,
        assumptions: Sequence[str] = (),
    ) -> None:
        self.runs, self._columns = tidied(instance(runs, pd.DataFrame, "runs"))
        self.name = name
        self.failures = pd.DataFrame() if failures is None else failures
        self.assumptions = listed(assumptions, "assumptions")

    def __repr__(self) -> str:
        return f"<Sweep {self.name!r}: {len(self.runs):,} days>"

    @cached_property
    def means(self) -> pd.DataFrame:
        """Returns a row of means for each setting. Each figure has a twin `_ci`, the half-width of its 95% interval.

        A day counts once, however many seeds gave it. A figure about rides leaves out the days on which nobody rode.
        """
        descriptions = self.runs[self._columns.descriptions].groupby(self._setting_numbers)
        is_one = self.runs[self._columns.descriptions].astype(str).groupby(self._setting_numbers).nunique() == 1
        intervals = _intervals(self._figures, self._setting_numbers, self._days)
        return pd.concat([self._settings, intervals, descriptions.first().where(is_one)], axis=1)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Returns the differences between settings, paired by seed.

        Each row is a setting less the one that has the first value on one `axis`, and is otherwise the same. Where
        joined sweeps have only a baseline with other options too, `also` names them.
        """
        pairs = pd.DataFrame(self._pairs(), columns=["setting", "baseline", "axis", "against", "also"])
        rows = pd.DataFrame({"number": self._setting_numbers, "seed": self.runs["seed"], "row": self.runs.index})
        own = pairs.reset_index(names="pair").merge(rows, left_on="setting", right_on="number")
        matched = own.merge(rows, left_on=["baseline", "seed"], right_on=["number", "seed"], suffixes=("", "_less"))
        these, those = matched["row"].to_numpy(), matched["row_less"].to_numpy()

        compared = [name for name in (*_COMPARED, *["on_time_rate"] * ("noise" in self.runs)) if name in self._figures]
        values, days = self._figures[compared].to_numpy(), self._days.to_numpy()
        gaps = pd.DataFrame(values[these] - values[those], columns=compared)
        both_days = pd.Series(days[these] * (days.max(initial=0) + 1) + days[those])
        intervals = _intervals(gaps, matched["pair"], both_days)
        pairs = pairs.loc[intervals.index].reset_index(drop=True)
        about = pairs[["axis", "against", *["also"] * bool(pairs["also"].notna().any())]]
        settings = self._settings.loc[pairs["setting"]].reset_index(drop=True)
        return pd.concat([settings, about, intervals.reset_index(drop=True)], axis=1)

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Writes runs.csv, means.csv, differences.csv, the figures as PNG and SVG, and report.html."""
        tables = {"runs": self.runs, "means": self.means, "differences": self.differences, "failures": self.failures}
        files: dict[str, str | bytes | None] = dict.fromkeys(stale_files())
        files |= {f"{name}.csv": _csv(table) if len(table.columns) else None for name, table in tables.items()}
        if report and len(self.runs):
            files |= sweep_files(self.name, tables, self.assumptions, self._answer())
        write_files(path(folder, "folder"), files)

    def _answer(self) -> Answer | None:
        """Returns what the report says first, if the sweep was run to answer one question."""
        return None

    @cached_property
    def _setting_numbers(self) -> "pd.Series[int]":
        return self.runs.groupby(self._columns.axes, sort=False, dropna=False).ngroup()

    @cached_property
    def _settings(self) -> pd.DataFrame:
        return self.runs.loc[~self._setting_numbers.duplicated(), self._columns.axes].reset_index(drop=True)

    @cached_property
    def _figures(self) -> pd.DataFrame:
        figures = self.runs[self._columns.figures].astype(float)
        if "accepted" in figures:
            withdrawn = figures.reindex(columns=["cancelled", "no_shows"]).sum(axis=1)
            figures.loc[figures["accepted"] <= withdrawn, [name for name in _PER_RIDE if name in figures]] = np.nan
        return figures

    @cached_property
    def _days(self) -> "pd.Series[int]":
        """Returns a number for each row's day, which is the same for the rows of a setting that ran the same day.

        Rows from an earlier release do not say. They count as one day if their setting has no two different figures.
        """
        stated = self.runs.get("day", pd.Series(np.nan, self.runs.index))
        days = stated.astype(object).where(stated.notna(), self.runs["seed"])
        if stated.isna().any():
            counts = self._figures[untimed(self._columns.figures)].groupby(self._setting_numbers).transform("nunique")
            days = days.mask(stated.isna() & counts.le(1).all(axis=1), 0)
        return pd.Series(pd.factorize(days)[0], self.runs.index)

    def _pairs(self) -> Iterator[tuple[int, int, str, Any, str | None]]:
        """Yields the numbers of each setting and its baseline, the axis, the baseline's value on it, and `also`."""
        settings = self._settings.astype(object).where(self._settings.notna(), None).to_dict("records")
        unpaired = [axis for axis in self._columns.axes if axis not in self._columns.paired]
        for axis in self._columns.paired:
            others, baselines = [one for one in self._columns.paired if one != axis], dict[tuple[Any, ...], int]()
            for number, setting in enumerate(settings):
                first = baselines.setdefault(tuple(setting[other] for other in others), number)
                if first != number:
                    baseline = settings[first]
                    also = {one: baseline[one] for one in unpaired if baseline[one] != setting[one]}
                    yield number, first, axis, baseline[axis], setting_text(also) or None


def _intervals(values: pd.DataFrame, groups: "pd.Series[int]", days: "pd.Series[int]") -> pd.DataFrame:
    """Returns for each group its number of days, and each column's mean and the half-width of its 95% interval.

    The interval is Student's, over the means of the distinct days. Either is NaN if there are too few values.
    """
    from scipy.special import stdtrit  # noqa: PLC0415

    by_group = values.groupby([groups.to_numpy(), days.to_numpy()]).mean().groupby(level=0)
    counts, means, spreads = by_group.count(), by_group.mean(), by_group.std()
    widths = spreads * stdtrit(counts.clip(lower=2) - 1, 0.975) / np.sqrt(counts.clip(lower=1))
    columns = {"days": by_group.size()}
    for name in values.columns:
        columns |= {name: means[name], f"{name}_ci": widths[name]}
    return pd.DataFrame(columns)


def _csv(table: pd.DataFrame) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return None if value != value else int(value) if value.is_integer() else value

    return csv_text(list(table.columns), (map(cell, row) for row in table.itertuples(index=False)))
