"""What a route pays for serving two of the three rides of a cut. See solvers/columns/cuts.py."""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from stp.kernel.data.state import NONE, Floats, Indices
from stp.kernel.jit.linking import helper, inlined

MOST_CUTS = 63
"""For one vehicle. Waiving the others' fines leaves a bound valid."""

Triples = Annotated[NDArray[np.int64], numba.int64[:, ::1]]


class Fines(NamedTuple):
    amounts: Floats  # by bit
    of_ride: Indices  # the bits of its cuts
    from_ride: Indices  # those of this ride and all after it


@helper
def note_cuts(cuts: Triples, amounts: Floats, renumbered: Indices, fines: Fines) -> None:
    """Gives a bit to the first cuts of which the vehicle can reach two rides. `fines` starts as zeros."""
    bit = 0
    for cut in range(len(cuts)):
        reached = 0
        for member in range(3):
            reached += renumbered[cuts[cut, member]] != NONE
        if reached > 1 and bit < MOST_CUTS:
            for member in range(3):
                if renumbered[cuts[cut, member]] != NONE:
                    fines.of_ride[renumbered[cuts[cut, member]]] |= 1 << bit
            fines.amounts[bit], bit = amounts[cut], bit + 1
    for ride in range(len(fines.of_ride) - 1, -1, -1):
        fines.from_ride[ride] = fines.from_ride[ride + 1] | fines.of_ride[ride]


@inlined
def total(fines: Fines, bits: int) -> float:
    amount = 0.0
    while bits:
        amount += fines.amounts[trailing_zeros(bits)]
        bits &= bits - 1
    return amount
