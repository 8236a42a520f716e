"""Calls the kernel's searches for better routes. Each changes the fleet that it is given, so give it a copy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stp.fleet.arrays import draft_of
from stp.fleet.fleet import Fleet
from stp.fleet.route import Route
from stp.fleet.views import Bools, Floats, Ints
from stp.kernel.data.state import NONE
from stp.kernel.realtime import lns_lateness
from stp.kernel.route import routes, waiting
from stp.kernel.search import arrive_by, grasp, insertion, lns_cost, lns_feasibility, parcels
from stp.travel import NEVER

Insertion = insertion.Insertion
_USUAL_INSERTIONS = 256

WORK_PER_TICK = 1.2e-8
"""The kernel counts what it does in ticks, and this converts them into a `Budget`'s units of work."""


def ticks_of(fleet: Fleet) -> int:
    return int(fleet.state.counters["work"][0])


class RepairStyle(NamedTuple):
    """Sets how large the steps of a `Repair` are, and how much it records."""

    most_waiting: int
    most_removed: int  # rides in one step
    stops_noted: int = 0  # room for the stops of the routes that it meets


class Repair:
    """Makes room for some rides by large neighbourhood search (LNS).

    Until it succeeds, the routes lack the rides that are `waiting`.
    """

    def __init__(self, fleet: Fleet, waiting: Sequence[int], seed: int, style: RepairStyle, halt: Ints) -> None:
        """Prepares the search. Setting the one number in `halt` ends a `run` at once."""
        self.fleet = fleet
        slots = np.full(style.most_waiting, NONE)
        slots[: len(waiting)] = waiting
        absences, met = np.ones(fleet.room, np.int64), np.full(style.stops_noted, NONE)
        self._scratch = lns_feasibility.RepairScratch(slots, absences, style.most_removed, met, halt)
        _seed(fleet, seed)
        fleet.state.counters["work"] = 0

    def run(self, until: int) -> None:
        """Searches until its `ticks` reach `until`. Where the runs end makes no difference to its course."""
        lns_feasibility.repair(self.fleet.state, self._scratch, until)

    @property
    def ticks(self) -> int:
        return ticks_of(self.fleet)

    @property
    def waiting(self) -> list[int]:
        return [ride for ride in self._scratch.waiting.tolist() if ride != NONE]

    def routes_met(self) -> list[Route]:
        """Returns the distinct routes that the search has recorded along the way."""
        stops = self._scratch.met[self._scratch.met != NONE]
        ends = np.flatnonzero(stops < self.fleet.first_ride).reshape(-1, 2).tolist()
        return list(dict.fromkeys(Route.along(stops[head : tail + 1].tolist()) for head, tail in ends))


class Replanning:
    """Searches by LNS for the plan with the least lateness. It begins by giving the waiting rides a place."""

    def __init__(self, fleet: Fleet, waiting: Ints, seed: int, makes_nobody_later: bool) -> None:
        self._fleet, (old_vehicles, most_late) = fleet, np.empty((2, fleet.room), np.int64)
        self._scratch = lns_lateness.LatenessScratch(waiting, old_vehicles, np.empty(fleet.size), most_late)
        _seed(fleet, seed)
        lns_lateness.begin(fleet.state, self._scratch, makes_nobody_later)

    def run(self, steps: int) -> int | None:
        """Makes so many steps, and returns how many of them helped, or None if nothing more can help."""
        helped = lns_lateness.lessen(self._fleet.state, self._scratch, steps)
        return None if helped == NONE else helped

    def finish(self) -> None:
        """Plans the times of the routes that the search has changed."""
        waiting.plan_times(self._fleet.state)


class Annealing:
    """Runs LNS with simulated annealing, which may move, leave out or add any of these rides.

    The fleet's routes may end up worse than the plan in `best`.
    """

    def __init__(self, fleet: Fleet, rides: Ints, seed: int) -> None:
        self.fleet, self.best = fleet, fleet.plan()
        self._scratch = lns_cost.AnnealingScratch(rides, self.best, np.zeros(2), np.zeros(fleet.size))
        _seed(fleet, seed)
        self.run(0, 0.0)
        self._scratch.values[0] = self._scratch.values[1]

    def run(self, work: float, temperature: float) -> float:
        """Searches for about so much work, and returns the work that it took, which is a little more."""
        before = ticks_of(self.fleet)
        lns_cost.anneal(self.fleet.state, self._scratch, before + math.ceil(work / WORK_PER_TICK), temperature)
        return WORK_PER_TICK * (ticks_of(self.fleet) - before)

    @property
    def cost(self) -> float:
        """Returns the cost of the present routes, before rewards."""
        return float(self._scratch.costs.sum())


class GraspSteps:
    """Runs the steps of GRASP in the kernel."""

    def __init__(self, rides: Ints, vehicles: Ints, able: Bools) -> None:
        """Prepares the steps. `able` says which of the vehicles could serve which of the rides."""
        firsts = np.concatenate([[0], np.cumsum(able.sum(axis=1))])
        self._candidates = grasp.Candidates(rides, vehicles, firsts, rides[np.nonzero(able)[1]])

    def run(self, fleet: Fleet, seed: int, alpha: float, guide: Ints, most_tries: int) -> tuple[float, int]:
        """Builds a plan, improves it by swaps, and returns its value and the number of changes tried.

        It adds rides greedily or, given each ride's vehicle in a `guide`, relinks toward that plan.
        """
        _seed(fleet, seed)
        return grasp.grasp_step(fleet.state, self._candidates, alpha, guide, most_tries)


class RouteCosts:
    """Works out the cost of any route, without changing the fleet."""

    def __init__(self, fleet: Fleet) -> None:
        self._scratch = draft_of(fleet.state)

    def __call__(self, route: Route) -> float:
        """Returns the route's cost, which is infinite if it is infeasible."""
        return routes.cost_of_order(self._scratch, np.array(route.path, np.int64))


def insert_all(fleet: Fleet, rides: Ints) -> None:
    """Inserts each ride in turn where it is cheapest, unless that costs more than its reward."""
    insertion.insert_all(fleet.state, rides)


def plan_parcels(fleet: Fleet, vehicle: int, waiting: Ints, steps: int, seed: int) -> None:
    """Fills the vehicle's next few stops with the most profitable of these parcels."""
    _seed(fleet, seed)
    parcels.plan_parcels(fleet.state, vehicle, waiting, steps)


def set_rewards(fleet: Fleet, rides: Ints, rewards: Floats) -> None:
    fleet.state.stops["reward"][rides] = rewards


def close_shifts(fleet: Fleet, vehicles: Ints) -> None:
    """Ends these vehicles' shifts, so that no insertion looks at them any more."""
    fleet.state.vehicles["shift_end"][vehicles] = -NEVER


def set_sequences(fleet: Fleet, sequences: Sequence[Route], per_gap: int) -> bool:
    """Sets the routes to given sequences, and says whether they are feasible.

    From now on, pinned rides keep their order, with at most `per_gap` other stops between two of their stops.
    """
    fleet.state.counters["most_per_gap"], fleet.state.counters["has_rules"] = per_gap, True
    return fleet.set_routes(sequences)


def _seed(fleet: Fleet, seed: int) -> None:
    fleet.state.counters["random"] = seed % 2**64


def bring_near(fleet: Fleet) -> None:
    """Moves the riders who named only an arrival to where they are nearer to it, in the routes that have changed."""
    arrive_by.bring_near(fleet.state)


def list_insertions(fleet: Fleet, ride: int) -> list[tuple[Insertion, int]]:
    """Returns each feasible insertion of the ride into the routes as they are, with the seconds of driving it adds."""
    found = np.empty((_USUAL_INSERTIONS, 4), np.int64)
    while (count := insertion.list_insertions(fleet.state, ride, found)) > len(found):
        found = np.empty((count, 4), np.int64)
    return [(Insertion(0.0, *position), added_s) for *position, added_s in found[:count].tolist()]


def insert_at(fleet: Fleet, ride: int, found: Insertion) -> None:
    insertion.insert_at(fleet.state, ride, found)
