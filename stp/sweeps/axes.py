"""Sorts out a sweep's axes and options, and gives each value the label that stands for it in tables."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

from stp.dispatch import load_strategy, strategy_name
from stp.errors import InputError, duration, mapping, suggestion
from stp.model.flex import Feed
from stp.model.scenario import COST_RATES
from stp.model.traffic import Traffic
from stp.options import DEFINITIONS, SCENARIO_DEFAULTS, Options, StrategyFunction
from stp.study.simulation import simulate
from stp.sweeps.fingerprint import Fingerprint
from stp.sweeps.grid import AXES, LATER_AXES, Label, values_of

StrategyGiven = str | StrategyFunction

_LONGEST_LABEL = 40
_NOT_FOR_SWEEPS = ("strategy", "objective", "opening", "seed", "progress")
_TAKEN = (  # by the columns on which a sweep's tables and its page rely
    *("seed", "day", "days", "axes", "axis", "against", "also", "error", "scenario", "demand", "digest"),
    *("day_settings", "horizon_s", "log_days", "accepted", "rejection_rate", "hindsight_rejection_rate"),
    *("not_found_rate", "on_time_rate", "occupancy", "excess_ride", "wait_s", "cost_per_trip", "edod"),
)


def _option_defaults() -> dict[str, Any]:
    parameters = inspect.signature(simulate).parameters.values()
    defaults = {field.name: field.default for field in fields(Options)} | dict.fromkeys(COST_RATES)
    defaults |= {one.name: one.default for one in parameters if one.kind is one.KEYWORD_ONLY}
    return {name: value for name, value in defaults.items() if name not in _NOT_FOR_SWEEPS}


OPTION_DEFAULTS = _option_defaults()
"""The options of `simulate` that a sweep can set or vary, each with its default."""


def label_of(value: object) -> Label:
    """Returns a number, a word or a switch as it is, and for any other value a short text that tells it from others."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    text = getattr(value, "__name__", None) or str(dict(value) if isinstance(value, Traffic) else value)
    if len(text) <= _LONGEST_LABEL and "<" not in text:
        return text
    if isinstance(value, Traffic):
        text = f"{min(value.factors):g} to {max(value.factors):g} times"
    else:
        text = value.agency if isinstance(value, Feed) else type(value).__name__
    return f"{text} ({Fingerprint(value).whole[:6]})"


def checked_option(name: str, value: Any) -> Any:
    """Returns an option's value in the form that the engine keeps, so that equal values get one label."""
    if name not in OPTION_DEFAULTS:
        raise InputError(f"a sweep has no option {name!r}{suggestion(name, [*OPTION_DEFAULTS, 'seeds'])}", name)
    if name == "offers_within_s":
        return duration(value, name)
    may_be_open = name in (*SCENARIO_DEFAULTS, "stop_s") or OPTION_DEFAULTS[name] is None
    if name not in DEFINITIONS or (value is None and may_be_open):
        return value
    return DEFINITIONS[name].check(value, name)


def is_default(name: str, value: object) -> bool:
    return value is None or (isinstance(value, Real | tuple) and bool(value == OPTION_DEFAULTS[name]))


def labelled(values: Iterable[Any], axis: str) -> dict[Label, Any]:
    """Returns the values of one axis by their labels, without repeats."""
    by_label: dict[Label, Any] = {}
    for value in values:
        if (label := label_of(value)) != label:
            raise InputError(f"the axis {axis} has a value that is not a number: {value!r}", axis)
        first = by_label.setdefault(label, value)
        if isinstance(label, str) and first is not value and Fingerprint(first).whole != Fingerprint(value).whole:
            raise InputError(f"two values of the axis {axis} are both called {label!r}", axis)
    return by_label


def strategies_by_name(given: StrategyGiven | Iterable[StrategyGiven]) -> dict[str, StrategyGiven]:
    strategies: dict[str, StrategyGiven] = {}
    for strategy in map(load_strategy, [given] if callable(given) else values_of(given, "strategy")):
        name = strategy_name(strategy)
        if strategies.setdefault(name, strategy) != strategy:
            raise InputError(
                f"two strategies are called {name!r}; give each function a __name__ of its own", "strategy"
            )
    return strategies


def sorted_axes(
    axes: Mapping[str, Any] | None,
    standard: Mapping[str, Any],
    options: Mapping[str, Any],
    days_takes: Callable[[str], bool],
) -> tuple[dict[str, Any], dict[str, dict[Label, Any]]]:
    """Returns the standard axes with those of `axes` that belong among them, and the labelled values of the others.

    `days_takes` tells whether the days depend on an argument of some name.
    """
    standard, own = dict(standard), {}
    for name, given in mapping({} if axes is None else axes, "axes").items():
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"an axis needs a name such as stop_s, not {name!r}", "axes")
        if name in _TAKEN:
            raise InputError(f"an axis cannot be called {name!r}, because a sweep's tables have such a column", "axes")
        is_option, is_standard = name in OPTION_DEFAULTS, name in (*AXES, *LATER_AXES)
        if not (is_option or is_standard or days_takes(name)):
            raise InputError(
                f"unknown axis {name!r}: it is neither an option of simulate nor an argument of a days function"
                f"{suggestion(name, [*OPTION_DEFAULTS, *AXES])}",
                "axes",
            )
        is_strategy_left_open = name == "strategy" and standard[name] in ("exact", ["exact"])
        if (standard.get(name) is not None and not is_strategy_left_open) or not is_default(name, options.get(name)):
            raise InputError(f"{name} is given twice, by itself and as an axis", name)
        if is_standard and (is_option or name == "strategy" or not days_takes(name)):
            standard[name] = given
        else:
            values = values_of([given] if isinstance(given, Mapping) else given, name)
            own[name] = labelled((checked_option(name, value) if is_option else value for value in values), name)
    return standard, own
