"""Keeps a few good plans that differ from each other, and crosses two of them into a new one."""

import heapq
import random
from collections.abc import Iterable, Sequence
from itertools import chain, combinations, filterfalse, pairwise

import numpy as np

from stp.fleet import NONE, Floats, Ints
from stp.fleet.algorithms.compact import Orders
from stp.fleet.route import dropoff_of, ride_of

_MOST_EXCHANGED = 0.5  # the share of the routes in which two parents differ that the second may pass on
_STOPS_AROUND_CUT = 3  # on either side, for each route
_SPARES_FIRST_PARENT = 0.3  # the chance that a ride in routes of both parents stays where the first has it


class Member:
    """Holds a plan and its value, of which less is better."""

    def __init__(self, value: float, orders: Orders) -> None:
        self.value, self.orders = value, orders
        self.arcs = _arcs_of(orders)

    def distance(self, other: "Member") -> float:
        """Returns the share of the two plans' arcs that only one of them has."""
        return len(self.arcs ^ other.arcs) / max(len(self.arcs) + len(other.arcs), 1)


def _arcs_of(orders: Orders) -> frozenset[tuple[int, int]]:
    return frozenset(arc for order in orders if order for arc in pairwise((NONE, *order, NONE)))


def seams(child: Orders, first: Member, second: Member) -> list[int]:
    """Returns the stops that the child joins as neither parent does, and those that it has lost of the first's."""
    joined = {stop for arc in _arcs_of(child) - first.arcs - second.arcs for stop in arc}
    lost = set(chain.from_iterable(first.orders)).difference(*child)
    return sorted((joined | lost) - {NONE})


class Population:
    """Holds the plans that searches go on from, with the best first."""

    def __init__(self, members: Iterable[Member] = ()) -> None:
        self.members = list(members)
        self._distances: dict[tuple[Member, Member], float] = {}

    def add(self, members: Iterable[Member]) -> None:
        self.members = sorted(dict.fromkeys([*self.members, *members]), key=lambda member: member.value)

    def cull(self, size: int, least_distance: float) -> None:
        """Drops the worse of the two most similar plans while they are too near, and then the worst beyond `size`."""
        while len(self.members) > size:
            known = self._distances
            self._distances = {
                pair: known[pair] if pair in known else pair[0].distance(pair[1])
                for pair in combinations(self.members, 2)
            }
            nearest = min(self._distances, key=self._distances.__getitem__)
            self.members.remove(nearest[1] if self._distances[nearest] <= least_distance else self.members[-1])


def cross_by_routes(first: Orders, second: Orders, classes: Ints, rng: random.Random) -> Orders:
    """Returns the first plan with some of its routes replaced by routes of the second that serve similar rides.

    This is Nagata and Kobayashi's selective route exchange (2010). No ride is in two routes of the result, but some may
    be in none. A route moves only between vehicles of the same class.
    """
    differing = [vehicle for vehicle, order in enumerate(second) if order and order not in first]
    if not differing:
        return first
    count = rng.randint(1, max(int(_MOST_EXCHANGED * len(differing)), 1))
    exchanged = _related_routes(first, second, classes, rng.choice(differing), count, rng)

    child = [() if vehicle in exchanged else order for vehicle, order in enumerate(first)]
    incoming = [second[exchanged[vehicle]] if vehicle in exchanged else () for vehicle in range(len(first))]
    if rng.random() < _SPARES_FIRST_PARENT:
        incoming = _without(incoming, child)
    else:
        child = _without(child, incoming)
    return [kept + new for kept, new in zip(child, incoming, strict=True)]


def _related_routes(
    first: Orders, second: Orders, classes: Ints, donor: int, count: int, rng: random.Random
) -> dict[int, int]:
    """Maps `count` vehicles of the first plan to as many of the second, from `donor` on, that share many stops."""
    shared, lengths = _shared_stops(first, second), np.array([len(order) for order in first])
    exchanged: dict[int, int] = {}
    for _ in range(count):
        likeness = shared[:, [*exchanged.values(), donor]].sum(axis=1) - lengths / 4
        likeness[classes != classes[donor]] = likeness[list(exchanged)] = -np.inf
        exchanged[int(likeness.argmax())] = donor
        pull = shared[list(exchanged)].sum(axis=0) * [rng.uniform(1, 1.5) for _ in second]
        pull[list(exchanged.values())] = -1
        donor = int(pull.argmax())
    return exchanged


def cross_by_time(first: Orders, second: Orders, classes: Ints, moments: Sequence[int], rng: random.Random) -> Orders:
    """Returns a plan that serves the rides before a random moment as the first does, and the others as the second does.

    This suits long routes, of which no whole one would fit into another plan. `moments` has a time for each stop. A
    route of the result may be infeasible where its two parts meet.
    """
    stops = sorted((stop for order in second for stop in order), key=moments.__getitem__)
    if not stops:
        return first
    middle, reach = rng.randrange(len(stops)), _STOPS_AROUND_CUT * sum(map(bool, second))
    cut, around = moments[stops[middle]], set(stops[max(middle - reach, 0) : middle + reach])

    def is_early(stop: int) -> bool:
        return moments[ride_of(stop)] + moments[dropoff_of(ride_of(stop))] < 2 * cut

    shared = _shared_stops(first, [tuple(stop for stop in order if stop in around) for order in second])
    shared[classes[:, None] != classes] = -np.inf
    child = list(first)
    for _ in first:  # the two routes with the most in common around the cut are joined first
        vehicle, donor = divmod(int(shared.argmax()), len(second))
        shared[vehicle] = shared[:, donor] = -np.inf
        early, late = filter(is_early, first[vehicle]), filterfalse(is_early, second[donor])
        child[vehicle] = tuple(heapq.merge(early, late, key=moments.__getitem__))
    return child


def _shared_stops(first: Orders, second: Orders) -> Floats:
    """Counts the stops that each route of the first plan has in common with each of the second."""
    vehicle_of = {stop: vehicle for vehicle, order in enumerate(first) for stop in order}
    shared = np.zeros((len(first), len(second)))
    for vehicle, order in enumerate(second):
        shared[:, vehicle] = np.bincount([vehicle_of[stop] for stop in order if stop in vehicle_of], None, len(first))
    return shared


def _without(orders: Orders, others: Orders) -> list[tuple[int, ...]]:
    """Returns the orders without the stops that are in any of the others."""
    taken = {stop for order in others for stop in order}
    return [tuple(stop for stop in order if stop not in taken) for order in orders]
