"""One stop of a vehicle's route."""

from dataclasses import dataclass

STOP_KINDS = ("pickup", "dropoff", "move", "break", "end")


@dataclass(frozen=True, slots=True)
class Stop:
    """A row of `stops.csv`. The vehicle left for it at `departed_at`, and carries `load` people after it."""

    vehicle: str
    kind: str
    request: str | None
    place: str
    departed_at: int
    service_start: int
    service_end: int
    load: int
