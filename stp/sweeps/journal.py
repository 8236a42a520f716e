"""Keeps the finished days of a sweep as they come, so that it can be resumed."""

import json
import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from stp.errors import InputError
from stp.formats.database import IN_MEMORY, Database, Kind
from stp.study.statistics import Summary
from stp.sweeps.grid import SweepDay

FILE = "sweep.db"

_KIND = Kind(
    "a sweep's record",
    0x73747073,
    1,
    "CREATE TABLE settings (content TEXT); CREATE TABLE days (day TEXT PRIMARY KEY, summary TEXT)",
)
_DATA = "changeable data"
_OTHER_DATA = (
    "%s: the lists, dicts or variables that %s reads have changed since this sweep began. "
    "If they affect the results, start over (--overwrite)."
)


class Journal:
    def __init__(
        self, folder: Path | None, settings: Mapping[str, Any], overwrite: bool, data: Mapping[str, str] | None = None
    ) -> None:
        """Opens or begins the record in a folder. Without a folder, the record is kept in memory.

        A record with other `settings` is refused. `data` has digests that may differ, which only gives a warning.
        """
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        self._file = Database(IN_MEMORY if folder is None else folder / FILE, _KIND)
        self._database = self._file.connection
        if not self._file.version:
            with self._file.transaction():
                self._file.create_tables()
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = NORMAL")
        content = json.dumps({**settings, **({_DATA: data} if data else {})}, default=repr)
        stored = self._database.execute("SELECT content FROM settings").fetchone()
        if stored and not overwrite:
            old, new = json.loads(stored[0]), json.loads(content)
            old_data, new_data = old.pop(_DATA, {}), new.pop(_DATA, {})
            old = self._brought_up_to_date(old, new, folder)
            if changed := [_change(key, old) for key in old | new if old.get(key) != new.get(key)]:
                self.close()
                raise InputError(
                    f"{folder}: holds a sweep with other settings ({', '.join(changed)}); "
                    "choose another folder, or start over (--overwrite)"
                )
            if others := [name for name in new_data if new_data[name] != old_data.get(name)]:
                logging.getLogger("stp").warning(_OTHER_DATA, folder, " and ".join(others))
            return
        with self._file.transaction() as database:
            database.execute("DELETE FROM days")
            database.execute("DELETE FROM settings")
            database.execute("INSERT INTO settings VALUES (?)", [content])

    def _brought_up_to_date(self, old: dict[str, Any], new: dict[str, Any], folder: Path | None) -> dict[str, Any]:
        """Returns an older record's settings in today's terms.

        Such a record may know its history only by name and size, and its roads by times that differ now.
        """
        taken = {}
        if "past days" in new and "past days" not in old and old.get("history") == new["history"]:
            taken["past days"] = new["past days"]
        if "on roads" in new and "on roads" not in old and old.get("region", "oberharz") != "oberharz":
            taken |= {"on roads": True, "region": new["region"]}
        if taken and old | taken == new:
            message = (
                "%s: it is from an earlier stp, which kept too little to check that its history or roads are these."
            )
            logging.getLogger("stp").warning(message, folder)
            self._database.execute("UPDATE settings SET content = ?", [json.dumps(new)])
        return old | taken

    def __contains__(self, day: SweepDay) -> bool:
        return self._database.execute("SELECT 1 FROM days WHERE day = ?", [day.key()]).fetchone() is not None

    def summary(self, day: SweepDay) -> Summary | None:
        row = self._database.execute("SELECT summary FROM days WHERE day = ?", [day.key()]).fetchone()
        return row and json.loads(row[0])

    def add(self, days: Iterable[tuple[SweepDay, Summary]]) -> None:
        with self._file.transaction() as database:
            rows = ((day.key(), json.dumps(summary)) for day, summary in days)
            database.executemany("INSERT INTO days VALUES (?, ?)", rows)

    def close(self) -> None:
        self._file.close()


def _change(key: str, old: Mapping[str, Any]) -> str:
    is_digest = key.startswith(("the code of", "the day of"))
    return f"{key} was different" if is_digest else f"{key} was {old.get(key)}"
