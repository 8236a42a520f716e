"""Defines the settings that a sweep tries."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from stp.errors import InputError, whole
from stp.model import Policy
from stp.model.vehicle import MOST_SEATS, MOST_VEHICLES
from stp.options import checked_noise, checked_on_time

MOST_DAYS = 10**7

Label = str | float | bool | None
"""This stands for a value in a sweep's tables and in its record."""


class Setting(NamedTuple):
    """Holds one point of a sweep's grid. A value of None leaves that part of the region as it is."""

    dod: float | None
    adv: float | None
    u: float | None
    strategy: str
    vehicles: int | None
    seats: int | None
    noise: float | None = None
    on_time: float | None = None
    own_axes: tuple[tuple[str, Label], ...] = ()  # the user's own, each with the label of its value

    def __str__(self) -> str:
        values = [*zip(self._fields[:-1], self[:-1], strict=True), *self.own_axes]
        return ", ".join(f"{axis} {value}" for axis, value in values if value is not None)

    @property
    def policy(self) -> Policy:
        return Policy(self.dod, self.adv, self.u)

    def later_axes(self) -> dict[str, Any]:
        return {axis: value for axis in LATER_AXES if (value := getattr(self, axis)) is not None}

    def canonical(self) -> "Setting":
        """Returns the setting whose days stand for this one's.

        Without spontaneous requests the notice makes no difference, so such settings share their days.
        """
        return self._replace(adv=None) if self.dod == 0 else self


AXES, LATER_AXES = Setting._fields[:6], Setting._fields[6:8]
"""The later axes are in a sweep's tables and its record only if they are set."""


class SweepDay(NamedTuple):
    setting: Setting
    seed: int

    def key(self) -> str:
        """Returns the day's key in the record, which leaves out the kinds of axes that the setting does not use."""
        fields = len(AXES) + len(LATER_AXES) * bool(self.setting.later_axes())
        return json.dumps([self.setting if self.setting.own_axes else self.setting[:fields], self.seed])


def make_grid(standard: Mapping[str, Any], own: Mapping[str, Iterable[Label]]) -> list[Setting]:
    """Returns every combination of the values of the standard axes and of the user's own. Repeats are dropped."""
    standard_values = [
        dict.fromkeys(_checked(axis, value) for value in values_of(standard.get(axis), axis))
        for axis in (*AXES, *LATER_AXES)
    ]
    own_values = [[(axis, label) for label in labels] for axis, labels in own.items()]
    if (size := math.prod(map(len, [*standard_values, *own_values]))) > MOST_DAYS:
        raise InputError(f"the grid has {size:,} settings, and a sweep may have at most {MOST_DAYS:,} days", "axes")
    return [Setting._make(combination) for combination in product(*standard_values, product(*own_values))]


def standard_axes_of(settings: Sequence[Setting]) -> list[str]:
    return [*AXES, *(axis for axis in LATER_AXES if any(getattr(one, axis) is not None for one in settings))]


def values_of(given: Any, axis: str) -> list[Any]:
    """Returns the values of an axis, which is given as one value or as several."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"the grid is empty: {axis} has no values", axis)
    return values


def _checked(axis: str, value: Any) -> Any:
    if axis == "strategy" or value is None:
        return value
    if axis in LATER_AXES:
        return checked_noise(value) if axis == "noise" else checked_on_time(value)
    if axis in ("vehicles", "seats"):
        return whole(value, axis, 1, MOST_VEHICLES if axis == "vehicles" else MOST_SEATS)
    return getattr(Policy(**{axis: value}), axis)
