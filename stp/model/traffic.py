"""Defines time-dependent travel times, by which driving takes longer at some times than at others."""

import logging
import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from stp.errors import InputError, duration, mapping, number
from stp.model.clock import DAY_S, EPOCH
from stp.model.flex import UNDATED_BEFORE
from stp.model.times import moment
from stp.travel.atlas import PACE_SLACK

LEAST_FACTOR, MOST_FACTOR = 0.01, 100


@dataclass(frozen=True)
class Traffic(Mapping[int, float]):
    """Holds the factors of time-dependent travel times.

    From each of `starts` on, driving takes its factor times as long. Before the first, the factor is 1. If `is_daily`,
    the starts are seconds of the day in the `zone`, and come again each day from day 0 on.
    """

    starts: tuple[int, ...]
    factors: tuple[float, ...]
    is_daily: bool
    zone: str | int = 0  # a name, or seconds east of UTC

    def __getitem__(self, start: int) -> float:
        return dict(zip(self.starts, self.factors, strict=True))[start]

    def __iter__(self) -> Iterator[int]:
        return iter(self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def arrival(self, leaves: int, seconds: int) -> int:
        """Returns when a leg ends that begins at `leaves` and would take `seconds` without traffic."""
        left = float(seconds)
        while True:
            factor, until = self._factor_at(leaves)
            if left * factor <= until - leaves:
                return leaves + math.ceil(left * factor - PACE_SLACK)
            left, leaves = left - (until - leaves) / factor, int(until)

    def departure(self, arrives: int, seconds: int) -> int:
        """Returns the latest time to leave on such a leg, in order to arrive by then."""
        times = range(arrives - math.ceil(seconds * max(1, *self.factors)) - 1, arrives + 1)
        return times[bisect_right(times, arrives, key=lambda leaves: self.arrival(leaves, seconds)) - 1]

    def least_seconds(self, seconds: Any, opens: int, closes: int) -> Any:
        """Returns the least that legs of so many seconds without traffic can take, wholly between these times."""
        closes = min(closes, max(opens, 0) + 2 * DAY_S) if self.is_daily else closes
        fastest, until = self._factor_at(opens)
        while until < closes:
            factor, until = self._factor_at(int(until))
            fastest = min(fastest, factor)
        return np.ceil(seconds * fastest - PACE_SLACK).astype(np.int64)

    def _factor_at(self, time: int) -> tuple[float, float]:
        """Returns the factor at this time, and until when it holds at least."""
        if not self.is_daily:
            passed = bisect_right(self.starts, time)
            return (1.0, *self.factors)[passed], (*self.starts, math.inf)[passed]
        changes, offsets = zone_offsets(self.zone)
        era = bisect_right(changes, time)
        local, until = time + offsets[era], changes[era] if era < len(changes) else math.inf
        if local < self.starts[0]:
            return 1.0, min(until, time + self.starts[0] - local)
        passed = bisect_right(self.starts, local % DAY_S)
        ends = (*self.starts, self.starts[0] + DAY_S)[passed]
        return self.factors[passed - 1], min(until, time + ends - local % DAY_S)


def checked_traffic(given: Mapping[Any, float] | None, zone: tzinfo | None = None) -> Traffic | None:
    """Checks a mapping of times to factors, and returns it as `Traffic`, or None if it is empty.

    `zone` is for times of day that name none.
    """
    if given is None or isinstance(given, Traffic):
        return given
    factors: dict[int, float] = {}
    for key, factor in mapping(given, "traffic").items():
        if factors.setdefault(_start(key), checked := checked_factor(factor)) != checked:
            raise InputError(f"traffic has two factors from {key}", "traffic")
    if not factors:
        return None
    starts, times_of_day = sorted(factors), [key for key in given if isinstance(key, time)]
    is_daily = starts[0] >= 0 and starts[-1] < DAY_S and not any(isinstance(key, datetime) for key in given)
    zones = {zone_key(key.tzinfo or zone) for key in times_of_day} or {zone_key(zone)}
    if (times_of_day and not is_daily) or len(zones) > 1:
        raise InputError("traffic needs either dates throughout, or times of day in one time zone", "traffic")
    return Traffic(tuple(starts), tuple(map(factors.__getitem__, starts)), is_daily, zones.pop() if is_daily else 0)


def warn_if_in_utc(given: Mapping[Any, float] | None, time_in_use: int) -> None:
    """Gives notice if `traffic` has times of day that name no zone, while a time in use is a real date."""
    if time_in_use < UNDATED_BEFORE or isinstance(given, Traffic) or (traffic := checked_traffic(given)) is None:
        return
    if traffic.is_daily and len(traffic) > 1 and not any(getattr(key, "tzinfo", None) for key in given or ()):
        logging.getLogger("stp").warning(
            "The times of day in traffic name no time zone, so they are UTC. "
            "For local times, use keys such as time(7, tzinfo=ZoneInfo('Europe/Berlin'))."
        )


def traffic_from(fields: Mapping[str, Any] | None) -> Traffic | None:
    """Rebuilds a `Traffic` from its fields, as JSON has them."""
    if fields is None:
        return None
    return Traffic(
        tuple(fields["starts"]), tuple(map(checked_factor, fields["factors"])), fields["is_daily"], fields["zone"]
    )


def checked_factor(factor: object, field: str = "traffic") -> float:
    try:
        return number(factor, "a factor of traffic", LEAST_FACTOR, MOST_FACTOR)
    except InputError as error:
        raise InputError(str(error), field) from None


def _start(key: object) -> int:
    if isinstance(key, time):
        return 3600 * key.hour + 60 * key.minute + key.second
    return duration(key, "traffic") if isinstance(key, timedelta) else moment(key, "traffic")


def zone_key(zone: tzinfo | None) -> str | int:
    if isinstance(zone, ZoneInfo) and zone.key:
        return zone.key
    if (offset := (zone or UTC).utcoffset(None)) is None:
        raise InputError(f"the time zone {zone!r} has no name; use zoneinfo.ZoneInfo", "traffic")
    return int(offset.total_seconds())


def zone_from(key: str | int) -> tzinfo:
    return ZoneInfo(key) if isinstance(key, str) else timezone(timedelta(seconds=key))


@cache
def zone_offsets(key: str | int) -> tuple[list[int], list[int]]:
    """Returns when the zone's offset from UTC changes from 1970 to 2100, and the offsets before, between and after."""
    if isinstance(key, int):
        return [], [key]

    def offset(time: int) -> int:
        return int(
            ((EPOCH + timedelta(seconds=time)).astimezone(ZoneInfo(key)).utcoffset() or timedelta()).total_seconds()
        )

    changes, offsets, step = list[int](), [offset(0)], 14 * DAY_S
    for end in range(step, 130 * 365 * DAY_S, step):
        if offset(end) != offsets[-1]:
            changes.append(
                end - step + bisect_right(range(end - step, end), False, key=lambda at: offset(at) != offsets[-1])
            )
            offsets.append(offset(end))
    return changes, offsets
