"""Recognises the columns of times, and of the days that go with them."""

from stp.importing.columns.layout import TIME_ROLES, Layout
from stp.importing.columns.values import LogColumn
from stp.model.request import TIME_FIELDS


def find_times(layout: Layout) -> None:
    found = layout.unused(lambda column: column.holds_times)
    for column in found:
        if role := column.time_role():
            layout.offer(role, [column])
    if layout.roles.keys().isdisjoint(TIME_FIELDS) and "picked_up_at" in layout.roles:
        layout.offer("earliest_pickup", [layout.roles["picked_up_at"]])
    if layout.roles.keys().isdisjoint(TIME_FIELDS):
        unknown = [column for column in found if column.time_role() is None]
        layout.offer("earliest_pickup", unknown)
        if layout.is_open("earliest_pickup") and _date_has_times(layout):
            layout.roles["earliest_pickup"] = layout.roles.pop("date")
    wanted = layout.roles.get("earliest_pickup")
    others = layout.unused(lambda column: column in found and column.time_role() in (None, "earliest_pickup"))
    if wanted and others and "earliest_pickup" not in layout.reading.columns:
        layout.reading.remark(
            f"{wanted.heading} was read as the time at which riders wanted to leave. If that is {others[0].heading}, "
            f"pass --column earliest_pickup={_quoted(others[0].heading)}."
        )


def _date_has_times(layout: Layout) -> bool:
    date = layout.roles.get("date")
    return date is not None and (date.holds_clock_times or any(number % 1 for number in date.numbers))


def find_dates(layout: Layout) -> None:
    """Gives each time of day a date column: its own, such as pickup_date for pickup_time, or else the row's."""
    times = {role: column for role, column in layout.roles.items() if role in TIME_ROLES}
    if "date" in layout.reading.columns:
        date = layout.roles.pop("date", None)
        layout.dates = {} if date is None else dict.fromkeys(times, date)
        return
    layout.roles.pop("date", None)
    days = layout.unused(_holds_days)
    rows = sorted((day for day in days if not day.has("birth|geburt|expir|updat|modif", "dob")), key=_how_particular)
    shared = _date_from_parts(layout) or (rows[0] if rows else _date_from_sheets(layout))
    for role, column in times.items():
        if column.mostly_like(r"-?\d+:.{2,12}") or (column.numbers and column.middle < 200_000):
            own = [day for day in days if day.key in _date_keys(column.key)]
            if (date := own[0] if own else shared) is not None:
                layout.dates[role] = date


def _holds_days(column: LogColumn) -> bool:
    if column.holds_dates:
        return True
    is_named_so = column.has("(?<!up)date|datum|weekday|日付|曜日|날짜", "day tag dow")
    is_part = column.has("time|hour|advance|ahead|ofmonth") or column.key == "days"
    is_whole = column.mostly_like(r"\d+([.,]0+)?") or column.holds_weekdays
    return column.key == "date" or (is_named_so and is_whole and not is_part)


def _how_particular(day: LogColumn) -> tuple[bool, bool]:
    return day.time_role() not in (None, "earliest_pickup"), not (day.holds_dates or day.middle > 10_000)


def _date_keys(key: str) -> tuple[str, ...]:
    return f"{key.removesuffix('time')}date", f"{key.removesuffix('at')}date", key.replace("time", "date")


def _date_from_parts(layout: Layout) -> LogColumn | None:
    parts = [column for key in ("year", "month", "day") for column in layout.columns if column.key == key]
    if len(parts) != 3 or not all(part.numbers for part in parts):
        return None
    year, month, day = (layout.frame.columns[part.position] for part in parts)
    return layout.derive(", ".join(part.heading for part in parts), year + "-" + month + "-" + day, *parts)


def _date_from_sheets(layout: Layout) -> LogColumn | None:
    names = layout.frame.sheets.drop_nulls().unique(maintain_order=True).to_list()
    if not names:
        return None
    sheets = LogColumn(0, "the sheet", names)
    is_named = sheets.holds_dates or sheets.holds_weekdays or sheets.mostly_like(r"20\d{6}")
    numbers = layout.frame.sheets.replace(names, [str(number) for number in range(1, len(names) + 1)])
    return layout.derive(sheets.heading, layout.frame.sheets if is_named else numbers)


def _quoted(heading: str) -> str:
    return f'"{heading}"' if " " in heading else heading
