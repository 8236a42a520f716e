"""Works out what the columns of a table of runs are, also where it joins several sweeps or has columns of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from stp.errors import InputError
from stp.sweeps.axes import OPTION_DEFAULTS
from stp.sweeps.grid import AXES, LATER_AXES

_SOURCES = ("scenario", "demand")
_DESCRIPTIONS = (*_SOURCES, "digest", "horizon_s", "log_days", "day_settings")
_NUMBERS = ("integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty")


class Columns(NamedTuple):
    axes: list[str]  # all that make up a setting
    paired: list[str]  # those of them along which settings are compared; the others only go along with these
    figures: list[str]
    descriptions: list[str]  # the rest, which a table of means keeps where a setting has one value


def tidied(runs: pd.DataFrame) -> tuple[pd.DataFrame, Columns]:
    """Returns the runs without repeated rows, and their columns by kind.

    Rows of one setting and seed with different figures are refused, unless some column of text tells them apart.
    """
    if absent := [column for column in (*AXES, "seed") if column not in runs]:
        raise InputError(f"runs has no column {absent[0]}", "runs")
    if not runs.columns.is_unique:
        raise InputError(f"runs has two columns called {runs.columns[runs.columns.duplicated()][0]}", "runs")
    runs = runs.reset_index(drop=True)
    named = [name for names in runs.get("axes", pd.Series()).dropna().unique() for name in str(names).split()]
    swept = [name for name in dict.fromkeys([*AXES, *LATER_AXES, *named]) if name in runs]
    options = [name for name in OPTION_DEFAULTS if name in runs and name not in swept]
    for name in OPTION_DEFAULTS.keys() & {*swept, *options}:
        if isinstance(default := OPTION_DEFAULTS[name], int | float):  # a sweep without the column ran with the default
            runs[name] = runs[name].astype(object).where(runs[name].notna(), default).infer_objects()

    rest = [name for name in runs.columns if name not in (*swept, *options, "seed", "day", "axes")]
    figures = [name for name in rest if name not in _DESCRIPTIONS and infer_dtype(runs[name]) in _NUMBERS]
    sources = [name for name in _SOURCES if name in runs and runs[name].nunique() > 1]
    texts = [name for name in rest if name not in (*figures, *_DESCRIPTIONS) and infer_dtype(runs[name]) == "string"]
    texts.sort(key=lambda name: runs[name].nunique())
    texts += ["digest"] if "digest" in runs and runs["digest"].nunique() > 1 else []
    axes = [*swept, *options, *sources]
    axes += _telling_apart(runs, [*axes, "seed"], texts)
    runs = _without_repeats(runs, [*axes, "seed"], figures)

    settings = runs.drop_duplicates(axes)
    paired = [*swept, *_telling_apart(settings, swept, axes[len(swept) :])]
    return runs, Columns(axes, paired, figures, [name for name in rest if name not in (*figures, *axes)])


def untimed(figures: Sequence[str]) -> list[str]:
    """Returns the figures that do not depend on the wall clock."""
    return [name for name in figures if "_ms_" not in str(name)]


def _telling_apart(rows: pd.DataFrame, key: Sequence[str], candidates: Sequence[str]) -> list[str]:
    """Returns the candidates that each tell apart some rows, which the key and the candidates before it do not."""
    chosen: list[str] = []
    repeats = rows.duplicated(list(key)).sum()
    for name in candidates:
        if repeats and (left := rows.duplicated([*key, *chosen, name]).sum()) < repeats:
            chosen, repeats = [*chosen, name], left
    return chosen


def _without_repeats(runs: pd.DataFrame, key: list[str], figures: Sequence[str]) -> pd.DataFrame:
    repeated = runs[runs.duplicated(key, keep=False)]
    if repeated.empty:
        return runs
    values = repeated[untimed(figures)].astype(float).round(9)  # a CSV file may change the last digits
    groups = repeated.groupby(key, sort=False, dropna=False).ngroup()
    differs = values.groupby(groups).transform("nunique").gt(1)
    if differs.any(axis=None):
        row, column = np.argwhere(differs.to_numpy())[0]
        raise InputError(
            f"runs has rows with the same settings and seed {repeated['seed'].iloc[row]}, but different "
            f"{differs.columns[column]}; add a column of text that tells their sweeps apart",
            "runs",
        )
    return runs.drop_duplicates(key, ignore_index=True)
