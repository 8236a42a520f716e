"""A backup is a copy of a service's file. It is checked, and is on disk in full, before it gets its name."""

import os
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from stp.engine.store.tables import Tables
from stp.errors import InputError
from stp.model.clock import DAY_S
from stp.service.store.file import ServiceFile

KEPT = 7
"""At most so many backups of each kind are kept, and for at most so many days."""

_STAMP = "%Y%m%dT%H%M%SZ"


def back_up(source: ServiceFile, folder: Path, kind: str, now: int) -> Path:
    """Copies the file into a folder, and returns the copy's path. No transaction may be under way."""
    target, staged = folder / _name(source.path, kind, now), folder / f".writing-{source.path.name}"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        staged.unlink(missing_ok=True)
        staged.touch(0o600)
        with closing(sqlite3.connect(staged)) as copy:
            source.connection.backup(copy)
        with closing(ServiceFile(staged)) as copied:
            Tables(copied).check_all()
        os.replace(staged, target)
        _prune(source.path, folder, now)
    except (OSError, sqlite3.Error, InputError) as error:
        raise OSError(f"{folder}: no backup could be made: {getattr(error, 'strerror', None) or error}") from None
    finally:
        for leftover in folder.glob(f"{staged.name}*") if folder.is_dir() else ():
            leftover.unlink()
    return target


def _name(file: Path, kind: str, now: int) -> str:
    return f"{file.stem}-{kind}-{datetime.fromtimestamp(now, UTC):{_STAMP}}.db"


def _prune(file: Path, folder: Path, now: int) -> None:
    """Deletes old backups, which would otherwise keep what has been erased."""
    for kind in ("daily", "asked"):
        own = sorted(path for path in folder.glob("*-????????T??????Z.db") if path.name[:-20] == f"{file.stem}-{kind}")
        for path in own:
            if path not in own[-KEPT:] or path.name < _name(file, kind, now - KEPT * DAY_S):
                path.unlink()
