"""Writes files whole or not at all, and keeps users' text as text."""

import csv
import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

from stp.errors import InputError
from stp.travel.atlas import spelled

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_PADDED = re.compile(r"'*\s.*|.*\s'*", re.DOTALL)
PLAIN_NEGATIVE = r"-[\d:.]+( -?[\d.]+)?"  # a number, a time or two coordinates, which no spreadsheet can run
_NEGATIVE = re.compile(PLAIN_NEGATIVE)


def escape(cell: str) -> str:
    """Puts an apostrophe before what a spreadsheet would run as a formula, and one around what reading would trim."""
    if _PADDED.fullmatch(cell):
        return f"'{cell}'"
    return f"'{cell}" if _FORMULA.match(cell) and not _NEGATIVE.fullmatch(cell) else cell


def unescape(cell: str) -> str:
    if cell[0] == cell[-1] == "'" and _PADDED.fullmatch(cell[1:-1]):
        return cell[1:-1]
    return cell[1:] if cell[0] == "'" and _FORMULA.match(cell) else cell


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")  # so that it quotes either
    for row in (header, *rows):
        writer.writerow([_as_cell(cell) for cell in row])
    return "".join(f"{line[:-2]}\n" for line in lines)


def _as_cell(value: object) -> object:
    """Returns a value as it is written in a cell. Coordinates are separated by a space, and skills by |."""
    if isinstance(value, tuple):
        value = "|".join(value) if all(isinstance(part, str) for part in value) else spelled(value)
    return escape(value) if isinstance(value, str) else value


def check_writable(folder: Path) -> None:
    """Fails before a long run if writing would fail after it."""
    existing = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot write here: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: cannot write here: permission denied")


def write_files(folder: Path, files: Mapping[str, str | bytes | None]) -> None:
    """Writes every file in full before any replaces an older one. None removes a file that would be stale."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
            for name, content in files.items():
                if (folder / name).is_dir():
                    raise InputError(f"{folder / name}: cannot be written: it is a folder")
                if content is not None:
                    for root in (Path(staging), folder):  # a name may begin with one subfolder
                        (root / name).parent.mkdir(exist_ok=True)
                    with open(Path(staging, name), "wb") as file:
                        file.write(content.encode() if isinstance(content, str) else content)
                        file.flush()
                        os.fsync(file.fileno())
            for name, content in files.items():
                if content is None:
                    (folder / name).unlink(missing_ok=True)
                else:
                    os.replace(Path(staging, name), folder / name)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here: {error.strerror}") from None


def write_file(path: Path, content: str) -> None:
    """Writes one file in full before it replaces an older one."""
    write_files(path.parent, {path.name: content})
