"""Reads who travels, and on what terms."""

import numpy as np

from stp.errors import number, whole
from stp.formats.frames import Floats
from stp.formats.numbers import parse_number
from stp.formats.table import parse_flag
from stp.formats.times import parse_duration
from stp.importing.columns.layout import Layout
from stp.importing.columns.mobility import party_of, unknown_codes
from stp.importing.columns.status import no_show_rows
from stp.importing.reading import counted
from stp.model.vehicle import MOST_SEATS


def read_parties(layout: Layout) -> dict[str, Floats]:
    """Reads the size of each party, and its wheelchairs. A party of 0 is one whose size was not recorded."""
    mark = layout.mark

    def count(cell: str, role: str) -> int:
        is_word = role == "wheelchairs" and cell.isalpha()
        return parse_flag(cell, role) if is_word else whole(parse_number(cell, role, mark), role, 0, MOST_SEATS)

    people, wheelchairs = _by_codes(layout)
    if "passengers" in layout.roles:
        given = layout.frame.converted(layout.texts("passengers"), "passengers", lambda cell: count(cell, "passengers"))
        people = np.where(given > 0, given, np.fmax(given, people))
    if "wheelchairs" in layout.roles:
        given = layout.frame.converted(
            layout.texts("wheelchairs"), "wheelchairs", lambda cell: count(cell, "wheelchairs")
        )
        wheelchairs = np.where(np.isnan(given), wheelchairs, given)
    if "passengers" not in layout.roles and "mobility" not in layout.roles:
        layout.reading.remark("Parties: the log gives no sizes, so each is 1 person (--column passengers=NAME).")
    elif unknown := int((layout.frame.is_good & ~(people > 0)).sum()):
        layout.reading.remark(
            f"Parties: in {counted(unknown, 'row')} the size is 0 or empty, which is unknown; 1 was taken."
        )
    people, wheelchairs = np.fmax(people, 1), np.nan_to_num(wheelchairs)
    layout.frame.refuse(wheelchairs > people, "wheelchairs", "there are more wheelchairs than passengers")
    layout.frame.refuse(people > MOST_SEATS, "mobility", f"a party may have at most {MOST_SEATS:,} people")
    return {"passengers": people, "wheelchairs": wheelchairs}


def _by_codes(layout: Layout) -> tuple[Floats, Floats]:
    if "mobility" not in layout.roles:
        return np.full(len(layout.frame), np.nan), np.full(len(layout.frame), np.nan)
    cells = layout.texts("mobility")
    if unknown := unknown_codes(cells.drop_nulls().unique().to_list()):
        layout.reading.remark(
            f"Parties: the codes {', '.join(unknown[:10])} in {layout.roles['mobility'].heading} were "
            "taken for people on "
            "foot. To do without that column, pass --column mobility=."
        )
    people = layout.frame.converted(cells, "mobility", lambda cell: party_of(cell)[0])
    return people, layout.frame.converted(cells, "mobility", lambda cell: party_of(cell)[1])


def read_terms(layout: Layout) -> dict[str, Floats]:
    """Reads whichever of the ride limit, the service time, the fare and the no-show the log has."""
    mark = layout.mark
    readers = {
        "max_ride_s": lambda cell: parse_duration(cell, "max_ride_s", mark),
        "service_s": lambda cell: parse_duration(cell, "service_s", mark),
        "fare": lambda cell: number(parse_number(cell, "fare", mark), "fare", 0),
        "no_show": lambda cell: parse_flag(cell, "no_show"),
    }
    terms = {
        role: layout.frame.converted(layout.texts(role), role, read)
        for role, read in readers.items()
        if role in layout.roles
    }
    if "status" in layout.roles and (is_no_show := no_show_rows(layout)).any():
        terms["no_show"] = np.where(is_no_show, 1, terms.get("no_show", np.nan))
        rows, heading = counted(int(is_no_show.sum()), "row"), layout.roles["status"].heading
        layout.reading.remark(f"No-shows: in {rows}, by {heading}, the ride is booked and nobody boards.")
    return terms


def read_durations(layout: Layout) -> Floats:
    """Returns how long each ride took, or NaN where that cannot be read."""
    column, mark = layout.roles["duration"], layout.mark
    cells = layout.frame.columns[column.position]
    if not column.numbers:
        return layout.frame.converted(cells, None, lambda cell: parse_duration(cell, "duration", mark))
    is_in_minutes = column.has("minute", "min mins") or (column.middle < 60 and not column.has("second", "s sec"))
    layout.reading.remark(f"{column.heading} was read as {'minutes' if is_in_minutes else 'seconds'} on board.")
    return layout.frame.numbers(cells, None, mark) * (60 if is_in_minutes else 1)
