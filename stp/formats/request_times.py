"""Reads a request's times from its row, where times of day may have wrapped at midnight."""

from stp.formats.table import Row
from stp.formats.times import TimeReader
from stp.model.clock import DAY_S
from stp.model.request import TIME_FIELDS


def request_times(row: Row, times: TimeReader, day_starts: int = 0) -> dict[str, int]:
    """Returns the times that the row has, by field.

    Times of day before `day_starts` belong to the night after the day.
    """
    present = [field for field in (*TIME_FIELDS[1:], "booked_at") if row.has(field)]
    if not present:
        return {}
    first, *others = present
    if not row.is_time_of_day(first):
        return {field: row.time(field, times) for field in present}
    is_night = 0 <= row.time_of_day(first) < day_starts
    read = {first: row.time(first, times, is_night)}
    for field in others:
        read[field] = row.time_after(field, times, read[first])
        if field == "booked_at" and row.is_time_of_day(field):
            _place_booking(row, times, read, first, is_night)
    return read


def _place_booking(row: Row, times: TimeReader, read: dict[str, int], first: str, is_night: bool) -> None:
    """Puts the time of booking in `read` on the right day.

    A booking at 23:50 for a ride at 00:10 was made the day before or, with no dates, is for the day after.
    """
    booked = read["booked_at"] = row.time("booked_at", times)
    if is_night and booked + DAY_S <= max(read.values()):
        read["booked_at"] = row.time("booked_at", times, 1)
    elif DAY_S // 2 < booked - read[first] < DAY_S and row.time_of_day("booked_at") < DAY_S:
        if times.clock.spelling == "date":
            read["booked_at"] = row.time("booked_at", times, -1)
        else:
            read.update({field: time + DAY_S for field, time in read.items() if field != "booked_at"})
