"""Reads the cells of an xlsx workbook as a person sees them."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from stp.errors import InputError
from stp.formats.text import MOST_BYTES

UNCALCULATED = "\ufffcformula"
"""This text stands in a cell whose formula has no stored value."""
UNCALCULATED_CAUSE = "its formula has no stored value; open the workbook in a spreadsheet program, and save it again"

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_BARE_FORMULA = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_DAY_ZERO = datetime(1899, 12, 31)  # a workbook that counts its days from 1904 states its own
_MOST_DAYS_IN_A_TIME = 32


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    rows: list[tuple[int, list[str]]]  # those that are not empty, each with its number


def read_sheets(path: Path, data: bytes, most_rows: int) -> list[Sheet]:
    import openpyxl  # noqa: PLC0415

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
            raise InputError(f"{path}: unpacked, it is larger than the limit of {2 * MOST_BYTES // 2**20:,} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [
                Sheet(sheet.title, sheet.sheet_state == "visible", list(islice(_rows(sheet, archive), most_rows)))
                for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in many ways
        raise InputError(f"{path}: cannot be read as an xlsx workbook: {error}") from None


def _rows(sheet: Any, archive: zipfile.ZipFile) -> Iterator[tuple[int, list[str]]]:
    """Yields each row that is not empty, with its number.

    When it only reads, openpyxl tells neither of merged cells nor of formulas, so those come from the XML.
    """
    from openpyxl.utils import coordinate_to_tuple, range_boundaries  # noqa: PLC0415

    xml = archive.read(sheet._worksheet_path)  # noqa: SLF001
    formulas: dict[int, list[int]] = {}
    for row, column in (coordinate_to_tuple(cell.decode()) for cell in _BARE_FORMULA.findall(xml)):
        formulas.setdefault(row, []).append(column - 1)
    merged: dict[int, list[tuple[int, int]]] = {}  # by first row: the column, and the last row
    for column, first, _, last in (range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)):
        merged.setdefault(first, []).append((column - 1, last))

    carried: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text, and its last row
    day_zero = max(sheet.parent.epoch, _DAY_ZERO)
    sheet.reset_dimensions()  # some programs state them wrongly
    for row, values in enumerate(sheet.values, 1):
        cells = {column: _as_text(value, day_zero) for column, value in enumerate(values)}
        cells |= dict.fromkeys(formulas.get(row, ()), UNCALCULATED)
        carried |= {column: (cells.get(column, ""), last) for column, last in merged.get(row, ())}
        if any(cells.values()):
            cells |= {column: text for column, (text, last) in carried.items() if row <= last}
            yield row, [cells.get(column, "") for column in range(max(cells) + 1)]


def _as_text(value: object, day_zero: datetime) -> str:
    """Returns a cell's value as text.

    A workbook holds times as fractions of a day, so they are rounded to the second that they stand for.
    """
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, datetime) and (value - day_zero).days < _MOST_DAYS_IN_A_TIME:  # a time past 24:00
        value -= day_zero
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value < timedelta())}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
