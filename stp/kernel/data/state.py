"""Defines the arrays that hold the fleet between requests.

Stops come in pairs. Vehicle `k` owns stop `2k`, its *head*, and stop `2k + 1`, its *tail*. The head is the last fixed
stop (at first, the start place), and the tail is the end of the shift. Between them runs a linked list of the stops
that may still change. A limit on the route's duration is the pair's ride limit, unless the vehicle has breaks. Each
shift of a vehicle is a vehicle here.

The pairs after the vehicles' are rides: a pickup at an even index, and its drop-off after it. A ride whose drop-off is
in no route is over, and its pair is used again. A driver's break is a ride that fills its vehicle and goes nowhere. A
repositioning move is a drop-off with no pickup and no load.

A stop's `earliest` and `latest` are the time window for the start of its service. It has three such starts: `start` is
the earliest feasible one, `planned` the one that the vehicle keeps to, and `trial` the scratch of the last timing.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.jit.struct import Struct

NONE = -1
"""This stands for no stop, no vehicle or no request. As a place, it is wherever the vehicle happens to be."""

PICKUP, DROPOFF, MOVE, BREAK, END, START, RESUME = range(7)  # the first five index the model's STOP_KINDS
BY_TIME, BY_KM, BY_SHARES = range(3)

RETRACTION = RESUME + 1
"""This is the kind of a row in the log that takes back so many of its vehicle's rows before it, as its `load` says."""

UNTRACKED, REPORTED, AWAITED, AT_STOP = range(4)
"""A tracked vehicle leaves its head only once that is `REPORTED` as done. Before, it is on its way or at the stop."""

MANY = 2**30
"""This stands for no limit on a count."""

AT_ONCE, IN_WINDOW = -(2**52), 2**52
"""These are a pickup's `wanted`, for a rider who wants the earliest time and for one who named a latest pickup."""

STOP = np.dtype(
    [
        ("place", "i4"),
        ("next", "i4"),
        ("start", "i8"),  # of service, in the earliest feasible timing
        ("service", "i8"),
        ("drive", "i8"),  # seconds from the stop before, without traffic
        ("dwell_before", "i4"),  # the `dwell` of the stop before, or 0 if they share a place
        ("dwell", "i4"),  # how long the vehicle stays after the service, if it then leaves the place
        ("latest_start", "i8"),  # a later start would make this stop or one after it late
        ("ride_slack", "i8"),  # a longer detour after this stop would overrun somebody's ride limit
        ("load", "i8"),  # on board afterwards, packed as in loads.py
        ("change", "i8"),  # of the load; negative at a drop-off
        ("earliest", "i8"),
        ("latest", "i8"),
        ("limit", "i8"),  # most seconds from the start of the pair's first stop to the start of this one
        ("opens", "i8"),  # at a drop-off: the earliest that was asked for, which `earliest` may narrow
        ("due", "i8"),  # the latest that was promised; see realtime/lateness.py
        ("due_limit", "i8"),  # the `limit` that was promised
        ("late_before", "i4"),  # seconds by which the rider was picked up late
        ("spread", "f4"),  # the standard deviation of the arrival; see route/risk.py
        ("offset", "i8"),  # the least seconds from the start of the segment that was timed last
        ("trial", "i8"),  # the start in the order that was timed last
        ("planned", "i8"),  # the start that the vehicle keeps to
        ("departs", "i8"),  # when it leaves for this stop, by that plan
        ("wanted", "i8"),  # at a pickup: when its rider asked to arrive, or AT_ONCE or IN_WINDOW
        ("previous", "i4"),
        ("vehicle", "i4"),
        ("kind", "i4"),
        ("request", "i4"),  # the engine's number for it; for a vehicle's breaks, -2 and down
        ("saved_next", "i4"),  # what `next` was when the route was saved
        ("pinned", "i4"),  # the `owner` of the only shifts that may serve it; for a break, its own shift
        ("needs", "i8"),  # a bit for each skill
        ("most_stops", "i4"),  # that may still come within the ride, at its drop-off
        ("position", "i8"),  # stops from the start of the segment that was checked last
        ("meter", "f8"),  # what a person on board since the start of that segment has paid
        ("cost_cap", "f8"),  # what each person may still pay, at the drop-off
        ("reward", "f8"),  # what the objective pays for the ride, at its pickup
        ("cost_rate", "f8"),  # see costs.py; negative at a drop-off
        ("floats", "?"),  # it is a floating break, which is taken at the place of the stop before
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("leaves_at", "i8"),  # for its next stop
        ("shift_end", "i8"),  # with any overtime; its tail's `latest` may be sooner, for the limit on its route
        ("capacity", "i8"),
        ("has_floating", "?"),  # whether any of its breaks floats
        ("per_km", "f8"),  # what the objective charges for a km
        ("next_dirty", "i8"),  # the next in the linked list of the changed vehicles
        ("closed_from", "i4"),  # the first request that came after the vehicle was retired
        ("saved", "?"),  # whether a search has saved the route, so that it can be restored
        ("needs_waiting_plan", "?"),  # its stops are planned at their earliest; see route/waiting.py
        ("may_be_nearer", "?"),  # it has been planned anew since search/arrive_by.py looked at it
        ("has_breaks", "?"),
        ("owner", "i4"),  # the first of the shifts that share its id
        ("home", "i4"),  # where it starts
        ("skills", "i8"),
        ("duty_limit", "i8"),  # the limit on its route if it has breaks, which do not count at either end of it
        ("duty_until", "i8"),  # when that limit makes the route end; NEVER until it has begun
        ("due_end", "i8"),  # the `shift_end` that was promised to the driver
        ("due_until", "i8"),  # when the promised limit on the route makes it end; NEVER until it has begun
        ("tracking", "i4"),  # UNTRACKED, or else what its driver has reported of its head
        ("came_from", "i4"),  # the place before its head
        ("arrives_at", "i8"),  # at its head, where it may have to wait
        ("unseen_s", "i8"),  # how much of the leg to its head it has not reported on
        ("is_dirty", "?"),  # whether its route has changed since the last checkpoint
        ("newly_fixed", "i4"),  # how many of its stops have been fixed since that checkpoint
        ("dirty_from", "i4"),  # the first stop that has changed otherwise, or NONE
        ("dirty_until", "i4"),  # the last stop that has changed; NONE for the tail
        ("vehicle_class", "i4"),  # in a subproblem, vehicles of one class can trade suffixes; 0 for none
        ("suffix", "i4"),  # the vehicle whose suffix, its stops after the subproblem, this one goes on with
        ("saved_suffix", "i4"),
        ("suffix_place", "i4"),  # where its own suffix begins
        ("suffix_by", "i8"),  # by when it must be there
    ],
    align=True,
)
SIDE_BY_SIDE, SUMMARISED_STOPS = 16, 12
# A record has the route summaries of `SIDE_BY_SIDE` vehicles, each with up to `SUMMARISED_STOPS` stops from its head
# on. See route/insertion_bounds.py.
SUMMARY = np.dtype(
    [
        *((name, "f8", (SIDE_BY_SIDE,)) for name in ("x", "y", "z")),  # of the head
        ("place", "i8", (SIDE_BY_SIDE,)),  # NONE until the route is first summarised
        ("ready", "f8", (SIDE_BY_SIDE,)),  # when the head's service ends
        ("length", "f8", (SIDE_BY_SIDE,)),  # seconds of driving; infinite if the route has no whole summary
        ("bound", "f8", (SIDE_BY_SIDE,)),
        ("leaves_at", "i8", (SIDE_BY_SIDE,)),
        ("count", "i8", (SIDE_BY_SIDE,)),  # of its `stops`, if those are the whole route on straight lines; or 0
        ("stops", "f8", (SIDE_BY_SIDE, SUMMARISED_STOPS, 4)),  # x, y, z and the drive from the one before
    ]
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
        ("work", "i8"),  # ticks so far; a tick is about what it takes to time one stop
        ("first_dirty", "i8"),
        ("pricing", "i4"),  # BY_TIME, BY_KM or BY_SHARES
        ("most_per_gap", "i4"),  # stops between two pinned ones; if limited, pinned rides also keep their order
        ("has_rules", "?"),  # whether route/rules.py has anything to check
        ("has_cost_rates", "?"),
        ("stop_s", "i4"),
        ("diverts", "?"),  # whether a stop is fixed only once its vehicle is there
        ("noise", "f8"),  # a leg's standard deviation as a share of its time; 0 unless plans keep slack
        ("head_start", "f8"),  # the share of a leg's time by which a vehicle then leaves early, if it can
        ("late_share", "f8"),  # the share of the pickups that may be late
        ("credit", "f8"),  # how many more of the pickups behind the heads could have been late
        ("most_risk", "f8"),  # the most expected late pickups that an insertion may add
    ],
    align=True,
)

Stops = Annotated[NDArray[Any], numba.from_dtype(STOP)[::1]]
Vehicles = Annotated[NDArray[Any], numba.from_dtype(VEHICLE)[::1]]
Summaries = Annotated[NDArray[Any], numba.from_dtype(SUMMARY)[::1]]
Rows = Annotated[NDArray[Any], numba.from_dtype(ROW)[::1]]
Counters = Annotated[NDArray[Any], numba.from_dtype(COUNTERS)[::1]]
Indices = Annotated[NDArray[np.int64], numba.int64[::1]]
Table = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Floats = Annotated[NDArray[np.float64], numba.float64[::1]]


class Travel(Struct):
    """Holds a network's `Geometry`, with Numba's types."""

    table: Annotated[NDArray[np.int32], numba.int32[:, ::1]]
    km: Annotated[NDArray[np.float64], numba.float64[:, ::1]]
    points: Annotated[NDArray[np.float64], numba.float64[:, ::1]]
    km_per_unit: float
    seconds_per_km: float
    metric: int
    slots: Annotated[NDArray[np.int32], numba.int32[::1]]  # each place's row in the tables, unless that is its number


class TrafficProfile(Struct):
    """Holds the factors of time-dependent travel times, as arrays. Without any `Traffic`, `starts` is empty."""

    starts: Indices
    factors: Floats
    period: int  # the seconds after which they come again, or 0
    changes: Indices  # the times at which the time zone's offset changes
    offsets: Indices
    fastest: float  # the least factor at any time


class State(Struct):
    """Holds all that the kernel knows about a fleet."""

    stops: Stops
    vehicles: Vehicles
    counters: Counters  # one record
    summaries: Summaries  # none for a small fleet
    log: Rows  # the stops that have left the routes
    travel: Travel
    traffic: TrafficProfile
    time_index: Annotated[NDArray[np.int32], numba.int32[::1]]  # copies share it; see route/time_index.py


class Ride(NamedTuple):
    """Holds a request in the kernel's terms. NEVER, or its negative, stands for no limit."""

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
    dropoff_service: int
    wanted: int  # see `STOP`


class Terms(NamedTuple):
    """Holds the terms that only few rides have. The fields of `STOP` with the same names explain them."""

    pinned: int = NONE
    most_stops: int = MANY
    cost_cap: float = np.inf
    reward: float = 0.0
    cost_rate: float = 0.0
    needs: int = 0
