"""Keeps what has happened to an engine apart from bookings, so that its day can be told as a scenario."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from stp.engine.ledger import Ledger, LedgerEntry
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


def first_decisions(ledger: Ledger, journal: Iterable[JournalEntry]) -> dict[int, LedgerEntry]:
    """Returns, by number, the entry of each changed booking with its first decision and its request as it is now."""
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
    entries = {}
    for name, first in firsts.items():
        number = ledger.number(name)
        assert number is not None
        entries[number] = first._replace(outcome=first.outcome._replace(reason=ledger.entry(number).outcome.reason))
    return entries
