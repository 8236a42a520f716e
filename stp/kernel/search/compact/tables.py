"""Defines the compact copy of a static problem, on which a step of LNS is several times as quick as on a `State`.

It has time windows, capacities, ride and route limits, and a table of who may serve whom. Every leg has one time and
one cost. Stops are numbered as in `data/state.py`, but without gaps.

The table of legs has a row for each stop. Its columns are in the order of the stops' time windows, so that a scan reads
a short stretch of a row and seldom misses the processor's cache.

A route is a row of `visits`, from its head to its tail. No row in use is ever edited. A changed route is written into
the spare row, the *draft*, which takes the route's place if it is feasible. The route's old row stays untouched until
the step ends, so undoing a step needs no timing.
"""

from typing import Annotated, Any

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.state import Floats, Indices, State
from stp.kernel.jit.struct import Struct

LEG = np.dtype(
    [
        ("time", "i4"),  # from the start of the first stop's service to the arrival at the second
        ("cost", "f4"),  # before the vehicle's `rate`
        ("time_back", "i4"),  # the same for the opposite leg, so that a scan reads only the rows of one ride
        ("cost_back", "f4"),
    ]
)
NODE = np.dtype(
    [
        ("earliest", "i8"),
        ("latest", "i8"),
        ("change", "i8"),  # of the load
        ("limit", "i8"),  # most seconds from the start of the pair's first stop to the start of its second, at both
        ("vehicle", "i4"),  # or NONE
        ("position", "u4"),  # in the draft that was timed last
        ("column", "u4"),  # in the table of legs
    ],
    align=True,
)
VISIT = np.dtype(
    [
        ("stop", "u2"),
        ("column", "u2"),  # that of its node
        ("cost", "f4"),  # of the leg to the next stop
        ("earliest", "i8"),  # start of service in any feasible timing
        ("latest", "i8"),
        ("load", "i8"),  # on board afterwards
        ("offset", "i8"),  # the least seconds from the head
        ("ride_slack", "i8"),  # a longer detour after this stop would overrun a ride limit or the route limit
    ]
)
ROUTE = np.dtype(
    [
        ("row", "u4"),
        ("length", "i4"),  # including the head and the tail
        ("cost", "f8"),
        ("fingerprint", "i8"),  # a hash of its stops in their order
        ("old_row", "u4"),  # these four are the route as it was before the step, if it `is_changed`
        ("old_length", "i4"),
        ("old_cost", "f8"),
        ("old_fingerprint", "i8"),
        ("capacity", "i8"),
        ("rate", "f8"),  # the factor on its legs' costs
        ("is_changed", "?"),
    ],
    align=True,
)
MEMO = np.dtype(
    [
        ("fingerprint", "i8"),  # of the route that was last scanned for the ride
        ("least_cost", "f8"),  # no insertion of the ride into it costs less
    ]
)
TALLY = np.dtype(
    [
        ("draft", "u4"),  # the spare row
        ("changed", "i4"),  # how many routes the step has changed
        ("failed_at", "i8"),  # the position at which the last infeasible draft broke a rule
        ("cost", "f8"),  # of all routes
        ("best_value", "f8"),  # the best plan's cost, plus the rewards of the rides that it leaves out
    ]
)


class Tables(Struct):
    """Holds a static problem and one plan for it. What belongs to a ride is at the index of its pickup."""

    state: State  # only for its random numbers and its count of work
    legs: Annotated[NDArray[Any], numba.from_dtype(LEG)[:, ::1]]
    neighbours: Annotated[NDArray[np.int32], numba.int32[:, ::1]]  # of each stop: rides' stops, the nearest first
    able: Annotated[NDArray[np.bool_], numba.boolean[:, ::1]]  # by ride and vehicle
    rewards: Floats  # what the objective loses if the ride is left out
    has_limits: int  # whether any ride or route has a limit
    nodes: Annotated[NDArray[Any], numba.from_dtype(NODE)[::1]]
    visits: Annotated[NDArray[Any], numba.from_dtype(VISIT)[:, ::1]]
    routes: Annotated[NDArray[Any], numba.from_dtype(ROUTE)[::1]]
    memos: Annotated[NDArray[Any], numba.from_dtype(MEMO)[:, ::1]]  # by pair of stops and vehicle
    detours: Annotated[NDArray[np.float64], numba.float64[:, ::1]]  # a scan's scratch, for a pickup and a drop-off
    changed: Indices  # the vehicles whose routes the step has changed
    tally: Annotated[NDArray[Any], numba.from_dtype(TALLY)[::1]]  # one record
