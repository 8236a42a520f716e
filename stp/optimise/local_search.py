"""Building a plan by insertion, and improving it by ruin and recreate."""

import math
from collections.abc import Callable
from time import monotonic

import numpy as np

from stp.exact.budget import Budget
from stp.kernel.annealing import Search, anneal
from stp.kernel.fleet import Fleet
from stp.kernel.insertion import insert_all
from stp.kernel.state import NONE
from stp.optimise.task import Task

_WORK_PER_STEP, _WORK_PER_STEP_AND_STOP = 1e-5, 1e-7
_ROUNDS, _LONGEST_ROUND = 30, 0.01
_HOT, _COLD = 0.9, 0.06  # temperatures, as shares of what a ride costs


def insert_required(task: Task) -> None:
    """Inserts the required rides that are missing, each where it is cheapest; those of given vehicles first."""
    fleet, stops = task.fleet.copy(), task.fleet.state.stops
    rides = task.rides[task.required & ~task.served]
    insert_all(fleet.state, rides[np.lexsort((stops["latest"][rides], stops["pinned"][rides] == NONE))])
    task.offer_fleet(fleet)


def insert_worthwhile(task: Task) -> None:
    """Inserts each optional ride where it is cheapest, if its reward covers that."""
    fleet = task.fleet.copy()
    insert_all(fleet.state, task.rides[~task.served])
    task.offer_fleet(fleet)


def local_search(
    task: Task, budget: Budget, heat: float = 1.0, sample: Callable[[Fleet], object] | None = None
) -> None:
    """Anneals from the best plan, and cools as the budget runs out. `sample` sees plans along the way."""
    if not len(task.rides) or not task.fleet.vehicles:
        return
    fleet = task.fleet.copy()
    fleet.state.counters["random"] = task.seed()
    best = fleet.state.stops["next"].astype(np.int64)
    search = Search(task.rides, best, np.zeros(2))
    anneal(fleet.state, search, 0, 0.0)
    search.values[0] = search.values[1]

    per_step = _WORK_PER_STEP + _WORK_PER_STEP_AND_STOP * (fleet.first_ride + 2 * len(task.rides))
    work, seconds, began = budget.work, budget.seconds, monotonic()
    steps = int(min(min(work, seconds) / _ROUNDS, _LONGEST_ROUND) / per_step) + 1
    while budget:
        done = max(
            1 - budget.work / work if work < math.inf else 0.0, (monotonic() - began) / seconds * (work == math.inf)
        )
        served = int((fleet.state.stops["vehicle"][task.rides] != NONE).sum()) or 1
        temperature = (
            _cost_of_a_ride(task, fleet, served) * heat * _HOT * (_COLD / heat / _HOT) ** done if heat else 0.0
        )
        before = monotonic()
        anneal(fleet.state, search, steps, temperature)
        budget.spend(steps * per_step)
        if seconds < math.inf and monotonic() - before > 3 * _LONGEST_ROUND:
            steps = steps // 2 + 1
        if sample:
            sample(fleet)
    if fleet.adopt(best):
        task.offer_fleet(fleet)


def _cost_of_a_ride(task: Task, fleet: Fleet, served: int) -> float:
    cost = float(fleet.state.vehicles["cost"].sum()) / served
    return cost / 5 if fleet.has_budgets else cost
