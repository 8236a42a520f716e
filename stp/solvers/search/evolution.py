"""Searches a static problem by many short runs of LNS on its compact tables.

One long run of simulated annealing freezes early into a plan whose routes it can no longer rearrange. So the search
first restarts several times, and then begins each further run from a cross of two of the plans that it has.
"""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stp.fleet import Fleet
from stp.fleet.algorithms.compact import CompactAnnealing, CompactProblem
from stp.solvers.budget import Budget
from stp.solvers.population import Member, cross_by_routes, cross_by_time, seams
from stp.solvers.task import Task


class _Pressure(NamedTuple):
    """Sets how hard a search presses required rides back into the plan."""

    least_penalty: float
    most_growth: float


# Temperatures, penalties and their growth are multiples of what a ride costs on average.
_RESTART_HEAT, _CROSS_HEAT, _COMPLETING_HEAT, _COLD = 0.6, 0.18, 0.3, 0.05
_LEAST_GROWTH, _FIRST_GROWTH = 0.003, 0.01  # of an absent ride's penalty in a step
_IMPROVING = _Pressure(1.3, 0.02)
_COMPLETING = (_Pressure(3.0, 0.01), _Pressure(8.0, 0.1))  # neither is the quicker on every problem
_GROWTH_RATES = (8.0, -20.0)  # of the growth itself, by work, while a required ride is absent and while none is
_DECAY_RATE = 4.0  # of the penalties toward the least, by work

_WORK_PER_RIDE_AND_MEMBER_SQUARED, _MOST_MEMBERS = 1e-3, 30
_RESTARTS_SHARE, _LONE_RESTART_SHARE = 0.25, 0.9  # of the budget, for a large population and for a single plan
_CROWDED_HEAT, _CROWDED_WORK = 2.5, 3.0  # factors for a day on which driving only breaks ties between plans
_BY_TIME = 0.35  # the share of the crosses that are by time
_SAMPLED = 0.2  # the share of the poor children that are sampled all the same
_FIRST_DISTANCE = 0.35  # the share of their arcs in which members should differ at first; it falls to 0
_CROSS_WORK_PER_RIDE, _MOST_EXTENSIONS = 3e-5, 7
_LONGEST_ROUND = 0.008
_WORK_PER_ROUND, _WORK_PER_RUN, _WORK_PER_RUN_AND_RIDE = 2e-5, 3e-4, 4e-6  # outside the kernel


def complete(task: Task, problem: CompactProblem, budget: Budget) -> None:
    """Searches until the task's plan has every required ride, or the budget is spent."""
    for position, pressure in enumerate(_COMPLETING):
        chain, turn = _Chain(task, problem, pressure), budget.share(1 / (len(_COMPLETING) - position))
        while turn and chain.lacks_required:
            chain.run_round(turn, min(turn.size, _LONGEST_ROUND), _COMPLETING_HEAT)
        task.offer(problem.routes_of(chain.annealing.best_orders()))


def evolve(
    task: Task, problem: CompactProblem, budget: Budget, heat: float, sample: Callable[[Fleet], object] | None
) -> None:
    """Improves the task's best plan, and leaves other good plans in its population for a later call.

    With a `heat` below 1 it does not restart, and lets the members be more alike. `sample` is called with some of the
    plans that it finds.
    """
    chain, population, rng = _Chain(task, problem, _IMPROVING), task.population, random.Random(task.seed())
    size = _population_size(budget.size, len(task.rides))

    def admit(member: Member, is_sampled: bool) -> None:
        population.add([member])
        if sample and is_sampled and (fleet := task.fleet.copy()).set_routes(problem.routes_of(member.orders)):
            sample(fleet)

    population.add([chain.best()])
    if heat >= 1:
        restarting = budget.share(max(_RESTARTS_SHARE, _LONE_RESTART_SHARE / size))
        for left in range(size, 0, -1):
            chain.annealing.forget_best()
            chain.cool(restarting.share(1 / left), _RESTART_HEAT)
            admit(chain.best(), is_sampled=True)

    size, crossing = max(size, len(population.members) // 2, 2), budget.part()
    while crossing:
        population.cull(size, heat * _FIRST_DISTANCE * (1 - crossing.used))
        members = population.members
        first, second = rng.sample(members, 2) if len(members) > 1 else members * 2
        child = chain.breed(first, second, rng, crossing)
        admit(child, is_sampled=child.value < max(first.value, second.value) or rng.random() < _SAMPLED)
    task.offer(problem.routes_of(population.members[0].orders))


def _population_size(work: float, rides: int) -> int:
    """Returns how many plans to keep. More of them need more crosses, and each cross needs work for every ride."""
    return min(max(int(math.sqrt(work / rides / _WORK_PER_RIDE_AND_MEMBER_SQUARED)), 1), _MOST_MEMBERS)


class _Chain:
    """Runs the annealing from the task's best plan on, and steers the penalties for leaving out required rides.

    Low penalties let the search pass through plans that lack a few rides, which is the only way between the plans for a
    tight fleet. They grow faster while rides are missing, so that it keeps coming back to complete ones.
    """

    def __init__(self, task: Task, problem: CompactProblem, pressure: _Pressure) -> None:
        self.annealing = annealing = CompactAnnealing(problem, task.seed())
        if not annealing.start_from(problem.orders_of(task.fleet)):
            raise RuntimeError("the compact tables refuse a plan that the kernel has accepted")
        self._problem, self._required, self._growth = problem, np.flatnonzero(task.required), _FIRST_GROWTH
        self._cost_of_a_ride = self._mean_cost() or task.dearest_leg or 1.0
        self._pressure = pressure
        self._is_crowded = task.fleet.objective == "served" and bool((~task.served & task.able[1].any(axis=0)).any())
        annealing.penalties[self._required] = pressure.least_penalty * self._cost_of_a_ride

    @property
    def lacks_required(self) -> bool:
        """Says whether the best plan since the last start leaves out a required ride."""
        return not self.annealing.served_by_best[self._required].all()

    def best(self) -> Member:
        """Returns the best plan since the last start."""
        return Member(self.annealing.best_value, self.annealing.best_orders())

    def breed(self, first: Member, second: Member, rng: random.Random, budget: Budget) -> Member:
        """Crosses two plans, and mends the result by a short run that goes on for longer if required rides are out."""
        problem, rides = self._problem, len(self.annealing.penalties)
        if rng.random() < _BY_TIME:
            child = cross_by_time(first.orders, second.orders, problem.classes, problem.moments, rng)
        else:
            child = cross_by_routes(first.orders, second.orders, problem.classes, rng)
        self.annealing.start_from(child)
        self.annealing.focus_on(seams(child, first, second))
        budget.spend(_WORK_PER_RUN + _WORK_PER_RUN_AND_RIDE * rides)
        work = _CROSS_WORK_PER_RIDE * rides * (_CROWDED_WORK if self._is_crowded else 1)
        for _ in range(1 + _MOST_EXTENSIONS):
            self.cool(budget.part(work), _CROSS_HEAT)
            if not self.lacks_required:
                break
        return self.best()

    def cool(self, budget: Budget, heat: float) -> None:
        """Anneals for as long as the budget lasts, at a temperature that falls from `heat`."""
        heat *= _CROWDED_HEAT if self._is_crowded else 1
        whole, cooling = budget.size, _COLD / heat
        while budget:
            work = min(budget.size, _LONGEST_ROUND)
            self.run_round(budget, work, heat * cooling**budget.used, cooling ** (work / whole))

    def run_round(self, budget: Budget, work: float, heat: float, cooling: float = 1.0) -> None:
        """Anneals for about so much work, and then adjusts the penalties."""
        annealing, required, scale = self.annealing, self._required, self._cost_of_a_ride
        work = annealing.run(work, heat * scale, cooling, self._growth * scale)
        budget.spend(work + _WORK_PER_ROUND)
        is_complete = bool(annealing.served[required].all())
        growth = self._growth * math.exp(_GROWTH_RATES[is_complete] * work)
        self._growth = min(max(growth, _LEAST_GROWTH), self._pressure.most_growth)
        excess = annealing.penalties[required] - self._pressure.least_penalty * scale
        annealing.penalties[required] -= excess * (1 - math.exp(-_DECAY_RATE * work))
        if is_complete:
            self._cost_of_a_ride = self._mean_cost() or scale

    def _mean_cost(self) -> float:
        """Returns the present plan's cost for each ride that it serves."""
        return self.annealing.cost / max(int(self.annealing.served.sum()), 1)
