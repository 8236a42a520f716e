"""Holds the rows of a sweep, and works out their means and their paired differences."""

from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from stp.errors import InputError, instance, path
from stp.formats.output import csv_text, write_files
from stp.report.sweep import stale_files, sweep_files
from stp.sweeps.grid import AXES, LATER_AXES

_COMPARED = ("rejection_rate", "occupancy", "excess_ride", "wait_s")


class Sweep:
    """Holds the results of a sweep.

    `runs` has a row for each day. `failures` has the settings, seed and `error` of each day that failed.
    """

    def __init__(self, runs: pd.DataFrame, name: str = "Sweep", failures: pd.DataFrame | None = None) -> None:
        if absent := [column for column in (*AXES, "seed") if column not in instance(runs, pd.DataFrame, "runs")]:
            raise InputError(f"runs has no column {absent[0]}", "runs")
        self._axes = [*AXES, *(axis for axis in LATER_AXES if axis in runs)]
        self.runs = runs.drop_duplicates([*self._axes, "seed"], ignore_index=True)
        self.name = name
        self.failures = pd.DataFrame() if failures is None else failures

    def __repr__(self) -> str:
        return f"<Sweep {self.name!r}: {len(self.runs):,} days>"

    @cached_property
    def means(self) -> pd.DataFrame:
        """Returns a row of means for each setting. Each figure has a twin `_ci`, the half-width of its 95% interval."""
        figures = [column for column in self.runs.columns if column not in (*self._axes, "seed")]
        rows = []
        for setting, days in self._settings():
            row = dict(zip(self._axes, setting, strict=True)) | {"days": len(days)}
            for figure in figures:
                row[figure], row[f"{figure}_ci"] = _interval(days[figure])
            rows.append(row)
        return pd.DataFrame(rows, columns=None if rows else [*self._axes, "days"])

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Returns the differences between settings, paired by seed.

        Each row is a setting less the one that differs only in having the first value on one `axis`.
        """
        by_setting = dict(self._settings())
        rows, compared = [], [*_COMPARED, *["on_time_rate"] * ("noise" in self._axes)]
        for position, axis in enumerate(self._axes):
            baselines: dict[tuple[Any, ...], tuple[Any, ...]] = {}
            for setting, days in by_setting.items():
                baseline = baselines.setdefault(setting[:position] + setting[position + 1 :], setting)
                if baseline != setting:
                    paired = (days[compared] - by_setting[baseline][compared]).dropna()
                    row = dict(zip(self._axes, setting, strict=True))
                    row |= {"axis": axis, "against": baseline[position], "days": len(paired)}
                    for figure in compared:
                        row[figure], row[f"{figure}_ci"] = _interval(paired[figure])
                    rows.append(row)
        return pd.DataFrame(rows, columns=None if rows else [*self._axes, "axis", "against", "days"])

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Writes runs.csv, means.csv, differences.csv, the figures as PNG and SVG, and report.html."""
        tables = {"runs": self.runs, "means": self.means, "differences": self.differences, "failures": self.failures}
        files: dict[str, str | bytes | None] = dict.fromkeys(stale_files())
        files |= {f"{name}.csv": _csv(table) if len(table.columns) else None for name, table in tables.items()}
        if report and len(self.runs):
            files |= sweep_files(self.name, self.means, self.differences, self.failures)
        write_files(path(folder, "folder"), files)

    def _settings(self) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
        for setting, days in self.runs.groupby(self._axes, sort=False, dropna=False):
            yield tuple(None if pd.isna(value) else value for value in setting), days.set_index("seed")


def _interval(values: "pd.Series[Any]") -> tuple[float, float]:
    """Returns the mean and the half-width of its 95% interval by Student's t.

    Either is NaN if there are too few values.
    """
    from scipy.special import stdtrit  # noqa: PLC0415

    sample = values.to_numpy(float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return sample[0] if len(sample) else np.nan, np.nan
    return sample.mean(), stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / np.sqrt(len(sample))


def _csv(table: pd.DataFrame) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return None if value != value else int(value) if value.is_integer() else value

    return csv_text(list(table.columns), (map(cell, row) for row in table.itertuples(index=False)))
