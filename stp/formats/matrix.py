"""Reads travel_times.csv, which may have millions of rows."""

from pathlib import Path

import numpy as np

from stp.errors import number
from stp.formats.frames import Floats, Frame, read_frame
from stp.formats.lines import Lines
from stp.formats.table import MOST_REPORTED, MOST_ROWS, refuse, table_of
from stp.travel import Atlas
from stp.travel.matrix import LONGEST_LEG_S, Entries


def read_matrix(path: Path, atlas: Atlas, encoding: str | None) -> tuple[Entries, Entries]:
    """Returns the entries for the seconds, and those for the km where they are given."""
    frame = read_frame(path, ("from", "to", "seconds", "km"), encoding, MOST_ROWS)
    columns = table_of(path, Lines(frame.header, [], frame.delimiter), ["from", "to", "seconds"], ["km"]).columns
    mark = frame.as_table(columns).number_mark
    origins, destinations = (_places(frame, columns[end], end, atlas) for end in ("from", "to"))
    seconds = _lengths(frame, columns["seconds"], "seconds", mark)
    _refuse_repeats(frame, atlas, origins, destinations, seconds)
    km = _lengths(frame, columns["km"], "km", mark) if "km" in columns else np.empty(0)
    refuse(frame.bad_rows(most=MOST_REPORTED), count=int((~frame.is_good).sum()))
    given = slice(None) if len(km) and not np.isnan(km).any() else np.flatnonzero(~np.isnan(km))
    return Entries(origins, destinations, seconds), Entries(origins[given], destinations[given], km[given])


def _places(frame: Frame, position: int, field: str, atlas: Atlas) -> np.ndarray:
    numbers = frame.converted(frame.texts(position, field, is_needed=True), field, lambda name: atlas.find(name, field))
    return np.nan_to_num(numbers, copy=False).astype(np.int16)


def _lengths(frame: Frame, position: int, field: str, mark: str | None) -> Floats:
    values = frame.numbers(frame.texts(position, field, is_needed=field == "seconds"), field, mark)
    is_outside = (values < 0) | (values > LONGEST_LEG_S)
    frame.check(values, is_outside, field, lambda value: number(value, field, 0, LONGEST_LEG_S))
    return values


def _refuse_repeats(frame: Frame, atlas: Atlas, origins: np.ndarray, destinations: np.ndarray, seconds: Floats) -> None:
    good = frame.is_good
    first = np.empty((len(atlas.names),) * 2)
    first[origins[good][::-1], destinations[good][::-1]] = seconds[good][::-1]

    def cause(at: int) -> str:
        return f"{atlas.names[origins[at]]!r} to {atlas.names[destinations[at]]!r} is repeated with another time"

    frame.refuse(first[origins, destinations] != seconds, "seconds", cause)
