"""Recognises the columns of days that go with a log's times of day."""

import polars as pl

from stp.importing.columns.layout import TIME_ROLES, Layout
from stp.importing.columns.values import LogColumn

_WORDS_OF_WHEN = {"time", "date", "day", "weekday", "week", "month", "year", "of", "the", "at", "dow", "dom", "mo"}
_WORDS_OF_WHEN |= {"zeit", "uhrzeit", "datum", "tag", "wochentag", "monatstag", "monat", "jahr", "im", "des", "monats"}
_LEAP_YEAR, _COMMON_YEAR = 2024, 2025


def find_dates(layout: Layout) -> None:
    """Gives each time of day a date column: its own, such as pickup_date for pickup_time, or else the row's."""
    times = {role: column for role, column in layout.roles.items() if role in TIME_ROLES}
    if "date" in layout.reading.columns:
        date = layout.roles.pop("date", None)
        layout.dates = {} if date is None else dict.fromkeys(times, date)
        return
    layout.roles.pop("date", None)
    of_day = {
        role: column
        for role, column in times.items()
        if column.mostly_like(r"-?\d+:.{2,12}") or (column.numbers and column.middle < 200_000)
    }
    found = layout.unused(lambda column: _holds_days(column) and not _is_of_something_else(column))
    days = [_with_month(layout, day) for day in found] if of_day else []
    shared = min(days, key=_how_particular) if days else _date_from_sheets(layout)
    for role, column in of_day.items():
        own = [day for day in days if day.key in _date_keys(column.key)]
        own += [day for day in days if shared and _kind(day) == _kind(shared) and _subject(day) == _subject(column)]
        if (date := own[0] if own else shared) is not None:
            layout.dates[role] = date
    _warn_of_several_months(layout, days)


def _holds_days(column: LogColumn) -> bool:
    if column.holds_dates:
        return True
    is_named_so = (
        column.has("(?<!up)date|datum|日付|날짜", "day tag") or column.names_weekdays or column.names_days_of_month
    )
    is_part = column.has("time|hour|advance|ahead") or column.key == "days"
    is_whole = column.mostly_like(r"\d+([.,]0+)?") or column.holds_weekdays
    return column.key == "date" or (is_named_so and is_whole and not is_part)


def _is_of_something_else(column: LogColumn) -> bool:
    return column.has("birth|geburt|expir|updat|modif", "dob")


def _kind(day: LogColumn) -> int:
    """Ranks what a column tells of the day: its date, its number, or only its weekday."""
    if day.holds_dates or day.middle > 10_000:
        return 0
    return 2 if day.names_weekdays or day.holds_weekdays else 1


def _how_particular(day: LogColumn) -> tuple[bool, int]:
    return day.time_role() not in (None, "earliest_pickup"), _kind(day)


def _subject(column: LogColumn) -> set[str]:
    """Returns the words of a heading that say whose time or day it is, such as `pickup`."""
    return {word for word in column.words - _WORDS_OF_WHEN if not word.isdecimal()}


def _date_keys(key: str) -> tuple[str, ...]:
    return f"{key.removesuffix('time')}date", f"{key.removesuffix('at')}date", key.replace("time", "date")


def _with_month(layout: Layout, day: LogColumn) -> LogColumn:
    """Joins a day of the month with its month and year into a date, or with its month into a day of the year.

    Any other column is returned as it is.
    """
    if _kind(day) != 1 or not day.holds_counts(31) or (month := _part(layout, day, "month monat", 12)) is None:
        return day
    year = _part(layout, day, "year jahr", 2999)
    parts = [day, month] if year is None else [year, month, day]
    days, months = (_figures(layout, part) for part in (day, month))
    heading = ", ".join(part.heading for part in parts)
    if year is not None:
        years = _figures(layout, year).str.replace(r"^(\d\d)$", "20$1")
        return layout.derive(heading, years + "-" + months + "-" + days, *parts)
    has_leap_day = ((days.str.zfill(2) == "29") & (months.str.zfill(2) == "02")).any()
    dates = f"{_LEAP_YEAR if has_leap_day else _COMMON_YEAR}-" + months + "-" + days
    numbers = dates.str.to_date("%Y-%m-%d", strict=False).dt.ordinal_day().cast(pl.String)
    return layout.derive(heading, numbers.fill_null(days + "." + months + "."), *parts)


def _part(layout: Layout, day: LogColumn, words: str, most: int) -> LogColumn | None:
    """Returns the column with one of these words that belongs to the day's column, or else to the whole row."""
    named = [
        one for one in layout.columns if one.has("", words) and not one.has("day", "tag") and one.holds_counts(most)
    ]
    own = [column for column in named if _subject(column) == _subject(day)]
    return next(iter(own or [column for column in named if not _subject(column)]), None)


def _figures(layout: Layout, column: LogColumn) -> pl.Series:
    return layout.frame.columns[column.position]


def _warn_of_several_months(layout: Layout, days: list[LogColumn]) -> None:
    """Warns if one day of the month falls on several weekdays, since the log then has more than one month."""
    day = layout.dates.get("earliest_pickup") or next(iter(layout.dates.values()), None)
    if day is None or day not in layout.columns or not day.names_days_of_month:
        return
    for weekday in (one for one in days if _kind(one) == 2 and _subject(one) == _subject(day)):
        pairs = pl.DataFrame({"day": _figures(layout, day), "weekday": _figures(layout, weekday)}).drop_nulls().unique()
        if pairs["day"].is_duplicated().any():
            layout.reading.remark(
                f"Warning: The same {day.heading} falls on different weekdays, so the log has several months, whose "
                "rides now share their days. Add a column with the month, or import one month at a time."
            )


def _date_from_sheets(layout: Layout) -> LogColumn | None:
    names = layout.frame.sheets.drop_nulls().unique(maintain_order=True).to_list()
    if not names:
        return None
    sheets = LogColumn(0, "the sheet", names)
    is_named = sheets.holds_dates or sheets.holds_weekdays or sheets.mostly_like(r"20\d{6}")
    numbers = layout.frame.sheets.replace(names, [str(number) for number in range(1, len(names) + 1)])
    return layout.derive(sheets.heading, layout.frame.sheets if is_named else numbers)
