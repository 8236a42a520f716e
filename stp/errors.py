"""Defines the one error for bad input, and the checks that raise it."""

import difflib
import math
from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TypeVar

K = TypeVar("K")
T = TypeVar("T")

LARGEST = 10**12
"""No time or duration may exceed this, which leaves the kernel's 64-bit sums far from overflow."""


class InputError(ValueError):
    """Reports bad input. The call that raised it changed nothing.

    `field` names the argument or column at fault, where there is one.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class StrategyError(InputError):
    """Reports a fault of a user's own strategy, which a simulation must not take for a change that came too late."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """Returns an ending for a message that names the known word nearest to `word`, or "" if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word).casefold(), folded, n=1)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""


def one_of(value: str, field: str, known: Iterable[str]) -> str:
    names = list(known)
    if value not in names:
        raise InputError(f"unknown {field} {value!r} (known: {', '.join(names)}){suggestion(value, names)}", field)
    return value


def number(value: object, field: str, low: float = -LARGEST, high: float = LARGEST) -> float:
    if type(value) is float and low <= value <= high:
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or value != value or abs(value) == math.inf:
        raise InputError(f"{field} must be a finite number, not {value!r}", field)
    if value < low:
        raise InputError(f"{field} must be at least {low:,}, not {value}", field)
    if not value <= high:
        raise InputError(f"{field} must be at most {high:,}, not {value}", field)
    return float(value)


def seconds_of(value: object) -> object:
    """Converts a `timedelta` to seconds, which need not be whole, and returns any other value as it is."""
    return value.total_seconds() if isinstance(value, timedelta) else value


def positive(value: object, field: str, high: float = LARGEST) -> float:
    checked = number(value, field, high=high)
    if checked <= 0:
        raise InputError(f"{field} must be above 0, not {value}", field)
    return checked


def whole(value: object, field: str, low: int = -LARGEST, high: int = LARGEST) -> int:
    if type(value) is int and low <= value <= high:
        return value
    checked = number(value, field, low, high)
    if not checked.is_integer():
        raise InputError(f"{field} must be a whole number, not {value}", field)
    return int(checked)


def duration(value: object, field: str, least: int = 0, most: int = LARGEST) -> int:
    """Returns whole seconds, from a number or a `timedelta`."""
    return whole(value // timedelta(seconds=1) if isinstance(value, timedelta) else value, field, least, most)


def flag(value: object, field: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{field} must be true or false, not {value!r}", field)
    return value


def text(value: object, field: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{field} must be a non-empty string, not {value!r}", field)
    return str(value)


def listed(value: Iterable[T], field: str, or_text: bool = False) -> tuple[T, ...]:
    """Returns the items of a list or another iterable.

    A string is refused, unless `or_text` lets it count as its letters.
    """
    if not isinstance(value, Iterable) or (isinstance(value, str) and not or_text):
        raise InputError(f"{field} must be a list, not {value!r}", field)
    return tuple(value)


def mapping(value: Mapping[K, T], field: str) -> Mapping[K, T]:
    if not callable(getattr(value, "items", None)):
        raise InputError(f"{field} must be a mapping, such as a dict, not {value!r}", field)
    return value


def path(value: str | PathLike[str], field: str) -> Path:
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"{field} must be a path, not {value!r}", field)
    return Path(value)


def instance(value: T, kind: type, field: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{field} must be a {kind.__name__}, not {value!r}", field)
    return value


def check_callback(value: object, field: str) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{field} must be a function, not {value!r}", field)
