"""Holds what all days of a sweep share, and runs one of them. This is all that a worker is sent."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from stp.errors import InputError, mapping
from stp.model import Scenario
from stp.model.request_columns import RequestColumns
from stp.model.traffic import checked_traffic
from stp.model.vehicle import service_start
from stp.study.simulation import simulate
from stp.study.statistics import Summary, effective_dynamism
from stp.sweeps.axes import (
    OPTION_DEFAULTS,
    StrategyGiven,
    checked_option,
    is_default,
    label_of,
    sorted_axes,
    strategies_by_name,
)
from stp.sweeps.demand import Arguments, Demand, FromFunction, make_demand
from stp.sweeps.fingerprint import Fingerprint, day_digest, digest, scenario_digest
from stp.sweeps.grid import Label, Setting, SweepDay, make_grid, values_of

_REPLACED_BY = {  # the topics of an import's assumptions, and the axes and options that can make each untrue
    "Notice": ("dod", "adv"),
    "Window": ("u",),
    "Stop time": ("stop_s",),
    "Speed": ("traffic", "noise"),
    "Fleet": ("vehicles", "seats"),
    "Service": ("gtfs",),
}


@dataclass(frozen=True)
class Study:
    demand: Demand
    strategies: Mapping[str, StrategyGiven]  # by their names
    options: Mapping[str, Any]
    values: Mapping[str, Mapping[Label, Any]] = field(default_factory=dict)  # of the user's own axes, by their labels
    fingerprints: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # of the user's functions and objects
    modules: Sequence[str] = ()  # the user's own, from which those come

    def scenario(self, day: SweepDay) -> Scenario:
        return self.demand.scenario(day, self.arguments(day.setting))

    def arguments(self, setting: Setting) -> Arguments:
        return {axis: self.values[axis][label] for axis, label in setting.own_axes if axis not in OPTION_DEFAULTS}

    def run(self, day: SweepDay) -> Summary:
        """Returns a day's summary, with what else the sweep's tables need to know of it."""
        scenario, options = self.scenario(day), self._options(day.setting)
        summary = simulate(scenario, self.strategies[day.setting.strategy], seed=day.seed, **options).summary
        summary = summary | {"horizon_s": scenario.horizon_s}
        if isinstance(self.demand, FromFunction):
            own = {name: label for name, label in _labels(_own_options(scenario)).items() if options.get(name) is None}
            summary["day_settings"] = ", ".join(f"{name} {label}" for name, label in own.items())
            summary["day_digest"] = None if summary.get("noise") else day_digest(scenario)
        return summary

    def brought_up_to_date(self, day: SweepDay, summary: Summary) -> Summary:
        """Returns a stored summary in today's terms. An earlier release measured each day's edod by its own horizon."""
        if "horizon_s" in summary:
            return summary
        horizon_s = self.demand.horizon_s
        if self.demand.region.horizon_s is None:
            scenario = self.scenario(day)
            asked = RequestColumns.of(scenario.network, scenario.requests)
            summary = summary | {"edod": effective_dynamism(asked, service_start(scenario.vehicles), horizon_s)}
        return summary | {"horizon_s": horizon_s}

    def used_options(self, setting: Setting) -> dict[str, Label]:
        """Returns the labels of the options that are not at their defaults, whether the user or the region set them."""
        inherited = {} if isinstance(self.demand, FromFunction) else _own_options(self.demand.region)
        given = {name: value for name, value in self._options(setting).items() if value is not None}
        return _labels(inherited | given)

    def assumptions(self, settings: Sequence[Setting]) -> list[str]:
        """Returns the region's assumptions, without those of `stp import` that some setting replaces."""
        as_it_is = self.demand.completed(Setting(None, None, None, "", None, None))
        replaced = {name for name, value in self.options.items() if value is not None} | set(self.values)
        replaced |= {
            axis
            for axis in Setting._fields
            for setting in settings
            if getattr(setting, axis) not in (None, getattr(as_it_is, axis))
        }
        if self.demand.kind == "generated":
            replaced |= {"dod", "u"}
        lines = self.demand.region.assumptions
        return [line for line in lines if replaced.isdisjoint(_REPLACED_BY.get(line.partition(":")[0], ()))]

    def period(self, setting: Setting) -> int | None:
        """Returns after how many seeds the very same days come again, or None if they may all differ."""
        noise = self.demand.region.defaults.get("noise") if setting.noise is None else setting.noise
        return None if noise else self.demand.period(setting)

    def dry_run(self, settings: Sequence[Setting]) -> None:
        """Runs each strategy on no requests. That shows bad options, and compiles the kernel before any worker."""
        empty = replace(self.scenario(SweepDay(settings[0], 0)), requests=[], events=[])
        kinds = {}
        for one in settings:
            own_options = tuple(pair for pair in one.own_axes if pair[0] in OPTION_DEFAULTS)
            kinds[one.strategy, bool(one.noise), bool(one.on_time), own_options] = one
        for setting in kinds.values():
            simulate(empty, self.strategies[setting.strategy], **self._options(setting))

    def identity(self) -> dict[str, Any]:
        """Returns all that must be the same for a sweep to resume, apart from the standard axes."""
        identity = {**self._days_identity, **self.options}
        if self.options.get("history"):
            identity["past days"] = list(map(scenario_digest, self.options["history"]))
        if self.options.get("traffic"):
            identity["traffic"] = repr(checked_traffic(self.options["traffic"]))
        identity |= {f"the axis {axis}": sorted(labels, key=str) for axis, labels in self.values.items()}
        return identity | {f"the code of {name}": code for name, (code, _) in self.fingerprints.items()}

    def data_digests(self) -> dict[str, str]:
        """Returns a digest of the changeable data that each of the user's functions reads."""
        return {name: data for name, (_, data) in self.fingerprints.items()}

    def digests(self) -> dict[str, str]:
        """Returns for each strategy a word that changes with its code and with the source of the days."""
        days = self.fingerprints["days"][0] if "days" in self.fingerprints else self._days_identity
        letters = str.maketrans("0123456789", "ghijklmnop")  # so that no spreadsheet takes it for a number
        return {
            name: digest((days, self.fingerprints.get(f"strategy {name}")))[:8].translate(letters)
            for name in self.strategies
        }

    @cached_property
    def _days_identity(self) -> dict[str, Any]:
        return self.demand.identity()

    def _options(self, setting: Setting) -> dict[str, Any]:
        own = {axis: self.values[axis][label] for axis, label in setting.own_axes if axis in OPTION_DEFAULTS}
        return {**self.options, **setting.later_axes(), **own}


def make_study(
    region: Scenario | None,
    *,
    demand: str | None,
    requests: int | None,
    days: Callable[..., Scenario] | None,
    standard: Mapping[str, Any],
    axes: Mapping[str, Any] | None,
    options: Mapping[str, Any],
) -> tuple[Study, list[Setting]]:
    """Checks the arguments of `sweep`, and returns the study and its settings."""
    for name, value in options.items():
        checked_option(name, value)
    if days is None and axes is not None and "requests" in mapping(axes, "axes"):
        if requests is not None:
            raise InputError("requests is given twice, by itself and as an axis", "requests")
        axes = {**axes, "requests": values_of(axes["requests"], "requests")}
        requests = axes["requests"][0]
    source = make_demand(region, demand, requests, days)
    standard, values = sorted_axes(axes, standard, options, source.takes)
    strategies = strategies_by_name(standard["strategy"])
    grid = make_grid(standard | {"strategy": list(strategies)}, values)

    own_parts: dict[str, object] = {} if days is None else {"days": days}
    own_parts |= {f"strategy {name}": strategy for name, strategy in strategies.items() if callable(strategy)}
    for axis, by_label in values.items():
        own_parts |= {f"{axis} {label}": value for label, value in by_label.items() if _is_object(value)}
    marks = {name: Fingerprint(part) for name, part in own_parts.items()}
    fingerprints = {name: (mark.code, mark.data) for name, mark in marks.items()}
    modules = sorted({module.__name__ for mark in marks.values() for module in mark.modules})

    study = Study(source, strategies, options, values, fingerprints, modules)
    by_arguments = {tuple(pair for pair in one.own_axes if pair[0] not in OPTION_DEFAULTS): one for one in grid}
    source.prepare([study.arguments(setting) for setting in by_arguments.values()])
    return study, list(dict.fromkeys(map(source.completed, grid)))


def _is_object(value: object) -> bool:
    return not isinstance(value, str) and isinstance(label_of(value), str)


def _own_options(scenario: Scenario) -> dict[str, Any]:
    """Returns the options of `simulate` that a scenario sets by itself."""
    defaults = {name: value for name, value in scenario.defaults.items() if name in OPTION_DEFAULTS}
    return defaults | {"stop_s": scenario.stop_s, "traffic": scenario.traffic, "gtfs": scenario.gtfs}


def _labels(options: Mapping[str, Any]) -> dict[str, Label]:
    checked = {name: checked_option(name, value) for name, value in options.items()}
    checked["traffic"] = checked_traffic(checked.get("traffic"))
    return {name: label_of(value) for name, value in checked.items() if not is_default(name, value)}
