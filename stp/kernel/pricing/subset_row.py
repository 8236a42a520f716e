"""Charges a route the cut dual for serving two of the three rides of a subset-row cut. See solvers/columns/cuts.py."""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.state import NONE, Floats, Indices
from stp.kernel.jit.bits import trailing_zeros
from stp.kernel.jit.functions import helper, inlined

MOST_CUTS = 63
"""One vehicle's labels track at most so many cuts. Leaving out the others' duals keeps a bound valid."""

Triples = Annotated[NDArray[np.int64], numba.int64[:, ::1]]


class CutDuals(NamedTuple):
    """Holds the duals of the subset-row cuts that one vehicle's labels track, with a bit for each cut."""

    amounts: Floats  # by bit
    of_ride: Indices  # by ride, the bits of its cuts
    from_ride: Indices  # by ride, the bits of its cuts and those of all rides after it


@helper
def note_cuts(cuts: Triples, amounts: Floats, renumbered: Indices, cut_duals: CutDuals) -> None:
    """Gives a bit to each of the first cuts of which the vehicle can reach two rides. `cut_duals` starts as zeros."""
    bit = 0
    for cut in range(len(cuts)):
        reached = 0
        for member in range(3):
            reached += renumbered[cuts[cut, member]] != NONE
        if reached > 1 and bit < MOST_CUTS:
            for member in range(3):
                if renumbered[cuts[cut, member]] != NONE:
                    cut_duals.of_ride[renumbered[cuts[cut, member]]] |= 1 << bit
            cut_duals.amounts[bit], bit = amounts[cut], bit + 1
    for ride in range(len(cut_duals.of_ride) - 1, -1, -1):
        cut_duals.from_ride[ride] = cut_duals.from_ride[ride + 1] | cut_duals.of_ride[ride]


@inlined
def cut_cost(cut_duals: CutDuals, bits: int) -> float:
    """Returns the sum of the cut duals whose bits are set."""
    amount = 0.0
    while bits:
        amount += cut_duals.amounts[trailing_zeros(bits)]
        bits &= bits - 1
    return amount
