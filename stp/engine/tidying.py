"""What is done to the routes between decisions."""

from collections.abc import Callable
from typing import TypeVar

from stp.engine.state import State
from stp.fleet import Fleet, Route
from stp.fleet.moves import drop_moves, plan_moves
from stp.fleet.searches import bring_near
from stp.solvers.budget import Budget
from stp.solvers.search.annealing import local_search
from stp.solvers.task import Task

T = TypeVar("T")

_WORK_PER_IMPROVEMENT = 0.005


def make_way(state: State, now: int) -> None:
    """Planned moves give way to whatever is decided now, unless a vehicle has left for them."""
    state.fleet.advance(now)
    if state.strategy.plans_moves:
        drop_moves(state.fleet)


def tidy(state: State, has_changed: bool, deadline: float) -> None:
    """Improves the routes if they have changed, and plans moves."""
    if has_changed and state.options.improve:
        budget = Budget(_WORK_PER_IMPROVEMENT * state.options.improve, deadline)
        where_allowed(state, lambda fleet: _improve(fleet, state.options.seed, budget))
    if has_changed:
        bring_arrivals_near(state)
    if state.strategy.plans_moves:
        plan_moves(state.fleet, state.strategy.moves(state.fleet))


def bring_arrivals_near(state: State) -> None:
    if state.fleet.has_arrivals and not state.options.until_empty:
        bring_near(state.fleet)


def _improve(fleet: Fleet, seed: int, budget: Budget) -> None:
    if len(fleet.movable()) > 1:
        task = Task(fleet, seed=seed + fleet.now)
        local_search(task, budget, heat=0.05)
        task.apply_to(fleet)


def where_allowed(state: State, rearrange: Callable[[Fleet], T]) -> T:
    """With `until_empty`, it may change each route only from where the vehicle is next empty."""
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
