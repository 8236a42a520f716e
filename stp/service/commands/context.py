"""The writer gives each command the context that is defined here."""

from dataclasses import dataclass
from sqlite3 import Connection
from time import monotonic

from stp.engine.operating import OperatedEngine
from stp.service.settings import Settings
from stp.service.store.records import BookingRecord, EventRecord
from stp.service.store.tokens import Caller
from stp.service.values.events import EventDetail, EventKind

_LEAST_DEADLINE_S = 0.05
_NO_DETAIL = EventDetail()


@dataclass(frozen=True)
class CommandContext:
    """A command works with this file and this engine, at this time, on behalf of this caller."""

    settings: Settings
    db: Connection
    engine: OperatedEngine
    now: int
    caller: Caller
    asked_at: float  # The command joined the queue at this time of the monotonic clock.

    @property
    def deadline_s(self) -> float:
        """So much wall-clock time is left for a decision. Time in the queue counts, so that a rush cannot pile up."""
        return max(self.settings.deadline_s - (monotonic() - self.asked_at), _LEAST_DEADLINE_S)

    def log_event(
        self,
        kind: EventKind,
        booking: BookingRecord | None = None,
        vehicle: str | None = None,
        detail: EventDetail = _NO_DETAIL,
    ) -> None:
        """Adds an event to the log. An event about a booking names that booking's vehicle, unless one is given."""
        event = EventRecord(at=self.now, kind=kind, actor=self.caller.label, vehicle=vehicle, detail=detail)
        if booking is not None:
            event.booking, event.owner, event.vehicle = booking.id, booking.owner, vehicle or booking.vehicle
        event.save(self.db)
