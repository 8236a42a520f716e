"""Reading a table as people save it, and reporting all of its bad rows together."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from stp.errors import InputError, number, suggestion, whole
from stp.formats.numbers import decimal_mark, parse_number
from stp.formats.output import unescape
from stp.formats.text import read_text
from stp.formats.times import TimeReader, parse_duration

T = TypeVar("T")

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30
_MOST_REPORTED = 50


class Line(NamedTuple):
    row: int  # as a spreadsheet or an editor counts
    cells: list[str]


class BadRow(NamedTuple):
    path: Path
    line: Line
    error: InputError

    def __str__(self) -> str:
        column = f", column {self.error.field}" if self.error.field else ""
        return f"{self.path}, row {self.line.row}{column}: {self.error}"


def refuse(bad_rows: Sequence[BadRow]) -> None:
    """Raises one error for all of these rows, if there are any."""
    if bad_rows:
        lines = [str(row) for row in bad_rows[:_MOST_REPORTED]]
        if len(bad_rows) > _MOST_REPORTED:
            lines.append(f"... and {len(bad_rows) - _MOST_REPORTED:,} more bad rows")
        raise InputError("\n".join(lines), bad_rows[0].error.field)


def column_key(header: str) -> str:
    """`Latest Pickup`, `latest-pickup` and `LatestPickup` are all one name."""
    return re.sub(r"[\W_]+", "", header.casefold())


class Table:
    """The rows under a header. `columns` gives the position of each known column that is present."""

    def __init__(self, path: Path, header: Line, lines: list[Line], columns: dict[str, int], delimiter: str) -> None:
        self.path, self.header, self.lines, self.columns = path, header, lines, columns
        self.bad_rows: list[BadRow] = []
        self._delimiter = delimiter

    @cached_property
    def decimal_mark(self) -> str | None:
        labels = {"id", "name", "request", "vehicle", "origin", "destination", "start", "end", "from", "to"}
        return decimal_mark(self.cells(*(self.columns.keys() - labels)))

    @property
    def usual_mark(self) -> str:
        """The decimal mark that goes with the delimiter."""
        return "," if self._delimiter == ";" else "."

    def cells(self, *columns: str) -> Iterator[str]:
        positions = sorted(self.columns[column] for column in columns if column in self.columns)
        return (line.cells[at] for line in self.lines for at in positions if line.cells[at])

    def convert(self, read: Callable[["Row"], T], unique: str | None = None) -> list[T]:
        """What `read` makes of each good row. The rest go to `bad_rows`, as do repeats of `unique`."""
        values = []
        first_seen: dict[str, int] = {}
        for line in self.lines:
            try:
                if any(line.cells[len(self.header.cells) :]):
                    raise InputError("more cells than the header has; put quotes around text with a delimiter in it")
                row = Row(self, line)
                if unique and (first := first_seen.setdefault(row.text(unique), line.row)) != line.row:
                    raise InputError(f"{row.text(unique)!r} is repeated: it is in row {first} too", unique)
                values.append(read(row))
            except InputError as error:
                self.bad_rows.append(BadRow(self.path, line, error))
        return values


class Row:
    """Each reader raises `InputError` for an empty cell; `optional` turns that into None."""

    def __init__(self, table: Table, line: Line) -> None:
        self.table, self.line = table, line

    def has(self, column: str) -> bool:
        return column in self.table.columns and bool(self.line.cells[self.table.columns[column]])

    def optional(self, read: Callable[[str], T], column: str) -> T | None:
        return read(column) if self.has(column) else None

    def text(self, column: str) -> str:
        if not self.has(column):
            raise InputError("a value is needed", column)
        return unescape(self.line.cells[self.table.columns[column]])

    def number(self, column: str) -> float:
        cell, mark = self.text(column), self.table.decimal_mark
        if mark is None and self.table.usual_mark in cell:
            mark = self.table.usual_mark
        return number(parse_number(cell, column, mark), column)

    def whole(self, column: str) -> int:
        return whole(parse_number(self.text(column), column, self.table.decimal_mark), column)

    def duration(self, column: str) -> int:
        return parse_duration(self.text(column), column, self.table.decimal_mark)

    def time(self, column: str, times: TimeReader) -> int:
        return times.seconds(self.text(column), column, self.table.decimal_mark)


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = (), encoding: str | None = None) -> Table:
    """Other columns are ignored, unless one looks like a misspelling of a known column that is absent."""
    known = {column_key(name): name for name in (*required, *optional)}
    header, lines, delimiter = read_lines(path, known, encoding)
    columns: dict[str, int] = {}
    others = []
    for position, cell in enumerate(header.cells):
        if (name := known.get(column_key(cell))) is None:
            others.append(cell)
        elif columns.setdefault(name, position) != position:
            raise InputError(f"{path}, row {header.row}: column {name} is there twice", name)
    absent = [name for name in known.values() if name not in columns]
    refuse_near_misses(path, header, others, absent)
    for name in required:
        if name not in columns:
            raise InputError(f"{path}, row {header.row}: column {name} is missing{suggestion(name, others)}", name)
    return Table(path, header, lines, columns, delimiter)


def read_optional_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), encoding: str | None = None
) -> Table:
    """Without the file, the table is empty."""
    return read_table(path, required, optional, encoding) if path.exists() else Table(path, Line(1, []), [], {}, ",")


def refuse_near_misses(path: Path, header: Line, others: Iterable[str], absent: Iterable[str]) -> None:
    pairs = [(_likeness(column_key(cell), column_key(name)), cell, name) for name in absent for cell in others]
    if pairs and max(pairs)[0] >= 0.85:
        _, cell, name = max(pairs)
        raise InputError(
            f"{path}, row {header.row}, column {cell}: unknown column; did you mean {name!r}? "
            "If it is something else, give it a more different name",
            cell,
        )


def _likeness(one: str, other: str) -> float:
    ratio = SequenceMatcher(None, one, other).ratio()
    one_letter_wrong = len(one) == len(other) > 4 and sum(a != b for a, b in zip(one, other, strict=True)) == 1
    return max(ratio, 0.9) if one_letter_wrong or sorted(one) == sorted(other) else ratio


def read_lines(path: Path, keys: Iterable[str], encoding: str | None) -> tuple[Line, list[Line], str]:
    """The header, the lines below it and the delimiter. The header is the line with the most of `keys`."""
    content = unicodedata.normalize("NFC", read_text(path, encoding))
    start, keys = content[:100_000], set(keys)

    def score(line: Line) -> int:
        return len(keys.intersection(map(column_key, line.cells)))

    def best_score(delimiter: str) -> int:
        return max(map(score, islice(_parse(path, start, delimiter, strict=False), _HEADER_WITHIN)), default=0)

    delimiter = max(_DELIMITERS, key=best_score)
    lines = list(_parse(path, content, delimiter, strict=True))
    if not lines:
        raise InputError(f"{path}: the file is empty")
    header = max(lines[:_HEADER_WITHIN], key=score)
    below = [line for line in lines if line.row > header.row and line.cells != header.cells]
    for line in below:
        line.cells.extend([""] * (len(header.cells) - len(line.cells)))
    return header, below, delimiter


def _parse(path: Path, content: str, delimiter: str, strict: bool) -> Iterator[Line]:
    ended = False

    def source() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(content, newline="")
        ended = True

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            if ended and strict:  # the reader wanted more text to finish this row
                raise csv.Error("a quotation mark is never closed")
            if any(cells := [cell.strip() for cell in cells]):
                yield Line(row, cells)
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {row}: {error}") from None
