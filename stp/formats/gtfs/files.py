"""Reads the files of a feed, from a zip archive or a folder."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import TypeVar

from stp.errors import InputError
from stp.formats.lines import Line, Lines, column_key, lines_of
from stp.formats.table import MOST_ROWS, Row, Table, refuse
from stp.formats.text import DAMAGED_ARCHIVE, archive_files, decoded, read_bytes, read_limited

T = TypeVar("T")

_BLANK = b"\xef\xbb\xbf \r\n"


class FeedFiles:
    def __init__(self, path: Path) -> None:
        self.path, self._archive = path, None
        if not path.is_dir():
            try:
                self._archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
            except DAMAGED_ARCHIVE:
                raise InputError(f"{path}: a GTFS feed is a zip archive or a folder, and this is neither") from None

    def content(self, name: str) -> bytes | None:
        if self._archive is None:
            return read_bytes(self.path / name) if (self.path / name).exists() else None
        found = [member for member in archive_files(self._archive) if PurePosixPath(member).name == name]
        try:
            return read_limited(self.path / name, self._archive.open(min(found, key=len))) if found else None
        except DAMAGED_ARCHIVE as error:
            raise InputError(f"{self.path / name}: cannot be unpacked: {error}") from None

    def has(self, name: str) -> bool:
        """Tells whether the feed has this file, with anything in it."""
        return bool((self.content(name) or b"").strip(_BLANK))

    def text(self, name: str) -> str | None:
        return None if (data := self.content(name)) is None else decoded(self.path / name, data)

    def table(self, name: str, required: Sequence[str], is_needed: bool = False) -> Table:
        """Reads a file as a table in which every column goes by its own heading.

        A file that is absent or empty has no rows.
        """
        path, data = self.path / name, self.content(name)
        if not (data and data.strip(_BLANK)):
            if is_needed:
                raise InputError(f"{self.path}: it has no {name}, so it is no GTFS feed", "gtfs")
            return Table(path, Lines(Line(1, []), [], ","), {})
        lines = lines_of(path, data, set(map(column_key, required)), None, MOST_ROWS)
        columns = {heading.casefold(): position for position, heading in enumerate(lines.header.cells)}
        if missing := [column for column in required if column not in columns]:
            raise InputError(f"{path}, row {lines.header.row}: column {missing[0]} is missing", missing[0])
        return Table(path, lines, columns)


def rows_of(table: Table) -> Iterator[Row]:
    return (Row(table, line) for line in table.lines)


def read_rows(table: Table, read: Callable[[Row], T]) -> list[T]:
    """Returns what `read` makes of each row, or raises one error for all the bad rows."""
    values = table.convert(read)
    refuse(table.bad_rows)
    return values
