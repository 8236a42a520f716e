"""Holds what the user has said about a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

TIME_UNITS = ("seconds", "minutes", "hours", "hhmm", "days", "unix", "unix-ms")
COORDINATES = ("degrees", "microdegrees", "metres", "feet", "km")


@dataclass(frozen=True)
class Reading:
    """Holds the user's choices on how to read a log, where None leaves a choice to the log.

    Whatever is then decided for the user goes into `remarks`, as a sentence.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    zone: tzinfo | None = None
    day_first: bool | None = None
    ignore_offsets: bool = False
    day_starts: int = 0
    time_unit: str | None = None
    coordinates: str | None = None
    keep_cancelled: bool = False
    remarks: list[str] = field(default_factory=list)

    def remark(self, sentence: str) -> None:
        if sentence not in self.remarks:
            self.remarks.append(sentence)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
