"""Eliminates arcs from the successor model. Every test here removes only arcs that no feasible plan uses."""

from collections.abc import Sequence

import numpy as np

from stp.fleet import Bools
from stp.solvers.successor.graph import Problem
from stp.solvers.successor.pairs import pair_orders


def possible_arcs(problem: Problem) -> Bools:
    """Returns a matrix that says which vertex may follow which in a route. The model adds those from ends to starts."""
    starts, ends = np.array(problem.starts, dtype=int), np.array(problem.ends, dtype=int)
    pickups, dropoffs = np.array(problem.pickups, dtype=int), np.array(problem.dropoffs, dtype=int)

    arcs = (problem.earliest + problem.service)[:, None] + problem.travel <= problem.latest
    serves = problem.serves.astype(np.float32)
    arcs &= serves.T @ serves > 0
    np.fill_diagonal(arcs, False)
    arcs[ends] = arcs[:, starts] = False
    arcs[np.ix_(starts, dropoffs)] = arcs[np.ix_(pickups, ends)] = arcs[dropoffs, pickups] = False
    arcs[starts, ends] &= ~problem.serves[:, problem.on_board].any(axis=1)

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
    overlapping, nested, one_by_one = pair_orders(problem)
    arcs[a, b] &= overlapping | nested
    arcs[a, end_b] &= overlapping.T | (a == b)
    arcs[end_a, end_b] &= overlapping | nested.T
    arcs[end_a, b] &= one_by_one
    return arcs


def leaves_a_vertex_out(problem: Problem, arcs: Bools, optional: Sequence[int] = ()) -> bool:
    """Says whether a vertex that is not `optional` lacks a time, a predecessor or a successor."""
    has_successor, has_predecessor = arcs.sum(axis=1) > 0, arcs.sum(axis=0) > 0
    has_successor[problem.ends] = has_predecessor[problem.starts] = True
    is_possible = has_successor & has_predecessor & (problem.earliest <= problem.latest)
    return not np.delete(is_possible, optional).all()
