"""Reads a table that may be large, by columns.

Plain cells are converted a column at a time. Any other goes to the reader that small tables use, which gives its value
or the cause of its refusal, so both accept the same spellings.
"""

import io
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stp.errors import InputError
from stp.formats.lines import Line, check_rows, find_header, lines_below, lines_of, parse
from stp.formats.numbers import parse_number
from stp.formats.output import PLAIN_NEGATIVE, escape, unescape
from stp.formats.table import NEEDED, TOO_MANY_CELLS, BadRow, Table, bad_row
from stp.formats.text import PARQUET, ZIP, decoded, read_unpacked
from stp.formats.workbook import UNCALCULATED, UNCALCULATED_CAUSE

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_SMALL = 200_000  # bytes, up to which the csv module is as quick
_BATCH = 50_000
_SAMPLE = 2_000


class Frame:
    """Holds a table as columns of text without outer spaces, with null where a cell is empty.

    Of the faults that are found in a row, it keeps the first.
    """

    def __init__(self, path: Path, header: Line, data: pl.DataFrame, delimiter: str) -> None:
        """Takes `data` with the header's columns, then one each for any cells beyond them, the row's number and its
        sheet.
        """
        self.path, self.header, self.delimiter = path, header, delimiter
        *self.columns, self._beyond, self.rows, self.sheets = data.get_columns()
        self.is_good = np.ones(len(data), bool)
        self._faults: list[tuple[NDArray[np.int64], Callable[[int], InputError]]] = []
        self.refuse(self._beyond.is_not_null().to_numpy(), None, TOO_MANY_CELLS)

    def __len__(self) -> int:
        return len(self.is_good)

    def without(self, is_left_out: Flags) -> "Frame":
        """Returns a frame of the other rows, which keep their numbers. No faults may have been noted so far."""
        data = pl.DataFrame([*self.columns, self._beyond, self.rows, self.sheets])
        return Frame(self.path, self.header, data.filter(~is_left_out), self.delimiter)

    def line(self, at: int) -> Line:
        cells = [column[at] or "" for column in self.columns[: len(self.header.cells)]]
        return Line(self.rows[at], cells + [self._beyond[at]] * bool(self._beyond[at]), self.sheets[at] or "")

    def sample(self) -> NDArray[np.int64]:
        """Returns the positions of some rows that are spread over the whole table."""
        return np.unique(np.linspace(0, len(self) - 1, min(len(self), _SAMPLE)).astype(np.int64))

    def as_table(self, columns: dict[str, int]) -> Table:
        """Returns the sample of rows as a `Table`, for what tables find out from their headers and cells."""
        cells = (column.gather(self.sample()).fill_null("").to_list() for column in self.columns)
        lines = [Line(0, list(row)) for row in zip(*cells, strict=True)]
        return Table(self.path, (self.header, lines, self.delimiter), columns)

    def refuse(self, is_bad: Flags, field: str | None, cause: str | Callable[[int], str]) -> None:
        """Marks the rows in `is_bad` as bad.

        `cause` is a text, or a function that gives the text for a row's position.
        """
        if len(positions := np.flatnonzero(is_bad & self.is_good)):
            self._faults.append(
                (positions, lambda at: InputError(cause if isinstance(cause, str) else cause(at), field))
            )
            self.is_good[positions] = False

    def bad_rows(self, among: Flags | None = None, most: int | None = None) -> list[BadRow]:
        """Returns up to `most` of the bad rows, in the order of the file. `among` limits the rows to look at."""
        faults = {at: error for positions, error in self._faults for at in positions.tolist()}
        chosen = (at for at in sorted(faults) if among is None or among[at])
        return [bad_row(self.path, self.line(at), faults[at](at)) for at in islice(chosen, most)]

    def texts(self, position: int, field: str, is_needed: bool = False) -> pl.Series:
        cells = self.columns[position]
        self.refuse(cells.eq_missing(UNCALCULATED).to_numpy(), field, UNCALCULATED_CAUSE)
        if is_needed:
            self.refuse(cells.is_null().to_numpy(), field, NEEDED)
        escaped = cells.filter(cells.str.starts_with("'")).unique().to_list()
        return cells.replace(escaped, [unescape(cell) for cell in escaped]) if escaped else cells

    def converted(self, cells: pl.Series, field: str | None, read: Callable[[str], float]) -> Floats:
        """Returns what `read` makes of each cell, or NaN where the cell is empty or refused.

        Without a `field`, no row is blamed.
        """
        values, causes = dict[str, float](), dict[str, str]()
        for cell in cells.drop_nulls().unique().to_list():
            try:
                values[cell] = float(read(cell))
            except InputError as error:
                causes[cell] = str(error)
        if causes and field:
            self.refuse(cells.is_in(list(causes)).fill_null(False).to_numpy(), field, lambda at: causes[cells[at]])
        if not values:
            return np.full(len(cells), np.nan)
        return cells.replace_strict(values, default=None, return_dtype=pl.Float64).to_numpy(writable=True)

    def numbers(self, cells: pl.Series, field: str | None, mark: str | None) -> Floats:
        """Returns the cells as numbers. `mark` is the decimal mark, if it is known."""
        pattern = r"^-?[0-9]+$" if mark is None else rf"^-?[0-9]+([{mark}][0-9]+)?$"
        is_plain = cells.str.contains(pattern).fill_null(False)
        plain = cells.str.replace(",", ".", literal=True) if mark == "," else cells
        values = plain.cast(pl.Float64, strict=False).to_numpy(writable=True)
        if is_plain.sum() + cells.null_count() == len(cells):
            return values
        others = self.converted(cells.set(is_plain, None), field, lambda cell: parse_number(cell, field or "", mark))
        return np.where(is_plain.to_numpy(), values, others)

    def check(self, values: Floats, is_suspect: Flags, field: str, check: Callable[[float], object]) -> None:
        """Refuses the suspect rows, in the words in which `check` refuses their values."""

        def cause(at: int) -> str:
            try:
                check(int(values[at]) if values[at].is_integer() else float(values[at]))
            except InputError as error:
                return str(error)
            return f"{values[at]} cannot be used"

        self.refuse(is_suspect & ~np.isnan(values), field, cause)


def read_frame(path: Path, keys: Collection[str], encoding: str | None, most_rows: int) -> Frame:
    """Reads a CSV, xlsx or Parquet file, packed or not. The header is the line with the most of `keys`."""
    data = read_unpacked(path)
    if data.startswith(PARQUET):
        header, table, delimiter = *_from_parquet(path, data, most_rows), ","
    elif data.startswith(ZIP) or len(data) <= _SMALL:
        header, below, delimiter = lines_of(path, data, keys, encoding, most_rows)
        table = _from_lines(header, below)
    else:
        content = decoded(path, data, encoding)
        header, delimiter = find_header(path, content, keys)
        data = content.encode()
        del content
        table = _from_text(path, data, header, delimiter)
    check_rows(path, len(table), most_rows)
    return Frame(path, header, table, delimiter)


def frame_text(table: pl.DataFrame) -> bytes:
    """Returns the table as CSV, in which users' text stays text for a spreadsheet."""
    for column in table.select(pl.col(pl.String)).get_columns():
        is_number = column.str.contains(rf"^{PLAIN_NEGATIVE}$")
        risky = column.filter(column.str.contains(r"^['=+\-@\s]|['\s]$") & ~is_number).unique().to_list()
        table = table.with_columns(column.replace(risky, [escape(cell) for cell in risky])) if risky else table
    table.write_csv(content := io.BytesIO())
    return content.getvalue()


def _from_text(path: Path, data: bytes, header: Line, delimiter: str) -> pl.DataFrame:
    """Splits CSV text into columns.

    The columnar reader's result stands only if each line became one row. Stray quotes need the csv module.
    """
    width, rows = len(header.cells), data.count(b"\n") + (not data.endswith(b"\n")) - header.row
    try:
        table = pl.read_csv(
            data, has_header=False, separator=delimiter, skip_lines=header.row, infer_schema=False, raise_if_empty=False
        )
    except pl.exceptions.PolarsError:
        table = pl.DataFrame()
    if table.shape != (rows, width) or not rows or f'{delimiter} "'.encode() in data:
        return _tidied(_from_lines(header, lines_below(header, parse(path, data.decode(), delimiter))), width)
    table = _tidied(_numbered(table, header.row + 1), width)
    is_header = pl.all_horizontal(pl.nth(at).eq_missing(cell or None) for at, cell in enumerate(header.cells))
    is_empty = pl.all_horizontal(pl.nth(at).is_null() for at in range(width))
    is_left_out = table.select(is_header | is_empty).to_series()
    return table.filter(~is_left_out) if is_left_out.any() else table


def _from_lines(header: Line, lines: Iterable[Line]) -> pl.DataFrame:
    width = len(header.cells)
    schema: dict[str, Any] = dict.fromkeys(map(str, range(width + 1)), pl.String)
    schema |= {"row": pl.Int32, "sheet": pl.String}

    def records() -> Iterator[list[Any]]:
        for row, cells, sheet in lines:
            beyond = " ".join(filter(None, cells[width:]))
            yield [*(cell or None for cell in cells[:width]), beyond or None, row, sheet or None]

    source, batches = records(), [pl.DataFrame(schema=schema)]
    while batch := list(islice(source, _BATCH)):
        batches.append(pl.DataFrame(batch, schema=schema, orient="row"))
    return pl.concat(batches)


def _from_parquet(path: Path, data: bytes, most_rows: int) -> tuple[Line, pl.DataFrame]:
    try:
        table = pl.read_parquet(io.BytesIO(data), n_rows=most_rows + 1)
        header = Line(1, table.columns)
        return header, _tidied(_numbered(pl.DataFrame(map(_as_text, table)), 2), len(header.cells))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {str(error).splitlines()[0]}") from None


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S" + "%:z" * (column.dtype.time_zone is not None))
    if column.dtype == pl.Duration:
        return column.dt.total_seconds().cast(pl.String)
    if column.dtype.is_nested() or column.dtype == pl.Binary:
        return pl.repeat(None, len(column), dtype=pl.String, eager=True).alias(column.name)
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def _numbered(table: pl.DataFrame, first_row: int) -> pl.DataFrame:
    nothing = pl.lit(None, pl.String)
    renamed = table.rename({name: str(at) for at, name in enumerate(table.columns)})
    return renamed.with_columns(beyond=nothing, row=pl.int_range(pl.len(), dtype=pl.Int32) + first_row, sheet=nothing)


def _tidied(table: pl.DataFrame, width: int) -> pl.DataFrame:
    """Trims and normalises the cells, and makes empty ones null. Only a column that needs it is copied."""
    for column in table.get_columns()[:width]:
        if column.str.contains(r"^\s|\s$|^$|[^\x00-\x7f]").any():
            stripped = column.str.normalize("NFC").str.strip_chars()
            table = table.with_columns(stripped.set(stripped.eq_missing(""), None))
    return table
