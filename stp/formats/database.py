"""Opens one of stp's SQLite files for a single writer."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stp.errors import InputError
from stp.formats.locking import lock, unlock

IN_MEMORY = Path(":memory:")

_SMALLEST_FILE = 512  # a page
_LARGEST_COPY = 2**23


class Kind(NamedTuple):
    name: str
    mark: int  # SQLite's application id, which tells it from any other file
    version: int
    schema: str


class Database:
    """Holds the file's lock until it is closed or the process ends. `version` is 0 while the file is empty."""

    def __init__(self, path: Path, kind: Kind) -> None:
        self.path, self.kind = path, kind
        self._location = path.absolute()
        self._kept: sqlite3.Connection | None = None
        self._file: BinaryIO | None = None
        self._connection: sqlite3.Connection | None = None
        try:
            self._connect()
            self.version = self._checked_version()
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error) and error.sqlite_errorname == "SQLITE_BUSY":
                raise self._in_use() from None
            if isinstance(error, sqlite3.Error | OSError | UnicodeError):
                raise InputError(f"{path}: cannot be opened as {kind.name}: {error}") from None
            raise

    @property
    def connection(self) -> sqlite3.Connection:
        if self._connection is None:
            raise InputError(f"{self.path}: it is closed")
        return self._connection

    @property
    def reader(self) -> sqlite3.Connection:
        return self._kept or self.connection

    def keep_readable(self) -> None:
        """Lets `reader` outlast `close`, as a copy in memory or, if copying would take long, without a lock."""
        if not self._location.is_file() or self._location.stat().st_size <= _LARGEST_COPY:
            self._kept = sqlite3.connect(":memory:", check_same_thread=False)
            self.connection.backup(self._kept)
        else:
            address = f"{self._location.as_uri()}?immutable=1"
            self._kept = sqlite3.connect(address, check_same_thread=False, uri=True)

    @property
    def is_open(self) -> bool:
        return self._connection is not None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self.connection as connection:
            connection.execute("BEGIN")
            yield connection

    def abandon_transaction(self) -> None:
        """Rolls back a transaction that an interruption has left open."""
        self.connection.rollback()

    def create_tables(self) -> None:
        """Marks the file as one of its kind and creates its tables. The caller must have begun a transaction."""
        kind = self.kind
        for statement in (f"PRAGMA application_id = {kind.mark}", f"PRAGMA user_version = {kind.version}"):
            self.connection.execute(statement)
        for statement in kind.schema.split(";"):
            self.connection.execute(statement)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
        if self._file is not None and not self._file.closed:
            unlock(self._file)
            self._file.close()

    def _connect(self) -> None:
        address = "file::memory:"
        if self.path != IN_MEMORY:
            self._file = os.fdopen(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o644), "r+b", buffering=0)
            if not lock(self._file):
                raise self._in_use()
            if 0 < os.fstat(self._file.fileno()).st_size < _SMALLEST_FILE:  # SQLite takes one byte for an empty file
                raise InputError(f"{self.path}: cannot be opened as {self.kind.name}: it is too short to be one")
            address = self._location.as_uri() + ("" if sys.platform == "win32" else "?vfs=unix-none")
        self._connection = sqlite3.connect(address, timeout=0, isolation_level=None, check_same_thread=False, uri=True)
        for statement in ("PRAGMA locking_mode = EXCLUSIVE", "PRAGMA fullfsync = ON", "BEGIN EXCLUSIVE", "ROLLBACK"):
            self._connection.execute(statement)

    def _checked_version(self) -> int:
        mark, version, changes = (
            self.connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "schema_version")
        )
        if not changes and not mark:
            return 0
        if mark != self.kind.mark or version < 1:
            raise InputError(f"{self.path}: this is not {self.kind.name}")
        if version > self.kind.version:
            raise InputError(
                f"{self.path}: format {version} needs a newer stp; this one reads up to format {self.kind.version}"
            )
        return version

    def _in_use(self) -> InputError:
        return InputError(f"{self.path}: in use by another writer")
