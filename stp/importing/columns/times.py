"""Recognises the columns of times."""

from stp.importing.columns.layout import Layout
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


def _quoted(heading: str) -> str:
    return f'"{heading}"' if " " in heading else heading
