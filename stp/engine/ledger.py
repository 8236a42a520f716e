"""Keeps every request that the engine has heard of, with its decision."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from stp.dispatch import Outcome
from stp.model import Decision, Request, Vehicle
from stp.travel import Place


class Roadside(NamedTuple):
    """Holds where a rider's vehicle has broken down, and what is promised from there on. The order is stored."""

    shift: str  # as `shift_name` gives it
    place: Place
    since: int
    latest_pickup: int  # NEVER until another vehicle has been sent
    latest_dropoff: int
    late_before: int  # the seconds by which the ride began late

    @property
    def vehicle(self) -> str:
        """The vehicle with this id has broken down."""
        return self.shift.rpartition(" from ")[0]


def shift_name(vehicle: Vehicle) -> str:
    """Returns a name for a shift that has begun, which unlike its number outlasts compaction."""
    return f"{vehicle.id} from {vehicle.shift_start}"


class LedgerEntry(NamedTuple):
    """Holds a request with its outcome. The field names are keys in the engine's file."""

    request: Request
    outcome: Outcome
    decided_at: int
    ms: float = 0.0
    asked_at: int = 0
    quota: int = 0  # what it holds of a policy's quota for pre-bookings
    is_cancelled: bool = False
    roadside: tuple[Roadside, ...] = ()  # one for each breakdown with the rider on board; the ride begins at the last


class Archive(Protocol):
    """Looks up entries by their number, which counts from 0 in the order of asking."""

    def entry(self, number: int) -> LedgerEntry: ...

    def number(self, request_id: str) -> int | None: ...


class Ledger:
    """Holds the entries by number. With an `archive`, it holds only those that have changed since that was written."""

    def __init__(self, archive: Archive | None = None, count: int = 0, is_written_back: bool = True) -> None:
        """Unless the changes are written back to the archive after each call, the ledger keeps them."""
        self.archive, self.count = archive, count
        self._forgets = archive is not None and is_written_back
        self.entries: dict[int, LedgerEntry] = {}
        self._numbers: dict[str, int] = {}
        self._saved_count = count
        self._replaced: dict[int, LedgerEntry] = {}

    @staticmethod
    def of(entries: Iterable[LedgerEntry]) -> "Ledger":
        ledger = Ledger()
        for entry in entries:
            ledger.add(entry)
        return ledger

    def entry(self, number: int) -> LedgerEntry:
        if self.archive is None or number in self.entries:
            return self.entries[number]
        return self.archive.entry(number)

    def number(self, request_id: str) -> int | None:
        if self.archive is None or request_id in self._numbers:
            return self._numbers.get(request_id)
        return self.archive.number(request_id)

    def add(self, entry: LedgerEntry) -> None:
        number = self.count
        self.count = number + 1
        self.entries[number] = entry
        self._numbers[entry.request.id] = number

    def replace(self, number: int, entry: LedgerEntry) -> None:
        self._replaced.setdefault(number, self.entry(number))
        self.entries[number] = entry

    def draft(self) -> "Ledger":
        """Returns a ledger that reads through to this one, and whose changes leave this one as it is."""
        return Ledger(self, self.count)

    def whole(self) -> "Ledger":
        """Returns a copy of a ledger that has no archive."""
        twin = Ledger(None, self.count)
        twin.entries, twin._numbers = dict(self.entries), dict(self._numbers)
        return twin

    def only(self, numbers: Iterable[int]) -> "Ledger":
        """Returns a copy that knows these entries and no others."""
        twin = Ledger(None, self.count)
        twin.entries = {number: self.entry(number) for number in numbers}
        return twin

    def checkpoint(self) -> None:
        """Marks the point to which `roll_back` returns. Changes that are written back must be in the archive by now."""
        self._saved_count = self.count
        if self._replaced:
            self._replaced = {}
        if self._forgets:
            self.entries, self._numbers = {}, {}

    def roll_back(self) -> None:
        """Undoes all changes since the checkpoint. If this is interrupted, it can be done again."""
        self.entries.update(self._replaced)
        for number in range(self._saved_count, self.count):
            if number in self.entries:
                self._numbers.pop(self.entries[number].request.id, None)
                del self.entries[number]
        self.count = self._saved_count


def decision_of(entry: LedgerEntry, vehicle_ids: Sequence[str], shift_s: int = 0) -> Decision:
    status, method, reason, vehicle, pickup_at, dropoff_at, promise = entry.outcome
    accepted, request = status == "accepted", entry.request
    opens, closes = (promise or (request.earliest_pickup, request.latest_pickup)) if accepted else (None, None)
    was_planned = accepted and vehicle >= 0  # not if it was stranded in the snapshot that the engine goes on from
    return Decision(
        request=request.id,
        decided_at=entry.decided_at,
        status=status,
        reason=reason,
        method=method,
        vehicle=vehicle_ids[vehicle] if was_planned else None,
        pickup_at=pickup_at if was_planned else None,
        dropoff_at=dropoff_at if was_planned else None,
        decision_ms=entry.ms,
        shift_s=shift_s,
        promised_from=opens,
        promised_until=closes,
    )
