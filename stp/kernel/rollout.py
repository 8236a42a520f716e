"""Playing out sampled futures, to see how many of their requests a plan leaves room for."""

from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.horizon import take_in
from stp.kernel.insertion import apply, scan
from stp.kernel.jit import Entry
from stp.kernel.state import NONE, Indices, Ride, Rows, State

Futures = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
"""A row for each request: its booking time, and then the fields of `Ride`."""


@Entry
def roll_out(start: State, scratch: State, log: Rows, futures: Futures, ends: Indices, served: Indices) -> None:
    """Counts what cheapest insertion accepts of each future, whose rows run up to its entry in `ends`.

    `scratch` is a draft of `start`, and both have an unused pair for each request of a future.
    """
    first = 0
    for future in range(len(ends)):
        for at in range(len(start.stops)):
            scratch.stops[at] = start.stops[at]
        for vehicle in range(len(start.vehicles)):
            scratch.vehicles[vehicle] = start.vehicles[vehicle]
        scratch.counters[0] = start.counters[0]
        served[future] = 0
        for position in range(first, ends[future]):
            row = futures[position]
            scratch.counters[0].logged = 0
            ride = Ride(row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8], row[9], row[10])
            pickup = take_in(scratch, log, row[0], ride)
            best = scan(scratch, pickup, NONE, False, 0.0)
            if best.vehicle != NONE:
                apply(scratch, pickup, best)
                served[future] += 1
        first = ends[future]
