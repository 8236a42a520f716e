"""An engine that writes each call to SQLite before it answers.

A row holds the call and what each step of the strategy did: its result and the routes that it changed. Reopening
makes the calls again with those steps played back, so no search is repeated and none needs to be repeatable.
"""

import inspect
import json
import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

from stp.engine import Engine
from stp.errors import InputError
from stp.exact.budget import Unpaused, deadline_in
from stp.formats.database import open_database
from stp.kernel.fleet import Fleet
from stp.model import Decision, Request, Vehicle
from stp.store.encoding import decode, encode, request_values, vehicle_from
from stp.travel import Network

_MARK, FORMAT = 0x73747065, 1
_SCHEMA = """
CREATE TABLE setup (name TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE calls (number INTEGER PRIMARY KEY, name TEXT, now INTEGER, subject TEXT, steps TEXT)
"""
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(Engine).parameters.items()
    if parameter.kind == parameter.KEYWORD_ONLY
}


class DurableEngine(Engine):
    def __init__(
        self,
        path: str | PathLike[str],
        network: Network | None,
        vehicles: Iterable[Vehicle] | None,
        options: Mapping[str, Any],
    ) -> None:
        self._path, self._database = Path(path), None
        given = None
        if network is not None or vehicles is not None or options:
            vehicles = tuple(vehicles or ())
            Engine(network, vehicles, **options)  # type: ignore[arg-type]  # refuses bad arguments before any file exists
            given = encode(network, vehicles, _DEFAULTS | dict(options))  # type: ignore[arg-type]
        elif not self._path.is_file():
            raise InputError(f"{path}: there is no such file; to create it, give a network and vehicles")
        self._database = open_database(self._path, "an engine's file", _MARK, FORMAT, _SCHEMA)
        try:
            self._database.execute("PRAGMA synchronous = FULL")
            self._set_up(self._database, given)
            self._restore(self._database)
        except BaseException as error:
            self._database.close()
            if isinstance(error, sqlite3.Error | LookupError | TypeError | json.JSONDecodeError):
                raise InputError(f"{path}: the file is damaged: {error!r}") from None
            raise

    def close(self) -> None:
        with self._lock:
            if self._database is not None:
                self._database.close()
                self._database = None

    def request(self, request: Request, now: int | None = None, *, deadline_s: float | None = None) -> Decision:
        """The same request again gets the same decision, so a caller that lost the answer can simply repeat it."""
        began, deadline = perf_counter(), deadline_in(deadline_s)
        with Unpaused(deadline), self._lock:
            if isinstance(request, Request) and request.id in self._numbers:
                if replace(self._requests[self._numbers[request.id]], booked_at=request.booked_at) != request:
                    raise InputError(f"request id {request.id!r} is repeated, with other content", "id")
                return self.decision(request.id)
            now = self._checked(request, now)
            with self._recording("request", request_values(request)):
                self._submit(request, now, deadline, began)
            return self.decision(request.id)

    def cancel(self, request_id: str, now: int) -> None:
        with self._recording("cancel", request_id):
            super().cancel(request_id, now)

    def advance(self, now: int, *, deadline_s: float | None = None) -> list[Decision]:
        with self._recording("advance", None):
            return super().advance(now, deadline_s=deadline_s)

    def add_vehicle(self, vehicle: Vehicle, now: int) -> None:
        with self._recording("add_vehicle", asdict(vehicle) if isinstance(vehicle, Vehicle) else None):
            super().add_vehicle(vehicle, now)

    def retire(self, vehicle_id: str, now: int) -> int:
        with self._recording("retire", vehicle_id):
            return super().retire(vehicle_id, now)

    @contextmanager
    def _recording(self, name: str, subject: object) -> Iterator[None]:
        with self._lock:
            if (database := self._database) is None:
                raise InputError(f"{self._path}: the engine is closed")
            self._desk.tape = recorder = _Recorder()
            try:
                yield
                with database:
                    row = (name, self._now, json.dumps(subject), json.dumps(recorder.steps))
                    database.execute("INSERT INTO calls (name, now, subject, steps) VALUES (?, ?, ?, ?)", row)
            except InputError:
                raise
            except BaseException:  # a full disk or Ctrl-C: go back to what the file holds
                self._database = None
                self._restore(database)
                self._database = database
                raise

    def _set_up(self, database: sqlite3.Connection, given: Mapping[str, str | bytes] | None) -> None:
        stored = dict(database.execute("SELECT name, content FROM setup"))
        if not stored and given is None:
            raise InputError(f"{self._path}: the file is empty; to set it up, give a network and vehicles")
        if not stored and given is not None:
            with database:
                database.executemany("INSERT INTO setup VALUES (?, ?)", given.items())
        elif given is not None:
            network, vehicles, options = decode(stored)
            stored = encode(network, vehicles, _DEFAULTS | options)
            if different := [name for name in given if not _same(given[name], stored.get(name))]:
                raise InputError(
                    f"{self._path}: it was created with other {different[-1]}; open it with the path alone"
                )

    def _restore(self, database: sqlite3.Connection) -> None:
        lock = getattr(self, "_lock", None)
        network, vehicles, options = decode(dict(database.execute("SELECT name, content FROM setup")))
        super().__init__(network, vehicles, **options)
        self._lock = lock or self._lock
        self._desk.is_simple = False  # so that every decision passes the tape
        calls: dict[str, Callable[[Any, int], object]] = {
            "request": lambda values, now: Engine.request(self, Request(**values), now),
            "cancel": lambda name, now: Engine.cancel(self, name, now),
            "advance": lambda _, now: Engine.advance(self, now),
            "add_vehicle": lambda values, now: Engine.add_vehicle(self, vehicle_from(values), now),
            "retire": lambda name, now: Engine.retire(self, name, now),
        }
        for name, now, subject, steps in database.execute(
            "SELECT name, now, subject, steps FROM calls ORDER BY number"
        ):
            self._desk.tape = _Player(json.loads(steps))
            calls[name](json.loads(subject), now)


def _same(one: str | bytes, other: str | bytes | None) -> bool:
    return json.loads(one) == json.loads(other) if isinstance(one, str) and isinstance(other, str) else one == other


class _Recorder:
    def __init__(self) -> None:
        self.steps: list[Any] = []

    def __call__(self, fleet: Fleet, waiting: Sequence[int], step: Callable[[], Any]) -> Any:
        before = fleet.state.stops["next"].copy()
        result = step()
        self.steps.append([result, [fleet.describe(fleet.route(vehicle)) for vehicle in fleet.changed_routes(before)]])
        return result


class _Player:
    def __init__(self, steps: list[Any]) -> None:
        self._steps = deque(steps)

    def __call__(self, fleet: Fleet, waiting: Sequence[int], step: Callable[[], Any]) -> Any:
        result, described = self._steps.popleft()
        if described:
            routes = list(fleet.recall(described, waiting))
            if list(map(len, routes)) != [len(route) + 1 for route in described] or not fleet.set_routes(routes):
                raise LookupError("a stored route does not fit")
        return result
