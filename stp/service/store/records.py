"""The rows of a service's own tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from sqlite3 import Connection
from typing import Any, ClassVar, Literal, Self, TypeVar, get_origin

from msgspec import json

from stp.engine.operating.plan_updates import Visit
from stp.model import Decision, Stop
from stp.service.store.file import ServiceFile
from stp.travel import Place

Facts = dict[str, Any]
State = Literal["held", "booked", "waiting", "refused", "expired", "cancelled", "no_show", "stranded"]
Progress = Literal["none", "arrived", "boarded", "alighted"]


@dataclass(kw_only=True)
class Record:
    """Each field is a column. Those that hold a dict or a list are stored as JSON."""

    table: ClassVar[str]

    @classmethod
    @cache
    def columns(cls) -> dict[str, bool]:
        """Each with whether it is JSON."""
        return {one.name: get_origin(one.type) in (dict, list) for one in fields(cls)}

    @classmethod
    def where(cls, db: Connection, condition: str, *values: object) -> list[Self]:
        return cls.decoded(cls.fetched(db, condition, *values))

    @classmethod
    def first(cls, db: Connection, condition: str, *values: object) -> Self | None:
        return next(iter(cls.where(db, f"{condition} LIMIT 1", *values)), None)

    @classmethod
    def fetched(cls, db: Connection, condition: str, *values: object) -> list[Any]:
        """Rows to be `decoded` once the file has been let go."""
        return db.execute(f"SELECT {', '.join(cls.columns())} FROM {cls.table} WHERE {condition}", values).fetchall()

    @classmethod
    def decoded(cls, rows: Sequence[Any]) -> list[Self]:
        columns = cls.columns().items()
        return [
            cls(
                **{
                    name: json.decode(cell) if is_json else cell
                    for (name, is_json), cell in zip(columns, row, strict=True)
                }
            )
            for row in rows
        ]

    def save(self, db: Connection) -> None:
        """A `key` of None gets the next number."""
        columns = self.columns()
        cells = self._cells(columns)
        cursor = db.execute(
            f"REPLACE INTO {self.table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(cells))})", cells
        )
        if "key" in columns:
            self.key = cursor.lastrowid

    def update(self, db: Connection, **changes: object) -> None:
        """Changes these fields, here and in its row, which its first field identifies."""
        vars(self).update(changes)
        key, settings = next(iter(self.columns())), ", ".join(f"{name} = ?" for name in changes)
        db.execute(f"UPDATE {self.table} SET {settings} WHERE {key} = ?", self._cells([*changes, key]))

    def _cells(self, names: Iterable[str]) -> list[Any]:
        is_json = self.columns()
        return [json.encode(getattr(self, name)).decode() if is_json[name] else getattr(self, name) for name in names]


def fields_of(value: Decision | Stop) -> Facts:
    """As `dataclasses.asdict`, which is slow because it copies each of them."""
    return {name: getattr(value, name) for name in value.__dataclass_fields__}


R = TypeVar("R", bound=Record)


def read(file: ServiceFile, kind: type[R], condition: str, *values: object) -> list[R]:
    """What has been committed, from any thread."""
    with file.reading() as db:
        rows = kind.fetched(db, condition, *values)
    return kind.decoded(rows)


@dataclass(kw_only=True)
class Booking(Record):
    table = "bookings"

    id: str
    attempt: int = 0  # how often the engine has heard of this id before
    owner: str
    kind: Literal["offer", "waiting", "booking"]  # an offer becomes a booking when it is confirmed
    batch: str  # the first id of those that were asked for together
    digest: str  # of what was asked for, to know it again
    asked: Facts  # fields of `Request`, as they were given
    terms: Facts = field(default_factory=dict)  # likewise, with the defaults added
    contact: Facts
    state: State = "refused"
    link: str | None = None
    wanted_at: int = 0
    booked_at: int = 0  # or last amended
    answer: Facts = field(default_factory=dict)  # what the caller was told, who gets it again on asking again
    decision: Facts = field(default_factory=dict)  # the one that stands
    expires_at: int | None = None  # of a hold, or of a place on the waiting list
    ended_at: int | None = None
    tried_at: int | None = None  # on the waiting list; None if something has come free since
    shift: int | None = None
    vehicle: str | None = None
    pickup_at: int | None = None
    dropoff_at: int | None = None
    progress: Progress = "none"
    is_erased: bool = False

    @property
    def ticket(self) -> str:
        """Its id in the engine, which decides each id only once."""
        return f"{self.id}#{self.attempt}" if self.attempt else self.id

    @property
    def is_planned(self) -> bool:
        return self.state in ("held", "booked")


def place_of(stored: str | Sequence[float]) -> Place:
    return stored if isinstance(stored, str) else (stored[0], stored[1])


def id_of(ticket: str) -> str:
    return ticket.partition("#")[0]


@dataclass(kw_only=True)
class Pattern(Record):
    """A shift that is yet to be added: once, or on some days of the week with times that count from midnight."""

    table = "patterns"

    key: int | None = None
    vehicle: str
    facts: Facts
    weekdays: list[int]
    next_day: str  # the first that it has not been tried for


@dataclass(kw_only=True)
class Shift(Record):
    """With a copy of its stops, so that reading needs no engine."""

    table = "shifts"

    key: int | None = None
    vehicle: str
    facts: Facts
    pattern: int | None = None
    starts_at: int
    ends_at: int
    number: int | None  # in the engine, until it is over
    state: Literal["open", "ended", "removed", "broken"] = "open"
    passed: list[Any] = field(default_factory=list)
    plan: list[Any] = field(default_factory=list)

    @property
    def visits(self) -> list[Visit]:
        return [
            Visit(kind, ticket, place_of(place), *times) for kind, ticket, place, *times in (*self.passed, *self.plan)
        ]


@dataclass(kw_only=True)
class Event(Record):
    """It holds no rider's name, number or place."""

    table = "events"

    key: int | None = None
    at: int
    kind: str
    actor: str
    booking: str | None = None
    owner: str | None = None
    vehicle: str | None = None
    detail: Facts = field(default_factory=dict)
