"""Divides a run into days of service."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from stp.model import Clock
from stp.model.clock import DAY_S
from stp.report.wording import day_label

_NIGHT_HOURS = range(7)


class Day(NamedTuple):
    label: str
    first: int  # the first time at which anything happens
    last: int


def service_days(clock: Clock, times: Iterable[int]) -> list[Day]:
    """Returns the days on which these times fall, in order. Times that lie within 24 hours make one day.

    A day begins at a quiet hour, so that a service which runs past midnight stays whole.
    """
    ordered = sorted(set(times))
    if not ordered:
        return []
    if ordered[-1] - ordered[0] <= DAY_S // 60 * clock.per_minute:
        labels = dict.fromkeys(day_label(clock, time) for time in (ordered[0], ordered[-1]))
        return [Day(" to ".join(labels), ordered[0], ordered[-1])]
    hours = [_local_hour(clock, time) for time in ordered]
    begins = _hour_to_begin(hours)
    spans: dict[int, list[int]] = {}
    for time, hour in zip(ordered, hours, strict=True):
        spans.setdefault((hour - begins) // 24, []).append(time)
    days = [Day(day_label(clock, own[0]), own[0], own[-1]) for own in spans.values()]
    if len({day.label for day in days}) == len(days):
        return days
    # A day whose first ride is after midnight would share its date with the next, so it takes the evening's date.
    back = (begins + 1) * 60 * clock.per_minute
    return [
        day._replace(label=day_label(clock, day.first - back)) if _local_hour(clock, day.first) % 24 < begins else day
        for day in days
    ]


def _local_hour(clock: Clock, time: int) -> int:
    """Returns the number of the hour in which a time falls. Each multiple of 24 is a local midnight."""
    if clock.spelling != "date":
        return time // clock.per_minute // 60
    local = clock.local(time)
    return 24 * local.toordinal() + local.hour


def _hour_to_begin(hours: Sequence[int]) -> int:
    """Returns the night's quietest hour or, for a service that runs all night, an hour of the day when it rests."""
    counts = Counter(hour % 24 for hour in hours)

    def busy_around(hour: int, reach: int) -> int:
        return sum(counts[other % 24] for other in range(hour - reach, hour + reach))

    at_night = min(_NIGHT_HOURS, key=lambda hour: busy_around(hour, 1))
    at_rest = (hour for hour in range(24) if not busy_around(hour, 2))
    return next(at_rest, at_night) if busy_around(at_night, 1) else at_night


def day_at(days: Sequence[Day], time: int) -> int:
    """Returns the position of the last day that has begun by this time, or 0 if none has."""
    return max(bisect_right(days, time, key=attrgetter("first")) - 1, 0)
