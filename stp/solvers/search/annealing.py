"""Building a plan by insertion, and improving it by ruin and recreate."""

import math
from collections.abc import Callable
from time import monotonic

import numpy as np

from stp.fleet import Fleet
from stp.fleet.searches import Annealing, insert_all
from stp.solvers.budget import Budget
from stp.solvers.task import Task

_WORK_PER_STEP, _WORK_PER_STEP_AND_STOP = 1e-5, 1e-7
_SHARE_IF_UNABLE = 0.1  # of the work that a vehicle causes
_ROUNDS, _LONGEST_ROUND = 30, 0.01
_HOT, _COLD = 0.9, 0.06  # temperatures, as shares of what a ride costs


def insert_required(task: Task) -> None:
    """Inserts the required rides that are missing, each where it is cheapest; those of given vehicles first."""
    fleet, rides = task.fleet.copy(), task.rides[task.required & ~task.served]
    view = fleet.rides(rides)
    insert_all(fleet, rides[np.lexsort((view.pickup.latest, ~view.is_pinned))])
    task.offer_fleet(fleet)


def insert_worthwhile(task: Task) -> None:
    """Inserts each optional ride where it is cheapest, if its reward covers that."""
    fleet = task.fleet.copy()
    insert_all(fleet, task.rides[~task.served])
    task.offer_fleet(fleet)


def local_search(
    task: Task, budget: Budget, heat: float = 1.0, sample: Callable[[Fleet], object] | None = None
) -> None:
    """Anneals from the best plan, and cools as the budget runs out. `sample` sees plans along the way."""
    if not len(task.rides) or not task.fleet.size:
        return
    fleet = task.fleet.copy()
    walk = Annealing(fleet, task.rides, task.seed())

    able = len(task.able[0])
    vehicles = able + _SHARE_IF_UNABLE * (fleet.size - able)
    per_step = _WORK_PER_STEP + _WORK_PER_STEP_AND_STOP * 2 * (vehicles + len(task.rides))
    work, seconds, began = budget.work, budget.seconds, monotonic()
    steps = int(min(min(work, seconds) / _ROUNDS, _LONGEST_ROUND) / per_step) + 1
    while budget:
        done = 1 - budget.work / work if work < math.inf else (monotonic() - began) / seconds
        temperature = _cost_of_a_ride(task, walk) * heat * _HOT * (_COLD / heat / _HOT) ** done if heat else 0.0
        before = monotonic()
        walk.run(steps, temperature)
        budget.spend(steps * per_step)
        if seconds < math.inf and monotonic() - before > 3 * _LONGEST_ROUND:
            steps = steps // 2 + 1
        if sample:
            sample(fleet)
    if fleet.adopt(walk.best):
        task.offer_fleet(fleet)


def _cost_of_a_ride(task: Task, walk: Annealing) -> float:
    cost = walk.cost / max(int(walk.fleet.rides(task.rides).is_routed.sum()), 1)
    return cost / 5 if walk.fleet.has_budgets else cost
