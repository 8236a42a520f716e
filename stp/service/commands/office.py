"""What one job works with."""

from dataclasses import dataclass
from sqlite3 import Connection
from time import monotonic

from stp.engine.operating import OperatedEngine
from stp.service.settings import Settings
from stp.service.store.records import Booking, Event
from stp.service.store.tokens import Caller

_LEAST_DEADLINE_S = 0.05


@dataclass(frozen=True)
class Office:
    settings: Settings
    db: Connection
    engine: OperatedEngine
    now: int
    caller: Caller
    asked_at: float  # on the monotonic clock

    @property
    def deadline_s(self) -> float:
        """Time in the queue counts, so that a rush of hard decisions cannot pile up."""
        return max(self.settings.deadline_s - (monotonic() - self.asked_at), _LEAST_DEADLINE_S)

    def tell(self, kind: str, booking: Booking | None = None, vehicle: str | None = None, **detail: object) -> None:
        event = Event(at=self.now, kind=kind, actor=self.caller.label, vehicle=vehicle, detail=detail)
        if booking is not None:
            event.booking, event.owner, event.vehicle = booking.id, booking.owner, vehicle or booking.vehicle
        event.save(self.db)
