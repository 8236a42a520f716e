"""`grasp` and `columns`: the requests of a period are matched together, along with every ride not yet fixed."""

from abc import abstractmethod
from collections.abc import Sequence

from stp.dispatch.insertion import Cheapest
from stp.dispatch.options import Options
from stp.dispatch.strategy import Carried
from stp.exact.budget import Budget
from stp.exact.problem import able_vehicles
from stp.kernel import insertion, labelling, routes
from stp.kernel.fleet import Fleet
from stp.kernel.grasp import grasp_step
from stp.kernel.state import NONE
from stp.optimise.decomposition import Decomposition
from stp.optimise.grasp import grasp
from stp.optimise.local_search import insert_worthwhile
from stp.optimise.task import Task

_WORK = 0.5
_GRASP_ROUNDS = 20


class _Matching(Cheapest):
    period_s = 60

    def match(self, fleet: Fleet, rides: Sequence[int], carried: Carried, period_s: int, deadline: float) -> Carried:
        stops = fleet.state.stops
        for ride in rides:
            if stops["pinned"][ride] != NONE:  # such a ride is not optional
                self.decide(fleet, ride, deadline)
        task = Task(
            fleet, [ride for ride in rides if stops["vehicle"][ride] == NONE], seed=self.options.seed + fleet.now
        )
        if not len(able_vehicles(fleet, task.rides[~task.required])[0]):
            return carried
        carried = self._optimise(task, carried, Budget(_WORK * self.options.effort, deadline))
        task.apply_to(fleet)
        return carried

    @abstractmethod
    def _optimise(self, task: Task, carried: Carried, budget: Budget) -> Carried: ...


class Grasp(_Matching):
    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        grasp_step.load()

    def _optimise(self, task: Task, carried: Carried, budget: Budget) -> Carried:
        grasp(task, budget, max(round(_GRASP_ROUNDS * self.options.effort), 1))
        return []


class Columns(_Matching):
    """Kim et al.'s dynamic column generation."""

    def __init__(self, options: Options, fleet: Fleet) -> None:
        super().__init__(options, fleet)
        for entry in (labelling.price, routes.cost_of_order, insertion.insert_all):
            entry.load()

    def _optimise(self, task: Task, carried: Carried, budget: Budget) -> Carried:
        insert_worthwhile(task)  # a plan to fall back on, should the budget run out
        decomposition = Decomposition(task)
        for route in task.fleet.recall(carried, task.rides):
            decomposition.add_route(route)
        decomposition.relax(budget.share(0.7))
        support = decomposition.support()
        decomposition.choose(budget)
        return [task.fleet.describe(route) for route in support if len(route) > 2]
