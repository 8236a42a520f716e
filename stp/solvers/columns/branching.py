"""Makes column generation exact by branch and price, which branches on the rides served and on arcs."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np

from stp.fleet import Bools, Ints, Route, head_of, tail_of
from stp.fleet.algorithms.labelling import FORBID, ONLY_AFTER, ONLY_BEFORE
from stp.fleet.route import is_pickup
from stp.solvers.budget import Budget
from stp.solvers.columns.generation import Branch, ColumnGeneration, Relaxation
from stp.solvers.columns.master import Column, Master

_FRACTIONAL = 1e-4


class Tree:
    """Holds the open branches of a branch-and-price search, which can go on after its budget has run out."""

    def __init__(self, columns: ColumnGeneration, required: Bools, penalty: float, groups: Sequence[Ints] = ()) -> None:
        """Starts a tree at its root. Each of `groups` is a set of rides of which a plan serves all or none."""
        self._groups = [np.isin(columns.rides, group) for group in groups]
        self._columns, self._penalty, self._serials = columns, penalty, count()
        self._queue = [(0.0, 0, -math.inf, Branch(required, np.zeros_like(required)), columns.multipliers)]
        self._closed = math.inf  # the least bound of the branches that have left the queue
        self.supports: dict[Column, None] = {}  # the columns that any branch's LP optimum has used

    @property
    def is_open(self) -> bool:
        return bool(self._queue)

    @property
    def bound(self) -> float:
        """Returns a lower bound on the cost of every plan."""
        return min([self._closed, *(entry[2] for entry in self._queue)])

    def search(self, cutoff: float, budget: Budget, slack: float = 0.0, dive: bool = False) -> list[Route] | None:
        """Returns the best plan found that costs less than `cutoff`, or None.

        Branches that cannot beat that plan by more than `slack` are pruned. With `dive`, the search goes depth first
        and stops at the first plan below the cutoff.
        """
        best, columns = None, self._columns
        while self._queue and budget and not (dive and best):
            rank, serial, bound, branch, columns.multipliers = heapq.heappop(self._queue)
            relaxed = columns.relax(branch, self._penalty, cutoff, budget) if bound < cutoff else Relaxation(bound)
            bound, children = max(bound, relaxed.bound), []
            if bound < cutoff and relaxed.chosen is None and not budget:
                heapq.heappush(self._queue, (rank, serial, bound, branch, columns.multipliers))
                break
            if bound < cutoff and relaxed.chosen is not None:
                self.supports |= dict.fromkeys(column for column, _ in relaxed.chosen)
                children = _split(columns.master, branch, relaxed.chosen, self._groups)
                if not children and relaxed.shortfall < _FRACTIONAL:
                    picked = [column for column, value in relaxed.chosen for _ in range(round(value))]
                    if (value := sum(column.cost for column in picked)) < cutoff:
                        best, cutoff = columns.master.plan(picked), value - slack
            if not children:
                self._closed = min(self._closed, bound)
            for child in children:
                heapq.heappush(
                    self._queue, (0.0 if dive else bound, -next(self._serials), bound, child, columns.multipliers)
                )
        return best


def _split(
    master: Master, branch: Branch, chosen: Sequence[tuple[Column, float]], groups: Sequence[Bools]
) -> list[Branch]:
    """Returns branches that each cut off this LP solution, the more promising one last, or none if it is integer.

    It branches on a group of rides that is served unevenly, or else on a ride that is served in part, or else on an arc
    with fractional flow.
    """
    served = np.zeros(len(master.rides))
    flow: Counter[tuple[int, int]] = Counter()
    for column, value in chosen:
        served[list(column.rows)] += value
        if column.stops:
            flow.update(dict.fromkeys(master.route(column).arcs, value))

    for group in groups:
        if group.any() and np.ptp(served[group]) > _FRACTIONAL and not branch.required[group].all():
            with_it = branch._replace(required=branch.required | group)
            if branch.required[group].any():
                return [with_it]
            without = branch._replace(excluded=branch.excluded | group)
            return [without] if branch.excluded[group].any() else [without, with_it]

    doubt = np.where(branch.required, 0, np.minimum(served, 1 - served))
    if doubt.max(initial=0) > _FRACTIONAL:
        ride = np.arange(len(served)) == doubt.argmax()
        return [branch._replace(excluded=branch.excluded | ride), branch._replace(required=branch.required | ride)]

    # A vehicle group's head and tail stand for several vehicles, so forcing an arc there binds only its other end.
    ends = {end(group[0]) for group in master.groups for end in (head_of, tail_of)}
    branched_on = {arc_rule[:2] for arc_rule in branch.forbidden_arcs}
    open_arcs = [arc for arc, value in flow.items() if _FRACTIONAL < value < 1 - _FRACTIONAL and arc not in branched_on]
    if not open_arcs:
        return []
    one, other = min(open_arcs, key=lambda arc: abs(flow[arc] - 0.6) + 0.2 * is_pickup(arc[0]))
    forced = [(one, other, kind) for kind, stop in ((ONLY_AFTER, one), (ONLY_BEFORE, other)) if stop not in ends]
    return [
        branch._replace(forbidden_arcs=(*branch.forbidden_arcs, (one, other, FORBID))),
        branch._replace(forbidden_arcs=(*branch.forbidden_arcs, *forced)),
    ]
