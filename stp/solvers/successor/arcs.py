"""Eliminates arcs from the successor model. Every test here removes only arcs that no feasible plan uses."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stp.fleet import Bools, Ints
from stp.solvers.successor.graph import Problem


def possible_arcs(problem: Problem) -> Bools:
    """Returns a matrix that says which vertex may follow which in a route. The model adds those from ends to starts."""
    starts, ends = np.array(problem.starts), np.array(problem.ends)
    pickups, dropoffs = np.array(problem.pickups, dtype=int), np.array(problem.dropoffs, dtype=int)

    arcs = (problem.earliest + problem.service)[:, None] + problem.travel <= problem.latest
    serves = problem.serves.astype(np.float32)
    arcs &= serves.T @ serves > 0
    np.fill_diagonal(arcs, False)
    arcs[ends] = arcs[:, starts] = False
    arcs[np.ix_(starts, dropoffs)] = arcs[np.ix_(pickups, ends)] = arcs[dropoffs, pickups] = False
    arcs[starts, ends] &= ~problem.serves[:, problem.dropoffs.stop :].any(axis=1)

    # Whatever directly follows a pickup or precedes a drop-off is a detour within that ride.
    limit, service, travel = problem.limit[:, None], problem.service, problem.travel
    detour = service[pickups, None] + travel[pickups] + service + travel[:, dropoffs].T
    fits = detour <= limit
    fits[np.arange(len(pickups)), pickups] = fits[np.arange(len(pickups)), dropoffs] = True
    arcs[pickups] &= fits
    arcs[:, dropoffs] &= fits.T

    # For two rides a and b, an arc between them needs a feasible order that contains it (Cordeau, 2006).
    a, b = pickups[:, None], pickups[None, :]
    end_a, end_b = dropoffs[:, None], dropoffs[None, :]
    together = (problem.change[:, a] + problem.change[:, b] <= problem.capacity.max(axis=1)[:, None, None]).all(axis=0)
    overlapping = together & _order_fits(problem, [a, b, end_a, end_b], [(0, 2), (1, 3)])
    nested = together & _order_fits(problem, [a, b, end_b, end_a], [(0, 3), (1, 2)])
    one_by_one = _order_fits(problem, [a, end_a, b, end_b], [])
    arcs[a, b] &= overlapping | nested
    arcs[a, end_b] &= overlapping.T | (a == b)
    arcs[end_a, end_b] &= overlapping | nested.T
    arcs[end_a, b] &= one_by_one
    return arcs


def _order_fits(problem: Problem, order: Sequence[Ints], rides: Sequence[tuple[int, int]]) -> Bools:
    """Says for each pair of rides whether the time windows and the ride limits allow this order of their vertices.

    `rides` gives the positions in `order` of the pickup and the drop-off of each ride whose limit is to be checked.
    """
    time = problem.earliest[order[0]]
    fits = np.ones((len(problem.limit),) * 2, dtype=bool)
    offsets = [np.zeros_like(time)]
    for before, after in pairwise(order):
        leg = problem.service[before] + problem.travel[before, after]
        time = np.maximum(time + leg, problem.earliest[after])
        fits &= time <= problem.latest[after]
        offsets.append(offsets[-1] + leg)
    for first, last in rides:
        fits &= offsets[last] - offsets[first] <= problem.limit[order[first] - problem.pickups.start]
    return fits
