"""Turning the plans of vehicle states into routes of a fleet that already holds their rides."""

from collections.abc import Mapping

from stp.fleet.fleet import Fleet
from stp.fleet.route import Route, is_pickup, ride_of
from stp.fleet.states import loading
from stp.fleet.states.breaks import with_breaks
from stp.model.vehicle_state import VehicleState, break_positions


def route_for(fleet: Fleet, shift: int, state: VehicleState, rides: Mapping[str, int]) -> Route:
    """Returns the state's plan as a route, with the breaks that the shift has now. `rides` are by the request's id."""
    present = fleet.route(shift).stops
    pauses = [stop for stop in present if fleet.rides(ride_of(stop)).is_break]
    under_way = [stop for stop in pauses if ride_of(stop) not in present]  # the end of a break that has begun
    plan = loading.planned_route(shift, state, rides)
    breaks = _in_order(fleet, [stop for stop in pauses if is_pickup(stop)], state)
    positions = [count + len(under_way) for count in state.breaks_after]
    return with_breaks(fleet, Route(shift, (*under_way, *plan.stops)), breaks, positions)


def _in_order(fleet: Fleet, breaks: list[int], state: VehicleState) -> list[int]:
    """Returns the breaks in the state's order, unless it lists other ones."""
    if len(breaks) < 2:
        return breaks
    by_position = {-2 - int(fleet.rides(pause).request): pause for pause in breaks}
    wanted = break_positions(state.vehicle, state.breaks or ())
    return [by_position[position] for position in wanted] if set(wanted) == by_position.keys() else breaks
