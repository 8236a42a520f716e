"""Defines how a scenario spells its times."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

DAY_S = 86_400
TICKS_PER_MINUTE = 10_000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Clock:
    """Spells a scenario's times.

    Times are always whole seconds. With dates they count from 1970, and are spelled in UTC unless there is a `zone`.
    Only for a benchmark file, they are ticks of its minutes.
    """

    spelling: Literal["seconds", "hours", "date", "ticks"] = "seconds"
    pattern: str = "%Y-%m-%d %H:%M:%S"
    zone: tzinfo | None = None
    with_offset: bool = False

    @property
    def day_first(self) -> bool | None:
        """Tells whether dates have the day before the month, or returns None if the year comes first."""
        return {"%d": True, "%m": False}.get(self.pattern[:2])

    @property
    def per_minute(self) -> int:
        return TICKS_PER_MINUTE if self.spelling == "ticks" else 60

    def spell(self, time: int) -> str:
        if self.spelling == "seconds":
            return str(time)
        if self.spelling == "ticks":
            return f"{time / TICKS_PER_MINUTE:.4f}"
        if self.spelling == "hours":
            minutes, seconds = divmod(abs(time), 60)
            return f"{'-' * (time < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        local = self.local(time)
        offset = local.isoformat()[19:] if self.with_offset or is_ambiguous(local) else ""
        return local.strftime(self.pattern) + offset

    def local(self, time: int) -> datetime:
        return (EPOCH + timedelta(seconds=time)).astimezone(self.zone or UTC)


def is_ambiguous(local: datetime) -> bool:
    """Tells whether a change of daylight saving repeats or skips this local time."""
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
