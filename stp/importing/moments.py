"""Reads one column of times, however it is spelled."""

import re
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np
import polars as pl

from stp.errors import InputError
from stp.formats.frames import Flags, Floats
from stp.formats.time_zones import SUFFIX
from stp.formats.times import SERIAL_EPOCH, WEEKDAYS, TimeReader, seconds_of_day
from stp.importing.columns.layout import Layout
from stp.importing.columns.values import NUMBER, LogColumn
from stp.importing.zones import from_local
from stp.model.clock import DAY_S

UNCLEAR_TIME = "is repeated or skipped by the change of daylight saving; add its UTC offset, such as +01:00"

_TEXT = (
    r"(?i)^(?:(?P<date>.*?[^\s,])(?:T|,?\s+))?(?P<time>-?[0-9]+:[0-9]{2}(?::[0-9]{2})?)(?:[.,][0-9]+)?\s*"
    rf"(?P<half>[ap]\.?m\b\.?)?\s*(?:uhr|hrs|h|(?P<offset>{SUFFIX}))?$"
)
_RESPELLINGS = {  # of times that lack the usual space or colon, or have the year last
    r"^((?:19|20)\d\d[01]\d[0-3]\d)[T ]?([0-2]\d)([0-5]\d)([0-5]\d)$": "$1 $2:$3:$4",
    r"^((?:19|20)\d\d[01]\d[0-3]\d)[T ]?([0-2]\d)([0-5]\d)$": "$1 $2:$3",
    r"^(\d\d[A-Za-z]{3}\d{4}):(.*)$": "$1 $2",
    r"^(\d\d?)h(\d\d)$": "$1:$2",
    r"^(\w{3} \w{3} +\d\d?) (\d\d?:\d\d:\d\d(?: \S+)?) (\d{4})$": "$1 $3 $2",
}
_UNIX_DAY_0 = datetime(1970, 1, 1)
_SERIAL_DAY_0 = (SERIAL_EPOCH - _UNIX_DAY_0).days
_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": DAY_S, "unix": 1, "unix-ms": 0.001}
_A_YEAR_S = 365 * DAY_S
_YEARS = (datetime(1901, 1, 1) - _UNIX_DAY_0).total_seconds(), (datetime(3000, 1, 1) - _UNIX_DAY_0).total_seconds()


class Moments(NamedTuple):
    """Holds the parts of each time in a column, with NaN where a cell has no such part."""

    day: Floats  # its midnight, counted as if the zone were UTC
    seconds: Floats  # from then on
    offset: Floats  # from UTC
    may_wrap: Flags  # whether it is a time of day, which may belong to the next


def split(layout: Layout, role: str) -> pl.DataFrame:
    """Splits a column of text into date, time and offset."""
    cells, column = layout.frame.columns[layout.roles[role].position], layout.roles[role]
    for pattern, spelling in _RESPELLINGS.items():
        cells = cells.str.replace(pattern, spelling) if column.mostly_like(pattern) else cells
    parts = cells.str.extract_groups(_TEXT).struct.unnest()
    return parts.select("date", "offset", time=pl.col("time") + pl.col("half").fill_null(""))


def is_numeric(column: LogColumn) -> bool:
    return bool(column.numbers) and not any(map(column.mostly_like, _RESPELLINGS))


def from_text(layout: Layout, role: str, parts: pl.DataFrame, reader: TimeReader, field: str | None) -> Moments:
    """Reads times that are written as text.

    `field` is the column to blame for a bad cell, if any. Among times of day, a whole number is seconds.
    """
    frame, cells = layout.frame, layout.frame.columns[layout.roles[role].position]
    seconds = frame.converted(parts["time"], field, lambda cell: seconds_of_day(cell, role))
    others = cells.set(parts["time"].is_not_null(), None)
    plain = frame.converted(others, field, lambda cell: int(cell) if cell.isdecimal() else seconds_of_day(cell, role))
    day = frame.converted(parts["date"], field, lambda cell: midnight(reader, cell, role))
    offset = np.full(len(frame), np.nan)
    if not layout.reading.ignore_offsets:
        offset = _offsets(layout, parts["offset"], day + seconds, reader, field)
    is_of_day = (parts["time"].is_not_null() & parts["date"].is_null()).to_numpy()
    is_unset = (day == 0) & (seconds == 0) & (day > _A_YEAR_S).any()  # a database's way to say that there is no time
    day[is_unset] = seconds[is_unset] = np.nan
    return Moments(day, np.where(np.isnan(seconds), plain, seconds), offset, is_of_day)


def _offsets(layout: Layout, suffixes: pl.Series, local: Floats, reader: TimeReader, field: str | None) -> Floats:
    """Returns the seconds from UTC of each time with a suffix. For a zone's name, they depend on the `local` time."""
    named: dict[str, tzinfo] = {}

    def fixed(suffix: str) -> float:
        zone = reader.offset(suffix, field or "")
        if (offset := zone.utcoffset(None)) is None:
            named[suffix] = zone
        return np.nan if offset is None else offset.total_seconds()

    offsets = layout.frame.converted(suffixes, field, fixed)
    for suffix, zone in named.items():
        has_it = suffixes.eq_missing(suffix).to_numpy()
        in_utc, is_unclear = from_local(np.nan_to_num(local), zone)
        offsets = np.where(has_it, local - in_utc, offsets)
        if field:
            layout.frame.refuse(has_it & is_unclear, field, f"its time {UNCLEAR_TIME}")
    return offsets


def from_numbers(layout: Layout, role: str, unit: str, field: str | None) -> Moments:
    frame, cells = layout.frame, layout.frame.columns[layout.roles[role].position]
    values = frame.numbers(cells, field, layout.mark)
    if unit == "hhmm":
        if field:
            frame.refuse(values % 100 >= 60, field, lambda at: f"{cells[at]!r} is not hours and minutes, such as 830")
        seconds = 3_600 * (values // 100) + 60 * (values % 100)
    else:
        seconds = np.floor(values * _SECONDS_IN[unit] + (0.5 if unit in ("days", "hours") else 1e-6))
    nothing = np.full(len(frame), np.nan)
    is_serial = unit == "days" and layout.roles[role].middle > 10_000
    seconds += DAY_S * _SERIAL_DAY_0 * is_serial
    is_beyond = (seconds < _YEARS[0]) | (seconds > _YEARS[1])
    if field:
        frame.refuse(is_beyond, field, lambda at: f"{cells[at]!r} is not a time in {unit}; see --time-unit")
    seconds[is_beyond] = np.nan
    if not (is_serial or unit.startswith("unix")):
        return Moments(nothing, seconds, nothing, ~np.isnan(seconds) & (unit in ("hhmm", "days")))
    is_local = is_serial or layout.reading.ignore_offsets
    return Moments(
        seconds - seconds % DAY_S, seconds % DAY_S, nothing if is_local else 0 * seconds, seconds < _YEARS[0]
    )


def unit_of(column: LogColumn) -> str:
    """Infers the unit of a column of times from the size of its numbers, or from its heading."""
    if column.middle > 10**8:
        return "unix-ms" if column.middle > 10**11 else "unix"
    for unit, stems, words in (("hhmm", "hhmm$", ""), ("minutes", "minute", "min mins"), ("hours", "hour", "h hr")):
        if column.has(stems, words):
            return unit
    if column.mostly_like(r"[0-2]\d[0-5]\d") and any(cell.startswith("0") for cell in column.cells):
        return "hhmm"
    has_fractions = any(re.fullmatch(r"\d+[.,]\d{3,}", cell) or cell[:2] in ("0.", "0,") for cell in column.cells)
    low, high = min(column.numbers), max(column.numbers)
    is_serial = 36_526 < low <= high < min(low + 800, 55_000)  # in this century's first half, and within two years
    return "days" if has_fractions and (high < 1.5 or is_serial) else "seconds"


def day_numbers(layout: Layout, column: LogColumn) -> Floats | None:
    """Returns each row's midnight if the column counts days or names weekdays, and otherwise None.

    The first day is 1, unless there is a day 0.
    """
    frame, cells = layout.frame, layout.frame.columns[column.position]
    if column.holds_weekdays:
        return DAY_S * frame.converted(cells, "date", _weekday)
    if not column.mostly_like(NUMBER) or column.middle >= 20_000:
        return None
    days = np.floor(frame.numbers(cells, "date", layout.mark))
    return DAY_S * (days - (0 if (days == 0).any() else 1))


def midnight(reader: TimeReader, cell: str, field: str) -> float:
    try:
        date = reader.date(cell, field)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{cell!r} is not a valid date", field) from None
    if not _YEARS[0] <= (seconds := (date - _UNIX_DAY_0).total_seconds()) < _YEARS[1]:
        raise InputError(f"{cell!r} is not a valid date", field)
    return seconds


def _weekday(cell: str) -> int:
    if cell[:3].casefold() not in WEEKDAYS:
        raise InputError(f"{cell!r} is not a day of the week")
    return WEEKDAYS.index(cell[:3].casefold())
