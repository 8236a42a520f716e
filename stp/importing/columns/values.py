"""Works out what the cells of a column say about it, going by a sample."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from statistics import median

from stp.formats.time_zones import SUFFIX
from stp.formats.times import WEEKDAYS
from stp.importing.columns.headings import Heading

NUMBER = r"[+-]?\d+(?:[.,]\d+)?"
POINT = r"(?i)^(?:point)?\s*[(\[]?\s*([+-]?\d+[.,]\d+)\s*[ ,;]\s*([+-]?\d+[.,]\d+)\s*[)\]]?$"

_DATE = r"(\w+\.?,? )?\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}\.?|.*[a-z]{3}.*\d{4}|\d\d?[- ][a-z]{3}[- ]\d\d"
_MOSTLY = 0.8


class LogColumn(Heading):
    def __init__(self, position: int, heading: str, cells: Sequence[str]) -> None:
        super().__init__(heading)
        self.position, self.heading, self.cells = position, heading, cells

    def mostly(self, test: Callable[[str], object]) -> bool:
        return bool(self.cells) and sum(map(bool, map(test, self.cells))) >= _MOSTLY * len(self.cells)

    def mostly_like(self, pattern: str) -> bool:
        return self.mostly(re.compile(pattern, re.IGNORECASE).fullmatch)

    @cached_property
    def numbers(self) -> list[float]:
        """Returns the sample's numbers, or an empty list unless this is a column of numbers."""
        if not self.mostly_like(NUMBER):
            return []
        return [float(cell.replace(",", ".")) for cell in self.cells if re.fullmatch(NUMBER, cell)]

    @property
    def middle(self) -> float:
        """Returns the median of the numbers other than 0, which often stands for none."""
        return median([number for number in self.numbers if number] or [0])

    def holds_counts(self, most: int) -> bool:
        return bool(self.numbers) and self.mostly(lambda cell: cell.isdecimal() and int(cell) <= most)

    @cached_property
    def holds_clock_times(self) -> bool:
        return self.mostly_like(rf"(.*[\sT:])?-?\d+:\d\d\b.{{0,16}}({SUFFIX})?") and not self.holds_dates

    @cached_property
    def holds_dates(self) -> bool:
        """Tells whether the column holds dates without times. A workbook's dates come with a midnight."""
        if self.mostly(lambda cell: ":" in cell):
            is_midnight = re.compile(r".{6,}[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)Z?").fullmatch
            return all(map(is_midnight, self.cells)) and not self.has("time|zeit", "at")
        return self.mostly_like(_DATE)

    @property
    def holds_weekdays(self) -> bool:
        return self.mostly(lambda cell: cell.isalpha() and cell[:3].casefold() in WEEKDAYS)

    @property
    def holds_times(self) -> bool:
        """Tells whether the column holds times, of day or with a date. A length of time is not one."""
        if self.has("durat|dauer|travel|wait|delay|elapsed|length|dwell|detour|direct|excess|window$|service|zone"):
            return False
        is_named_so = self.has("time|zeit|stamp|epoch|時刻|時間|시간|시각|earliest|latest", "ts")
        is_named_so |= self.has("", "at") and not self.has("weekday|wochentag|dayof", "day week month year dow dom")
        return self.holds_clock_times or (bool(self.numbers) and is_named_so)

    @property
    def may_hold_degrees(self) -> bool:
        return self.mostly_like(r"[+-]?\d{1,3}[.,]\d{2,}") and abs(self.middle) <= 180
