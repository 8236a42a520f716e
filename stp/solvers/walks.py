"""Bounds the distance where time windows are too wide to price routes. `kernel/pricing/walks.py` says why it holds."""

import numpy as np

from stp.fleet import Bools, Ints
from stp.fleet.algorithms.walks import WalkArcs, Walks
from stp.solvers.budget import Budget
from stp.solvers.successor.arcs import possible_arcs
from stp.solvers.successor.graph import Problem, build_problem
from stp.solvers.task import Task

_MOST_RIDES = 300
_STEPS_PER_WINDOW, _MOST_STEPS_PER_WINDOW = 36, 400
_FIRST_STEP, _LAST_STEP = 0.65, 0.0065  # step sizes, as shares of the plan's mean leg over the number of vehicles
_ENOUGH_ROUNDS = 6_000
_WORK_PER_ARC, _WORK_PER_PAIR_AND_RIDE = 5e-9, 1e-8


def bound_by_walks(task: Task, budget: Budget) -> None:
    """Raises the bound of a task that has a plan, under the objective `distance`, by subgradient steps on walks.

    It does nothing if the task is too large, or if stops can follow each other in no time.
    """
    count = len(task.rides)
    if task.fleet.objective != "distance" or not task.required.all() or not 0 < count <= _MOST_RIDES:
        return
    if not budget.affords(_WORK_PER_PAIR_AND_RIDE * 4 * count**3):
        return
    vehicles = task.able[0]
    if (walks := _walks(build_problem(task.fleet, vehicles, task.rides))) is None:
        return
    scale, rounds = task.value / (2 * count) / len(vehicles), 0
    while budget and (done := max(budget.used, rounds / _ENOUGH_ROUNDS)) < 1 and not task.is_solved:
        bound, arcs = walks.run(4, scale * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** done)
        budget.spend(_WORK_PER_ARC * arcs)
        task.raise_bound(bound - 1e-9 * abs(bound))
        rounds += 4


def _walks(problem: Problem) -> Walks | None:
    """Builds the graph of the walks on a grid of time, or returns None if no grid suits the problem."""
    stops = np.arange(problem.pickups.start, problem.dropoffs.stop)
    starts, ends = np.array(problem.starts), np.array(problem.ends)
    tails, heads = np.nonzero(possible_arcs(problem)[np.ix_(stops, stops)])
    lead = (problem.service[:, None] + problem.travel)[np.ix_(stops, stops)]
    earliest, latest = problem.earliest[stops], problem.latest[stops]
    widest = int((latest - earliest).max())
    grid = min(max(widest // _STEPS_PER_WINDOW, 1), int(lead[tails, heads].min(initial=widest + 1)))
    horizon = int(latest.max() - earliest.min())
    if grid == 0 or widest > _MOST_STEPS_PER_WINDOW * grid or horizon > 20 * _MOST_STEPS_PER_WINDOW * grid:
        return None
    opens, closes = ((times - earliest.min()) // grid for times in (earliest, latest))
    riders = _riders(problem, lead, tails, heads)
    arcs = WalkArcs(tails, heads, problem.km[stops[tails], stops[heads]], lead[tails, heads] // grid, riders)
    from_start, to_end = problem.km[np.ix_(starts, stops)].min(axis=0), problem.km[np.ix_(stops, ends)].min(axis=1)
    from_start[len(problem.limit) :] = to_end[: len(problem.limit)] = 1e6 * (1 + arcs.km.max(initial=0))
    return Walks(len(starts), opens, closes, (from_start, to_end), arcs)


def _riders(problem: Problem, lead: Ints, tails: Ints, heads: Ints) -> Bools:
    """Says for each arc and ride whether the ride could be on board, within the time windows and its ride limit."""
    count, lead = len(problem.limit), lead * (1 - np.eye(len(lead), dtype=np.int64))
    earliest, latest = (times[problem.pickups.start :] for times in (problem.earliest, problem.latest))
    riders, leg = np.empty((len(tails), count), bool), lead[tails, heads]
    for pickup, dropoff in enumerate(range(count, 2 * count)):
        at_tail = np.maximum(earliest[pickup] + lead[pickup, tails], earliest[tails])
        at_head = np.maximum(at_tail + leg, earliest[heads])
        is_in_time = (at_tail <= latest[tails]) & (
            at_head <= np.minimum(latest[heads], latest[dropoff] - lead[heads, dropoff])
        )
        is_short = lead[pickup, tails] + leg + lead[heads, dropoff] <= problem.limit[pickup]
        riders[:, pickup] = is_in_time & is_short & (heads != pickup) & (tails != dropoff)
    return riders
