"""Defines request policies."""

import math
from dataclasses import dataclass
from datetime import timedelta

from stp.errors import number

_LONGEST_MINUTES = 10**6


@dataclass(frozen=True, slots=True)
class Policy:
    """Holds a request policy, Elting and Ehmke's ⟨dod, adv, u⟩. A part that is None sets no rule.

    `dod` is the share of spontaneous requests, `adv` the notice in minutes before the earliest pickup, and `u` the
    width of the time window in minutes.
    """

    dod: float | None = None
    adv: float | None = None
    u: float | None = None

    def __post_init__(self) -> None:
        for field, most in (("dod", 1), ("adv", _LONGEST_MINUTES), ("u", _LONGEST_MINUTES)):
            if (value := getattr(self, field)) is not None:
                value = value / timedelta(minutes=1) if isinstance(value, timedelta) and field != "dod" else value
                object.__setattr__(self, field, number(value, field, 0, most))

    def __str__(self) -> str:
        parts = ("–" if value is None else f"{value:g}" for value in (self.dod, self.adv, self.u))
        return f"⟨{', '.join(parts)}⟩"


def to_seconds(minutes: float) -> int:
    return round(minutes * 60)


def spontaneous_count(requests: int, dod: float) -> int:
    """Returns how many of the requests are spontaneous: their number times `dod`, with a half rounded up."""
    return math.floor(requests * dod + 0.5 + 1e-9)
