"""Opening one of stp's SQLite files for a single writer."""

import sqlite3
from pathlib import Path

from stp.errors import InputError


def open_database(path: Path, kind: str, mark: int, version: int, schema: str) -> sqlite3.Connection:
    """Locks the file until the connection closes or the process ends. An empty file gets the schema.

    `mark` is SQLite's application id, which tells this `kind` of file from any other.
    """
    connection = None
    try:
        connection = sqlite3.connect(path, timeout=0, check_same_thread=False)
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("BEGIN EXCLUSIVE")
        found, written, pages = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "schema_version")
        )
        if not pages and not found:
            for statement in (
                f"PRAGMA application_id = {mark}",
                f"PRAGMA user_version = {version}",
                *schema.split(";"),
            ):
                connection.execute(statement)
        elif found != mark:
            raise InputError(f"{path}: this is not {kind}")
        elif written > version:
            raise InputError(f"{path}: format {written} needs a newer stp; this one reads up to format {version}")
        connection.commit()
        connection.execute("PRAGMA journal_mode = WAL")
    except (sqlite3.Error, InputError) as error:
        if connection is not None:
            connection.close()
        if isinstance(error, InputError):
            raise
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise InputError(f"{path}: in use by another writer") from None
        raise InputError(f"{path}: cannot be opened as {kind}: {error}") from None
    return connection
