"""Reads a text file in whichever encoding it was saved, packed or not."""

import codecs
import gzip
import io
import logging
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from stp.errors import InputError

MOST_BYTES = 2**29
ZIP, GZIP, OLD_WORKBOOK, PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
DAMAGED_ARCHIVE = (OSError, EOFError, RuntimeError, NotImplementedError, zipfile.BadZipFile, zlib.error)

_TABLES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm")
_ENCODING_HINT = "name its code page, such as cp1250 or shift_jis, with --encoding (in a scenario, encoding = ...)"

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


def read_unpacked(path: Path) -> bytes:
    """Returns the content of a plain file, of a .gz file, or of the one table in a .zip file."""
    data = read_bytes(path)
    try:
        if data.startswith(GZIP):
            return read_limited(path, gzip.GzipFile(fileobj=io.BytesIO(data)))
        if data.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            is_workbook = "[Content_Types].xml" in archive.namelist()
            return data if is_workbook else read_limited(path, archive.open(_only_table(path, archive)))
    except DAMAGED_ARCHIVE as error:
        raise InputError(
            f"{path}: cannot be unpacked as an archive or an xlsx workbook ({error}); save it as CSV"
        ) from None
    return data


def read_limited(path: Path, packed: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    while part := packed.read(2**24):
        content.write(part)
        if content.tell() > MOST_BYTES:
            raise InputError(f"{path}: unpacked, it is larger than the limit of {MOST_BYTES // 2**20:,} MB")
    return content.getvalue()


def archive_files(archive: zipfile.ZipFile) -> list[str]:
    """Returns the names of an archive's files, without folders and without the hidden files that macOS adds."""
    names = (name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX"))
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]


def _only_table(path: Path, archive: zipfile.ZipFile) -> str:
    names = archive_files(archive)
    if "mimetype" in names:
        raise InputError(f"{path}: this is an OpenDocument workbook; save it as xlsx or CSV")
    tables = [name for name in names if name.lower().endswith(_TABLES)] or names
    if len(tables) != 1:
        raise InputError(f"{path}: an archive must hold one table, and this has {', '.join(tables[:10]) or 'none'}")
    return tables[0]


def read_text(path: Path, encoding: str | None = None) -> str:
    return decoded(path, read_bytes(path), encoding)


def decoded(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Decodes a text file's bytes. `encoding` is for a file that has no byte-order mark and is not UTF-8."""
    if data.startswith((ZIP, OLD_WORKBOOK, GZIP)):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV")
    chosen = _evident_encoding(data) or encoding
    try:
        content = data.decode(chosen or "cp1252")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, row {row}: not valid {chosen or 'UTF-8'} text; save it as UTF-8, or {_ENCODING_HINT}", "encoding"
        ) from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}", "encoding") from None
    if "\0" in content:
        raise InputError(f"{path}: this is not a text file")
    if chosen is None:
        logging.getLogger("stp").warning(
            "%s is not UTF-8, and was read as Windows-1252. If names look wrong, %s.", path, _ENCODING_HINT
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
