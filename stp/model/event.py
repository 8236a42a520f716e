"""Defines the events of a day, apart from bookings."""

from dataclasses import KW_ONLY, dataclass

from stp.errors import InputError, duration, instance, one_of, text
from stp.model.clock import DAY_S
from stp.model.request import Request
from stp.model.times import moment

WITHDRAWALS, CHANGES = ("cancel", "no_show"), ("amend", "assign")
DISRUPTIONS = ("delay", "breakdown")
REQUEST_EVENTS, VEHICLE_EVENTS = (*WITHDRAWALS, *CHANGES), ("join", "leave", *DISRUPTIONS)

_LONGEST_DELAY_S = 366 * DAY_S


@dataclass(frozen=True, slots=True)
class Event:
    """Describes something that happens to a request or a vehicle during the day.

    `event` is `cancel`, `no_show`, `amend` or `assign` for the request `id`, or else `join`, `leave`, `delay` or
    `breakdown` for the vehicle `id`.

    A no-show needs no time: it takes effect when the pickup's service ends, or `at` if that is earlier. An amendment
    has the changed `request`, and an assignment the `vehicle`, or None to unpin the ride. A delay has its `seconds`.
    """

    at: int | None
    event: str
    id: str
    _: KW_ONLY
    request: Request | None = None
    vehicle: str | None = None
    seconds: int | None = None

    def __post_init__(self) -> None:
        one_of(self.event, "event", (*REQUEST_EVENTS, *VEHICLE_EVENTS))
        text(self.id, "id")
        if self.at is not None:
            object.__setattr__(self, "at", moment(self.at, "at"))
        elif self.event != "no_show":
            raise InputError(f"the event {self.event} needs a time", "at")
        if self.event == "amend" and (self.request is None or instance(self.request, Request, "request").id != self.id):
            raise InputError("the event amend needs the changed request, with the same id", "request")
        if self.vehicle is not None:
            text(self.vehicle, "vehicle")
        if self.event == "delay":
            if self.seconds is None:
                raise InputError("the event delay needs its seconds", "seconds")
            object.__setattr__(self, "seconds", checked_delay(self.seconds))
        for field, event in (("request", "amend"), ("vehicle", "assign"), ("seconds", "delay")):
            if getattr(self, field) is not None and self.event != event:
                raise InputError(f"only the event {event} takes {field}", field)


def checked_delay(seconds: object) -> int:
    return duration(seconds, "seconds", -_LONGEST_DELAY_S, _LONGEST_DELAY_S)
