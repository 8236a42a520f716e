"""Calling the labelling algorithm, with as much room as it needs and the budget allows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.exact.budget import Budget
from stp.exact.problem import Ints, could_serve, most_on_board
from stp.kernel.fleet import Fleet
from stp.kernel.labelling import Found, Pricing, price
from stp.kernel.labels import make_labels

_FEWEST_LABELS, _MOST_BYTES = 2**14, 2**30
_FEWEST_RIDES = 16
_WORK_PER_STEP, _WORK_PER_CALL = 2e-8, 6e-5
_SLOWEST = 5  # how much longer a step can take once the labels outgrow the processor's cache
_LONGEST_CALL = 4.0  # Ctrl-C has to wait for a call to end


class Route(NamedTuple):
    value: float  # its cost and fines, less its prizes
    fines: float
    inner: tuple[int, ...]  # the stops between head and tail


class Pricer:
    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, routes: int) -> None:
        """For searches among these vehicles and rides, each for up to so many `routes`."""
        self._fleet, self._sizes = fleet, (most_on_board(fleet, vehicles, rides), len(rides))
        self._labels = make_labels(_FEWEST_LABELS, *self._sizes)
        self._most_rides: dict[tuple[int, int], int] = {}  # that a heuristic search can cope with
        self.keep(routes)

    def keep(self, routes: int) -> None:
        stops = np.empty(routes * (2 * self._sizes[1] + self._sizes[0] + 3), np.int64)
        self._found = Found(np.empty(routes), np.empty(routes), np.empty(routes, np.int64), stops)

    def best_routes(self, pricing: Pricing, vehicle: int, budget: Budget) -> tuple[list[Route], bool]:
        """The routes, best first, and whether no better one can have been missed."""
        while budget:
            most_steps = int(min(budget.work, budget.seconds / _SLOWEST, _LONGEST_CALL) / _WORK_PER_STEP)
            limited = self._narrowed(pricing, vehicle)._replace(most_steps=most_steps)
            count, end, steps, has_ended = price(
                self._fleet.state, self._labels, limited, vehicle, math.inf, self._found
            )
            budget.spend(_WORK_PER_CALL + _WORK_PER_STEP * steps)
            if (
                has_ended
                or steps > most_steps
                or not (self._narrow(limited, vehicle) if pricing.rivals else self._grow())
            ):
                stops, routes, first = self._found.stops[:end].tolist(), [], 1
                for value, fines in zip(*(part[:count].tolist() for part in self._found[:2]), strict=True):
                    last = stops.index(2 * vehicle + 1, first)
                    routes.append(Route(value, fines, tuple(stops[first:last])))
                    first = last + 2
                return routes, has_ended and not pricing.rivals
        return [], False

    def _narrow(self, pricing: Pricing, vehicle: int) -> bool:
        """A search that runs out of labels has seen only the beginnings of routes, so the next gets fewer rides."""
        count = np.count_nonzero(self._open_prizes(pricing, vehicle) > -np.inf)
        if count <= _FEWEST_RIDES or self._fleet.has_sequences:
            return False
        self._most_rides[vehicle, pricing.rivals] = int(count) // 2
        return True

    def _narrowed(self, pricing: Pricing, vehicle: int) -> Pricing:
        if (most := self._most_rides.get((vehicle, pricing.rivals))) is None:
            return pricing
        prizes = self._open_prizes(pricing, vehicle)
        prizes[np.argsort(-prizes, kind="stable")[most:]] = -np.inf
        return pricing._replace(prizes=prizes)

    def _open_prizes(self, pricing: Pricing, vehicle: int) -> NDArray[np.float64]:
        return np.where(could_serve(self._fleet, np.array([vehicle]), pricing.rides)[0], pricing.prizes, -np.inf)

    def _grow(self) -> bool:
        if 4 * sum(part.nbytes for part in self._labels) > _MOST_BYTES:
            return False
        self._labels = make_labels(4 * len(self._labels.records), *self._sizes)
        return True
