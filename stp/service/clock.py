"""A service keeps its time in Unix seconds, and divides that time into the local days of its zone."""

import time
from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo

_PACE_WHILE_AHEAD = 0.5


class WallClock:
    """This clock gives Unix seconds and never runs backwards.

    If the machine's clock steps back, this one slows down until that has caught up.
    """

    speed = 1.0

    def __init__(self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic) -> None:
        self._wall, self._steady = wall, steady
        self._last = (0.0, steady())

    def not_before(self, moment: int) -> None:
        self._last = (max(self._last[0], moment), self._steady())

    def now(self) -> int:
        (last, then), steady = self._last, self._steady()
        now = max(self._wall(), last + _PACE_WHILE_AHEAD * max(steady - then, 0))
        self._last = (now, steady)
        return int(now)


class FastClock(WallClock):
    """This clock begins at `start` when it is first asked, and runs `speed` times as fast."""

    def __init__(self, start: int, speed: float) -> None:
        super().__init__(self._time)
        self._start, self.speed = start, speed
        self._began: float | None = None

    def _time(self) -> float:
        self._began = self._began or time.monotonic()
        return self._start + self.speed * (time.monotonic() - self._began)


def day_of(moment: int, zone: tzinfo) -> date:
    return datetime.fromtimestamp(moment, zone).date()


def on_day(day: date, seconds: int, zone: tzinfo) -> int:
    """Returns the moment at which local clocks show so many seconds past that day's midnight."""
    return int((datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(seconds=seconds)).timestamp())


def past_midnight(moment: int, day: date, zone: tzinfo) -> int:
    """Returns how many seconds past that day's midnight local clocks show at a moment, which reverses `on_day`."""
    return int(
        (datetime.fromtimestamp(moment, zone) - datetime(day.year, day.month, day.day, tzinfo=zone)).total_seconds()
    )


def span_of(day: date, zone: tzinfo) -> tuple[int, int]:
    return on_day(day, 0, zone), on_day(day + timedelta(days=1), 0, zone)
