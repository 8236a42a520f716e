"""Reads the times of a log's rows, as seconds on one clock."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC
from functools import reduce

import numpy as np
import polars as pl

from stp.formats.frames import Flags, Floats
from stp.formats.table import NEEDED
from stp.formats.times import TimeReader, mixed_layouts
from stp.importing import moments
from stp.importing.columns.layout import TIME_ROLES, Layout
from stp.importing.moments import Moments
from stp.importing.zones import from_local
from stp.model import Clock
from stp.model.clock import DAY_S
from stp.model.request import TIME_FIELDS

WANTED_ROLES = (*TIME_FIELDS[1:], "booked_at")
"""The first of these roles that a row has says when its rider wanted to travel."""

_OBSERVED = ("picked_up_at", "dropped_off_at")  # a bad one does not make its row bad
_HINTS = ("pass --day-first or --month-first", "pass --zone")
_UNITS_IN_WORDS = {"unix": "Unix seconds", "unix-ms": "Unix milliseconds", "hhmm": "hours and minutes, such as 830"}


def read_times(layout: Layout, with_observed: bool) -> tuple[dict[str, Floats], Clock]:
    """Returns the times for each role that the log has, with NaN where a row has none, and their clock."""
    roles = [role for role in TIME_ROLES if role in layout.roles and (with_observed or role not in _OBSERVED)]
    for role in set(roles) - set(_OBSERVED):
        layout.texts(role)
    texts = {role: moments.split(layout, role) for role in roles if not moments.is_numeric(layout.roles[role])}
    days = {role: _day_texts(layout, role) for role in roles if role in layout.dates}
    reader = _reader(layout, texts, days)
    _warn_of_layouts(layout, texts, days)
    read = {role: _moments(layout, role, texts.get(role), reader) for role in roles}

    is_numbered = False
    for role, cells in days.items():
        dates = moments.day_numbers(layout, layout.dates[role])
        is_numbered |= dates is not None
        if dates is None:
            dates = layout.frame.converted(cells, "date", lambda cell: moments.midnight(reader, cell, "date"))
        read[role] = read[role]._replace(day=first_given(read[role].day, dates))
    wanted_roles = [role for role in WANTED_ROLES if role in read]
    has_time = reduce(np.logical_or, (~np.isnan(read[role].seconds) for role in wanted_roles))
    layout.frame.refuse(~has_time, wanted_roles[0], "a time is needed")
    _across_months(layout, read, wanted_roles[0])
    row_day = first_given(*(read[role].day for role in wanted_roles))
    has_days = bool(2 * np.count_nonzero(~np.isnan(row_day)) > np.count_nonzero(has_time))
    _check_alike(layout, wanted_roles[0], has_days, ~np.isnan(row_day))

    local = {role: np.nan_to_num(first_given(one.day, row_day)) + one.seconds for role, one in read.items()}
    _past_midnight(local, read, layout.reading.day_starts, has_days)
    _remark_on_days(layout, is_numbered)
    if not has_days or is_numbered:
        is_plain = not texts and not is_numbered and {_unit(layout, role) for role in read} == {"seconds"}
        return local, Clock("seconds" if is_plain else "hours")
    clock = _dated_clock(layout, reader.clock, read[wanted_roles[0]])
    return {role: _in_utc(layout, role, local[role], read[role].offset, clock) for role in local}, clock


def first_given(*columns: Floats) -> Floats:
    return reduce(lambda one, other: np.where(np.isnan(one), other, one), columns)


def _day_texts(layout: Layout, role: str) -> pl.Series:
    return layout.frame.texts(layout.dates[role].position, "date").str.replace(r"[ T]\d+:\d\d.*$", "")


def _reader(layout: Layout, texts: Mapping[str, pl.DataFrame], days: Mapping[str, pl.Series]) -> TimeReader:
    """Makes a reader that learns the spelling from the first time, and the order of day and month from every
    date.
    """
    examples = [
        cell for role in texts for cell in layout.roles[role].cells[:1] if texts[role]["date"].is_not_null().any()
    ]
    for dates in (*(parts["date"] for parts in texts.values()), *days.values()):
        examples += [f"{date} 0:00" for date in dates.drop_nulls().unique(maintain_order=True)]
    return TimeReader(examples, layout.reading.zone, layout.reading.day_first, _HINTS)


def _warn_of_layouts(layout: Layout, texts: Mapping[str, pl.DataFrame], days: Mapping[str, pl.Series]) -> None:
    columns = {layout.roles[role].heading: parts["date"] for role, parts in texts.items()}
    columns |= {layout.dates[role].heading: cells for role, cells in days.items()}
    for heading, dates in columns.items():
        if warning := mixed_layouts(dates.drop_nulls().unique(maintain_order=True)):
            layout.reading.remark(f"Warning: In {heading}, {warning}")


def _across_months(layout: Layout, read: dict[str, Moments], wanted_role: str) -> None:
    """Moves a day of the month or a weekday into the month or week in which it is next to the day of travel.

    A ride on the 1st that was booked on the 31st was booked the day before. A month is taken to have 30 days, unless
    the later of the two days may be its last.
    """
    for role, column in layout.dates.items():
        if role not in read or column is layout.dates.get(wanted_role, column) or column not in layout.columns:
            continue
        own, wanted = read[role].day / DAY_S, read[wanted_role].day / DAY_S
        is_earlier = role == "booked_at"
        if column.holds_weekdays or (column.names_weekdays and column.holds_counts(7)):
            period = np.full(len(own), 7.0)
        elif column.names_days_of_month and column.holds_counts(31):
            later = np.fmax(own, wanted) + 1
            period = np.where(later >= 28, later, 30)
        else:
            continue
        is_before = (own > wanted) if is_earlier else (own - wanted > period / 2)
        is_after = (wanted - own > period / 2) & (not is_earlier)
        read[role] = read[role]._replace(day=DAY_S * (own + period * is_after - period * is_before))


def _unit(layout: Layout, role: str) -> str:
    return layout.reading.time_unit or moments.unit_of(layout.roles[role])


def _moments(layout: Layout, role: str, parts: pl.DataFrame | None, reader: TimeReader) -> Moments:
    field = None if role in _OBSERVED else role
    if parts is not None:
        return moments.from_text(layout, role, parts, reader, field)
    if (unit := _unit(layout, role)) != "seconds" and layout.reading.time_unit is None:
        worded = _UNITS_IN_WORDS.get(unit, "a spreadsheet's days" if unit == "days" else unit)
        layout.reading.remark(f"Times that are numbers were read as {worded}. For another unit, pass --time-unit.")
    return moments.from_numbers(layout, role, unit, field)


def _check_alike(layout: Layout, role: str, has_days: bool, has_day: Flags) -> None:
    if has_days and role in layout.dates:
        layout.frame.refuse(~has_day, "date", NEEDED)
    cause = "its time has no date, but the others have" if has_days else "its time has a date, but the others have none"
    layout.frame.refuse(has_day != has_days, role, cause)


def _past_midnight(local: dict[str, Floats], read: Mapping[str, Moments], day_starts: int, has_days: bool) -> None:
    """Moves times of day to the day on which they make sense beside the row's wanted time of travel."""
    wanted_roles = [role for role in WANTED_ROLES if role in read]
    first = first_given(*(read[role].seconds for role in wanted_roles))
    is_of_day = (
        first_given(*(np.where(np.isnan(read[role].seconds), np.nan, read[role].may_wrap) for role in wanted_roles))
        == 1
    )
    is_night = is_of_day & (first >= 0) & (first < day_starts)
    wanted = first_given(*(local[role] for role in wanted_roles)) + DAY_S * is_night

    def is_next_day(role: str, earlier: Floats) -> Flags:
        later = local[role] + DAY_S - earlier
        return read[role].may_wrap & (later >= 0) & (later < DAY_S // 2)

    for role in read.keys() - {"booked_at", "cancelled_at"}:
        local[role] += DAY_S * is_next_day(role, wanted - 3_600 * (role in _OBSERVED))
    if "booked_at" in read:
        booked, may_wrap = local["booked_at"], read["booked_at"].may_wrap
        booked += DAY_S * (
            may_wrap & is_night & (booked + DAY_S <= reduce(np.fmax, [wanted, *(local[role] for role in wanted_roles)]))
        )
        is_eve = (
            may_wrap & (booked - wanted > DAY_S // 2) & (booked - wanted < DAY_S) & (read["booked_at"].seconds < DAY_S)
        )
        for role in ["booked_at"] if has_days else read.keys() - {"booked_at", "cancelled_at"}:
            local[role] += (-DAY_S if has_days else DAY_S) * is_eve
    if "cancelled_at" in read:
        local["cancelled_at"] += DAY_S * is_next_day(
            "cancelled_at", first_given(local.get("booked_at", wanted), wanted)
        )


def _remark_on_days(layout: Layout, is_numbered: bool) -> None:
    if is_numbered and "date" not in layout.reading.columns:
        heading = (layout.dates.get("earliest_pickup") or next(iter(layout.dates.values()))).heading
        layout.reading.remark(f"The day was read from {heading}. If all rides are on one day, pass --column date=.")


def _dated_clock(layout: Layout, spelled: Clock, first: Moments) -> Clock:
    zone, offsets = layout.reading.zone, first.offset[~np.isnan(first.seconds)]
    clock = spelled if spelled.spelling == "date" else Clock("date")
    if not len(offsets) or np.isnan(offsets[0]):
        return replace(clock, zone=zone, with_offset=False)
    if zone is None and not offsets[0]:
        layout.reading.remark(
            "Times are in UTC, and so are the days and hours shown. For local ones, pass --zone; if they are local "
            "already, --ignore-offsets."
        )
    return replace(clock, zone=zone or clock.zone or UTC, with_offset=True)


def _in_utc(layout: Layout, role: str, local: Floats, offset: Floats, clock: Clock) -> Floats:
    by_zone, is_unclear = from_local(local, layout.reading.zone)
    has_offset, cells = ~np.isnan(offset), layout.frame.columns[layout.roles[role].position]
    if role not in _OBSERVED:
        is_odd = (has_offset != clock.with_offset) & ~np.isnan(local) & (layout.reading.zone is None)
        layout.frame.refuse(is_odd, role, f"some times have a UTC offset and some do not; {_HINTS[1]}")
        layout.frame.refuse(is_unclear & ~has_offset, role, lambda at: f"{cells[at]!r} {moments.UNCLEAR_TIME}")
    return np.where(has_offset, local - offset, by_zone)
