"""Gives the columns their roles: as the user says, then by their usual names, then by words and values."""

import re
from pathlib import Path

from stp.errors import InputError, one_of, suggestion
from stp.formats.frames import Frame, read_frame
from stp.formats.lines import column_key
from stp.importing.columns.coordinates import find_coordinates
from stp.importing.columns.days import find_dates
from stp.importing.columns.headings import AXES, ENDS, NAMES, SPELLINGS
from stp.importing.columns.layout import Layout
from stp.importing.columns.mobility import holds_mobility_codes
from stp.importing.columns.status import cancelled_rows, find_status, tally
from stp.importing.columns.times import find_times
from stp.importing.columns.values import LogColumn
from stp.importing.reading import Reading, counted
from stp.model.scenario import MOST_REQUESTS

_PLACE_OR_TIME = ("pickup", "start", "departure")


def read_layout(path: Path, reading: Reading, needs_names: bool) -> Layout:
    """Reads a log and finds the role of each column.

    With `needs_names`, it looks for the names of places instead of coordinates, since the places are looked up
    elsewhere.
    """
    keys = {*map(column_key, reading.columns.values()), *(key for keys in SPELLINGS.values() for key in keys)} - {""}
    frame = read_frame(path, {key for key in keys if not key.isdecimal()}, reading.encoding, MOST_REQUESTS)
    if not len(frame):
        raise InputError(f"{path}: there are no bookings in it")
    layout = _named_layout(frame, reading)
    find_status(layout)
    if "status" in layout.roles:
        layout = _without_cancelled(layout)
    if not needs_names:
        find_coordinates(layout)
    find_times(layout)
    find_dates(layout)
    _parties(layout)
    if needs_names or layout.roles.keys().isdisjoint(AXES):
        _place_names(layout)
    layout.refuse_near_misses()
    _check_complete(layout, needs_names)
    return layout


def _named_layout(frame: Frame, reading: Reading) -> Layout:
    layout = Layout(frame, reading)
    _as_chosen(layout)
    _by_name(layout)
    return layout


def _without_cancelled(layout: Layout) -> Layout:
    """Leaves out the cancelled bookings, before their empty or made-up cells can mislead the search for other roles.

    One whose time of cancellation is known stays, since a replay can then book and cancel it.
    """
    reading, status, is_cancelled = layout.reading, layout.roles["status"], cancelled_rows(layout)
    if not is_cancelled.any():
        reading.remark(f"Status: no value of {status.heading} was read as cancelled: {tally(layout, ~is_cancelled)}.")
        return layout
    layout.offer("cancelled_at", layout.unused(lambda one: one.holds_times and one.time_role() == "cancelled_at"))
    if "cancelled_at" in layout.roles:
        is_cancelled = is_cancelled & layout.frame.columns[layout.roles["cancelled_at"].position].is_null().to_numpy()
    if not is_cancelled.any():
        return layout
    rows = f"{counted(int(is_cancelled.sum()), 'row')} of the log, by {status.heading}: {tally(layout, is_cancelled)}"
    if reading.keep_cancelled:
        reading.remark(f"Cancelled trips count as rides (--keep-cancelled). They are {rows}.")
        return layout
    if is_cancelled.all():
        raise InputError(f"{layout.frame.path}: every trip is cancelled ({rows}); to keep them, pass --keep-cancelled")
    reading.remark(
        f"Cancelled trips were left out. They are {rows}. To keep them as rides, pass --keep-cancelled. "
        f"The other rows have {tally(layout, ~is_cancelled)}."
    )
    rest = _named_layout(layout.frame.without(is_cancelled), reading)
    rest.roles["status"] = rest.columns[status.position]
    return rest


def _as_chosen(layout: Layout) -> None:
    """Gives roles to the columns that the user chose, by heading or by position.

    A heading that is there twice gives its first column to the origin.
    """
    chosen = layout.reading.columns
    for ours in chosen:
        one_of(ours, "column", NAMES)
    for ours in (name for name in NAMES if chosen.get(name)):
        theirs = chosen[ours]
        named = [column for column in layout.columns if column.key == column_key(theirs) and theirs[0] != "#"]
        if not named and re.fullmatch(r"#?\d+", theirs) and 1 <= int(theirs.lstrip("#")) <= len(layout.columns):
            named = [layout.columns[int(theirs.lstrip("#")) - 1]]
        if not named:
            hint = suggestion(theirs, layout.frame.header.cells)
            raise InputError(f"{layout.where}: there is no column {theirs!r}{hint}", ours)
        layout.roles[ours] = named[-1 if ours.startswith("destination") else 0]


def _by_name(layout: Layout) -> None:
    for ours in filter(layout.is_open, NAMES):
        for key in SPELLINGS[ours]:
            named = [column for column in layout.unused() if column.key == key and _suits(column, ours)]
            if len(named) > 1:
                raise InputError(
                    f"{layout.where}: column {named[0].heading} is there twice; "
                    f"choose by position, as in --column {ours}={named[0].position + 1}",
                    ours,
                )
            layout.offer(ours, named)


def _suits(column: LogColumn, role: str) -> bool:
    if role == "status":  # its values decide, since a log may have several such columns
        return False
    if role in ENDS:
        return not column.holds_clock_times
    return column.holds_clock_times or column.key not in _PLACE_OR_TIME


def _parties(layout: Layout) -> None:
    def counts_people(column: LogColumn) -> bool:
        is_named_so = column.has("passenger|party|rider|person|people|fahrg|人数", "pax")
        is_other = column.has("type|rating|age$|fare|wheel", "id no nr") and not column.has("noof")
        return is_named_so and not is_other and column.holds_counts(60) and column.middle <= 5

    def counts_wheelchairs(column: LogColumn) -> bool:
        is_flag = column.mostly_like("yes|no|y|n|true|false|ja|nein|x") or column.holds_counts(9)
        return column.has("wheelchair|rollstuhl|車椅子|車いす", "wc wav") and is_flag

    codes = layout.unused(holds_mobility_codes)
    layout.offer("mobility", sorted(codes, key=lambda column: not column.mostly_like(r".*\d.*")))
    layout.offer("passengers", layout.unused(counts_people))
    layout.offer("wheelchairs", layout.unused(counts_wheelchairs))


def _place_names(layout: Layout) -> None:
    for end in ENDS:
        found = [
            one for one in layout.unused() if one.end == end and not (one.axis or one.holds_times or one.holds_dates)
        ]
        layout.offer(end, sorted(found, key=lambda column: not column.has("zone|area|loc|stop|station|node|halt")))


def _check_complete(layout: Layout, needs_names: bool) -> None:
    roles = layout.roles.keys()
    has_time = not roles.isdisjoint(["booked_at", "earliest_pickup", "latest_pickup", "latest_dropoff"])
    places = ENDS if needs_names or roles.isdisjoint(AXES) else AXES
    for role in [*["earliest_pickup"] * (not has_time), *(role for role in places if role not in roles)]:
        unused = ", ".join(column.heading for column in layout.unused()) or "none"
        other = f", or its coordinates with --column {role}_lat=NAME and {role}_lon=NAME" * (
            role in ENDS and not needs_names
        )
        raise InputError(
            f"{layout.where}: no column looks like {role}; name it with --column {role}=NAME{other} "
            f"(not used so far: {unused})",
            role,
        )
