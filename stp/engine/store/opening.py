"""Creates, checks, migrates and backs up an engine's file."""

import os
import sqlite3
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from stp.dispatch import strategy_name
from stp.engine.setup import Setup
from stp.engine.state import EngineState
from stp.engine.store import encoding, format1, format2
from stp.engine.store.file import EngineFile
from stp.engine.store.tables import KIND, Tables
from stp.errors import InputError
from stp.formats.database import IN_MEMORY, Database
from stp.formats.serialised_networks import is_same_network
from stp.options import Options, StrategyFunction

_LATEST_REQUESTS = 2_000
"""A file with up to so many requests is checked whole on opening.

In a larger one, older rows are checked when they are read.
"""

_JOURNALS = ("-journal", "-wal")


def open_engine(
    path: Path, fresh: EngineState | None, function: StrategyFunction | None
) -> tuple[EngineState, EngineFile]:
    """Opens an engine's file, and returns its state with it.

    `fresh` is the state to create the file with. If the file exists, it must have been created with the same setup.
    `function` is the strategy, if that is a user's own, since a file holds only its name.
    """
    existed, has_journal = path.exists(), Path(f"{path.resolve()}-journal").exists()
    if fresh is None and not path.is_file():
        raise InputError(f"{path}: there is no such file; to create it, give a network and vehicles")
    database = Database(path, KIND)
    try:
        file = EngineFile(Tables(database))
        database.connection.execute("PRAGMA synchronous = FULL")
        if database.version == 0:
            if fresh is None:
                raise InputError(f"{path}: the file is empty; to set it up, give a network and vehicles")
            file.write_whole(fresh)
        elif database.version == 1:
            _migrate(file.tables, fresh)
        _check(file.tables, has_journal)
        _check_function(path, file.tables.row("setup", 0).get("strategy", Options.strategy), function)
        if fresh is not None:
            _check_same(path, encoding.setup_from(file.tables.every_row("setup"), function), fresh.setup)
        if database.version == 2:
            with database.transaction():
                format2.convert(file.tables)
        state = file.read(function)
        file.mark(is_open=True)
    except BaseException as error:
        if not existed and database.version == 0 and path != IN_MEMORY:
            path.unlink(missing_ok=True)
        database.close()
        if isinstance(error, sqlite3.Error | UnicodeError):
            raise InputError(f"{path}: cannot be opened as an engine's file: {error}") from None
        raise
    return state, file


def _check(tables: Tables, has_journal: bool) -> None:
    """Checks all of the file if it is small or may be torn, and otherwise its latest rows."""
    present = tables.present()
    may_be_torn = present["is_open"] and not has_journal
    if may_be_torn or present["totals"]["requests"][0] <= _LATEST_REQUESTS:
        tables.check_all()
    else:
        tables.check_latest("requests", _LATEST_REQUESTS)
        tables.check_latest("past", 2 * _LATEST_REQUESTS)


def _check_function(path: Path, stored: str | dict[str, str], given: StrategyFunction | None) -> None:
    if isinstance(stored, str):
        if given is not None:
            raise InputError(f"{path}: it was created with the strategy {stored!r}, and with no function", "strategy")
    elif given is None or strategy_name(given) != stored["function"]:
        advice = f"give that again, as in Engine.open(path, strategy={stored['function']})"
        raise InputError(f"{path}: it was created with a function as its strategy; {advice}", "strategy")


def _check_same(path: Path, stored: Setup, given: Setup) -> None:
    old, new = encoding.serialise_settings(stored), encoding.serialise_settings(given)
    is_same = {
        "network": is_same_network(stored.network, given.network),
        "vehicles": old[1] == new[1],
        "options": old[0] == new[0],
    }
    if different := [name for name in is_same if not is_same[name]]:
        raise InputError(f"{path}: it was created with other {different[0]}; open it with the path alone")


def _migrate(tables: Tables, fresh: EngineState | None) -> None:
    """Converts a file from format 1, in one transaction. A file that is refused stays in format 1."""
    database = tables.database
    try:
        rows, present = format1.read(database.connection)
        setup = encoding.setup_from(list(rows["setup"].values()))
    except (sqlite3.Error, LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{database.path}: the file is damaged, or has lost its -wal file: {error}") from None
    if fresh is not None:
        _check_same(database.path, setup, fresh.setup)
    database.connection.execute("PRAGMA journal_mode = DELETE")
    with database.transaction() as connection:
        connection.execute("DROP TABLE setup")
        connection.execute("DROP TABLE calls")
        database.create_tables()
        tables.write({**rows, "journal": encoding.journal_of_older_file(present["now"])}, present, is_first=True)
        EngineFile(tables).read()


def back_up(state: EngineState, file: EngineFile | None, path: Path) -> None:
    """Writes a copy of the state, which is checked and is on disk in full before it replaces an older one."""
    try:
        with ExitStack() as stack:
            if path.exists():  # so that neither a running engine nor any other kind of file is replaced
                stack.enter_context(closing(Database(path, KIND)))
            staged = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-")), "copy")
            with closing(Database(staged, KIND)) as database:
                _copy(state, file, EngineFile(Tables(database)))
            for suffix in _JOURNALS:
                Path(f"{path}{suffix}").unlink(missing_ok=True)
            os.replace(staged, path)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: cannot write here: {getattr(error, 'strerror', error)}", "path") from None


def _copy(state: EngineState, file: EngineFile | None, target: EngineFile) -> None:
    if file is None:
        target.write_whole(state.draft())
    else:
        file.tables.database.reader.backup(target.tables.database.connection)
        target.mark(is_open=False)
    target.tables.check_all()
