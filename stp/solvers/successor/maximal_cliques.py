"""Lists the cliques of a graph. A set of its nodes is kept as the bits of a number."""

from collections.abc import Iterator

import numpy as np

from stp.fleet import Bools

_MOST_STEPS = 5_000


def maximal_cliques(incompatible: Bools) -> list[list[int]]:
    """Lists the cliques that no ride can join, the largest first, by Bron and Kerbosch's search with a pivot.

    If there are very many, it lists only some.
    """
    rivals, cliques = as_sets(incompatible), []
    stack: list[tuple[list[int], int, int]] = [([], (1 << len(rivals)) - 1, 0)]
    for _ in range(_MOST_STEPS):
        if not stack:
            break
        clique, candidates, tried = stack.pop()
        if not candidates | tried:
            cliques.append(sorted(clique))
            continue
        _, pivot = max(((candidates & rivals[ride]).bit_count(), ride) for ride in members(candidates | tried))
        for ride in members(candidates & ~rivals[pivot]):
            stack.append(([*clique, ride], candidates & rivals[ride], tried & rivals[ride]))
            candidates, tried = candidates & ~(1 << ride), tried | 1 << ride
    return sorted(cliques, key=lambda clique: (-len(clique), sum(clique)))


def as_sets(rows: Bools) -> list[int]:
    """Returns each row as a number whose bits are its entries."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
