"""Splits a CSV or xlsx file into its header and the lines of cells below it."""

import csv
import io
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stp.errors import InputError
from stp.formats.text import ZIP, decoded, read_unpacked
from stp.formats.workbook import read_sheets

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30
_START = 100_000  # the characters in which the header is looked for


class Line(NamedTuple):
    row: int  # as a spreadsheet or an editor counts
    cells: list[str]
    sheet: str = ""  # only where several sheets were read

    @property
    def place(self) -> str:
        return f"sheet {self.sheet}, row {self.row}" if self.sheet else f"row {self.row}"


class Lines(NamedTuple):
    header: Line
    below: list[Line]
    delimiter: str


def column_key(header: str) -> str:
    """Returns the key of a heading, by which `Latest Pickup`, `latest-pickup` and `LatestPickup` are all one name."""
    return re.sub(r"[\W_]+", "", header.casefold())


def read_lines(path: Path, keys: Collection[str], encoding: str | None, most_rows: int) -> Lines:
    """Reads a file's header and the lines below it. The header is the line with the most of `keys`."""
    return lines_of(path, read_unpacked(path), keys, encoding, most_rows)


def lines_of(path: Path, data: bytes, keys: Collection[str], encoding: str | None, most_rows: int) -> Lines:
    if data.startswith(ZIP):
        return _workbook_lines(path, data, keys, most_rows)
    content = unicodedata.normalize("NFC", decoded(path, data, encoding))
    header, delimiter = find_header(path, content, keys)
    if content.count("\n") > most_rows:  # counting is far quicker than reading
        check_rows(path, _count_rows(content, delimiter, most_rows + header.row + 1) - header.row, most_rows)
    below = list(lines_below(header, parse(path, content, delimiter)))
    check_rows(path, len(below), most_rows)
    return Lines(header, below, delimiter)


def check_rows(path: Path, rows: int, most_rows: int) -> None:
    if rows > most_rows:
        raise InputError(f"{path}: more rows than the limit of {most_rows:,}")


def find_header(path: Path, content: str, keys: Collection[str]) -> tuple[Line, str]:
    """Returns the header and the delimiter.

    Where known names do not tell, the delimiter is the one that gives the most lines one width.
    """
    starts = {
        mark: list(islice(parse(path, content[:_START], mark, strict=False), _HEADER_WITHIN)) for mark in _DELIMITERS
    }
    if not starts[","]:
        raise InputError(f"{path}: the file is empty")

    def merit(mark: str) -> tuple[int, int, int]:
        width, lines = _usual_width(starts[mark])
        return max((_score(line, keys) for line in starts[mark]), default=-1), lines if width > 1 else 0, width

    delimiter = max(_DELIMITERS, key=merit)
    return _header(starts[delimiter], keys), delimiter


def lines_below(header: Line, lines: Iterable[Line]) -> Iterator[Line]:
    """Yields the lines below the header, each padded to at least its width, except those that repeat it."""
    for line in lines:
        if line.row > header.row and line.cells != header.cells:
            line.cells.extend([""] * (len(header.cells) - len(line.cells)))
            yield line


def parse(path: Path, content: str, delimiter: str, strict: bool = True) -> Iterator[Line]:
    """Yields the lines of CSV text that are not empty."""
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


def _count_rows(content: str, delimiter: str, most: int) -> int:
    try:
        return sum(islice(filter(None, map(any, csv.reader(content.splitlines(), delimiter=delimiter))), most))
    except csv.Error:  # reading will say where
        return 0


def _score(line: Line, keys: Collection[str]) -> int:
    return sum(key in keys for key in set(map(column_key, line.cells)))


def _usual_width(lines: Sequence[Line]) -> tuple[int, int]:
    """Returns the most common number of cells in a line, and how many lines have it."""
    widths = Counter(len(line.cells) for line in lines)
    return max(widths.items(), key=lambda item: item[::-1], default=(0, 0))


def _header(lines: Sequence[Line], keys: Collection[str]) -> Line:
    """Returns the line with the most known names. Of several, it takes the first that is no mere title."""
    start = lines[:_HEADER_WITHIN]
    filled = {line.row: sum(map(bool, line.cells)) for line in start}
    return max(start, key=lambda line: (_score(line, keys), 2 * filled[line.row] > max(filled.values())))


def _workbook_lines(path: Path, data: bytes, keys: Collection[str], most_rows: int) -> Lines:
    """Reads the lines of every visible sheet that has the best header, in whatever order of columns."""
    every = [sheet for sheet in read_sheets(path, data, most_rows + _HEADER_WITHIN + 1) if sheet.rows]
    visible = [sheet for sheet in every if sheet.is_visible] or every
    sheets = {sheet.name: [Line(*row) for row in sheet.rows] for sheet in visible}
    if not sheets:
        raise InputError(f"{path}: the file is empty")
    headers = {name: _header(lines, keys) for name, lines in sheets.items()}
    header = headers[max(sheets, key=lambda name: (_score(headers[name], keys), sum(map(bool, headers[name].cells))))]
    orders = {name: order for name in sheets if (order := _column_order(header, headers[name], keys))}

    below = []
    for name, order in orders.items():
        for line in lines_below(headers[name], sheets[name]):
            cells = ["" if position is None else line.cells[position] for position in order]
            beyond = line.cells[len(headers[name].cells) :]
            below.append(Line(line.row, cells + beyond, name if len(orders) > 1 else ""))
    check_rows(path, len(below), most_rows)
    if len(every) > 1:
        left = [sheet.name + " (hidden)" * (not sheet.is_visible) for sheet in every if sheet.name not in orders]
        read = f"read {len(orders)} of {len(every)} sheets: {', '.join(orders)}"
        logging.getLogger("stp").warning("%s: %s%s", path, read, f"; not read: {', '.join(left)}" if left else "")
    return Lines(header, below, ",")


def _column_order(header: Line, other: Line, keys: Collection[str]) -> list[int | None]:
    """Returns where another sheet has each of the header's columns, or an empty list if it holds another table."""
    wanted, found = (list(map(column_key, line.cells)) for line in (header, other))
    if wanted == found:
        return list(range(len(wanted)))
    missing = set(wanted) - set(found) - {""}
    if any(key in keys for key in missing) or 4 * len(missing) > len(wanted):
        return []
    positions = {key: iter([at for at, own in enumerate(found) if own == key]) for key in wanted}
    return [next(positions[key], None) for key in wanted]
