"""The kernel's labelling: a vehicle's best routes at given prizes, and the list of all fragments."""

import math
from typing import NamedTuple

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.loads import largest
from stp.fleet.reach import most_on_board
from stp.fleet.route import tail_of
from stp.fleet.views import Ints
from stp.kernel.data.state import NONE
from stp.kernel.pricing import fragments, labelling
from stp.kernel.pricing.labels import make_labels
from stp.kernel.pricing.subproblem import FORBID, ONLY_AFTER, ONLY_BEFORE, Pricing
from stp.kernel.pricing.subset_row import MOST_CUTS

__all__ = [
    "FORBID",
    "MOST_CUTS",
    "ONLY_AFTER",
    "ONLY_BEFORE",
    "Fragments",
    "Labeller",
    "PricedRoute",
    "Pricing",
    "list_fragments",
]

_FEWEST_LABELS = 2**14
_DEEPEST_FRAGMENT = 200


class PricedRoute(NamedTuple):
    value: float  # its cost and cut_cost, less its prizes
    cut_cost: float
    stops: tuple[int, ...]


class Labeller:
    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, routes: int) -> None:
        """For searches among these vehicles and rides, each for up to so many `routes`."""
        self._fleet, self._on_board, self._rides = fleet, most_on_board(fleet, vehicles, rides), len(rides)
        self._labels = make_labels(_FEWEST_LABELS, self._on_board, self._rides)
        self._count = self._end = 0
        self.keep(routes)

    def keep(self, routes: int) -> None:
        stops = np.empty(routes * (2 * self._rides + self._on_board + 3), np.int64)
        self._found = labelling.Found(np.empty(routes), np.empty(routes), np.empty(routes, np.int64), stops)

    def search(self, pricing: Pricing, vehicle: int) -> tuple[int, bool]:
        """The steps that it took, and whether it ran to its end."""
        self._count, self._end, steps, has_ended = labelling.price(
            self._fleet.state, self._labels, pricing, vehicle, math.inf, self._found
        )
        return steps, has_ended

    def routes(self, vehicle: int) -> list[PricedRoute]:
        """Those of the last search, best first."""
        found, routes, head = self._found, [], 0
        stops = found.stops[: self._end].tolist()
        for value, cut_cost in zip(
            found.values[: self._count].tolist(), found.cut_costs[: self._count].tolist(), strict=True
        ):
            tail = stops.index(tail_of(vehicle), head)
            routes.append(PricedRoute(value, cut_cost, tuple(stops[head + 1 : tail])))
            head = tail + 1
        return routes

    def grow(self, most_bytes: int) -> bool:
        """Makes room for more labels, unless that would take too much memory."""
        if 4 * sum(part.nbytes for part in self._labels.members()) > most_bytes:
            return False
        self._labels = make_labels(4 * len(self._labels.records), self._on_board, self._rides)
        return True


class Fragments(NamedTuple):
    """Sequences of stops from an empty vehicle to the next time that it is empty."""

    origin: Ints
    destination: Ints
    latest_start: Ints
    duration: Ints  # without waiting; started at t, it ends at max(t + duration, earliest_end)
    earliest_end: Ints
    counts: Ints  # how many of `members` are its
    members: Ints  # the positions of each one's rides


def list_fragments(
    fleet: Fleet, vehicles: Ints, rides: Ints, most: int, from_head: bool = False
) -> tuple[Fragments | None, int]:
    """Those of the largest of the vehicles, or with `from_head`, those that the only one could go on with.

    None if there are more than `most`. Also returns the steps that it took.
    """
    capacity = largest(fleet.state.vehicles["capacity"][vehicles])
    labels = make_labels(_DEEPEST_FRAGMENT, most_on_board(fleet, vehicles, rides), 0)
    records, members = np.empty(most, fragments.FRAGMENT), np.empty(8 * most, np.int64)
    vehicle = int(vehicles[0]) if from_head else NONE
    count, steps = fragments.list_fragments(fleet.state, labels, rides, vehicle, capacity, records, members)
    if count == NONE:
        return None, steps
    columns = [records[name][:count] for name in fragments.FRAGMENT.names or ()]
    return Fragments(*columns, members[: columns[-1].sum()]), steps  # type: ignore[call-arg]
