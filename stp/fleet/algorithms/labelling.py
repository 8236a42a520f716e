"""Calls the kernel's labelling, for a vehicle's best routes at given duals and for the list of all fragments."""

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
    """Holds a route that labelling has found, as the stops between its head and its tail."""

    value: float  # its cost and its `cut_cost`, less the duals of its rides
    cut_cost: float
    stops: tuple[int, ...]


class Labeller:
    """Owns the memory of the labelling algorithm, and solves one vehicle's pricing problem at a time."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, routes: int) -> None:
        """Prepares for searches among these vehicles and rides, each of which returns up to so many `routes`."""
        self._fleet, self._on_board, self._rides = fleet, most_on_board(fleet, vehicles, rides), len(rides)
        self._labels = make_labels(_FEWEST_LABELS, self._on_board, self._rides)
        self._count = self._end = 0
        self.keep(routes)

    def keep(self, routes: int) -> None:
        """Sets how many routes each later search returns at most."""
        stops = np.empty(routes * (2 * self._rides + self._on_board + 3), np.int64)
        self._found = labelling.Found(np.empty(routes), np.empty(routes), np.empty(routes, np.int64), stops)

    def search(self, pricing: Pricing, vehicle: int) -> tuple[int, bool]:
        """Solves the vehicle's pricing problem, and returns the steps that it took and whether it ran to its end."""
        pricing = pricing._replace(has_direct_km=self._fleet.atlas.is_direct)
        self._count, self._end, steps, has_ended = labelling.price(
            self._fleet.state, self._labels, pricing, vehicle, math.inf, self._found
        )
        return steps, has_ended

    def routes(self, vehicle: int) -> list[PricedRoute]:
        """Returns the routes that the last search found, best first."""
        found, routes, head = self._found, [], 0
        stops = found.stops[: self._end].tolist()
        for value, cut_cost in zip(
            found.values[: self._count].tolist(), found.cut_costs[: self._count].tolist(), strict=True
        ):
            tail = stops.index(tail_of(vehicle), head)
            routes.append(PricedRoute(value, cut_cost, tuple(stops[head + 1 : tail])))
            head = tail + 1
        return routes

    @property
    def room(self) -> int:
        """Returns how many labels a search can make."""
        return len(self._labels.records)

    def grow(self, most_bytes: int) -> bool:
        """Makes room for four times as many labels, unless that would exceed `most_bytes`, and says whether it did."""
        if 4 * sum(part.nbytes for part in self._labels.members()) > most_bytes:
            return False
        self._labels = make_labels(4 * len(self._labels.records), self._on_board, self._rides)
        return True


class Fragments(NamedTuple):
    """Holds fragments, which are sequences of stops from an empty vehicle to the next time that it is empty."""

    origin: Ints
    destination: Ints
    latest_start: Ints
    duration: Ints  # without waiting; started at t, it ends at max(t + duration, earliest_end)
    earliest_end: Ints
    counts: Ints  # how many rides each has in `members`
    members: Ints  # the positions of their rides, one fragment after another


def list_fragments(
    fleet: Fleet, vehicles: Ints, rides: Ints, most: int, from_head: bool = False
) -> tuple[Fragments | None, int]:
    """Lists the fragments over these rides, and returns them with the steps that it took.

    They are those that fit the largest capacities among the vehicles. With `from_head`, there must be one vehicle, and
    they are those that it could go on with. If there are more than `most`, None stands in their place.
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
