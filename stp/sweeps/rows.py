"""Turns the summaries of a sweep's days into rows that also say what was run."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from stp.study.statistics import Summary
from stp.sweeps.axes import OPTION_DEFAULTS
from stp.sweeps.grid import AXES, Setting, SweepDay, standard_axes_of
from stp.sweeps.study import Study

_NO_FIGURES = (*OPTION_DEFAULTS, "noise_seed", "day_digest")
_ADD_FIGURES_ONLY = ("hindsight", "proofs")  # so they make no other setting


class Rows:
    def __init__(self, study: Study, settings: Sequence[Setting]) -> None:
        self._study, self._axes, self._digests = study, standard_axes_of(settings), study.digests()
        self._options: dict[object, dict[str, Any]] = {}
        self._runs: list[pd.DataFrame] = []  # a frame for each setting keeps the rows compact while they gather
        self._failures: list[dict[str, Any]] = []

    def add(self, setting: Setting, outcomes: Sequence[tuple[SweepDay, Summary | str]]) -> None:
        """Adds a setting's rows. For each seed from 0 up, `outcomes` has the simulated day and its summary or error."""
        labels, source, log_days = self._labels(setting), self._source(setting), self._study.demand.log_days()
        rows, first_seeds = [], dict[object, int]()
        for seed, (day, outcome) in enumerate(outcomes):
            key = {"dod": None, "adv": None, "u": None, "seed": seed} | labels
            if isinstance(outcome, str):
                self._failures += [key | {"error": outcome}] if day.seed == seed else []
                continue
            summary = self._study.brought_up_to_date(day, outcome)
            same_trips = seed % log_days if log_days else day.seed
            first_seed = first_seeds.setdefault(summary.get("day_digest") or same_trips, same_trips)
            figures = {
                f"{name}_realised" if name in key else name: value
                for name, value in summary.items()
                if name not in _NO_FIGURES
            }
            rows.append(key | figures | {"day": first_seed} | source)
        self._runs += [pd.DataFrame(rows)] if rows else []

    def runs(self) -> pd.DataFrame:
        return pd.concat(self._runs, ignore_index=True) if self._runs else pd.DataFrame(columns=[*AXES, "seed"])

    def failures(self) -> pd.DataFrame:
        return pd.DataFrame(self._failures)

    def _labels(self, setting: Setting) -> dict[str, Any]:
        """Returns the setting's value on each axis, and the options that it really runs with."""
        if (kind := (setting.noise, setting.on_time, setting.own_axes)) not in self._options:
            used = self._study.used_options(setting)
            self._options[kind] = {name: used[name] for name in used if name not in _ADD_FIGURES_ONLY}
        labels = {axis: getattr(setting, axis) for axis in self._axes} | dict(setting.own_axes)
        return labels | {name: label for name, label in self._options[kind].items() if labels.get(name) is None}

    def _source(self, setting: Setting) -> dict[str, Any]:
        demand = self._study.demand
        source = {"scenario": demand.region.name, "demand": demand.kind, "log_days": demand.log_days()}
        source |= {"axes": " ".join(self._study.values) or None, "digest": self._digests[setting.strategy]}
        return {column: value for column, value in source.items() if value is not None}
