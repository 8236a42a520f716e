"""Runs Li et al.'s freight insertion: each taxi's passengers are given in order, and parcels go into the gaps."""

import math

import numpy as np

from stp.errors import InputError
from stp.fleet import NONE, Fleet, Ints, Route
from stp.fleet.algorithms.searches import set_sequences
from stp.fleet.reach import could_serve
from stp.solvers.budget import Budget
from stp.solvers.columns.optimising import CLOSE_ENOUGH, Decomposition, close_the_gap
from stp.solvers.freight.program import FreightProgram
from stp.solvers.search.annealing import insert_worthwhile, local_search
from stp.solvers.task import Task

_DIVES = 6


def follow_sequences(fleet: Fleet, rides: Ints, per_gap: int) -> bool | None:
    """Routes the assigned rides in their order, and returns True if that works.

    It returns False if the sequences are infeasible, and None if a break found no gap.
    """
    pinned_to, breaks = fleet.rides(rides).pinned_to, fleet.movable()
    if fleet.stops(breaks).floats.any():
        raise InputError("the method freight needs each break at a given place; use columns", "method")
    for position in np.flatnonzero(pinned_to != NONE).tolist():
        shifts = np.flatnonzero(fleet.shifts().owner == pinned_to[position])
        if len(able := shifts[could_serve(fleet, shifts, rides[position : position + 1])[:, 0]]) > 1:
            raise InputError(
                "the method freight needs windows that leave each assigned ride one shift; use columns", "method"
            )
        pinned_to[position] = able[0] if len(able) else shifts[0]
    sequences = [Route.one_by_one(vehicle, rides[pinned_to == vehicle].tolist()) for vehicle in range(fleet.size)]
    if not set_sequences(fleet, sequences, per_gap):
        return False
    return all(fleet.insert(pause)[0] != NONE for pause in breaks.tolist()) or None


def insert_freight(task: Task, budget: Budget) -> None:
    """Fills the gaps with the most profitable parcels, by LNS and column generation from the paper's LP bound."""
    per_gap, decomposition = task.fleet.most_per_gap, Decomposition(task)
    if task.fleet.driving.traffic is None:  # the paper's program has no time-dependent travel times
        bound, multipliers = FreightProgram(task.fleet, task.rides[~task.required], per_gap).solve(budget.share(0.3))
        task.raise_bound(task.value + bound)
        decomposition.start_from(multipliers)
    insert_worthwhile(task)
    local_search(task, budget.share(0.03).part(0.002 * len(task.rides)), sample=decomposition.add_plan)
    decomposition.relax(budget.share(0.2), CLOSE_ENOUGH, exactly=False)
    decomposition.dive(0, budget.share(0.2))
    decomposition.relax(budget.share(0.5 if per_gap == 1 else 0.2), CLOSE_ENOUGH)
    diving = budget.share(0.4)
    for skip in range(_DIVES):
        decomposition.dive(skip, diving)
    decomposition.choose(budget.share(0.2))
    if decomposition.root.bound > -math.inf:
        close_the_gap(task, decomposition, budget.share(0.85))
    if not task.is_solved:
        local_search(task, budget, heat=0.2)
