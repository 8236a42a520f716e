"""Runs Santos and Xavier's GRASP in its best variant: reactive, with backward path relinking and an elite set."""

import random
from typing import NamedTuple

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.algorithms.searches import GraspSteps
from stp.solvers.budget import Budget
from stp.solvers.task import Task

_ALPHAS = [step / 10 for step in range(11)]
_ELITE = 1  # the size that the paper found best
_WORK_PER_CALL, _WORK_PER_TRY, _WORK_PER_TRY_AND_VEHICLE = 1e-4, 5e-7, 3e-9
_NO_GUIDE = np.empty(0, np.int64)


class _Plan(NamedTuple):
    value: float
    fleet: Fleet
    vehicles: Ints  # the vehicle of each ride

    def similarity(self, other: "_Plan") -> int:
        """Returns how many rides have the same vehicle, or none, in both plans."""
        return int((self.vehicles == other.vehicles).sum())


def grasp(task: Task, budget: Budget, most_rounds: int = 10**9) -> None:
    """Offers the task a plan in each round. Each builds on the routes that it has now, whose rides stay served."""
    steps = GraspSteps(task.rides, *task.able)
    base, rng = task.fleet.copy(), random.Random(task.seed())
    per_try = _WORK_PER_TRY + _WORK_PER_TRY_AND_VEHICLE * base.size

    def step(start: Fleet, alpha: float, guide: Ints) -> _Plan:
        fleet = start.copy()
        most_tries = int(min(budget.work, budget.seconds, 2.0) / per_try)
        value, tries = steps.run(fleet, task.seed(), alpha, guide, most_tries)
        budget.spend(_WORK_PER_CALL + per_try * tries)
        return _Plan(value, fleet, fleet.rides(task.rides).vehicle.astype(np.int64))

    elite: list[_Plan] = []
    values: list[list[float]] = [[] for _ in _ALPHAS]
    for number in range(most_rounds):
        choice = number if number < len(_ALPHAS) else rng.choices(range(len(_ALPHAS)), _merits(values))[0]
        plan = step(base, _ALPHAS[choice], _NO_GUIDE)
        if elite and budget:
            unlike = [1 + len(task.rides) - member.similarity(plan) for member in elite]
            relinked = step(rng.choices(elite, unlike)[0].fleet, 0.0, plan.vehicles)
            plan = min(plan, relinked, key=lambda one: one.value)
        values[choice].append(plan.value)
        _admit(elite, plan)
        task.offer_fleet(plan.fleet)
        if not budget:
            break


def _merits(values: list[list[float]]) -> list[float]:
    """Returns the odds of drawing each α, which are higher the better its plans have been on average."""
    means = np.array([sum(found) / len(found) for found in values])
    return (means.max() - means + np.ptp(means) / 4 + 1e-9).tolist()


def _admit(elite: list[_Plan], plan: _Plan) -> None:
    """Adds a plan to the elite set. In a full set, it replaces the most similar of the plans that are no better."""
    if len(elite) < _ELITE:
        elite.append(plan)
    elif worse := [at for at, member in enumerate(elite) if member.value >= plan.value]:
        elite[max(worse, key=lambda at: elite[at].similarity(plan))] = plan
