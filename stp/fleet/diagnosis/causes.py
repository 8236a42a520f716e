"""Names what is to blame for a ride that a solver has proved impossible."""

from collections.abc import Callable
from itertools import chain, combinations

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.reach import able_vehicles
from stp.fleet.route import dropoff_of, tail_of
from stp.kernel.data.state import NONE
from stp.model.rules import Rule, named
from stp.model.vehicle import MOST_WEIGHT
from stp.travel import NEVER

CONFLICT = "no plan serves it together with the rides already promised"


def cause_of_conflict(fleet: Fleet, ride: int) -> str:
    """Returns the reason for a ride that is proved impossible.

    It blames the rides already promised, unless some rules keep the ride out even without them.
    """
    rides = fleet.rides(np.concatenate([[ride], fleet.movable(), fleet.on_board()]))
    if rides.pickup.change.weight[~rides.is_break].sum() > MOST_WEIGHT and _has_no_stated_weight(fleet):
        return f"{CONFLICT}, within the weight of {MOST_WEIGHT:,} that a vehicle without max_weight can carry"
    if not (fleet.shares_costs or rides.is_break.any() or fleet.shifts().has_limit_ahead.any()):
        return CONFLICT
    return cause_by_itself(fleet, ride) or CONFLICT


def cause_by_itself(fleet: Fleet, ride: int) -> str | None:
    """Names the rules that keep the ride out of routes with nothing but breaks, or returns None if none does.

    It tries only insertion, so this is no proof.
    """
    bare, movable = fleet.copy(), fleet.movable()
    breaks = set(movable[fleet.rides(movable).is_break].tolist())
    vehicles = able_vehicles(fleet, np.array([ride]))[0].tolist()
    stops = bare.state.stops
    stops["cost_cap"][dropoff_of(fleet.on_board())] = np.inf
    if not bare.set_routes(fleet.route(vehicle).with_only(breaks) for vehicle in vehicles) or _takes(bare, ride):
        return None
    for rules in chain.from_iterable(combinations(_LIFTS, count) for count in range(1, len(_LIFTS) + 1)):
        lifted = bare.copy()
        if all(_LIFTS[rule](lifted, ride, vehicles) for rule in rules) and _takes(lifted, ride):
            return f"no vehicle can serve it, because of {named(rules, 'and')}"
    return None


def _has_no_stated_weight(fleet: Fleet) -> bool:
    return any(vehicle.max_weight is None for vehicle in fleet.roster.vehicles)


def _takes(fleet: Fleet, ride: int) -> bool:
    """Says whether the ride can be inserted, and leaves the fleet as it is."""
    return fleet.copy().insert(ride)[0] != NONE


def _lift_cost_cap(fleet: Fleet, ride: int, _: list[int]) -> bool:
    """Lifts the ride's cost cap, and says whether it could have been binding."""
    view, stops = fleet.rides(ride), fleet.state.stops
    alone = fleet.km(view.pickup.place, view.dropoff.place) * fleet.shifts().per_km.max()
    could_bind = alone / max(view.pickup.change.people, 1) > view.dropoff.cost_cap
    stops["cost_cap"][dropoff_of(ride)] = np.inf
    return bool(could_bind)


def _lift_limits(fleet: Fleet, _: int, vehicles: list[int]) -> bool:
    """Lifts the limits on these vehicles' routes, and says whether there were any."""
    tails, stops = tail_of(np.array(vehicles, np.int64)), fleet.state.stops
    ends_at = fleet.state.vehicles["shift_end"][vehicles]
    shifts = fleet.shifts(np.array(vehicles, np.int64))
    had_limits = (np.minimum(shifts.tail.limit, shifts.duty_limit) < NEVER).any() or (shifts.ends_at < ends_at).any()
    fleet.state.vehicles["duty_limit"][vehicles] = fleet.state.vehicles["duty_until"][vehicles] = NEVER
    stops["limit"][tails], stops["latest"][tails] = NEVER, ends_at
    return fleet.set_routes(map(fleet.route, vehicles)) and bool(had_limits)


def _lift_breaks(fleet: Fleet, _: int, vehicles: list[int]) -> bool:
    """Takes the breaks out of these vehicles' routes, which have no other rides, and says whether there were any."""
    routes = [fleet.route(vehicle) for vehicle in vehicles]
    return any(route.rides for route in routes) and fleet.set_routes(route.with_only(()) for route in routes)


_LIFTS: dict[Rule, Callable[[Fleet, int, list[int]], bool]] = {
    "budget": _lift_cost_cap,
    "max_route_s": _lift_limits,
    "breaks": _lift_breaks,
}
