"""Writes what a call has changed to the engine's file, and reads a state back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stp.engine.journal import JournalEntry
from stp.engine.ledger import Ledger, LedgerEntry
from stp.engine.state import Batches, EngineState
from stp.engine.store import encoding
from stp.engine.store.tables import TABLES, Rows, Tables
from stp.errors import InputError
from stp.fleet import Fleet
from stp.fleet.record import StopTable
from stp.fleet.serialise import layout_of, place_from, restore, serialise_place, serialise_route
from stp.formats.serialised_values import serialise_vehicle, vehicle_from
from stp.options import StrategyFunction


class EngineFile:
    """Reads and writes the state. It keeps nothing in memory, so no interruption can put it at odds with the disk."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self._database = tables, tables.database

    def calls(self) -> int:
        """Returns how many calls have been written to the file."""
        if not self._database.is_open:
            raise InputError(f"{self._database.path}: the engine is closed")
        return self.tables.present()["calls"]

    def entry(self, number: int) -> LedgerEntry:
        return encoding.entry_from(self.tables.row("requests", number))

    def number(self, request_id: str) -> int | None:
        return self.tables.find_request(request_id)

    def every_entry(self) -> list[LedgerEntry]:
        return [encoding.entry_from(data) for data in self.tables.every_row("requests")]

    def journal(self) -> list[JournalEntry]:
        return [encoding.journal_entry_from(data) for data in self.tables.every_row("journal")]

    def past(self, fleet: Fleet) -> StopTable:
        """Returns the stops that lie behind the routes' heads, in the order in which they were stored."""
        return _table_of(fleet, self.tables.every_row("past"))

    def past_of(self, fleet: Fleet, shift: int) -> StopTable:
        return _table_of(fleet, self.tables.rows_with("past", "$[0]", shift).values())

    def shifts_that_served(self, number: int) -> set[int]:
        return {row[0] for row in self.tables.rows_with("past", "$[2]", number).values()}

    def write(self, state: EngineState) -> StopTable:
        """Writes all that has changed since the state's checkpoint.

        It returns the stops that have moved into the file's past, which the state then forgets.
        """
        present, passed = self.tables.present(), state.fleet.hand_over_past()
        counts = {table: count for table, (count, _) in present["totals"].items()}
        rows = _rows(state, state.fleet.changed(), state.ledger.entries, passed, counts)
        with self._database.transaction():
            self.tables.write(rows, _present(state) | {"calls": present["calls"] + 1})
        return passed

    def write_whole(self, state: EngineState) -> None:
        """Writes the whole state into an empty file."""
        passed, counts = state.fleet.hand_over_past(), dict.fromkeys(TABLES, 0)
        rows = _rows(state, range(state.fleet.size), range(state.ledger.count), passed, counts)
        with self._database.transaction():
            self._database.create_tables()
            setup = dict(enumerate(encoding.serialise_setup(state.setup)))
            self.tables.write({"setup": setup, **rows}, _present(state) | {"calls": 0, "is_open": False}, is_first=True)

    def abandon_writing(self) -> None:
        self._database.abandon_transaction()

    def read(self, function: StrategyFunction | None = None) -> EngineState:
        """Restores the state from the file. Of the requests, it reads only those that are still in play.

        `function` is the strategy, if that is a user's own.
        """
        tables, present = self.tables, self.tables.present()
        setup = encoding.setup_from(tables.every_row("setup"), function)
        fleet = Fleet(setup.network, (), setup.options.objective, setup.driving)
        fleet.enrol([vehicle_from(data) for data in tables.every_row("vehicles")])
        state = EngineState(setup, fleet)
        state.ledger = Ledger(self, present["totals"]["requests"][0])
        state.now, state.quota_used = present["now"], present["quota_used"]
        state.past, state.stranded = self, frozenset(present.get("stranded", ()))
        state.needs_recovery, fleet.is_disrupted = (
            present.get("needs_recovery", False),
            present.get("is_disrupted", False),
        )

        restore(fleet, tables.every_row("routes"), present.get("layout"), state.now, state.promised_spec)
        state.batches = Batches(
            **present["batches"] | {"pending": {n: state.spec_of(n) for n in present["batches"]["pending"]}}
        )
        latest = range(state.ledger.count)[-state.strategy.memory :] if state.strategy.memory else ()
        state.strategy = state.strategy.having_seen([(self.entry(n).asked_at, state.spec_of(n).ride) for n in latest])
        return state

    def mark(self, is_open: bool) -> None:
        """Marks the file as open or closed. One that was left open needs its journal, or else a check of all of it."""
        with self._database.transaction():
            self.tables.write({}, {"is_open": is_open})

    def close(self) -> None:
        try:
            if self._database.is_open:
                self.mark(is_open=False)
                self._database.keep_readable()
        finally:
            self._database.close()


def _table_of(fleet: Fleet, stored: Iterable[Any]) -> StopTable:
    rows = [[*row[:3], place_from(fleet, row[3]), *row[4:]] for row in stored]
    return StopTable(*np.array(rows, np.int64).reshape(-1, len(StopTable._fields)).T)


def _rows(
    state: EngineState, vehicles: Iterable[int], requests: Iterable[int], passed: StopTable, counts: Mapping[str, int]
) -> Rows:
    """Makes the rows to write. `counts` says how many each table has already."""
    fleet, known, past = state.fleet, counts["vehicles"], counts["past"]
    return {
        "vehicles": dict(enumerate(map(serialise_vehicle, fleet.roster.vehicles[known:]), known)),
        "routes": {vehicle: serialise_route(fleet, vehicle) for vehicle in vehicles},
        "requests": {number: encoding.serialise_entry(state.ledger.entry(number)) for number in requests},
        "past": {
            key: [*row[:3], serialise_place(fleet, row[3]), *row[4:]] for key, row in enumerate(passed.rows(), past)
        },
        "journal": dict(enumerate(map(encoding.serialise_journal_entry, state.journal), counts["journal"])),
    }


def _present(state: EngineState) -> dict[str, Any]:
    batches = state.batches._asdict() | {"pending": list(state.batches.pending)}
    return {
        "now": state.now,
        "quota_used": state.quota_used,
        "batches": batches,
        "layout": layout_of(state.fleet),
        "stranded": sorted(state.stranded),
        "is_disrupted": state.fleet.is_disrupted,
        "needs_recovery": state.needs_recovery,
    }
