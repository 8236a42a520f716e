"""A record becomes a row here, and a row a record. The rest of the service never sees the stored JSON."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache, lru_cache
from inspect import isclass
from sqlite3 import Connection
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, get_args, get_origin

from msgspec import Struct, json

from stp.formats.serialised_values import serialise_vehicle, vehicle_from
from stp.model import Vehicle
from stp.service.store.file import ServiceFile

NO_VALUE = "{}"
"""A JSON column holds this for None, and for a value that has been erased."""


class _Codec(NamedTuple):
    encode: Callable[[Any], str]
    decode: Callable[[str], Any]


def _as_json(value: object) -> str:
    return NO_VALUE if value is None else json.encode(value).decode()


@lru_cache(4_096)  # A vehicle checks its fields when it is made, and the same shifts are read again and again.
def _vehicle(stored: str) -> Vehicle:
    return vehicle_from(json.decode(stored))


def _codec_for(field_type: Any) -> _Codec | None:
    """Says how a field of this type is stored as JSON, or returns None if SQLite can hold it as it is."""
    if field_type is Vehicle:
        return _Codec(lambda vehicle: _as_json(serialise_vehicle(vehicle)), _vehicle)
    if get_origin(field_type) is list or _is_struct(field_type):
        return _Codec(_as_json, json.Decoder(field_type).decode)
    if any(map(_is_struct, get_args(field_type))):
        decoder = json.Decoder(field_type)
        return _Codec(_as_json, lambda stored: None if stored == NO_VALUE else decoder.decode(stored))
    return None


def _is_struct(field_type: object) -> bool:
    return isclass(field_type) and issubclass(field_type, Struct)


@dataclass(kw_only=True)
class Record:
    """A record is a row of its `table`. Each field has the column of its name, unless its metadata name a `column`."""

    table: ClassVar[str]

    @classmethod
    @cache
    def _columns(cls) -> dict[str, str]:
        return {one.name: one.metadata.get("column", one.name) for one in fields(cls)}

    @classmethod
    @cache
    def _codecs(cls) -> dict[str, _Codec]:
        return {one.name: codec for one in fields(cls) if (codec := _codec_for(one.type))}

    @classmethod
    def where(cls, db: Connection, condition: str, *values: object) -> list[Self]:
        return cls.decoded(cls.fetched(db, condition, *values))

    @classmethod
    def first(cls, db: Connection, condition: str, *values: object) -> Self | None:
        return next(iter(cls.where(db, f"{condition} LIMIT 1", *values)), None)

    @classmethod
    def fetched(cls, db: Connection, condition: str, *values: object) -> list[Any]:
        """Returns raw rows, which can be `decoded` after the file has been let go."""
        columns = ", ".join(cls._columns().values())
        return db.execute(f"SELECT {columns} FROM {cls.table} WHERE {condition}", values).fetchall()

    @classmethod
    def decoded(cls, rows: Sequence[Any]) -> list[Self]:
        names, codecs, records = cls._columns(), cls._codecs().items(), []
        for row in rows:
            cells = dict(zip(names, row, strict=True))
            for name, codec in codecs:
                cells[name] = codec.decode(cells[name])
            records.append(cls(**cells))
        return records

    def save(self, db: Connection) -> None:
        """Adds or replaces the whole row. A record whose `key` is None gets the next number."""
        columns = self._columns()
        names, marks = ", ".join(columns.values()), ", ".join("?" * len(columns))
        cursor = db.execute(f"REPLACE INTO {self.table} ({names}) VALUES ({marks})", self._cells(columns))
        if "key" in columns:
            self.key = cursor.lastrowid

    def update(self, db: Connection, **changes: object) -> None:
        """Changes these fields in the record and in its row, which the record's first field must identify."""
        vars(self).update(changes)
        columns = self._columns()
        key, settings = next(iter(columns)), ", ".join(f"{columns[name]} = ?" for name in changes)
        db.execute(f"UPDATE {self.table} SET {settings} WHERE {columns[key]} = ?", self._cells([*changes, key]))

    def _cells(self, names: Iterable[str]) -> list[object]:
        codecs = self._codecs()
        return [codecs[name].encode(getattr(self, name)) if name in codecs else getattr(self, name) for name in names]


R = TypeVar("R", bound=Record)


def read(file: ServiceFile, kind: type[R], condition: str, *values: object) -> list[R]:
    """Returns the committed records that meet a condition. Any thread may call it."""
    with file.reading() as db:
        rows = kind.fetched(db, condition, *values)
    return kind.decoded(rows)
