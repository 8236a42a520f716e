"""Improves a few hours of a few routes, at a cost that does not grow with the rest of the plan."""

import numpy as np

from stp.fleet import Fleet
from stp.fleet.algorithms.subproblem import Subproblem
from stp.solvers.budget import Budget
from stp.solvers.search.annealing import local_search
from stp.solvers.task import Task

_REACH_S = 2 * 3_600
_MOST_VEHICLES = 12
_LEAST_GAIN = 1e-6


def polish_somewhere(fleet: Fleet, seed: int, budget: Budget) -> None:
    """Runs LNS on the subproblem around a random ride. The routes change only if they then cost less."""
    rides, random = fleet.movable(), np.random.default_rng(seed)
    rides = rides[~fleet.rides(rides).is_break]
    if not len(rides):
        return
    centre, shifts = fleet.rides(random.choice(rides)), fleet.shifts()
    opens, closes = int(centre.pickup.planned) - _REACH_S, int(centre.pickup.planned) + _REACH_S
    working = np.flatnonzero((shifts.ready_at < closes) & (shifts.ends_at > opens) & ~shifts.is_retired)
    vehicles = np.union1d(random.permutation(working)[:_MOST_VEHICLES], [centre.vehicle]).astype(np.int64)
    subproblem = Subproblem(fleet, [], vehicles, opens, closes)
    if not subproblem.is_sound:
        return
    task, trial = Task(subproblem.fleet, seed=seed), fleet.copy()
    local_search(task, budget, heat=0.05)
    is_feasible = trial.set_routes(subproblem.whole_routes(task.fleet))
    if is_feasible and trial.costs().sum() < fleet.costs().sum() - _LEAST_GAIN:
        fleet.become(trial)
