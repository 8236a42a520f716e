"""Reads a table as people save it, and reports all of its bad rows together."""

import logging
import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from stp.errors import InputError, number, suggestion, whole
from stp.formats.lines import Line, Lines, column_key, read_lines
from stp.formats.numbers import decimal_mark, parse_number
from stp.formats.output import csv_text, unescape, write_files
from stp.formats.times import TimeReader, is_time_of_day, parse_duration, seconds_of_day
from stp.formats.totals import names_a_total, total_cause
from stp.formats.workbook import UNCALCULATED, UNCALCULATED_CAUSE
from stp.model.clock import DAY_S
from stp.model.request import TIME_FIELDS
from stp.travel import Place

T = TypeVar("T")

MOST_ROWS = 25_000_000
TIME_COLUMNS = {*TIME_FIELDS, "shift_start", "shift_end", "at", "earliest", "latest", "cancelled_at"}
TIME_COLUMNS |= {"promised_from", "promised_until", "decided_at", "departed_at", "service_start", "service_end"}

FORMAT_2_COLUMNS = ("group", "private", "needs", "skills")

NEEDED = "a value is needed"
TOO_MANY_CELLS = "more cells than the header has; put quotes around text with a delimiter in it"
MOST_REPORTED = 50

_LABELS = {"id", "name", "request", "vehicle", "origin", "destination", "start", "end", "from", "to"}
_LABELS |= {"assigned_to", "place", "group", "needs", "skills"}
_ROW_DATES = ("date", "servicedate", "tripdate", "ridedate", "traveldate", "datum")
_COORDINATE = r"([+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_POINT = re.compile(rf"\(?{_COORDINATE}(?:\s*[;,]\s+|\s+|;|,(?=[+-]?\d+\.))\s*{_COORDINATE}\)?")
_YES = {"1", "1.0", "1,0", "true", "yes", "y", "x", "ja", "wahr"}
_NO = {"0", "0.0", "0,0", "false", "no", "n", "nein", "falsch"}


class BadRow(NamedTuple):
    path: Path
    line: Line
    error: InputError

    def __str__(self) -> str:
        column = f", column {self.error.field}" if self.error.field else ""
        return f"{self.path}, {self.line.place}{column}: {self.error}"


def bad_row(path: Path, line: Line, error: InputError) -> BadRow:
    """Records why a row is bad.

    A row of totals is named as one, since it fails on whichever cell comes first, which would be a misleading cause.
    """
    if "" in line.cells and names_a_total(label := next(filter(None, line.cells), "")):
        error = InputError(total_cause(label))
    return BadRow(path, line, error)


def refuse(bad_rows: Sequence[BadRow], advice: str = "", count: int = 0) -> None:
    """Raises one error for all of these rows, if there are any. They may be only the first of `count`."""
    if bad_rows:
        lines = [str(row) for row in bad_rows[:MOST_REPORTED]]
        if (more := max(count, len(bad_rows)) - len(lines)) > 0:
            lines.append(f"... and {more:,} more bad rows")
        raise InputError("\n".join([*lines, advice]).rstrip(), bad_rows[0].error.field)


def set_aside(bad_rows: Sequence[BadRow], path: Path | None) -> None:
    """Writes the rows to a file, each with its cause and then its cells. Without a file, it refuses them."""
    if path is None:
        return refuse(bad_rows)
    rows = [
        [f"{bad.path.name} {bad.line.sheet}".strip(), bad.line.row, bad.error.field, str(bad.error), *bad.line.cells]
        for bad in bad_rows
    ]
    header = ["file", "row", "column", "cause"]
    header += [f"cell_{at}" for at in range(1, max(map(len, rows), default=0) - len(header) + 1)]
    write_files(path.parent, {path.name: csv_text(header, rows) if rows else None})
    if rows:
        logging.getLogger("stp").warning("Skipped %d bad rows; they are in %s", len(rows), path)


def skipped_note(bad_rows: Sequence[BadRow]) -> list[str]:
    """Returns a line on the skipped rows for a scenario's assumptions, or no line if there are none."""
    examples = "; ".join(f"{bad.line.place}: {bad.error}" for bad in bad_rows[:3])
    count, more = f"{len(bad_rows):,} bad row{'s' * (len(bad_rows) > 1)}", "; and more" * (len(bad_rows) > 3)
    return (
        [f"Skipped: {count} of {bad_rows[0].path.name}, listed in bad_rows.csv ({examples}{more})."] if bad_rows else []
    )


class Table:
    """Holds the rows under a header. `columns` gives the position of each known column that is present.

    `dates` gives, for a column of times, that of the dates which go with them.
    """

    def __init__(self, path: Path, lines: tuple[Line, list[Line], str], columns: dict[str, int]) -> None:
        self.path, self.columns = path, columns
        self.header, self.lines, self._delimiter = lines
        self.dates = _date_columns(self.header, columns)
        self.bad_rows: list[BadRow] = []

    def cell(self, line: Line, column: str) -> str:
        """Returns the text of a cell. A time of day comes with its date, where that is in another column."""
        cell = line.cells[self.columns[column]]
        if column in self.dates and is_time_of_day(cell) and (date := line.cells[self.dates[column]]):
            cell = f"{date.removesuffix(' 00:00:00')} {cell}"
        return cell

    def unknown_columns(self) -> list[str]:
        used = {*self.columns.values(), *self.dates.values()}
        return [cell for position, cell in enumerate(self.header.cells) if position not in used]

    @cached_property
    def decimal_mark(self) -> str | None:
        return decimal_mark(self.cells(*(self.columns.keys() - _LABELS)))

    @property
    def usual_mark(self) -> str:
        """Returns the decimal mark that usually goes with the table's delimiter."""
        return "," if self._delimiter == ";" else "."

    @property
    def number_mark(self) -> str | None:
        """Returns the decimal mark that the cells show, else the usual one if no cell has the other, else None."""
        other = "." if self.usual_mark == "," else ","
        has_other = any(other in cell for cell in self.cells(*(self.columns.keys() - _LABELS)))
        return self.decimal_mark or (None if has_other else self.usual_mark)

    def cells(self, *columns: str) -> Iterator[str]:
        present = sorted(self.columns.keys() & columns, key=self.columns.__getitem__)
        return (cell for line in self.lines for column in present if (cell := self.cell(line, column)))

    def convert(self, read: Callable[["Row"], T], unique: str | None = None) -> list[T]:
        """Returns what `read` makes of each good row.

        The rest go to `bad_rows`, as do rows that repeat a value in the column `unique`.
        """
        values = []
        first_seen: dict[str, Line] = {}
        for line in self.lines:
            try:
                if any(line.cells[len(self.header.cells) :]):
                    raise InputError(TOO_MANY_CELLS)
                row = Row(self, line)
                if unique and (first := first_seen.setdefault(row.text(unique), line)) is not line:
                    raise InputError(f"{row.text(unique)!r} is repeated: it is in {first.place} too", unique)
                values.append(read(row))
            except InputError as error:
                self.bad_rows.append(bad_row(self.path, line, error))
        return values


class Row:
    """Reads the cells of one line.

    Each reader raises `InputError` for an empty cell, and `optional` turns that into None.
    """

    def __init__(self, table: Table, line: Line) -> None:
        self.table, self.line = table, line

    def has(self, column: str) -> bool:
        return column in self.table.columns and bool(self.line.cells[self.table.columns[column]])

    def optional(self, read: Callable[[str], T], column: str) -> T | None:
        return read(column) if self.has(column) else None

    def text(self, column: str) -> str:
        if not self.has(column):
            raise InputError(NEEDED, column)
        if UNCALCULATED in (cell := self.table.cell(self.line, column)):
            raise InputError(UNCALCULATED_CAUSE, column)
        return unescape(cell)

    def place(self, column: str, known: Container[Place] = ()) -> Place:
        """Reads a place. Two numbers are coordinates, unless a known place has them as its name."""
        cell = self.text(column)
        if cell in known or not (pair := _POINT.fullmatch(cell)):
            return cell
        return float(pair[1].replace(",", ".")), float(pair[2].replace(",", "."))

    def skills(self, column: str) -> list[str]:
        return [name for name in self.text(column).split("|") if name.strip()]

    def number(self, column: str) -> float:
        cell, mark = self.text(column), self.table.decimal_mark
        if mark is None and self.table.usual_mark in cell:
            mark = self.table.usual_mark
        return number(parse_number(cell, column, mark), column)

    def whole(self, column: str) -> int:
        return whole(parse_number(self.text(column), column, self.table.decimal_mark), column)

    def duration(self, column: str) -> int:
        return parse_duration(self.text(column), column, self.table.decimal_mark)

    def flag(self, column: str) -> bool:
        return parse_flag(self.text(column), column)

    def time(self, column: str, times: TimeReader, days_later: int = 0) -> int:
        return times.seconds(self.text(column), column, self.table.decimal_mark, days_later)

    def is_time_of_day(self, column: str) -> bool:
        """Tells whether the cell holds a time that itself says nothing of the day."""
        return is_time_of_day(self.line.cells[self.table.columns[column]])

    def time_of_day(self, column: str) -> int:
        """Reads a cell that holds only a time of day, as seconds from the midnight before."""
        return seconds_of_day(self.line.cells[self.table.columns[column]], column)

    def time_after(self, column: str, times: TimeReader, earlier: int, within_s: int = DAY_S // 2) -> int:
        """Reads a time that follows `earlier`.

        A time of day that comes within `within_s` after it only on the next day is read as on that day.
        """
        time = self.time(column, times)
        has_wrapped = 0 <= time + DAY_S - earlier < within_s and self.is_time_of_day(column)
        return self.time(column, times, 1) if has_wrapped else time


def parse_flag(cell: str, field: str) -> bool:
    if cell.casefold() not in _YES | _NO:
        raise InputError(f"{cell!r} is neither yes nor no", field)
    return cell.casefold() in _YES


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
    most_rows: int = MOST_ROWS,
    newer: Sequence[str] = (),
) -> Table:
    """Reads a table with these columns. Other columns get a notice, and one that looks like a misspelling of a known
    column that is absent is refused.

    The columns in `newer` are optional too, but a file may be older than they are, so a column that is merely like one
    of them is no error.
    """
    lines = read_lines(path, _spellings(*required, *optional, *newer), encoding, most_rows)
    return table_of(path, lines, required, optional, newer)


def _spellings(*names: str) -> dict[str, str]:
    known = {column_key(name) + "time": name for name in names if name in TIME_COLUMNS}
    return known | {column_key(name): name for name in names}


def table_of(
    path: Path, lines: Lines, required: Sequence[str], optional: Sequence[str], newer: Sequence[str] = ()
) -> Table:
    known, header, columns = _spellings(*required, *optional, *newer), lines.header, dict[str, int]()
    for position, cell in enumerate(header.cells):
        if (name := known.get(column_key(cell))) and columns.setdefault(name, position) != position:
            raise InputError(f"{path}, row {header.row}: column {name} is there twice", name)
    table = Table(path, lines, columns)
    absent = {name: name for name in (*required, *optional) if name not in columns}
    refuse_near_misses(f"{path}, row {header.row}", table.unknown_columns(), absent, "give it a more different name")
    for name in required:
        if name not in columns:
            hint = suggestion(name, table.unknown_columns())
            raise InputError(f"{path}, row {header.row}: column {name} is missing{hint}", name)
    if unused := ", ".join(filter(None, table.unknown_columns())):
        advice = " (group, private, needs and skills count from format = 2 in scenario.toml)"
        has_later = not set(FORMAT_2_COLUMNS).isdisjoint(map(column_key, table.unknown_columns()))
        logging.getLogger("stp").warning("%s: not used: %s%s", path, unused, advice if has_later else "")
    return table


def _date_columns(header: Line, columns: Mapping[str, int]) -> dict[str, int]:
    """Finds the column of dates for each column of times.

    That is a time's own, such as `pickup_date` for `pickup_time`, or else the one for the whole row.
    """
    positions, dates = {column_key(cell): position for position, cell in enumerate(header.cells)}, dict[str, int]()
    for column in TIME_COLUMNS & columns.keys():
        key = column_key(header.cells[columns[column]])
        own = (f"{key.removesuffix('time')}date", f"{key.removesuffix('at')}date", key.replace("time", "date"))
        found = [positions[name] for name in (*own, *_ROW_DATES) if name in positions and name != key]
        dates |= {column: found[0]} if found else {}
    return dates


def read_optional_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
    most_rows: int = MOST_ROWS,
    newer: Sequence[str] = (),
) -> Table:
    """Reads a table as `read_table` does, or returns an empty one if there is no such file."""
    if path.exists():
        return read_table(path, required, optional, encoding, most_rows, newer)
    return Table(path, Lines(Line(1, []), [], ","), {})


def refuse_near_misses(where: str, unknown: Sequence[str], absent: Mapping[str, str], remedy: str) -> None:
    """Refuses an unknown column that looks like a misspelling.

    `absent` maps each spelling of a known column that the table lacks to that column.
    """
    pairs = [(_likeness(column_key(cell), column_key(name)), cell, name) for name in absent for cell in unknown]
    if pairs and max(pairs)[0] >= 0.85:
        _, cell, name = max(pairs)
        raise InputError(
            f"{where}, column {cell}: unknown column; did you mean {name!r}? "
            f"If it is something else, {remedy.format(absent[name])}",
            cell,
        )


def _likeness(one: str, other: str) -> float:
    ratio = SequenceMatcher(None, one, other).ratio()
    one_letter_wrong = len(one) == len(other) > 4 and sum(a != b for a, b in zip(one, other, strict=True)) == 1
    return max(ratio, 0.9) if one_letter_wrong or sorted(one) == sorted(other) else ratio
