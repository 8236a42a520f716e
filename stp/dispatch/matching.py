"""Holds `grasp` and `columns`, which match a period's requests together with every ride that is not yet fixed."""

from abc import abstractmethod

import numpy as np

from stp.dispatch.insertion import Cheapest
from stp.dispatch.strategy import CarriedRoutes
from stp.fleet import Fleet, Ints
from stp.fleet.algorithms.column_pool import pooled, recall
from stp.fleet.algorithms.searches import insert_all
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.columns.optimising import Decomposition
from stp.solvers.search.annealing import insert_worthwhile, local_search
from stp.solvers.search.grasp import grasp
from stp.solvers.task import Task
from stp.travel import NEVER

_WORK = 0.5
_GRASP_ROUNDS = 20
_NEAREST_VEHICLES = 4
_POLISH_PER_RIDE = 1e-3


class _Matching(Cheapest):
    """Solves each batch as one `Task`. A subclass gives the method."""

    period_s = 60

    def match(self, fleet: Fleet, rides: Ints, carried: CarriedRoutes, period_s: int, deadline: float) -> CarriedRoutes:
        for ride in rides[fleet.rides(rides).is_pinned].tolist():  # such a ride is not optional
            self.decide(fleet, ride, deadline)
        task = Task(fleet, rides[~fleet.rides(rides).is_routed].tolist(), seed=self.options.seed + fleet.now)
        if not len(able_vehicles(fleet, task.rides[~task.required])[0]):
            return carried
        task.limit_to(_candidates(task))
        carried = self._optimise(task, carried, Budget(_WORK * self.options.effort, deadline))
        task.apply_to(fleet)
        return carried

    @abstractmethod
    def _optimise(self, task: Task, carried: CarriedRoutes, budget: Budget) -> CarriedRoutes: ...


class Grasp(_Matching):
    """Matches a batch by Santos and Xavier's GRASP, and then by large neighbourhood search (LNS).

    GRASP fills one vehicle after another, which scatters a few rides over a large fleet. So cheapest insertion competes
    with it, and the LNS goes on from the better plan.
    """

    needs = ("costs", "grasp", "annealing")

    def _optimise(self, task: Task, carried: CarriedRoutes, budget: Budget) -> CarriedRoutes:
        greedy = task.fleet.copy()
        insert_all(greedy, task.rides[~task.served])
        grasp(
            task,
            budget.share(0.3).part(_POLISH_PER_RIDE * self.options.effort * len(task.rides)),
            max(round(_GRASP_ROUNDS * self.options.effort), 1),
        )
        task.offer_fleet(greedy)
        _polish(task, budget, self.options.effort)
        return []


class Columns(_Matching):
    """Matches a batch by Kim et al.'s dynamic column generation, which keeps the LP's routes for the next batch."""

    needs = ("costs", "labelling", "annealing")

    def _optimise(self, task: Task, carried: CarriedRoutes, budget: Budget) -> CarriedRoutes:
        insert_worthwhile(task)  # a plan to fall back on, should the budget run out
        decomposition = Decomposition(task)
        for route in recall(task.fleet, carried, task.rides):
            decomposition.add_route(route)
        decomposition.relax(budget.share(0.5))
        support = decomposition.support()
        decomposition.choose(budget.share(0.4))
        if not task.is_solved:
            _polish(task, budget, self.options.effort)
        return [pooled(task.fleet, route) for route in support if route.stops]


def _polish(task: Task, budget: Budget, effort: float) -> None:
    local_search(task, budget.part(_POLISH_PER_RIDE * effort * len(task.rides)), heat=0.2)


def _candidates(task: Task) -> Ints:
    """Returns the vehicles worth searching: in a large fleet, those with rides and the nearest few to each pickup.

    The rest would only slow the search.
    """
    (vehicles, able), rides = task.able, task.fleet.rides(task.rides)
    if len(vehicles) <= _NEAREST_VEHICLES * len(task.rides):
        return vehicles
    shifts = task.fleet.shifts(vehicles)
    arrivals = shifts.ready_at[:, None] + task.fleet.seconds(shifts.head.place[:, None], rides.pickup.place)
    is_wanted = np.isin(vehicles, rides.vehicle) | ~shifts.head.leaves_empty
    arrivals[~able] = NEVER
    nearest = np.argpartition(arrivals, _NEAREST_VEHICLES, axis=0)[:_NEAREST_VEHICLES]
    is_wanted[nearest] = True
    return vehicles[is_wanted]
