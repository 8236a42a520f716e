"""A service's file is opened here. One server writes to it, while its own readers and `stp token` come and go."""

import json
import os
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stp.engine.store.tables import KIND
from stp.errors import InputError
from stp.formats.database import Database
from stp.formats.locking import lock

FORMAT = 2

# A new file begins in format 1, and gets the same additions as an old one.
_SCHEMA = """
CREATE TABLE service (name TEXT PRIMARY KEY, value NOT NULL);
CREATE TABLE tokens (key INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL UNIQUE, role TEXT NOT NULL,
    name TEXT NOT NULL, vehicle TEXT, made_at INTEGER NOT NULL, revoked_at INTEGER);
CREATE TABLE bookings (id TEXT PRIMARY KEY, attempt, owner, kind, batch, digest, asked, terms, contact, state, link,
    wanted_at, booked_at, answer, decision, expires_at, ended_at, tried_at, shift, vehicle, pickup_at, dropoff_at,
    progress, is_erased);
CREATE INDEX by_link ON bookings (link);
CREATE INDEX by_batch ON bookings (batch);
CREATE INDEX by_state ON bookings (state, expires_at);
CREATE INDEX by_time ON bookings (is_erased, wanted_at);
CREATE INDEX by_shift ON bookings (shift);
CREATE TABLE patterns (key INTEGER PRIMARY KEY AUTOINCREMENT, vehicle, facts, weekdays, next_day);
CREATE TABLE shifts (key INTEGER PRIMARY KEY AUTOINCREMENT, vehicle, facts, pattern, starts_at, ends_at, number, state,
    passed, plan);
CREATE INDEX by_number ON shifts (number);
CREATE INDEX by_vehicle ON shifts (vehicle, ends_at);
CREATE INDEX by_start ON shifts (starts_at);
CREATE TABLE reports (vehicle TEXT, id TEXT, digest, answer, at, PRIMARY KEY (vehicle, id));
CREATE TABLE events (key INTEGER PRIMARY KEY AUTOINCREMENT, at, kind, actor, booking, owner, vehicle, detail);
CREATE INDEX by_booking ON events (booking);
CREATE INDEX by_kind ON events (kind, at)
"""
_FORMAT_2 = """
ALTER TABLE bookings ADD is_tracked DEFAULT 0;
ALTER TABLE bookings ADD ask_at;
ALTER TABLE bookings ADD is_unreported DEFAULT 0;
ALTER TABLE bookings ADD surprise;
ALTER TABLE bookings ADD roadside DEFAULT '{}';
CREATE INDEX by_question ON bookings (ask_at) WHERE ask_at NOT NULL;
ALTER TABLE shifts ADD tracked_since;
ALTER TABLE shifts ADD ask_at;
ALTER TABLE shifts ADD position DEFAULT '{}';
ALTER TABLE shifts ADD lapsed_with;
CREATE TABLE shift_reports (key INTEGER PRIMARY KEY AUTOINCREMENT, vehicle, id, shift, kind, at, request, seconds,
    is_total, position, is_by_driver, starts_tracking, state_before, is_void, is_undone);
CREATE INDEX reports_by_shift ON shift_reports (shift);
CREATE INDEX reports_by_request ON shift_reports (request);
CREATE INDEX reports_by_vehicle ON shift_reports (vehicle)
"""
_SETTINGS = (
    "synchronous = FULL",
    "fullfsync = ON",
    "secure_delete = ON",
    "temp_store = MEMORY",
    "cache_spill = OFF",  # A long transaction then keeps nobody from reading.
)
_PATIENCE_S = 60


def connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None, check_same_thread=False)
    for setting in _SETTINGS:
        connection.execute(f"PRAGMA {setting}")
    return connection


def _folded(texts: str) -> str:
    """Joins a JSON list of texts without their case and spaces, which a search ignores."""
    return "\n".join(filter(None, json.loads(texts))).casefold().replace(" ", "")


def begin(connection: sqlite3.Connection) -> None:
    """Begins a transaction. It asks often, since a busy server leaves only short gaps between its own."""
    connection.execute("PRAGMA busy_timeout = 0")
    gives_up_at = time.monotonic() + _PATIENCE_S
    while not connection.in_transaction:
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > gives_up_at:
                raise
            time.sleep(0.0002)
    connection.execute(f"PRAGMA busy_timeout = {1000 * _PATIENCE_S}")


def open_file(path: Path) -> sqlite3.Connection:
    """Opens a service's file, and sets it up if it is new or empty. Only its owner may read a new file."""
    connection = None
    try:
        if not path.exists():
            path.touch(0o600)
        connection = connect(path)
        if not _has_table(connection, "service"):
            _set_up(connection, path)
        if (version := value_of(connection, "format")) not in range(1, FORMAT + 1):
            raise InputError(f"{path}: format {version} needs a newer stp; this one reads up to format {FORMAT}")
        connection.execute("PRAGMA journal_mode = TRUNCATE")
    except (sqlite3.Error, OSError, InputError) as error:
        if connection is not None:
            connection.close()
        cause = getattr(error, "strerror", error)
        raise error if isinstance(error, InputError) else InputError(f"{path}: cannot be opened: {cause}") from None
    return connection


def _set_up(connection: sqlite3.Connection, path: Path) -> None:
    with connection:
        begin(connection)
        if _has_table(connection, "service"):  # Another process was quicker.
            return
        if connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{path}: this is not a service's file")
        for statement in _SCHEMA.split(";"):
            connection.execute(statement)
        extend_to_format_2(connection)


def extend_to_format_2(connection: sqlite3.Connection) -> None:
    """Adds the tables and columns of format 2 within the caller's transaction."""
    for statement in _FORMAT_2.split(";"):
        connection.execute(statement)
    set_value(connection, "format", 2)


def _has_table(connection: sqlite3.Connection, name: str) -> bool:
    return connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone() is not None


def value_of(connection: sqlite3.Connection, name: str) -> int | str | None:
    row = connection.execute("SELECT value FROM service WHERE name = ?", [name]).fetchone()
    return None if row is None else row[0]


def set_value(connection: sqlite3.Connection, name: str, value: int | str) -> None:
    connection.execute("REPLACE INTO service VALUES (?, ?)", [name, value])


class ServiceFile(Database):
    """The server holds its file through this class.

    Each `transaction` is a savepoint within a longer one, which `begin` has begun and `commit` ends.
    """

    def __init__(self, path: Path) -> None:
        self._turn = threading.Lock()  # Readers and commits take turns by this, since SQLite would wait by sleeping.
        self._reader: sqlite3.Connection | None = None
        super().__init__(path, KIND)

    def _connect(self) -> None:
        claimed = self.path if sys.platform == "linux" else self.path.with_name(f"{self.path.name}.lock")
        self._file = os.fdopen(os.open(claimed, os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0)
        if not lock(self._file, admits_sqlite=True):
            raise self._in_use()
        self._connection, self._reader = open_file(self.path), connect(self.path)
        self._reader.create_function("folded", 1, _folded, deterministic=True)

    def _checked_version(self) -> int:
        return super()._checked_version() if _has_table(self.connection, "present") else 0

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        connection = self.connection
        connection.execute("SAVEPOINT part")
        try:
            yield connection
        except BaseException:
            if connection.in_transaction:  # A full disk has ended the transaction already.
                connection.execute("ROLLBACK TO part")
            raise
        finally:
            if connection.in_transaction:
                connection.execute("RELEASE part")

    def abandon_transaction(self) -> None:
        """Does nothing, since the writer's thread is never interrupted and `transaction` has rolled back already."""

    def commit(self) -> None:
        with self._turn:
            self.connection.execute("COMMIT")

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Lends any thread a connection that sees what has been committed. Be brief, since the next commit waits."""
        with self._turn:
            assert self._reader is not None
            yield self._reader

    def close(self) -> None:
        if self._reader is not None:
            with self._turn:
                self._reader.close()
        super().close()
