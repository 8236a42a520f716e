"""Giving every promised ride of a snapshot a place, before anything else is asked.

They are all kept on time if the exact methods find a way. Otherwise their limits are relaxed, as after a delay.
"""

import math
from collections.abc import Sequence

import numpy as np

from stp.dispatch.exact import Exact
from stp.errors import InputError
from stp.fleet import Fleet, Route, compiling
from stp.fleet.algorithms.labelling import Pricing
from stp.fleet.operations.delays import relax
from stp.fleet.states import loading
from stp.model.driving import Driving
from stp.options import Options
from stp.snapshots.loading import Loaded, Situation, load
from stp.snapshots.snapshot import Snapshot
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import cover
from stp.solvers.columns.pricing import Pricer
from stp.solvers.search.replanning import lessen_lateness

_REPLANNING_WORK, _PATIENCE = 0.5, 2_400
_REORDERING_WORK = 0.2
_REWARD_FOR_A_BREAK = 1e9


def situation_of(snapshot: Snapshot, deadline: float = math.inf, driving: Driving | None = None) -> Situation:
    """Returns the snapshot as a fleet whose routes are feasible. A ride that no vehicle can serve stays unplaced."""
    compiling.load("insertion")
    return with_feasible_routes(snapshot, load(snapshot, driving), deadline)


def with_feasible_routes(snapshot: Snapshot, loaded: Loaded, deadline: float) -> Situation:
    situation, _, broken = loaded
    if not (broken or situation.unplaced):
        return situation
    broken = [route for route in broken if not _keep_as_timed(situation.fleet, route, snapshot)]
    if broken or situation.unplaced:
        on_time = _on_time(situation.copy(), broken, deadline)
        if on_time is None and _may_need_each_other(snapshot, situation.fleet):
            on_time = _on_time_together(situation.copy(), broken, deadline)
        situation = on_time or _least_late(situation, broken, deadline)
    loading.plan_waiting(situation.fleet)
    return situation


def _keep_as_timed(fleet: Fleet, route: Route, snapshot: Snapshot) -> bool:
    """Keeps a late plan that comes with times which its order allows no sooner, since those have been agreed."""
    times = snapshot.vehicles[route.vehicle].times
    if len(times) != sum(not fleet.stops(stop).is_break for stop in route.stops):
        return False
    compiling.load("replanning")
    trial = fleet.copy()
    if not (relax(trial, route.vehicle) and loading.keep_times(trial, route.vehicle, times)):
        return False
    return relax(fleet, route.vehicle) and loading.keep_times(fleet, route.vehicle, times)


def _on_time(situation: Situation, broken: list[Route], deadline: float) -> Situation | None:
    """Takes the broken plans apart, and decides each of their rides anew. Returns None if one is not accepted."""
    fleet, waiting = situation.fleet, list(situation.unplaced)
    for route in broken:
        rest, rides = _without_rides(fleet, route)
        waiting += rides
        if not (loading.link(fleet, [rest]) or _reorder(fleet, rest, deadline)):
            return None
    loading.plan_waiting(fleet)
    exact = Exact(Options(), fleet)
    for ride in sorted(waiting, key=lambda ride: int(fleet.rides(ride).pickup.latest)):
        if exact.decide(fleet, ride, deadline).status != "accepted":
            return None
    situation.unplaced = []
    return situation


def _may_need_each_other(snapshot: Snapshot, fleet: Fleet) -> bool:
    """Says whether one ride may make room for another, by sharing its costs or by taking a break elsewhere."""
    return fleet.shares_costs or any(pause.anywhere for state in snapshot.vehicles for pause in state.vehicle.breaks)


def _on_time_together(situation: Situation, broken: list[Route], deadline: float) -> Situation | None:
    """Plans all waiting rides and breaks anew in one search. Returns None if that finds no plan."""
    fleet, waiting = situation.fleet, [*situation.unplaced, *(ride for route in broken for ride in route.rides)]
    only_riders = [route.without(*route.rides) for route in broken]
    for route in [route for route in only_riders if not loading.link(fleet, [route])]:
        if not _reorder(fleet, route, deadline, [ride for ride in waiting if not fleet.rides(ride).is_routed]):
            return None
    rides = np.union1d(np.array(waiting, np.int64), fleet.movable())
    solution = cover(fleet, rides, Budget(_REPLANNING_WORK, deadline), is_whole=True)
    if solution.answer != "feasible" or not fleet.set_routes(solution.routes):
        return None
    situation.unplaced = []
    return situation


def _without_rides(fleet: Fleet, route: Route) -> tuple[Route, list[int]]:
    """Returns the route with only its riders on board and its breaks, and the rides that it has lost."""
    rides = [ride for ride in route.rides if not fleet.rides(ride).is_break]
    return route.without(*rides), rides


def _reorder(fleet: Fleet, route: Route, deadline: float, companions: Sequence[int] = ()) -> bool:
    """Looks for a feasible order of a linked route's riders on board and breaks, which may take `companions` along."""
    rides = np.array(sorted([*route.rides, *companions], key=lambda ride: int(fleet.stops(ride).latest)), np.int64)
    loading.note_vehicle(fleet, route)
    pricer = Pricer(fleet, np.array([route.vehicle]), rides, 1)
    pricing = Pricing(rides, np.where(np.isin(rides, route.rides), _REWARD_FOR_A_BREAK, 0.0))
    found, _ = pricer.best_routes(pricing, route.vehicle, Budget(_REORDERING_WORK, deadline))
    is_whole = bool(found) and set(found[0].stops) >= set(route.stops)
    return is_whole and loading.link(fleet, [Route(route.vehicle, found[0].stops)])


def _least_late(situation: Situation, broken: list[Route], deadline: float) -> Situation:
    """Leaves the routes alone if they are feasible and no unplaced ride finds a vehicle."""
    untouched = None if broken else situation.copy()
    fleet, waiting = situation.fleet, list(situation.unplaced)
    compiling.load("replanning")
    for route in broken:
        if relax(fleet, route.vehicle):
            continue
        rest, rides = _without_rides(fleet, route)
        waiting += rides
        loading.forgive_stops(fleet, rest)
        if not (loading.link(fleet, [rest]) or relax(fleet, route.vehicle)):
            name = fleet.roster.ids[route.vehicle]
            raise InputError(f"vehicle {name!r}: it has no way to set down its riders and get to its end", "place")
    lessen_lateness(fleet, np.array(waiting, np.int64), 0, Budget(_REPLANNING_WORK, deadline), _PATIENCE)
    situation.unplaced = [ride for ride in waiting if not fleet.rides(ride).is_routed]
    return untouched if untouched and situation.unplaced == waiting else situation
