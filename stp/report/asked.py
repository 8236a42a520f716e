"""Says what time a rider asked for."""

from typing import NamedTuple

from stp.model import Clock, Request
from stp.model.scenario import booking_time
from stp.report.wording import day_label, time_label


class Asked(NamedTuple):
    """Holds the time that a rider named, and what for, such as "arrive by"."""

    time: int
    purpose: str

    def worded(self, clock: Clock) -> str:
        return f"{day_label(clock, self.time)}, {self.purpose} {time_label(clock, self.time)}"


def asked_for(request: Request) -> Asked:
    if request.earliest_pickup is not None:
        return Asked(request.earliest_pickup, "leave at")
    if request.latest_pickup is not None:
        return Asked(request.latest_pickup, "leave by")
    if request.latest_dropoff is not None:
        return Asked(request.latest_dropoff, "arrive by")
    if request.earliest_dropoff is not None:
        return Asked(request.earliest_dropoff, "arrive from")
    return Asked(booking_time(request), "leave at once at")
