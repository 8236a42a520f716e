"""Separates subset-row cuts (Jepsen et al., 2008): of any three rides, at most one route can serve two or more."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from stp.solvers.columns.master import Column, Cut

_LEAST_VIOLATION = 0.05
_CUTS_PER_RIDE = 2  # in one round of separation


def violated_cuts(chosen: Sequence[tuple[Column, float]], most: int) -> list[Cut]:
    """Returns up to `most` subset-row cuts that the LP's solution violates, the most violated first."""
    shared = [(column.rows, value) for column, value in chosen if len(column.rows) > 1 and value < 1 - _LEAST_VIOLATION]
    carriers: dict[int, list[int]] = {}
    for number, (rows, _) in enumerate(shared):
        for row in rows:
            carriers.setdefault(row, []).append(number)

    found: list[tuple[float, Cut]] = []
    for first, numbers in carriers.items():
        others = sorted({row for number in numbers for row in shared[number][0] if row > first})
        routes = sorted({number for row in others for number in carriers[row]})
        serves = np.zeros((len(routes), len(others)))
        for position, row in enumerate(others):
            serves[np.searchsorted(routes, carriers[row]), position] = 1
        values = np.array([shared[number][1] for number in routes])
        with_first = values * np.isin(routes, numbers)
        # A route counts once if it has `first` and either of the two others, or else both of them.
        pairs = with_first @ serves
        usage = np.triu(pairs[:, None] + pairs + (serves.T * (values - 2 * with_first)) @ serves, 1)
        for one, other in np.argwhere(usage > 1 + _LEAST_VIOLATION).tolist():
            found.append((-round(usage[one, other], 6), (first, others[one], others[other])))

    cuts, uses = list[Cut](), Counter[int]()
    for _, cut in sorted(found, key=lambda entry: (entry[0], entry[1][2] - entry[1][0])):
        if len(cuts) < most and all(uses[row] < _CUTS_PER_RIDE for row in cut):
            cuts.append(cut)
            uses.update(cut)
    return cuts
