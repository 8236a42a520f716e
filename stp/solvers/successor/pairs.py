"""Works out how one vehicle could serve two rides. Further stops between theirs only make that harder."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stp.fleet import Bools, Ints
from stp.solvers.successor.graph import Problem


class PairOrders(NamedTuple):
    """Says, for a ride a in the row and a ride b in the column, which orders that fetch a first may be feasible."""

    overlapping: Bools  # b boards, a alights, and then b
    nested: Bools  # b boards and alights while a is on board
    one_by_one: Bools  # a alights before b boards

    @property
    def any_order(self) -> Bools:
        return self.overlapping | self.nested | self.one_by_one

    @property
    def incompatible(self) -> Bools:
        """Says of each two rides whether they have no order at all, so that no one vehicle can serve both."""
        return ~(self.any_order | self.any_order.T | np.eye(len(self.nested), dtype=bool))


def pair_orders(problem: Problem) -> PairOrders:
    """Tests the orders of each two rides against the time windows, the ride limits and the capacities."""
    pickups, dropoffs = np.array(problem.pickups, dtype=int), np.array(problem.dropoffs, dtype=int)
    a, b = pickups[:, None], pickups[None, :]
    end_a, end_b = dropoffs[:, None], dropoffs[None, :]
    together = _fit_together(problem, pickups)
    return PairOrders(
        together & _order_fits(problem, [a, b, end_a, end_b], [(0, 2), (1, 3)]),
        together & _order_fits(problem, [a, b, end_b, end_a], [(0, 3), (1, 2)]),
        _order_fits(problem, [a, end_a, b, end_b], []),
    )


def without_blocked_vehicles(problem: Problem) -> Problem:
    """Rules a vehicle out for each ride that it cannot serve together with one of its riders on board."""
    if not problem.on_board:
        return problem
    rider = np.array(problem.on_board)[:, None]
    start = problem.serves[:, problem.on_board].argmax(axis=0)[:, None]
    end = start + problem.ends.start
    pickup, dropoff = np.array([problem.pickups], dtype=int), np.array([problem.dropoffs], dtype=int)

    has_room = (problem.change[:, pickup] - problem.change[:, rider] <= problem.capacity[:, start]).all(axis=0)
    fits = _order_fits(problem, [start, rider, pickup, dropoff, end], [])
    fits |= has_room & _order_fits(problem, [start, pickup, rider, dropoff, end], [(1, 3)])
    fits |= has_room & _order_fits(problem, [start, pickup, dropoff, rider, end], [])

    riders, rides = np.nonzero(~fits)
    serves = problem.serves.copy()
    serves[start[riders, 0], pickup[0, rides]] = serves[start[riders, 0], dropoff[0, rides]] = False
    return replace(problem, serves=serves)


def _fit_together(problem: Problem, pickups: Ints) -> Bools:
    """Says of each two rides whether a size of vehicle that may serve both has room for both at once."""
    change = problem.change[:, pickups]
    both = change[:, :, None] + change[:, None, :]
    fit = np.zeros((len(pickups), len(pickups)), dtype=bool)
    for size in set(map(tuple, problem.capacity.T.tolist())):
        capacity = np.array(size)[:, None]
        may_serve = problem.serves[(problem.capacity == capacity).all(axis=0)].any(axis=0)[pickups]
        fit |= may_serve[:, None] & may_serve & (both <= capacity[:, None]).all(axis=0)
    return fit


def _order_fits(problem: Problem, order: Sequence[Ints], rides: Sequence[tuple[int, int]]) -> Bools:
    """Says whether the time windows and the ride limits allow this order of vertices, whose arrays broadcast.

    `rides` gives the positions in `order` of the pickup and the drop-off of each ride whose limit is to be checked.
    """
    time = problem.earliest[order[0]]
    fits = np.ones(np.broadcast_shapes(*(vertices.shape for vertices in order)), dtype=bool)
    offsets = [np.zeros_like(time)]
    for before, after in pairwise(order):
        leg = problem.leg[before, after]
        time = np.maximum(time + leg, problem.earliest[after])
        fits &= time <= problem.latest[after]
        offsets.append(offsets[-1] + leg)
    for first, last in rides:
        fits &= offsets[last] - offsets[first] <= problem.limit[order[first] - problem.pickups.start]
    return fits
