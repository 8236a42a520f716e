"""Calls the labelling algorithm, with as much memory as it needs and as much work as the budget allows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.fleet import Fleet, Ints
from stp.fleet.algorithms.labelling import Labeller, PricedRoute, Pricing
from stp.fleet.reach import could_serve
from stp.solvers.budget import Budget

_FEWEST_RIDES = 16
_HEURISTIC_LABELS_PER_RIDE = 400  # a heuristic search that runs out of labels gets more, if it had fewer than this
_WORK_PER_STEP, _WORK_PER_CALL = 2e-8, 6e-5
_DEARER_WITHOUT_COSTS = 3.5  # fewer labels fail the quick tests, and each call gives more routes that are new
MOST_BYTES, _MOST_BYTES_WITHOUT_COSTS = 2**30, 2**27
_SLOWEST = 5  # how much longer a step can take once the labels outgrow the processor's cache
_LONGEST_CALL = 4.0  # Ctrl-C has to wait for a call to end


class Stage(NamedTuple):
    """Says how thorough a search is. `Pricing` explains the terms."""

    bucket_limit: int
    value_of_time: float = 0.0  # as a share of what a typical ride earns in each second that it takes


QUICK, CROSSING, EXACT = Stage(2), Stage(2, 1.0), Stage(0)
STAGES = (Stage(2, 0.3), Stage(4, 1.0), EXACT)
STAGES_WITH_COSTS = (QUICK, Stage(8), EXACT)  # a dual mostly pays for the driving, and says little about time


class Pricer:
    """Solves pricing problems. Out of labels, it tries again with more memory or, if heuristic, with fewer rides."""

    def __init__(self, fleet: Fleet, vehicles: Ints, rides: Ints, routes: int, with_costs: bool = True) -> None:
        """Prepares for searches among these vehicles and rides, each of which returns up to so many `routes`."""
        self._fleet, self._labeller = fleet, Labeller(fleet, vehicles, rides, routes)
        self._dearness = 1.0 if with_costs else _DEARER_WITHOUT_COSTS
        self._rides = rides
        self.most_bytes = MOST_BYTES if with_costs else _MOST_BYTES_WITHOUT_COSTS
        self._most_rides: dict[tuple[int, int], int] = {}  # by vehicle and bucket limit: what a search can cope with

    def keep(self, routes: int) -> None:
        """Sets how many routes each later search returns at most."""
        self._labeller.keep(routes)

    def at_stage(self, pricing: Pricing, stage: Stage) -> Pricing:
        """Returns the pricing problem with the heuristic limits of this stage."""
        value_of_time = 0.0
        if stage.value_of_time and len(earning := pricing.duals[pricing.duals > 0]):
            value_of_time = stage.value_of_time * float(earning.sum()) / len(earning) / self._typical_ride_s
        return pricing._replace(bucket_limit=stage.bucket_limit, value_of_time=value_of_time)

    @cached_property
    def _typical_ride_s(self) -> float:
        """Returns the median time that a ride takes by itself, with its two services."""
        rides = self._fleet.rides(self._rides)
        drives = self._fleet.seconds(rides.pickup.place, rides.dropoff.place)
        return max(float(np.median(rides.pickup.service + drives + rides.dropoff.service)), 1.0)

    def best_routes(self, pricing: Pricing, vehicle: int, budget: Budget) -> tuple[list[PricedRoute], bool]:
        """Returns the vehicle's best routes in order, and whether the search was exact and so missed no better one."""
        while budget:
            most_steps = int(
                min(budget.work, budget.seconds / _SLOWEST, _LONGEST_CALL) / _WORK_PER_STEP / self._dearness
            )
            limited = self._narrowed(pricing, vehicle)._replace(most_steps=most_steps)
            steps, has_ended = self._labeller.search(limited, vehicle)
            budget.spend(self._dearness * (_WORK_PER_CALL + _WORK_PER_STEP * steps))
            routes = self._labeller.routes(vehicle)
            is_out_of_labels = not has_ended and steps <= most_steps
            if not (is_out_of_labels and self._make_way(limited, vehicle)):
                return routes, has_ended and not pricing.bucket_limit
        return [], False

    def _make_way(self, pricing: Pricing, vehicle: int) -> bool:
        """Prepares another try after a search has run out of labels, and says whether that could get further."""
        if not pricing.bucket_limit:
            return self._labeller.grow(self.most_bytes)
        has_few_labels = self._labeller.room < _HEURISTIC_LABELS_PER_RIDE * len(pricing.rides)
        return (has_few_labels and self._labeller.grow(self.most_bytes)) or self._narrow(pricing, vehicle)

    def _narrow(self, pricing: Pricing, vehicle: int) -> bool:
        """Halves the rides that this vehicle's heuristic searches look at, and says whether it could.

        A search that runs out of labels has seen only the beginnings of routes, so the next gets fewer rides.
        """
        count = np.count_nonzero(self._open_duals(pricing, vehicle) > -np.inf)
        if count <= _FEWEST_RIDES or self._fleet.has_sequences:
            return False
        self._most_rides[vehicle, pricing.bucket_limit] = int(count) // 2
        return True

    def _narrowed(self, pricing: Pricing, vehicle: int) -> Pricing:
        """Returns the pricing problem with only as many rides as `_narrow` allows, keeping those of highest dual."""
        if (most := self._most_rides.get((vehicle, pricing.bucket_limit))) is None:
            return pricing
        duals = self._open_duals(pricing, vehicle)
        duals[np.argsort(-duals, kind="stable")[most:]] = -np.inf
        return pricing._replace(duals=duals)

    def _open_duals(self, pricing: Pricing, vehicle: int) -> NDArray[np.float64]:
        """Returns the duals, with minus infinity for each ride that the vehicle cannot serve."""
        return np.where(could_serve(self._fleet, np.array([vehicle]), pricing.rides)[0], pricing.duals, -np.inf)
