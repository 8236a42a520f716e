"""Holds one optimisation problem, with the best plan and the best bound that any method has found for it."""

import copy
import math
import random
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from stp.fleet import NONE, Bools, Fleet, Ints, Route, dropoff_of
from stp.fleet.algorithms.compact import CompactProblem, compact_problem, work_to_compact
from stp.fleet.algorithms.searches import close_shifts, set_rewards
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.population import Population
from stp.travel import NEVER

_COMPACTING_SHARE = 0.2  # the most of a budget that making the compact tables may take


class Task:
    """Minimises the cost of the routes less the rewards of the optional rides that they serve.

    The rides in the fleet's routes are required, as are those of `waiting` that `required` marks. The task works
    on its own copy of the fleet, whose routes are the best plan so far.
    """

    def __init__(self, fleet: Fleet, waiting: Sequence[int] = (), required: Sequence[bool] = (), seed: int = 0) -> None:
        self.fleet = fleet.copy()
        movable = fleet.movable()
        self.rides: Ints = np.array([*movable, *waiting], np.int64)
        self.required: Bools = np.array([*[True] * len(movable), *(required or [False] * len(waiting))], bool)
        self.groups: Sequence[Ints] = ()  # sets of optional rides, of which a plan serves all or none
        self.bound, self.is_infeasible = -math.inf, False
        self.compact: CompactProblem | None = None  # see `make_compact`
        self.population = Population()  # good plans for the compact problem
        self._random, self._has_tried_compacting = random.Random(seed), False

        self.dearest_leg = self._dearest_leg()
        any_plan = (2 * len(self.rides) + fleet.size + 1) * self.dearest_leg + 1
        rewards = np.full(len(self.rides), any_plan) if fleet.objective == "served" else fleet.rides(self.rides).reward
        self.rewards = np.where(self.required, 0.0, rewards)
        self.worth = any_plan  # the reward under `served`, which puts one more ride before any saving in driving
        self.penalty = any_plan + 10 * rewards.max(initial=0)  # for leaving out a required ride
        set_rewards(self.fleet, self.rides, np.where(self.required, self.penalty, self.rewards))
        self.missing, self.value = self._score(self.fleet)

    def seed(self) -> int:
        """Draws a new seed for a search."""
        return int(self._random.random() * 2**53)

    def detached(self) -> "Task":
        """Returns a copy of the task for another thread, with seeds of its own."""
        twin = copy.copy(self)
        twin.fleet, twin._random = self.fleet.detached(), random.Random(self.seed())  # noqa: SLF001
        twin.population = Population(self.population.members)
        return twin

    def make_compact(self, budget: Budget) -> None:
        """Makes the compact tables, on which searches are quicker, if the rules allow that and the budget repays it."""
        vehicles, able = self.able
        work = work_to_compact(len(vehicles), len(self.rides))
        if not self._has_tried_compacting and work <= _COMPACTING_SHARE * budget.size:
            self.compact, self._has_tried_compacting = compact_problem(self.fleet, vehicles, self.rides, able), True
            budget.spend(work if self.compact else 0.0)

    @cached_property
    def able(self) -> tuple[Ints, Bools]:
        """Returns the vehicles that could serve any of the rides, and a matrix of which could serve which."""
        return able_vehicles(self.fleet, self.rides)

    def limit_to(self, vehicles: Ints) -> None:
        """Keeps the search to these of the able vehicles, which must include all that have movable rides.

        A bound then holds only for plans with these vehicles.
        """
        is_kept = np.isin(self.able[0], vehicles)
        close_shifts(self.fleet, self.able[0][~is_kept])
        self.able = self.able[0][is_kept], self.able[1][is_kept]

    @property
    def served(self) -> Bools:
        """Says for each of the rides whether the best plan so far serves it."""
        return self.fleet.rides(self.rides).is_routed

    @property
    def slack(self) -> float:
        """Returns how far a bound may fall short of a plan's value while the plan counts as optimal."""
        if self.fleet.objective == "served":
            return 0.99  # driving is in whole seconds
        return 1e-4 + 1e-9 * abs(self.value)

    @property
    def cutoff(self) -> float:
        """Returns the value that a plan must be below, to be worth finding."""
        return math.inf if self.missing else self.value - self.slack

    @property
    def is_solved(self) -> bool:
        return self.is_infeasible or self.bound >= self.cutoff

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def offer(self, routes: Iterable[Route]) -> bool:
        """Takes these routes, with the other vehicles' as they are, if the kernel finds them feasible and better.

        It returns whether it took them.
        """
        other = self.fleet.copy()
        return other.set_routes(routes) and self.offer_fleet(other)

    def offer_fleet(self, other: Fleet) -> bool:
        """Takes the plan of a copy of the task's fleet if it is better, and says whether it did."""
        whole = self._with_whole_groups(other) if self.groups else other
        if whole is None or (score := self._score(whole)) >= (self.missing, self.value):
            return False
        self.fleet.become(whole)
        self.missing, self.value = score
        return True

    def apply_to(self, fleet: Fleet) -> None:
        """Gives the plan to the fleet that the task was made from."""
        fleet.adopt(self.fleet.plan())

    def _with_whole_groups(self, fleet: Fleet) -> Fleet | None:
        """Returns a copy in which each partly served group of rides is completed by insertion, or else taken out.

        It returns None if taking a group out makes a route infeasible.
        """
        whole = fleet.copy()
        for group in self.groups:
            rides = whole.rides(group)
            if rides.is_routed.any() and not all(
                whole.insert(ride)[0] != NONE for ride in group[~rides.is_routed].tolist()
            ):
                vehicles = set(rides.vehicle.tolist()) - {NONE}
                if not whole.set_routes(whole.route(vehicle).without(*group.tolist()) for vehicle in vehicles):
                    return None
        return whole

    def _score(self, fleet: Fleet) -> tuple[int, float]:
        """Returns how many required rides the plan lacks, and its value. Lower is better, in that order."""
        served = fleet.rides(self.rides).is_routed
        return int((self.required & ~served).sum()), float(fleet.costs().sum() - self.rewards[served].sum())

    def _dearest_leg(self) -> float:
        """Returns about the most that a leg can cost. Where costs are seconds of driving, it is a true limit."""
        fleet = self.fleet
        if fleet.shares_costs:
            return 0.0
        used = np.concatenate([fleet.routed_stops(), self.rides, dropoff_of(self.rides)])
        places = np.unique(fleet.stops(used).place)
        places = places[places != NONE]
        hubs = places[:: 1 if not fleet.atlas.is_direct else len(places) // 200 + 1, None]
        if fleet.objective == "served":
            legs = np.stack([fleet.seconds(hubs, places), fleet.seconds(places, hubs)])
            return 2.0 * float(legs.max(where=legs < NEVER, initial=0))
        km = np.nan_to_num(fleet.km(hubs, places)).max(initial=0)
        return float(2 * km * fleet.shifts().per_km.max(initial=0))
