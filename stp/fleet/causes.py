"""Naming what is to blame for a ride that a solver has proved impossible."""

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.reach import able_vehicles
from stp.fleet.route import dropoff_of, tail_of
from stp.kernel.state import NONE
from stp.model.vehicle import MOST_WEIGHT
from stp.travel import NEVER

_CONFLICT = "no plan serves it together with the rides already promised"


def cause_of_conflict(fleet: Fleet, ride: int) -> str:
    """For a ride that is proved impossible: the rides promised, or else the rules that bar it even without them."""
    rides = fleet.rides(np.concatenate([[ride], fleet.movable(), fleet.on_board()]))
    if rides.pickup.change.weight[~rides.is_break].sum() > MOST_WEIGHT and _has_no_stated_weight(fleet):
        return f"{_CONFLICT}, within the weight of {MOST_WEIGHT:,} that a vehicle without max_weight can carry"
    if not (fleet.has_budgets or rides.is_break.any() or (fleet.shifts().tail.limit < NEVER).any()):
        return _CONFLICT
    return cause_by_itself(fleet, ride) or _CONFLICT


def cause_by_itself(fleet: Fleet, ride: int) -> str | None:
    """The rules that keep it out of routes with nothing but breaks, or None if none is to blame. This is no proof."""
    bare, movable = fleet.copy(), fleet.movable()
    breaks = set(movable[fleet.rides(movable).is_break].tolist())
    vehicles = able_vehicles(fleet, np.array([ride]))[0].tolist()
    stops = bare.state.stops
    stops["budget"][dropoff_of(fleet.on_board())] = np.inf
    if not bare.set_routes(fleet.route(vehicle).with_only(breaks) for vehicle in vehicles) or _takes(bare, ride):
        return None
    blamed = []
    for rule, lift in (
        ("its budget", _lift_budget),
        ("the limit on the route", _lift_limits),
        ("the breaks", _lift_breaks),
    ):
        if lift(bare, ride, vehicles):
            blamed.append(rule)
            if _takes(bare, ride):
                return f"no vehicle can serve it, because of {' and '.join(blamed)}"
    return None


def _has_no_stated_weight(fleet: Fleet) -> bool:
    return any(vehicle.max_weight is None for vehicle in fleet.roster.vehicles)


def _takes(fleet: Fleet, ride: int) -> bool:
    return fleet.copy().insert(ride)[0] != NONE


def _lift_budget(fleet: Fleet, ride: int, _: list[int]) -> bool:
    """Each of these says whether there was anything to lift."""
    view, stops = fleet.rides(ride), fleet.state.stops
    alone = fleet.km(view.pickup.place, view.dropoff.place) * fleet.shifts().per_km.max()
    could_bind = alone > view.dropoff.budget * view.pickup.change.people
    stops["budget"][dropoff_of(ride)] = np.inf
    return bool(could_bind)


def _lift_limits(fleet: Fleet, _: int, vehicles: list[int]) -> bool:
    tails, stops = tail_of(np.array(vehicles, np.int64)), fleet.state.stops
    ends_at = fleet.state.vehicles["shift_end"][vehicles]
    had_limits = (stops["limit"][tails] < NEVER).any() or (stops["latest"][tails] < ends_at).any()
    stops["limit"][tails], stops["latest"][tails] = NEVER, ends_at
    return fleet.set_routes(map(fleet.route, vehicles)) and bool(had_limits)


def _lift_breaks(fleet: Fleet, _: int, vehicles: list[int]) -> bool:
    routes = [fleet.route(vehicle) for vehicle in vehicles]
    return any(route.rides for route in routes) and fleet.set_routes(route.with_only(()) for route in routes)
