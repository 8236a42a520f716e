"""Reads a square table of travel, given as a nested list, an array or a DataFrame."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.errors import InputError, number, suggestion

_PLAIN_CELLS = {int, float, type(None)}


def is_table(given: object) -> bool:
    """Tells a table with rows and columns from a mapping of pairs, which a pandas Series may be too."""
    return hasattr(given, "columns") or not callable(getattr(given, "items", None))


def square_table(given: Any, names: Sequence[str], field: str, most: int) -> NDArray[np.float64]:
    """Returns the table with a row and a column for each of the names, in their order, and NaN where it has no value.

    A row is an origin, and a column is a destination.
    """
    cells = _in_order(given, names, field) if hasattr(given, "columns") else given
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "m":
        cells = cells / np.timedelta64(1, "s")
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" and cells.shape == (len(names),) * 2:
        table = np.array(np.ma.filled(cells.astype(np.float64), np.nan))
    else:
        table = _from_rows(cells, names, field)
    table[table == math.inf] = np.nan
    for origin, destination in np.argwhere((table < 0) | (table > most))[:1].tolist():
        try:
            number(float(table[origin, destination]), field, 0, most)
        except InputError as error:
            cause = f"{error}; write None or NaN where there is no way"
            raise _bad_cell(names[origin], names[destination], cause, field) from None
    return table


def _in_order(frame: Any, names: Sequence[str], field: str) -> NDArray[Any]:
    """Returns a DataFrame's cells in the order of the names.

    Where only its rows or only its columns have labels, those of the other side are taken to be in the same order.
    """
    rows = _positions(getattr(frame, "index", None), names, field, "row")
    columns = _positions(frame.columns, names, field, "column")
    cells = frame.to_numpy()
    if rows is None and columns is None:
        return cells
    if (rows is None or columns is None) and cells.shape[0] != cells.shape[1]:
        raise InputError(
            f"{field} must be square, not of {cells.shape[0]:,} rows and {cells.shape[1]:,} columns", field
        )
    return cells[np.ix_(rows or columns or [], columns or rows or [])]


def _positions(labels: Any, names: Sequence[str], field: str, side: str) -> list[int] | None:
    """Returns where each name stands among the labels, or None if they merely count the rows or columns."""
    if labels is None:
        return None
    listed = list(labels)
    if listed in (list(range(len(listed))), [f"column_{at}" for at in range(len(listed))]):
        return None
    texts = [str(label) for label in listed]
    positions = {label: at for at, label in enumerate(texts)}
    if len(positions) < len(texts):
        repeated = next(label for at, label in enumerate(texts) if positions[label] != at)
        raise InputError(f"{field} has two {side}s for {repeated!r}", field)
    for name in names:
        if name not in positions:
            raise InputError(f"{field} has no {side} for the place {name!r}{suggestion(name, positions)}", field)
    return [positions[name] for name in names]


def _from_rows(rows: Any, names: Sequence[str], field: str) -> NDArray[np.float64]:
    count = len(names)
    if not _is_list(rows):
        raise InputError(f"{field} must be a table, or a mapping such as a dict of pairs, not {rows!r}", field)
    if len(rows) != count:
        raise InputError(f"{field} needs a row for each of the {count:,} places, and has {len(rows):,}", field)
    table = np.empty((count, count))
    for at, (origin, row) in enumerate(zip(names, rows, strict=True)):
        if not _is_list(row) or len(row) != count:
            found = f"has {len(row):,}" if _is_list(row) else f"is {row!r}"
            raise InputError(f"{field} needs {count:,} values in each row, and that of {origin!r} {found}", field)
        if set(map(type, row)) <= _PLAIN_CELLS:
            table[at] = np.array(row, np.float64)
        else:
            table[at] = [_value(cell, origin, name, field) for name, cell in zip(names, row, strict=True)]
    return table


def _is_list(given: Any) -> bool:
    is_sized = hasattr(given, "__len__") and getattr(given, "ndim", 1) > 0
    return is_sized and not isinstance(given, str | bytes | set | frozenset | Mapping)


def _value(cell: object, origin: str, destination: str, field: str) -> float:
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):  # these are pandas' ways to say None
        return math.nan
    if field == "seconds" and isinstance(cell, timedelta | np.timedelta64):
        return float(np.timedelta64(cell) / np.timedelta64(1, "s"))
    if isinstance(cell, bool) or not isinstance(cell, Real):
        cause = f"{field} must be a number, or None where there is no way, not {cell!r}"
        raise _bad_cell(origin, destination, cause, field)
    return float(cell)


def _bad_cell(origin: str, destination: str, cause: str, field: str) -> InputError:
    return InputError(f"travel from {origin!r} to {destination!r}: {cause}", field)
