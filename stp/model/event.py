"""What happens during a day, apart from bookings."""

from dataclasses import dataclass

from stp.errors import InputError, one_of, text, whole

REQUEST_EVENTS, VEHICLE_EVENTS = ("cancel", "no_show"), ("join", "leave")


@dataclass(frozen=True, slots=True)
class Event:
    """`cancel` or `no_show` of the request `id`, or `join` or `leave` of the vehicle `id`.

    A no-show needs no time: it takes effect when the pickup's service ends, or `at` if that is earlier.
    """

    at: int | None
    event: str
    id: str

    def __post_init__(self) -> None:
        one_of(self.event, "event", (*REQUEST_EVENTS, *VEHICLE_EVENTS))
        text(self.id, "id")
        if self.at is not None:
            object.__setattr__(self, "at", whole(self.at, "at"))
        elif self.event != "no_show":
            raise InputError(f"the event {self.event} needs a time", "at")
