"""Builds a plan by insertion, and improves it by large neighbourhood search (LNS) with simulated annealing."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from stp.cores import cores
from stp.fleet import Fleet, Route
from stp.fleet.algorithms.searches import Annealing, insert_all
from stp.solvers.budget import Budget
from stp.solvers.search.evolution import evolve
from stp.solvers.task import Task
from stp.solvers.threads import BackgroundWork

_ROUNDS, _LONGEST_ROUND = 30, 0.01
_MOST_ROUTES_MET, _MOST_VEHICLES_NOTED = 5_000, 40
_HOT, _COLD = 0.9, 0.06  # temperatures, as shares of what a ride costs


def insert_required(task: Task) -> None:
    """Inserts each missing required ride where it is cheapest, beginning with those that are pinned to a vehicle."""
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
    """Improves the task's best plan by LNS with simulated annealing, which cools as the budget runs out.

    `heat` scales the first temperature. `sample` is called with the current plan after each round. A task with
    compact tables gets many short runs on those instead.
    """
    if not len(task.rides) or not task.fleet.size or not budget:
        return
    if task.compact:
        evolve(task, task.compact, budget, heat, sample)
        return
    fleet = task.fleet.copy()
    annealing = Annealing(fleet, task.rides, task.seed())

    round_work = min(budget.size / _ROUNDS, _LONGEST_ROUND)
    cooling = budget.part()
    while cooling:
        temperature = (
            _cost_of_a_ride(task, annealing) * heat * _HOT * (_COLD / heat / _HOT) ** cooling.used if heat else 0.0
        )
        cooling.spend(annealing.run(round_work, temperature))
        if sample:
            sample(fleet)
    if fleet.adopt(annealing.best):
        task.offer_fleet(fleet)


def _cost_of_a_ride(task: Task, annealing: Annealing) -> float:
    """Returns the scale of the temperatures: the current plan's cost for each ride, or a fifth under shared costs."""
    cost = annealing.cost / max(int(annealing.fleet.rides(task.rides).is_routed.sum()), 1)
    return cost / 5 if annealing.fleet.shares_costs else cost


def background_chains(budget: Budget) -> int:
    """Returns how many searches `searching_in_background` runs beside the caller."""
    return 1 if budget.deadline == math.inf else cores() - 1


@contextmanager
def searching_in_background(
    task: Task, budget: Budget, heat: float = 1.0, add_route: Callable[[Route], object] | None = None
) -> Iterator[None]:
    """Runs independent annealing chains on the other cores, for as long as the caller spends this budget.

    Afterwards the task is offered their plans, and `add_route` gets the routes that they met. If the task is solved by
    then, they are called off. Without a deadline there is one chain whatever the machine, so that a result repeats.
    """
    chains = [_Chain(task.detached(), budget.work, budget.deadline, heat) for _ in range(background_chains(budget))]
    running = [BackgroundWork(chain.anneal, cores() > 1) for chain in chains]
    try:
        yield
        for background in () if task.is_solved else running:
            found, met = background.result()
            task.offer_fleet(found.fleet)
            task.population.add(found.population.members)
            if add_route is not None:
                for route in met:
                    add_route(route)
    finally:
        for chain in chains:
            chain.is_wanted = False
        for background in running:
            background.wait()


class _Chain(Budget):
    """Anneals its own copy of a task, and is the budget of that search, so that it can be called off."""

    def __init__(self, task: Task, work: float, deadline: float, heat: float) -> None:
        super().__init__(work, deadline)
        self._task, self._heat, self.is_wanted = task, heat, True
        self._met: dict[Route, None] = {}

    def is_called_off(self) -> bool:
        return not self.is_wanted

    def anneal(self) -> tuple[Task, list[Route]]:
        """Runs the search, and returns its copy of the task and the last routes that it met."""
        local_search(self._task, self, self._heat, self._note)
        return self._task, list(self._met)[-_MOST_ROUTES_MET:]

    def _note(self, fleet: Fleet) -> None:
        if len(self._task.able[0]) <= _MOST_VEHICLES_NOTED:
            self._met.update(dict.fromkeys(map(fleet.route, self._task.able[0].tolist())))
