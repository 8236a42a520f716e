"""Makes room for a ride by large neighbourhood search (LNS), in a subproblem that moves with the search."""

import math
from collections.abc import Sequence
from time import monotonic

import numpy as np

from stp.fleet import Fleet, Ints
from stp.fleet.algorithms.searches import WORK_PER_TICK, Repair, RepairStyle
from stp.fleet.algorithms.subproblem import Subproblem
from stp.fleet.reach import able_vehicles
from stp.solvers.budget import Budget
from stp.solvers.neighbours import neighbours

NARROW, BROAD = RepairStyle(1, 6), RepairStyle(3, 10)
"""Small steps with one ride waiting solve most cases soonest. Larger steps get out of their local optima."""

_FIRST_ROUND, _LONGEST_ROUND = 0.004, 0.128  # in work
_SIZES = (20, 24, 28, 32, 36, 40, 48, 32, 56, 40, 64)  # of each round's subproblem, in rides
_FIRST_TRY, _LATER_TRY = 6, 3  # in rounds, after which the search restarts
_NEAREST_VEHICLES = 12
_LONGEST_CALL = 0.03
_WORK_PER_SUBPROBLEM, _WORK_PER_VEHICLE, _WORK_PER_STOP = 6e-4, 8e-5, 3e-7


def make_room_for(fleet: Fleet, ride: int, seed: int, budget: Budget, style: RepairStyle = NARROW) -> bool:
    """Tries to get the ride into the routes by LNS, and says whether it did. If not, the routes are as they were."""
    search = RepairSearch(fleet, ride, seed, budget, style)
    while search.can_go_on and budget:
        search.run(search.spent + _LONGEST_CALL)
    budget.spend(search.spent)
    if search.has_room:
        fleet.become(search.fleet)
    return search.has_room


class RepairSearch:
    """Searches for a plan with a new ride, in rounds of LNS on a copy of the fleet.

    Each round takes a subproblem around the rides that are waiting by then, and goes on from the last plan. The
    waiting ride drifts away from the new one in that way, so every few rounds the search restarts from the first plan.
    """

    def __init__(self, fleet: Fleet, ride: int, seed: int, budget: Budget, style: RepairStyle = NARROW) -> None:
        """Prepares a search that keeps within the budget, but leaves it to the caller to charge what it has `spent`."""
        self.fleet, self._waiting, self._seed, self._style = fleet.detached(), [ride], seed, style
        self._first_fleet, self._ride = self.fleet.copy(), ride
        self._most_ticks, self._deadline = _ticks(budget.work), budget.deadline
        self._rounds = self._ticks_before = self._round_ticks = 0
        self._subproblem: Subproblem | None = None
        self._repair: Repair | None = None
        self._enough = math.inf
        self._halt = np.zeros(1, np.int64)
        self.head_start = work_to_extract(fleet, _SIZES[0]) + _FIRST_ROUND
        """This is the work of the first round, which finds a plan for most rides that have one."""

    @property
    def has_room(self) -> bool:
        """Says whether the search has succeeded, so that its `fleet` has every ride in a route."""
        return not self._waiting

    @property
    def spent(self) -> float:
        return WORK_PER_TICK * self._ticks_spent

    @property
    def can_go_on(self) -> bool:
        is_over = self.has_room or self._halt[0] or self._ticks_spent >= self._most_ticks
        return not is_over and monotonic() < self._deadline

    def stop_at(self, work: float) -> None:
        """Tells the search that it need not spend more than this work in all. Any thread may call it."""
        self._enough = work

    def halt(self) -> None:
        """Ends the search at once. Any thread may call it."""
        self._halt[0] = 1

    def run(self, until: float = math.inf) -> None:
        """Searches until it has spent that much work in all. Where the runs end makes no difference to its course."""
        while self.spent < min(until, self._enough) and self.can_go_on:
            if self._repair is None:
                self._begin_round()
                continue
            turn = min(until - self.spent, _LONGEST_CALL, (self._deadline - monotonic()) / 4)
            self._repair.run(min(self._repair.ticks + _ticks(turn) + 1, self._round_ticks))
            if not self._repair.waiting or self._repair.ticks >= self._round_ticks:
                self._end_round()

    @property
    def _ticks_spent(self) -> int:
        repair = self._repair
        return self._ticks_before + (0 if repair is None else repair.ticks)

    def _begin_round(self) -> None:
        if self._rounds >= _FIRST_TRY and (self._rounds - _FIRST_TRY) % _LATER_TRY == 0:
            self.fleet, self._waiting = self._first_fleet.copy(), [self._ride]
        size = _SIZES[self._rounds if self._rounds < len(_SIZES) else -1 - self._rounds % 6]
        set_up = _ticks(work_to_extract(self.fleet, size))
        left = self._most_ticks - self._ticks_before - set_up
        if left <= 0:
            self._most_ticks = self._ticks_before
            return
        self._subproblem = subproblem_around(self.fleet, self._waiting, size)
        self._ticks_before += set_up
        if not self._subproblem.is_sound:
            self._most_ticks = self._ticks_before
            return
        self._round_ticks = min(_ticks(min(_FIRST_ROUND * 2 ** min(self._rounds, 10), _LONGEST_ROUND)), left)
        seed = self._seed + (self._rounds << 20)
        self._repair = Repair(self._subproblem.fleet.copy(), self._subproblem.waiting, seed, self._style, self._halt)
        self._rounds += 1

    def _end_round(self) -> None:
        subproblem, repair = self._subproblem, self._repair
        assert subproblem is not None
        assert repair is not None
        self._repair, self._ticks_before = None, self._ticks_spent
        if self.fleet.set_routes(subproblem.whole_routes(repair.fleet)):
            self._waiting = subproblem.original(repair.waiting)


def work_to_extract(fleet: Fleet, size: int) -> float:
    """Returns the work of extracting a subproblem of `size` rides, and of putting its routes back."""
    vehicles = min(fleet.size, size + 2 * _NEAREST_VEHICLES)
    return _WORK_PER_SUBPROBLEM + _WORK_PER_VEHICLE * vehicles + _WORK_PER_STOP * fleet.room


def subproblem_around(fleet: Fleet, waiting: Sequence[int], size: int) -> Subproblem:
    """Returns a subproblem over the times of the waiting rides, and of the `size` rides nearest to the first one."""
    near, own = fleet.rides(neighbours(fleet, waiting[0])[1:size]), fleet.rides(np.array(waiting))
    opens = int(np.append(near.pickup.planned, own.pickup.earliest).min())
    closes = int(np.append(near.dropoff.planned, np.maximum(own.pickup.latest, own.dropoff.earliest)).max())
    shifts = fleet.shifts()
    on_shift = np.flatnonzero((shifts.ready_at <= closes) & (shifts.ends_at >= max(opens, fleet.now)))
    vehicles = [near.vehicle, _nearest(fleet, on_shift if len(on_shift) else np.arange(fleet.size), waiting[0])]
    for ride in waiting:
        vehicles.append(_nearest(fleet, able_vehicles(fleet, np.array([ride]))[0], ride))
    return Subproblem(fleet, waiting, np.unique(np.concatenate(vehicles)).astype(np.int64), opens, closes)


def _nearest(fleet: Fleet, vehicles: Ints, ride: int) -> Ints:
    """Returns the few of these vehicles whose heads are nearest to the ride's pickup."""
    if len(vehicles) <= _NEAREST_VEHICLES:
        return vehicles
    approach = fleet.seconds(fleet.shifts(vehicles).head.place, fleet.rides(ride).pickup.place)
    return vehicles[np.argsort(approach, kind="stable")[:_NEAREST_VEHICLES]]


def _ticks(work: float) -> int:
    return int(min(max(work, 0.0), 1e9) / WORK_PER_TICK)
