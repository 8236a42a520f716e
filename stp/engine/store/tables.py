"""Holds the file's tables. Every row has a checksum, and the `present` row has each table's total of them."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import msgspec

from stp.errors import InputError
from stp.formats.database import Database, Kind

TABLES = ("setup", "vehicles", "routes", "requests", "past", "journal")
_COLUMNS = "key INTEGER PRIMARY KEY, content NOT NULL, checksum INTEGER NOT NULL"

KIND = Kind(
    "an engine's file",
    0x73747065,
    3,
    ";".join(
        [
            *(f"CREATE TABLE {table} ({_COLUMNS})" for table in ("present", *TABLES) if table != "requests"),
            f"CREATE TABLE requests ({_COLUMNS}, id TEXT NOT NULL, id_checksum INTEGER NOT NULL)",
            # A damaged index can hide a row without any error. It takes two to hide it from both of these.
            "CREATE INDEX by_id ON requests (id)",
            "CREATE INDEX by_id_checksum ON requests (id_checksum)",
        ]
    ),
)

Rows = Mapping[str, Mapping[int, Any]]
"""These are rows by table and key. A row's content is bytes, or anything that JSON can hold."""


class Tables:
    """Reads and writes the rows of an engine's file, and raises `InputError` for whatever is damaged."""

    def __init__(self, database: Database) -> None:
        self.database = database

    def present(self) -> dict[str, Any]:
        """Returns the row that holds the clock, the pending requests, and each table's count and total of checksums."""
        return self.row("present", 0)

    def row(self, table: str, key: int) -> Any:
        rows = self._checked(table, "WHERE key = ?", key)
        if [row[0] for row in rows] != [key]:
            raise self._damaged(f"row {key} of {table} is missing")
        return _decoded(rows[0][1])

    def every_row(self, table: str) -> list[Any]:
        return [_decoded(content) for _, content, _ in self._whole(table)]

    def rows_with(self, table: str, path: str, value: int | str) -> dict[int, Any]:
        """Returns the rows, by their keys, whose content has this value at a JSON path such as `$[0]`."""
        rows = self._checked(table, f"WHERE json_extract(content, '{path}') = ? ORDER BY key", value)
        return {key: _decoded(content) for key, content, _ in rows}

    def find_request(self, request_id: str) -> int | None:
        name = json.dumps(request_id)
        query = "SELECT key FROM requests WHERE id = ? UNION SELECT key FROM requests WHERE id_checksum = ?"
        with self._reading() as connection:
            keys = connection.execute(query, (name, zlib.crc32(name.encode()))).fetchall()
        return next((key for (key,) in keys if self.row("requests", key)["request"]["id"] == request_id), None)

    def write(self, rows: Rows, present: Mapping[str, Any], is_first: bool = False) -> None:
        """Adds or replaces rows, within a transaction. `present` replaces those of its keys that it has."""
        whole = {"totals": {table: [0, 0] for table in TABLES}} if is_first else self.present()
        connection = self.database.connection
        for table, contents in rows.items():
            count, total = whole["totals"][table]
            for key, content in contents.items():
                if key < count:
                    total -= connection.execute(f"SELECT checksum FROM {table} WHERE key = ?", [key]).fetchone()[0]
                total += self._put(table, key, content)
            whole["totals"][table] = [max([count, *(key + 1 for key in contents)]), total]
        self._put("present", 0, whole | dict(present))

    def add_table(self, table: str) -> None:
        """Adds an empty table that a file of an older format lacks, within a transaction."""
        self.database.connection.execute(f"CREATE TABLE {table} ({_COLUMNS})")
        present = self.present()
        self._put("present", 0, present | {"totals": present["totals"] | {table: [0, 0]}})

    def replace_all(self, rows: Rows, present: Mapping[str, Any]) -> None:
        """Replaces the contents of every table. It must be called within a transaction."""
        for table in TABLES:
            self.database.connection.execute(f"DELETE FROM {table}")
        self.write(rows, {key: value for key, value in present.items() if key != "totals"}, is_first=True)

    def check_latest(self, table: str, most: int) -> None:
        count = self.present()["totals"][table][0]
        keys = range(max(count - most, 0), count)
        if [row[0] for row in self._checked(table, "WHERE key >= ? ORDER BY key", keys.start)] != list(keys):
            raise self._damaged(f"rows of {table} are missing")

    def check_all(self) -> None:
        with self._reading() as connection:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise self._damaged(" ".join(verdict.split()))
        for table in self.present()["totals"]:  # a file of an older format has fewer
            self._whole(table)

    def _put(self, table: str, key: int, content: Any) -> int:
        stored = _encoded(table, content)
        values = [key, stored, checksum := _checksum(table, key, stored)]
        if table == "requests":
            values += [name := json.dumps(content["request"]["id"]), zlib.crc32(name.encode())]
        self.database.connection.execute(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values)
        return checksum

    def _whole(self, table: str) -> list[tuple[int, Any, int]]:
        rows = self._checked(table, "ORDER BY key")
        count, total = self.present()["totals"][table]
        if [row[0] for row in rows] != list(range(count)) or sum(row[2] for row in rows) != total:
            raise self._damaged(f"{table} does not add up")
        return rows

    def _checked(self, table: str, condition: str, *values: int | str) -> list[tuple[int, Any, int]]:
        with self._reading() as connection:
            rows = connection.execute(f"SELECT key, content, checksum FROM {table} {condition}", values).fetchall()
        for key, content, checksum in rows:
            if not isinstance(content, str | bytes) or _checksum(table, key, content) != checksum:
                raise self._damaged(f"row {key} of {table} does not match its checksum")
        return rows

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        try:
            yield self.database.reader
        except (sqlite3.DatabaseError, UnicodeError) as error:
            raise self._damaged(str(error)[:100]) from None

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"{self.database.path}: the file is damaged ({cause}); restore a backup")


def _checksum(table: str, key: int, content: str | bytes) -> int:
    start = zlib.crc32(f"{table} {key} {type(content).__name__}".encode())
    return zlib.crc32(content.encode() if isinstance(content, str) else content, start)


def _encoded(table: str, content: Any) -> str | bytes:
    """Returns a row's content as it is stored.

    Routes are the bulk of all writing, and hold no odd text or infinities, so they can take the quicker encoder.
    """
    if isinstance(content, bytes):
        return content
    return msgspec.json.encode(content).decode() if table == "routes" else json.dumps(content, separators=(",", ":"))


def _decoded(content: str | bytes) -> Any:
    return json.loads(content) if isinstance(content, str) else content
