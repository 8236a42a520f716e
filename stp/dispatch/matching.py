"""`grasp` and `columns`: the requests of a period are matched together, along with every ride not yet fixed."""

from abc import abstractmethod

from stp.dispatch.insertion import Cheapest
from stp.dispatch.strategy import Carried
from stp.fleet import Fleet, Ints
from stp.fleet.descriptions import describe, recall
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.columns.optimising import Decomposition
from stp.solvers.search.annealing import insert_worthwhile
from stp.solvers.search.grasp import grasp
from stp.solvers.task import Task

_WORK = 0.5
_GRASP_ROUNDS = 20


class _Matching(Cheapest):
    period_s = 60

    def match(self, fleet: Fleet, rides: Ints, carried: Carried, period_s: int, deadline: float) -> Carried:
        for ride in rides[fleet.rides(rides).is_pinned].tolist():  # such a ride is not optional
            self.decide(fleet, ride, deadline)
        task = Task(fleet, rides[~fleet.rides(rides).is_routed].tolist(), seed=self.options.seed + fleet.now)
        if not len(able_vehicles(fleet, task.rides[~task.required])[0]):
            return carried
        carried = self._optimise(task, carried, Budget(_WORK * self.options.effort, deadline))
        task.apply_to(fleet)
        return carried

    @abstractmethod
    def _optimise(self, task: Task, carried: Carried, budget: Budget) -> Carried: ...


class Grasp(_Matching):
    needs = ("costs", "grasp")

    def _optimise(self, task: Task, carried: Carried, budget: Budget) -> Carried:
        grasp(task, budget, max(round(_GRASP_ROUNDS * self.options.effort), 1))
        return []


class Columns(_Matching):
    """Kim et al.'s dynamic column generation."""

    needs = ("costs", "labelling")

    def _optimise(self, task: Task, carried: Carried, budget: Budget) -> Carried:
        insert_worthwhile(task)  # a plan to fall back on, should the budget run out
        decomposition = Decomposition(task)
        for route in recall(task.fleet, carried, task.rides):
            decomposition.add_route(route)
        decomposition.relax(budget.share(0.7))
        support = decomposition.support()
        decomposition.choose(budget)
        return [describe(task.fleet, route) for route in support if route.stops]
