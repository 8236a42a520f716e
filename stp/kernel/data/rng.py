"""Draws random numbers that depend on the state alone, so that a search repeats exactly."""

import numpy as np

from stp.kernel.data.state import Indices, State
from stp.kernel.jit.functions import helper, inlined


@inlined
def uniform(state: State) -> float:
    """Draws a number in [0, 1), by Steele, Lea and Flood's SplitMix64."""
    counters = state.counters[0]
    counters.random += np.uint64(0x9E3779B97F4A7C15)
    bits = counters.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: State, count: int) -> int:
    """Draws a whole number from 0 to `count` - 1."""
    return int(uniform(state) * count)


@helper
def shuffle(state: State, items: Indices, count: int) -> None:
    """Shuffles the first `count` of the items."""
    for position in range(count - 1):
        other = position + below(state, count - position)
        items[position], items[other] = items[other], items[position]
