"""Building a plan by insertion, and improving it by ruin and recreate."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from stp.cores import cores
from stp.fleet import Fleet, Route
from stp.fleet.algorithms.searches import Annealing, insert_all
from stp.solvers.budget import Budget
from stp.solvers.task import Task
from stp.solvers.threads import Beside

_ROUNDS, _LONGEST_ROUND = 30, 0.01
_MOST_ROUTES_MET, _MOST_VEHICLES_NOTED = 5_000, 40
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

    turn = min(budget.size / _ROUNDS, _LONGEST_ROUND)
    cooling = budget.part()
    while cooling:
        temperature = _cost_of_a_ride(task, walk) * heat * _HOT * (_COLD / heat / _HOT) ** cooling.used if heat else 0.0
        cooling.spend(walk.run(turn, temperature))
        if sample:
            sample(fleet)
    if fleet.adopt(walk.best):
        task.offer_fleet(fleet)


def _cost_of_a_ride(task: Task, walk: Annealing) -> float:
    cost = walk.cost / max(int(walk.fleet.rides(task.rides).is_routed.sum()), 1)
    return cost / 5 if walk.fleet.shares_costs else cost


@contextmanager
def searching_beside(
    task: Task, budget: Budget, heat: float = 1.0, add_route: Callable[[Route], object] | None = None
) -> Iterator[None]:
    """While the caller spends this budget, other cores anneal for as long, each by itself.

    Afterwards the task is offered their plans, and `add_route` gets the routes that they met. If the task is settled by
    then, they are called off. Without a deadline there is one of them whatever the machine, so that a result repeats.
    """
    count = 1 if budget.deadline == math.inf else cores() - 1
    chains = [_Chain(task.branch(), budget.work, budget.deadline, heat) for _ in range(count)]
    running = [Beside(chain.anneal, cores() > 1) for chain in chains]
    try:
        yield
        for beside in () if task.is_solved else running:
            found, met = beside.result()
            task.offer_fleet(found)
            if add_route is not None:
                for route in met:
                    add_route(route)
    finally:
        for chain in chains:
            chain.is_wanted = False
        for beside in running:
            beside.wait()


class _Chain(Budget):
    def __init__(self, task: Task, work: float, deadline: float, heat: float) -> None:
        super().__init__(work, deadline)
        self._task, self._heat, self.is_wanted = task, heat, True
        self._met: dict[Route, None] = {}

    def is_called_off(self) -> bool:
        return not self.is_wanted

    def anneal(self) -> tuple[Fleet, list[Route]]:
        """The best plan, and the last routes met."""
        local_search(self._task, self, self._heat, self._note)
        return self._task.fleet, list(self._met)[-_MOST_ROUTES_MET:]

    def _note(self, fleet: Fleet) -> None:
        if len(self._task.able[0]) <= _MOST_VEHICLES_NOTED:
            self._met.update(dict.fromkeys(map(fleet.route, self._task.able[0].tolist())))
