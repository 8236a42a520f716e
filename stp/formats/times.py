"""Reads times that are written as seconds, as H:MM[:SS], or as a date with a time."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

from stp.errors import InputError, number, whole
from stp.formats.numbers import parse_number
from stp.formats.time_zones import SUFFIX, parse_suffix
from stp.model.clock import DAY_S, EPOCH, Clock, is_ambiguous

_TIME = r"(?P<hour>\d+):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?\s*((?P<half>[ap])\.?m\b\.?)?"
_HOURS = re.compile(rf"(?P<sign>-)?{_TIME}", re.IGNORECASE)
_DATED = re.compile(
    rf"(?P<date>.*?[^\s,T])(?P<between>T|,?\s+){_TIME}\s*(uhr|hrs|(?P<offset>{SUFFIX}))?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.])\s?(\d\d?)\2\s?(\d{1,4})\.?")
_AFTER_WEEKDAY = re.compile(r"([^\W\d]+)\.?,?\s*(\d[-/. \d]+)")
_BEFORE_WEEKDAY = re.compile(r"(\d[-/. \d]+?)\s*[,(]?\s*([^\W\d]+)\.?\)?")
_LEADING_WORD = re.compile(r"^[^\W\d]+\.?,?\s*")
_NAMED_MONTH = re.compile(r"\d\d?[- ][a-z]{3}[- ]\d{2,4}", re.IGNORECASE)
_SERIAL_DATE = re.compile(r"[2-7]\d{4}([.,]0+)?")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SERIAL_EPOCH = datetime(1899, 12, 30)  # of spreadsheets
_SPELLINGS = "whole seconds, H:MM[:SS] or a date with a time, such as 2025-03-14 08:30"


class TimeReader:
    """Reads the times of one scenario, whose first time decides how they are written back.

    `hints` tell the user how to state the order of day and month, and the time zone.
    """

    def __init__(
        self,
        cells: Iterable[str],
        zone: tzinfo | None = None,
        day_first: bool | None = None,
        hints: tuple[str, str] = (
            "set day_first = true or false under [time] in scenario.toml",
            "set zone under [time] in scenario.toml",
        ),
    ) -> None:
        cells = [cell for cell in cells if ":" in cell or _is_digits(cell)]
        self._zone, self._hints = zone, hints
        self._day_first = _day_comes_first(cells) if day_first is None else day_first
        self.clock = next(filter(None, map(self._clock_of, cells)), Clock())

    def seconds(self, cell: str, field: str, mark: str | None = None, days_later: int = 0) -> int:
        if self.clock.spelling == "ticks":
            return whole(round(number(parse_number(cell, field, mark or "."), field) * self.clock.per_minute), field)
        hours = _HOURS.fullmatch(cell)
        dated = None if hours or ":" not in cell else _DATED.fullmatch(cell)
        if dated:
            if self.clock.spelling != "date":
                raise InputError(f"{cell!r} has a date, but the other times have none", field)
            return self._dated(dated, field, days_later)
        if self.clock.spelling == "date":
            raise InputError(f"{cell!r} is not a date with a time, as the other times are", field)
        if hours:
            return seconds_of_day(cell, field) + days_later * DAY_S
        try:
            seconds = parse_number(cell, field, mark)
        except InputError:
            raise InputError(f"{cell!r} is not a time: write {_SPELLINGS}", field) from None
        return whole(seconds, field)

    def _clock_of(self, cell: str) -> Clock | None:
        if _is_digits(cell):
            return Clock()
        if _HOURS.fullmatch(cell):
            return Clock("hours")
        if not (dated := _DATED.fullmatch(cell)):
            return None
        date = "%Y-%m-%d"
        if numeric := _NUMERIC_DATE.fullmatch(_without_weekday(dated["date"])[0]):
            day_first = numeric[2] == "." if self._day_first is None else self._day_first
            order = "Ymd" if len(numeric[1]) == 4 else "dmY" if day_first else "mdY"
            date = numeric[2].join(f"%{part}" for part in order)
        between = "T" if dated["between"] == "T" else " "
        try:
            offset = None if dated["offset"] is None else self.offset(dated["offset"], "")
        except InputError:  # its row is blamed when it is read
            offset = UTC
        return Clock("date", f"{date}{between}%H:%M:%S", self._zone or offset, offset is not None)

    def offset(self, suffix: str, field: str) -> tzinfo:
        """Returns the UTC offset or the time zone that is written after a time."""
        try:
            return parse_suffix(suffix, self._zone, self._hints[1])
        except InputError as error:
            raise InputError(str(error), field) from None

    def _dated(self, dated: re.Match[str], field: str, days_later: int) -> int:
        try:
            local = self.date(dated["date"], field) + timedelta(days_later, _since_midnight(dated, field))
            if not 1900 < local.year < 3000:
                raise ValueError
        except InputError:
            raise
        except (ValueError, OverflowError):
            raise InputError(f"{dated[0]!r} is not a valid date and time", field) from None
        offset = None if dated["offset"] is None else self.offset(dated["offset"], field)
        if self._zone is None and (offset is not None) != self.clock.with_offset:
            raise InputError(f"some times have a UTC offset and some do not; {self._hints[1]}", field)
        local = local.replace(tzinfo=offset or self._zone or UTC)
        if is_ambiguous(local):
            raise InputError(
                f"{dated[0]!r} is repeated or skipped by the change of daylight saving; "
                "add its UTC offset, such as +01:00",
                field,
            )
        return (local - EPOCH) // timedelta(seconds=1)

    def date(self, text: str, field: str) -> datetime:
        """Returns the midnight at which a date begins. For text that is no date, it raises a plain `ValueError`."""
        if _SERIAL_DATE.fullmatch(text):
            return SERIAL_EPOCH + timedelta(int(text[:5]))
        bare, weekday = _without_weekday(text)
        if not (numeric := _NUMERIC_DATE.fullmatch(bare)):
            return _date_in_words(text)
        first, second, third = int(numeric[1]), int(numeric[3]), int(numeric[4])
        if len(numeric[1]) == 4:
            return datetime(first, second, third)
        year = third + 2000 if len(numeric[4]) == 2 else third
        day_first = True if self._day_first is None and numeric[2] == "." else self._day_first
        if day_first is None and first != second:
            readings = (datetime(year, second, first), datetime(year, first, second))
            fitting = [date for date in readings if weekday.casefold().startswith(WEEKDAYS[date.weekday()])]
            if len(fitting) != 1:
                raise InputError(f"{text!r} could have the day or the month first; {self._hints[0]}", field)
            return fitting[0]
        return datetime(year, second, first) if day_first else datetime(year, first, second)


def _without_weekday(text: str) -> tuple[str, str]:
    """Splits text into a date in figures and the word before or after it. Any other text is left as it is."""
    if (found := _AFTER_WEEKDAY.fullmatch(text)) and _NUMERIC_DATE.fullmatch(found[2]):
        return found[2], found[1]
    if (found := _BEFORE_WEEKDAY.fullmatch(text)) and _NUMERIC_DATE.fullmatch(found[1]):
        return found[1], found[2]
    return text, ""


def is_time_of_day(cell: str) -> bool:
    return _HOURS.fullmatch(cell) is not None


def seconds_of_day(cell: str, field: str) -> int:
    if not (hours := _HOURS.fullmatch(cell)):
        raise InputError(f"{cell!r} is not a time: write {_SPELLINGS}", field)
    return _since_midnight(hours, field) * (-1 if hours["sign"] else 1)


def parse_duration(cell: str, field: str, mark: str | None) -> int:
    """Reads a duration in seconds, or as H:MM:SS. With one colon it could be hours or minutes, so that is refused."""
    if (hours := _HOURS.fullmatch(cell)) and hours["second"] and not hours["sign"]:
        return _since_midnight(hours, field)
    return whole(parse_number(cell, field, mark), field, 0)


def _is_digits(cell: str) -> bool:
    return cell.removeprefix("-").isdecimal()


def _since_midnight(time: re.Match[str], field: str) -> int:
    if time["fraction"] and int(time["fraction"][1:]):
        raise InputError(f"{time[0]!r} has a fraction of a second; times are whole seconds", field)
    hour = int(time["hour"])
    if time["half"]:
        if not 1 <= hour <= 12:
            raise InputError(f"{time[0]!r} is not a valid time", field)
        hour = hour % 12 + (12 if time["half"] in "pP" else 0)
    return hour * 3600 + int(time["minute"]) * 60 + int(time["second"] or 0)


def mixed_layouts(cells: Iterable[str]) -> str | None:
    """Returns a warning if the dates at the start of these cells are not all written in one layout."""
    examples: dict[tuple[object, ...], str] = {}
    for cell in cells:
        if numeric := _NUMERIC_DATE.match(_LEADING_WORD.sub("", cell)):
            examples.setdefault((len(numeric[1]) == 4, numeric[2], len(numeric[4]) == 4), numeric[0])
        elif named := _NAMED_MONTH.match(cell):
            examples.setdefault((), named[0])
    if len(examples) < 2:
        return None
    return (
        f"the layouts of its dates differ ({', '.join(map(repr, examples.values()))}). A spreadsheet may have "
        "converted some of them, and mixed up day, month and year. Check those against the original."
    )


def _date_in_words(text: str) -> datetime:
    from dateutil import parser  # noqa: PLC0415

    # The parser fills in whatever is missing; with two different fillings, a gap shows.
    one, other = (parser.parse(text, default=datetime(year, year - 2000, year - 2000)) for year in (2001, 2003))
    if one != other or not (re.search("[a-z]{3}", text, re.IGNORECASE) or re.fullmatch(r"\d{8}", text)):
        raise ValueError(text)
    return one


def _day_comes_first(cells: Iterable[str]) -> bool | None:
    for cell in cells:
        if (numeric := _NUMERIC_DATE.match(_LEADING_WORD.sub("", cell))) and len(numeric[1]) <= 2:
            first, second = int(numeric[1]), int(numeric[3])
            if max(first, second) > 12:
                return first > 12
    return None
