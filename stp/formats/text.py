"""Reading a text file in whichever encoding it was saved."""

import codecs
import logging
from pathlib import Path

from stp.errors import InputError

MOST_BYTES = 2**29

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: larger than the limit of {MOST_BYTES // 2**20:,} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """`encoding` is for a file that has no byte-order mark and is not UTF-8."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV")
    chosen = _evident_encoding(data) or encoding
    try:
        content = data.decode(chosen or "cp1252")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row}: not valid {chosen or 'UTF-8'} text; save it as UTF-8") from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}", "encoding") from None
    if "\0" in content:
        raise InputError(f"{path}: this is not a text file")
    if chosen is None:
        logging.getLogger("stp").warning(
            "%s is not UTF-8, and was read as Windows-1252. If names look wrong, set the encoding.", path
        )
    return content.lstrip("\ufeff").rstrip("\x1a")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
