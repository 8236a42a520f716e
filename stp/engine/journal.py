"""Keeps what has happened to an engine apart from bookings, so that its day can be told as a scenario."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from stp.engine.ledger import LedgerEntry
from stp.model import Vehicle

OBSERVE = "observe"  # a vehicle's real state took the place of the planned one
RESUME = "resume"  # a shift went on from a snapshot
LEFT_OVER = "left_over"  # a ride was on board or stranded in that snapshot
CONVERT = "convert"  # the file came from a format without a journal


class JournalEntry(NamedTuple):
    """Holds an `Event` by its name, or one of the four above. The field names are keys in the engine's file."""

    at: int
    event: str
    id: str = ""
    seconds: int | None = None  # of a delay
    shift: Vehicle | None = None  # the shift that joins, or what is left of one that is resumed
    before: LedgerEntry | None = None  # for a change, the booking as it stood
    after: LedgerEntry | None = None  # for a change, the changed request with the outcome


def as_first_decided(entries: Sequence[LedgerEntry], journal: Iterable[JournalEntry]) -> list[LedgerEntry]:
    """Returns the entries with each changed booking's first decision, and with its request as it is now."""
    firsts: dict[str, LedgerEntry] = {}
    for change in journal:
        if change.before is None or change.after is None or change.after.outcome.status != "accepted":
            continue
        first = firsts.get(change.id, change.before)
        request = replace(change.after.request, booked_at=first.asked_at)
        if first.outcome.status == "pending":
            outcome = change.after.outcome._replace(method="batch")
            first = change.after._replace(outcome=outcome, asked_at=first.asked_at)
        firsts[change.id] = first._replace(request=request)

    def first_of(entry: LedgerEntry) -> LedgerEntry:
        first = firsts[entry.request.id]
        return first._replace(outcome=first.outcome._replace(reason=entry.outcome.reason))

    return [first_of(entry) if entry.request.id in firsts else entry for entry in entries] if firsts else list(entries)
