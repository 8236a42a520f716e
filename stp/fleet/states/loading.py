"""Writing the vehicles' states and their plans into the arrays."""

from collections.abc import Mapping, Sequence

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import Route, dropoff_of, head_of, tail_of
from stp.fleet.states.breaks import with_breaks
from stp.kernel.data.state import MANY, NONE, RESUME
from stp.kernel.route import routes, waiting
from stp.model import Request
from stp.model.vehicle_state import VehicleState, breaks_to_take, has_set_out, route_deadline
from stp.travel import NEVER


def enrol_at(fleet: Fleet, states: Sequence[VehicleState], now: int) -> list[int]:
    """Gives a fleet without vehicles these, each with an empty route from where it stands, and sets the clock.

    Returns the shifts that are not over.
    """
    fleet.enrol([state.vehicle for state in states])
    is_over = [_is_over(state, now) for state in states]
    for shift, state in enumerate(states):
        vehicle, ends_by = state.vehicle, route_deadline(state, now)
        if is_over[shift]:
            ended_at = max(_ends_by(state, now), vehicle.shift_start)
            state = VehicleState(vehicle, vehicle.end or state.place, min(state.free_at, ended_at))
            ends_by = ended_at if ended_at < vehicle.shift_end else None
        if has_set_out(state):
            put_head(fleet, shift, state)
        if ends_by is not None:
            begin_route(fleet, shift, ends_by)
    fleet.admit_places(fleet.state.stops["place"][: fleet.first_ride])
    if any(is_over):  # their empty routes could no longer be timed once the clock is set
        ends = [stop for shift in np.flatnonzero(is_over).tolist() for stop in Route(shift).path]
        routes.set_routes(fleet.state, np.array(ends, np.int64))
    fleet.state.counters["now"], fleet.state.counters["cursor"] = now, fleet.first_ride
    return [shift for shift in range(fleet.size) if not is_over[shift]]


def _is_over(state: VehicleState, now: int) -> bool:
    ready_at = state.free_at if state.ready_at is None else state.ready_at
    has_ended = max(_ends_by(state, now), ready_at) < now
    return has_ended and not (state.on_board or state.plan or breaks_to_take(state, now))


def _ends_by(state: VehicleState, now: int) -> int:
    """Returns when an idle vehicle must be at its end. If it has breaks, its route limit runs only to its last ride."""
    deadline = None if state.vehicle.breaks else route_deadline(state, now)
    return state.vehicle.shift_end if deadline is None else min(deadline, state.vehicle.shift_end)


def put_head(fleet: Fleet, shift: int, state: VehicleState) -> None:
    """Makes the head a place from which the vehicle goes on, with no stop of its own to record."""
    head, place = fleet.state.stops[head_of(shift)], fleet.places.number(state.place)
    free_at = max(state.free_at, state.vehicle.shift_start)
    ready_at = free_at if state.ready_at is None else max(state.ready_at, state.vehicle.shift_start)
    ready_at = max(ready_at, free_at - fleet.driving.stop_s)  # or a stop here would let it leave sooner
    head["kind"], head["place"], head["dwell"] = RESUME, place, free_at - ready_at
    head["start"] = head["planned"] = head["departs"] = head["earliest"] = ready_at
    fleet.state.vehicles["came_from"][shift] = place


def begin_route(fleet: Fleet, shift: int, ends_by: int) -> None:
    tail, record = fleet.state.stops[tail_of(shift)], fleet.state.vehicles[shift]
    record["due_until"] = ends_by
    if record["duty_limit"] < NEVER:
        record["duty_until"] = ends_by
    else:
        tail["limit"] = NEVER
        tail["latest"] = tail["due"] = min(tail["due"], ends_by)


def close_from(fleet: Fleet, shift: int, number: int) -> None:
    """Lets the shift serve no request from that number on."""
    fleet.state.vehicles["closed_from"][shift], fleet.state.counters["has_rules"] = number, True


def board(fleet: Fleet, shift: int, ride: int, request: Request, state: VehicleState) -> None:
    """Makes a ride that has just been written that of one of the state's riders on board."""
    mark_boarded(fleet, ride, state.on_board[request.id])
    stops = fleet.state.stops
    if request.max_stops is not None:
        stops["most_stops"][dropoff_of(ride)] = max(request.max_stops - state.stops_made.get(request.id, 0), 0)
    if request.id in state.paid:
        stops["cost_cap"][dropoff_of(ride)] -= state.paid[request.id] / request.passengers
    stops["load"][head_of(shift)] += stops["change"][ride]


def mark_boarded(fleet: Fleet, ride: int, boarded_at: int) -> None:
    """Notes when the pickup of a newly written ride has ended. Who may carry it is no longer a question."""
    pickup, dropoff = fleet.state.stops[ride], fleet.state.stops[dropoff_of(ride)]
    pickup["planned"], pickup["position"], pickup["meter"] = boarded_at - pickup["service"], 0, 0.0
    dropoff["earliest"], dropoff["limit"] = dropoff["opens"], NEVER
    dropoff["latest"] = min(dropoff["due"], pickup["planned"] + dropoff["due_limit"])
    dropoff["needs"], dropoff["pinned"] = 0, NONE


def note_late_pickup(fleet: Fleet, ride: int, seconds: int) -> None:
    fleet.state.stops["late_before"][[ride, dropoff_of(ride)]] = min(seconds, MANY)


def planned_route(shift: int, state: VehicleState, rides: Mapping[str, int]) -> Route:
    """Returns the state's plan without its breaks. Riders on board whom it does not name are set down first."""
    under_way, named = set(state.on_board), set(state.plan)
    stops = [dropoff_of(rides[name]) for name in state.on_board if name not in named]
    for name in state.plan:
        stops.append(dropoff_of(rides[name]) if name in under_way else rides[name])
        under_way.add(name)
    return Route(shift, tuple(stops))


def link_routes(
    fleet: Fleet, plans: Sequence[Route], breaks: Sequence[Sequence[int]], states: Sequence[VehicleState]
) -> list[Route]:
    """Links each plan with its breaks. Returns the routes that no timing makes feasible, which are linked too.

    `breaks` and `states` are by shift.
    """
    whole = [with_breaks(fleet, plan, breaks[plan.vehicle], states[plan.vehicle].breaks_after) for plan in plans]
    if link(fleet, whole):
        return []
    return [route for route in whole if not link(fleet, [route])]


def link(fleet: Fleet, orders: Sequence[Route]) -> bool:
    """Is like `Fleet.set_routes`, but leaves the routes linked even if they are infeasible, and plans no waiting."""
    return routes.set_routes(fleet.state, np.array([at for route in orders for at in route.path], np.int64))


def keep_times(fleet: Fleet, shift: int, times: Sequence[int]) -> bool:
    """Plans the route's services, apart from its breaks, for these times if they keep every limit."""
    return waiting.keep_times(fleet.state, shift, np.array(times, np.int64))


def plan_waiting(fleet: Fleet) -> None:
    """Chooses the times of the routes that have been linked without any."""
    waiting.plan_times(fleet.state)


def forgive_stops(fleet: Fleet, route: Route) -> None:
    """Lifts `max_stops` for the riders of this route."""
    fleet.state.stops["most_stops"][list(route.stops)] = MANY


def note_vehicle(fleet: Fleet, route: Route) -> None:
    """Marks the stops of a linked route as its vehicle's, which timing does only for a feasible one."""
    fleet.state.stops["vehicle"][list(route.stops)] = route.vehicle
