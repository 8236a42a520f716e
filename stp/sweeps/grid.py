"""Defines the settings that a sweep tries."""

import json
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from stp.dispatch import STRATEGIES
from stp.errors import InputError, one_of, whole
from stp.model import Policy
from stp.model.vehicle import MOST_SEATS, MOST_VEHICLES
from stp.options import checked_noise, checked_on_time

MOST_DAYS = 10**7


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


AXES, LATER_AXES = Setting._fields[:6], Setting._fields[6:]
"""The later axes are in a sweep's tables and its record only if they are set."""


class SweepDay(NamedTuple):
    setting: Setting
    seed: int

    def key(self) -> str:
        is_plain = self.setting.noise is None and self.setting.on_time is None
        return json.dumps([self.setting[: len(AXES)] if is_plain else self.setting, self.seed])


def make_grid(**axes: Any) -> list[Setting]:
    """Returns every combination of the axes' values. An axis is one value or several, and repeats are dropped."""
    values = []
    for axis in Setting._fields:
        given = axes[axis]
        listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if not listed:
            raise InputError(f"the grid is empty: {axis} has no values", axis)
        values.append(dict.fromkeys(_checked(axis, value) for value in listed))
    return [Setting(*combination) for combination in product(*values)]


def _checked(axis: str, value: Any) -> Any:
    if axis == "strategy":
        return one_of(value, axis, STRATEGIES)
    if value is None:
        return None
    if axis in LATER_AXES:
        return checked_noise(value) if axis == "noise" else checked_on_time(value)
    if axis in ("vehicles", "seats"):
        return whole(value, axis, 1, MOST_VEHICLES if axis == "vehicles" else MOST_SEATS)
    return getattr(Policy(**{axis: value}), axis)


def days(settings: Iterable[Setting], seeds: int) -> Iterator[SweepDay]:
    """Yields the days to run seed by seed, so that the time left is easy to foresee and an unfinished sweep is still
    balanced.
    """
    distinct = dict.fromkeys(setting.canonical() for setting in settings)
    return (SweepDay(setting, seed) for seed in range(seeds) for setting in distinct)
