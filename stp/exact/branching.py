"""Branch and price: column generation made exact by splitting on rides served and on arcs."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from stp.exact.budget import Budget
from stp.exact.columns import Branch, ColumnGeneration
from stp.exact.master import Column, Master
from stp.exact.problem import Bools
from stp.kernel.labelling import FORBID, ONLY_AFTER, ONLY_BEFORE

_FRACTIONAL = 1e-4


class Searched(NamedTuple):
    routes: list[tuple[int, ...]] | None  # the best plan found below the cutoff
    bound: float  # no plan costs less; at least the cutoff if none is below it


def branch_and_price(
    columns: ColumnGeneration,
    required: Bools,
    penalty: float,
    cutoff: float,
    budget: Budget,
    slack: float = 0.0,
    dive: bool = False,
) -> Searched:
    """Looks for the best plan that costs less than `cutoff`, to within `slack`.

    With `dive`, it goes depth first and takes any such plan.
    """
    best, ticket = None, count()
    root = Branch(required, np.zeros_like(required))
    unsettled = math.inf  # the least bound of the branches that could not be searched to the end
    queue = [(0.0, 0, -math.inf, root)]
    while queue and budget:
        _, _, bound, branch = heapq.heappop(queue)
        if bound >= cutoff:
            continue
        relaxation = columns.relax(branch, penalty, cutoff, budget)
        bound = max(bound, relaxation.bound)
        if bound >= cutoff:
            continue
        if relaxation.chosen is None:
            unsettled = min(unsettled, bound)
            continue
        children = _split(columns.master, branch, relaxation.chosen)
        if not children and relaxation.shortfall < _FRACTIONAL:
            picked = [column for column, value in relaxation.chosen for _ in range(round(value))]
            value = sum(column.cost for column in picked)
            if value < cutoff:
                best, cutoff = columns.master.plan(picked), value - slack
                if dive:
                    return Searched(best, -math.inf)
        if not children and bound < cutoff:
            unsettled = min(unsettled, bound)
        for child in children:
            heapq.heappush(queue, (0.0 if dive else bound, -next(ticket), bound, child))
    return Searched(best, min(cutoff, unsettled, *(entry[2] for entry in queue)))


def _split(master: Master, branch: Branch, chosen: Sequence[tuple[Column, float]]) -> list[Branch]:
    """Two branches that each cut off this solution, the more promising one last; none if it is integer."""
    served = np.zeros(len(master.rides))
    flow: Counter[tuple[int, int]] = Counter()
    for column, value in chosen:
        served[list(column.rows)] += value
        if column.inner:
            flow.update(dict.fromkeys(pairwise(master.route(column)), value))

    doubt = np.where(branch.required, 0, np.minimum(served, 1 - served))
    if doubt.max(initial=0) > _FRACTIONAL:
        ride = np.arange(len(served)) == doubt.argmax()
        return [branch._replace(excluded=branch.excluded | ride), branch._replace(required=branch.required | ride)]

    # A group's head and tail stand for several vehicles, so an arc there binds only its other end.
    first_ride = 2 * max(max(group) for group in master.groups) + 2
    settled = {ban[:2] for ban in branch.bans}
    open_arcs = [arc for arc, value in flow.items() if _FRACTIONAL < value < 1 - _FRACTIONAL and arc not in settled]
    if not open_arcs:
        return []
    one, other = min(open_arcs, key=lambda arc: abs(flow[arc] - 0.6) + 0.2 * (arc[0] % 2 == 0))
    forced = [(one, other, kind) for kind, stop in ((ONLY_AFTER, one), (ONLY_BEFORE, other)) if stop >= first_ride]
    return [
        branch._replace(bans=(*branch.bans, (one, other, FORBID))),
        branch._replace(bans=(*branch.bans, *forced)),
    ]
