"""The arrays that hold the fleet between requests.

Stops come in pairs. Vehicle `k` owns stop `2k`, its *head*, and stop `2k + 1`, its *tail*. The head is
the last fixed stop (at first, the start place), and the tail is the end of the shift. Between them runs a
linked list of the stops that may still change. A limit on the route's duration is the pair's ride limit.

The pairs after the vehicles' are rides: a pickup at an even index, and its drop-off after it. A ride whose
drop-off is in no route is over, and its pair is used again. A driver's break is a ride that fills its vehicle
and goes nowhere. A planned move is a drop-off with no pickup and no load.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.bundle import Bundle

NONE = -1
"""No stop, no vehicle, no request; as a place, wherever the vehicle happens to be."""

PICKUP, DROPOFF, MOVE, BREAK, END, START, RESUME = range(7)  # the first five index the model's STOP_KINDS
BY_TIME, BY_KM, BY_SHARES = range(3)

MANY = 2**30
"""No limit on a count."""

STOP = np.dtype(
    [
        ("place", "i4"),
        ("next", "i4"),
        ("start", "i8"),  # of service, in the earliest feasible timing
        ("service", "i8"),
        ("drive", "i8"),  # seconds from the stop before
        ("deadline", "i8"),  # a later start would make this stop or one after it late
        ("spare", "i8"),  # a longer detour after this stop would overrun somebody's ride limit
        ("load", "i8"),  # on board afterwards, packed as in loads.py
        ("change", "i8"),  # negative at a drop-off
        ("earliest", "i8"),
        ("latest", "i8"),
        ("limit", "i8"),  # most seconds from the start of the pair's first stop to the start of this one
        ("offset", "i8"),  # seconds from the head if the vehicle never waited
        ("trial", "i8"),  # the start in the order that was timed last
        ("planned", "i8"),  # the start that the vehicle keeps to
        ("previous", "i4"),
        ("vehicle", "i4"),
        ("kind", "i4"),
        ("request", "i4"),  # the engine's number for it; for a vehicle's breaks, -2 and down
        ("saved_next", "i4"),  # what `next` was when the route was saved
        ("misses", "i4"),  # for how many steps of a search the ride has been left out
        ("pinned", "i4"),  # the only vehicle that may serve it
        ("most_stops", "i4"),  # that may still come within the ride, at its drop-off
        ("position", "i8"),  # stops from the head, in the order that was checked last
        ("meter", "f8"),  # likewise, what a person on board since the head has paid
        ("budget", "f8"),  # what each person may still pay, at the drop-off
        ("reward", "f8"),  # what the objective pays for the ride, at its pickup
        ("weight", "f8"),  # see costs.py; negative at a drop-off
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("leaves_at", "i8"),  # for its next stop
        ("shift_end", "i8"),  # its tail's `latest` may be sooner, for the limit on its route
        ("per_km", "f8"),  # what the objective charges
        ("capacity", "i8"),
        ("cost", "f8"),  # of the route, during a search
        ("next_changed", "i8"),  # the changed vehicles form a list
        ("closed_from", "i4"),  # the first request that came after the vehicle was retired
        ("saved", "?"),  # whether the route can be restored
        ("has_breaks", "?"),
        ("is_changed", "?"),  # since the last checkpoint
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("vehicle", "i8"),
        ("kind", "i8"),
        ("request", "i8"),
        ("place", "i8"),
        ("departed_at", "i8"),
        ("service_start", "i8"),
        ("service_end", "i8"),
        ("load", "i8"),
    ],
    align=True,
)
COUNTERS = np.dtype(
    [
        ("now", "i8"),
        ("logged", "i8"),  # rows of the log in use
        ("cursor", "i8"),  # where the search for an unused pair starts
        ("room", "i8"),  # how many more rides can come before the log or the unused pairs may run out
        ("random", "u8"),
        ("first_changed", "i8"),
        ("pricing", "i4"),  # BY_TIME, BY_KM or BY_SHARES
        ("most_per_gap", "i4"),  # stops between two pinned ones; if limited, pinned rides also keep their order
        ("has_rules", "?"),  # whether rules.py has anything to check
        ("has_weights", "?"),
    ],
    align=True,
)

Stops = Annotated[NDArray[Any], numba.from_dtype(STOP)[::1]]
Vehicles = Annotated[NDArray[Any], numba.from_dtype(VEHICLE)[::1]]
Rows = Annotated[NDArray[Any], numba.from_dtype(ROW)[::1]]
Counters = Annotated[NDArray[Any], numba.from_dtype(COUNTERS)[::1]]
Indices = Annotated[NDArray[np.int64], numba.int64[::1]]
Floats = Annotated[NDArray[np.float64], numba.float64[::1]]


class Travel(Bundle):
    """A network's `Geometry`, with Numba's types."""

    table: Annotated[NDArray[np.int32], numba.int32[:, ::1]]
    km: Annotated[NDArray[np.float64], numba.float64[:, ::1]]
    points: Annotated[NDArray[np.float64], numba.float64[:, ::1]]
    km_per_unit: float
    seconds_per_km: float
    metric: int


class State(Bundle):
    stops: Stops
    vehicles: Vehicles
    counters: Counters  # one record
    log: Rows  # the stops that have left the routes
    travel: Travel


class Ride(NamedTuple):
    """A request in the kernel's terms. NEVER, or its negative, stands for no limit."""

    request: int
    origin: int
    destination: int
    earliest_pickup: int
    latest_pickup: int
    earliest_dropoff: int
    latest_dropoff: int
    max_ride: int
    service: int
    load: int


class Terms(NamedTuple):
    """What few rides have. See the fields of `STOP`."""

    pinned: int = NONE
    most_stops: int = MANY
    budget: float = np.inf
    reward: float = 0.0
    weight: float = 0.0
