"""Gets every required ride into the plan, or proves that no plan has them all."""

import numpy as np

from stp.fleet import Ints
from stp.fleet.algorithms.labelling import list_fragments
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import cover
from stp.solvers.search.annealing import insert_required
from stp.solvers.search.evolution import complete
from stp.solvers.search.repair import make_room_for
from stp.solvers.task import Task

_FIRST_WORK = 0.05
_FIRST_SLICE = 12
_FRAGMENTS_PER_WORK, _MOST_FRAGMENTS = 30_000, 300_000
_LONGER_SEARCH = 10  # the factor on the search's turns where pricing is slow, and a proof is therefore unlikely


def serve_required(task: Task, budget: Budget) -> None:
    """Searches for a plan and tries for a proof by turns, with twice the work each time."""
    insert_required(task)
    if not task.able[1][:, task.required].any(axis=0).all():
        task.is_infeasible = True
    work = min(_FIRST_WORK, budget.work / 8, budget.seconds / 8)
    search_factor = 1
    if task.missing and not task.is_infeasible:
        task.make_compact(budget)
        search_factor = _LONGER_SEARCH if task.compact and not has_few_fragments(task, budget.share(0.1)) else 1
    while task.missing and not task.is_infeasible and budget:
        _repair(task, budget.part(search_factor * work), work)
        if task.missing:
            _prove(task, budget.part(2 * work))
        work *= 2


def has_few_fragments(task: Task, budget: Budget) -> bool:
    """Says whether tight time windows leave few ways to share a vehicle, measured by what the budget could price."""
    most = min(_FRAGMENTS_PER_WORK * budget.size, _MOST_FRAGMENTS)
    return list_fragments(task.fleet, task.able[0], task.rides, int(most) + 1)[0] is not None


def _repair(task: Task, budget: Budget, work: float) -> None:
    """Tries by LNS to make room for each required ride that is missing."""
    if task.compact:
        complete(task, task.compact, budget)
        return
    fleet = task.fleet.copy()
    for ride in task.rides[task.required & ~task.served].tolist():
        make_room_for(fleet, ride, task.seed(), budget.part(work / 2))
    task.offer_fleet(fleet)


def _prove(task: Task, budget: Budget) -> None:
    """Runs branch and price on ever more of the rides around one that is left out, and in the end on all of them."""
    rides, left_out = task.rides[task.required], task.rides[task.required & ~task.served]
    centre = left_out[task.seed() % len(left_out)]
    apart = np.abs(_moment(task, rides) - _moment(task, centre))
    rides, size = rides[np.argsort(apart, kind="stable")], _FIRST_SLICE
    while 3 * size < 2 * len(rides):
        if cover(task.fleet, rides[:size], budget.part(budget.work / 4)).answer == "infeasible":
            task.is_infeasible = True
            return
        size *= 2
    # Optional rides could help the required ones to keep their cost caps, or take a floating break elsewhere.
    solution = cover(task.fleet, rides, budget, is_whole=bool(task.required.all()))
    task.is_infeasible = solution.answer == "infeasible"
    if solution.answer == "feasible":
        task.offer(solution.routes)


def _moment(task: Task, rides: Ints) -> Ints:
    """Returns twice the middle of each pickup's time window."""
    pickups = task.fleet.rides(rides).pickup
    return np.clip(pickups.earliest, -(2**40), None) + np.clip(pickups.latest, None, 2**40)
