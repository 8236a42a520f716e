"""Splits a benchmark file into rows of numbers."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stp.errors import InputError, number
from stp.model.clock import TICKS_PER_MINUTE

LARGEST_NUMBER = 10**7


class TextRow(NamedTuple):
    row: int  # as an editor counts
    cells: list[str]


def rows_in(text: str) -> list[TextRow]:
    """Returns the rows that are not empty, without the comments that follow a #."""
    lines = (line.partition("#")[0] for line in text.replace("\N{MINUS SIGN}", "-").splitlines())
    return [TextRow(row, cells) for row, line in enumerate(lines, 1) if (cells := line.replace(";", " ").split())]


def has_numbers(row: TextRow) -> bool:
    """Tells a row of data from a title or a row of headings."""
    return 2 * sum(bool(re.fullmatch(r"[+-]?[\d.,]+", cell)) for cell in row.cells) > len(row.cells)


def numbers_in(path: Path, row: TextRow, columns: Sequence[str]) -> list[float]:
    if len(row.cells) != len(columns):
        expected = f"{len(columns)} numbers ({' '.join(columns)})"
        raise InputError(f"{path}, row {row.row}: expected {expected}, not {len(row.cells)}")
    return [number_in(path, row, cell, column) for cell, column in zip(row.cells, columns, strict=True)]


def number_in(path: Path, row: TextRow, cell: str, column: str) -> float:
    try:
        return number(float(cell.replace(",", ".")), column, -LARGEST_NUMBER, LARGEST_NUMBER)
    except ValueError:
        raise InputError(f"{path}, row {row.row}, column {column}: {cell!r} is not a usable number", column) from None


def ticks(minutes: float) -> int:
    return math.floor(minutes * TICKS_PER_MINUTE + 0.5)
