"""Improves the routes between decisions, and repositions idle vehicles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from stp.engine import recovery
from stp.engine.state import EngineState
from stp.fleet import Fleet, Route
from stp.fleet.algorithms.searches import bring_near
from stp.fleet.operations.delays import hold_to_plan
from stp.fleet.operations.diversion import commit_diversions, open_diversions
from stp.fleet.operations.repositioning import drop_moves, plan_moves
from stp.fleet.operations.slack import risk_of
from stp.fleet.operations.tracking import advance_tracked
from stp.solvers.budget import Budget
from stp.solvers.search.annealing import local_search
from stp.solvers.search.polishing import polish_somewhere
from stp.solvers.task import Task

T = TypeVar("T")

_WORK_PER_IMPROVEMENT = 0.005
_WORK_PER_POLISH = 0.03
_RISK_OF_ARRIVING_NEARER = 0.02


def make_way(state: EngineState, now: int, deadline: float) -> None:
    """Moves the clock and frees what a decision may change. `reoptimise` must follow.

    It drops the repositioning moves that are not fixed and, under `divert`, opens the diversions. If a tracked
    vehicle is overdue, the plan gives way to that.
    """
    has_slid = advance_tracked(state.fleet, now)
    if state.fleet.driving.divert:
        open_diversions(state.fleet)
    if state.strategy.plans_moves:
        drop_moves(state.fleet)
    if has_slid or state.needs_recovery:
        state.needs_recovery = False
        recovery.recover(state, recovery.AFTER_DELAY if has_slid else recovery.AFTER_CHANGE, deadline)


def reoptimise(state: EngineState, has_changed: bool, deadline: float) -> None:
    """Improves the routes if they have changed, plans repositioning moves, and commits the diversions."""
    if has_changed and state.options.improve:
        budget = Budget(_WORK_PER_IMPROVEMENT * state.options.improve, deadline)
        with _unless_riskier(state.fleet, 0.0):
            where_allowed(state, lambda fleet: _improve(fleet, state.options.seed, budget))
    if has_changed:
        bring_arrivals_near(state)
    if state.strategy.plans_moves:
        plan_moves(state.fleet, state.strategy.moves(state.fleet))
    if state.fleet.is_disrupted:
        hold_to_plan(state.fleet)
    commit_diversions(state.fleet)


def polish(state: EngineState, now: int, seed: int, deadline: float) -> bool:
    """Looks for better routes in one part of the plan, which the seed chooses. Returns whether it has found any."""
    make_way(state, now, deadline)
    state.now, before = now, state.fleet.plan()
    with _unless_riskier(state.fleet, 0.0):
        polish_somewhere(state.fleet, seed, Budget(_WORK_PER_POLISH, deadline))
    is_better = bool(state.fleet.differing(before))
    if is_better:
        bring_arrivals_near(state)
    reoptimise(state, False, deadline)
    return is_better


def bring_arrivals_near(state: EngineState) -> None:
    """Moves arrive-by riders nearer to their times, unless `until_empty` or a user's own strategy fixes the routes."""
    if state.fleet.has_arrivals and not (state.options.until_empty or state.strategy.is_users_own):
        with _unless_riskier(state.fleet, _RISK_OF_ARRIVING_NEARER):
            bring_near(state.fleet)


@contextmanager
def _unless_riskier(fleet: Fleet, allowed: float) -> Iterator[None]:
    """Takes back the change made inside it, if plans keep slack and it adds more than `allowed` to the risk."""
    before = fleet.copy() if fleet.driving.keeps_slack else None
    yield
    if before is not None and risk_of(fleet) > risk_of(before) + allowed:
        fleet.become(before)


def _improve(fleet: Fleet, seed: int, budget: Budget) -> None:
    if len(fleet.movable()) > 1:
        task = Task(fleet, seed=seed + fleet.now)
        local_search(task, budget, heat=0.05)
        task.apply_to(fleet)


def where_allowed(state: EngineState, rearrange: Callable[[Fleet], T]) -> T:
    """Calls `rearrange` on the fleet, and returns its result.

    With `until_empty`, it may change each route only from where the vehicle is next empty.
    """
    fleet = state.fleet
    if not state.options.until_empty:
        return rearrange(fleet)
    ahead = fleet.copy()
    ahead.fix_until_empty()
    before = ahead.plan()
    result = rearrange(ahead)
    routes = []
    for vehicle in ahead.differing(before):
        stops = fleet.route(vehicle).stops
        fixed = len(stops) - len(ahead.route(vehicle, before).stops)
        routes.append(Route(vehicle, stops[:fixed] + ahead.route(vehicle).stops))
    fleet.set_routes(routes)
    return result
