"""Splitting a CSV or xlsx file into its header and the lines of cells below it."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stp.errors import InputError
from stp.formats.text import MOST_BYTES, read_bytes, read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30


class Line(NamedTuple):
    row: int  # as a spreadsheet or an editor counts
    cells: list[str]


class Lines(NamedTuple):
    header: Line
    below: list[Line]
    delimiter: str


def column_key(header: str) -> str:
    """`Latest Pickup`, `latest-pickup` and `LatestPickup` are all one name."""
    return re.sub(r"[\W_]+", "", header.casefold())


def read_lines(path: Path, keys: Iterable[str], encoding: str | None, most_rows: int) -> Lines:
    """The header is the line with the most of `keys`. Of a workbook, the sheet with the best header is read."""
    keys = set(keys)

    def score(line: Line) -> int:
        return len(keys.intersection(map(column_key, line.cells)))

    def best_score(lines: Iterable[Line]) -> int:
        return max(map(score, islice(lines, _HEADER_WITHIN)), default=0)

    too_many = InputError(f"{path}: more rows than the limit of {most_rows:,}")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        delimiter, lines = ",", max(_sheets(path, most_rows + _HEADER_WITHIN + 1), key=best_score, default=[])
    else:
        content = unicodedata.normalize("NFC", read_text(path, encoding))
        if content.count("\n") > 2 * most_rows + _HEADER_WITHIN:  # too many, even with an empty line after each
            raise too_many
        delimiter = max(_DELIMITERS, key=lambda mark: best_score(_parse(path, content[:100_000], mark, strict=False)))
        lines = list(_parse(path, content, delimiter, strict=True))
    if not lines:
        raise InputError(f"{path}: the file is empty")
    header = max(lines[:_HEADER_WITHIN], key=score)
    below = [line for line in lines if line.row > header.row and line.cells != header.cells]
    if len(below) > most_rows:
        raise too_many
    for line in below:
        line.cells.extend([""] * (len(header.cells) - len(line.cells)))
    return Lines(header, below, delimiter)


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


def _sheets(path: Path, most_lines: int) -> list[list[Line]]:
    import openpyxl  # noqa: PLC0415

    content = io.BytesIO(read_bytes(path))
    try:
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > 2 * MOST_BYTES:
            raise InputError(f"{path}: unpacked, it is larger than the limit of {2 * MOST_BYTES // 2**20:,} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            sheets = []
            for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = (Line(row, list(map(_as_text, cells))) for row, cells in enumerate(sheet.values, 1))
                sheets.append(list(islice((line for line in rows if any(line.cells)), most_lines)))
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in many ways
        raise InputError(f"{path}: cannot be read as an xlsx workbook: {error}") from None


def _as_text(value: object) -> str:
    """A workbook holds times as fractions of a day, so they are rounded to the second that they stand for."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
