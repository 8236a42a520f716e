"""Gives the proofs that need no search: a ride would be impossible even if no other were waiting."""

from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.indices import (
    dropoff_of,
    head_of,
    is_break,
    tail_of,
)
from stp.kernel.data.legs import dwell_between, reached, reached_after, ready_at
from stp.kernel.data.loads import fits, people
from stp.kernel.data.state import BREAK, NONE, Indices, State
from stp.kernel.data.time_dependent import arrival, at_least, least_within
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.ride_time import limit_ahead, way_out
from stp.kernel.route.rules import is_open_to, may_serve
from stp.travel.atlas import NEVER

(
    NO_WAY_THERE,
    RIDE_LIMIT_TOO_SHORT,
    WINDOW_HAS_PASSED,
    WINDOWS_CONFLICT,
    NO_VEHICLE,
    SKILLS_LACKING,
    PARTY_TOO_LARGE,
    LOAD_DOES_NOT_FIT,
    ORIGIN_CUT_OFF,
    OUT_OF_REACH,
    OUTSIDE_SHIFTS,
    ROUTE_TOO_LONG,
    BREAKS_IN_THE_WAY,
    NO_OBSTACLE,
) = range(14)


@EntryPoint
def find_obstacle(state: State, ride: int) -> int:
    return obstacle_of(state, ride)


@inlined
def obstacle_of(state: State, ride: int) -> int:
    """Returns what rules the ride out, or NO_OBSTACLE.

    If that differs by vehicle, it is what stops the one that passes the most tests.
    """
    obstacle = _own_obstacle(state, ride)
    if obstacle != NO_OBSTACLE:
        return obstacle
    obstacle = NO_VEHICLE
    for vehicle in range(len(state.vehicles)):
        found = obstacle_for(state, vehicle, ride)
        if found == NO_OBSTACLE:
            if not state.vehicles[vehicle].has_breaks or _fits_between_breaks(state, vehicle, ride):
                return NO_OBSTACLE
            found = BREAKS_IN_THE_WAY
        obstacle = max(obstacle, found)
    return obstacle


@EntryPoint
def list_obstacles(
    state: State, vehicles: Indices, rides: Indices, out: Annotated[NDArray[np.int8], numba.int8[:, ::1]]
) -> None:
    """Writes, for each vehicle and ride, what would keep the vehicle from serving it with nothing else to do."""
    for column in range(len(rides)):
        own = _own_obstacle(state, rides[column])
        for row in range(len(vehicles)):
            out[row, column] = obstacle_for(state, vehicles[row], rides[column]) if own == NO_OBSTACLE else own


@helper
def _own_obstacle(state: State, ride: int) -> int:
    """Returns what rules the ride out whichever vehicle would serve it, or NO_OBSTACLE."""
    pickup, dropoff = state.stops[ride], state.stops[dropoff_of(ride)]
    if _shortest(state, ride) >= NEVER:
        return NO_WAY_THERE
    if _shortest(state, ride) > dropoff.limit:
        return RIDE_LIMIT_TOO_SHORT
    if pickup.latest < state.counters[0].now:
        return WINDOW_HAS_PASSED
    return WINDOWS_CONFLICT if pickup.earliest > pickup.latest else NO_OBSTACLE


@helper
def _shortest(state: State, ride: int) -> int:
    """Returns the least time from the start of the ride's pickup to the start of its drop-off."""
    pickup, dropoff = state.stops[ride], state.stops[dropoff_of(ride)]
    drive = least_within(
        state.traffic, seconds(state.travel, pickup.place, dropoff.place), pickup.earliest, dropoff.latest
    )
    return pickup.service + dwell_between(pickup.dwell, pickup.place, dropoff.place) + drive


@helper
def obstacle_for(state: State, vehicle: int, ride: int) -> int:
    """Returns what keeps this vehicle from serving the ride with nothing else to do, or NO_OBSTACLE."""
    record, pickup, dropoff = state.vehicles[vehicle], state.stops[ride], state.stops[dropoff_of(ride)]
    head, tail = state.stops[head_of(vehicle)], state.stops[tail_of(vehicle)]
    if not may_serve(state, vehicle, ride):
        return SKILLS_LACKING if is_open_to(state, vehicle, ride) else NO_VEHICLE
    if is_break(pickup):  # a break is in its vehicle's plan, or was
        return NO_OBSTACLE
    if not fits(record.capacity, pickup.change):
        return PARTY_TOO_LARGE if people(pickup.change) > people(record.capacity) else LOAD_DOES_NOT_FIT
    arrives = reached(state, head, pickup.place)
    if arrives >= NEVER // 2:
        return ORIGIN_CUT_OFF
    boards = max(arrives, pickup.earliest)
    if boards > pickup.latest:
        return OUT_OF_REACH
    alights = max(reached_after(state, pickup, boards, dropoff.place), dropoff.earliest)
    if alights > dropoff.latest:
        return OUT_OF_REACH
    home_at = reached_after(state, dropoff, alights, tail.place)
    if home_at > record.shift_end:
        return OUTSIDE_SHIFTS
    if home_at > min(tail.latest, record.duty_until):
        return ROUTE_TOO_LONG
    limit = limit_ahead(state, vehicle)
    return ROUTE_TOO_LONG if limit < NEVER and _shortest_route(state, vehicle, ride) > limit else NO_OBSTACLE


@inlined
def _shortest_route(state: State, vehicle: int, ride: int) -> int:
    """Returns the least that the vehicle's route can take if it serves this ride."""
    pickup, dropoff, end = state.stops[ride], state.stops[dropoff_of(ride)], state.stops[tail_of(vehicle)].place
    out, home = way_out(state, vehicle, pickup), seconds(state.travel, dropoff.place, end)
    aboard = max(dropoff.earliest - pickup.latest, _shortest(state, ride))
    return (
        at_least(state.traffic, out)
        + aboard
        + dropoff.service
        + dwell_between(dropoff.dwell, dropoff.place, end)
        + at_least(state.traffic, home)
    )


@helper
def _fits_between_breaks(state: State, vehicle: int, ride: int) -> bool:
    """Says whether the vehicle could serve the ride with nothing else to do but its breaks.

    If the breaks could change their order, the ride is tested against each by itself.
    """
    before = NONE
    pause = _next_break(state, head_of(vehicle))
    while pause != NONE:
        if before != NONE and _could_come_first(state, pause, before):
            return _fits_beside_each_break(state, vehicle, ride)
        before, pause = pause, _next_break(state, pause)
    pause = _next_break(state, head_of(vehicle))
    while not _fits_before(state, vehicle, ride, pause, NONE):
        if pause == NONE:
            return False
        pause = _next_break(state, pause)
    return True


@helper
def _fits_beside_each_break(state: State, vehicle: int, ride: int) -> bool:
    pause = _next_break(state, head_of(vehicle))
    while pause != NONE:
        if not (_fits_before(state, vehicle, ride, pause, pause) or _fits_before(state, vehicle, ride, NONE, pause)):
            return False
        pause = _next_break(state, pause)
    return True


@helper
def _fits_before(state: State, vehicle: int, ride: int, following: int, only: int) -> bool:
    """Says whether the ride fits just before the break `following`, or after all breaks if that is NONE.

    It times all of the vehicle's breaks, or `only` one of them.
    """
    stops = state.stops
    pickup, dropoff, head = stops[ride], stops[dropoff_of(ride)], stops[head_of(vehicle)]
    place, free, dwell = head.place, ready_at(head, state.counters[0].now), 0
    pause = _next_break(state, head_of(vehicle)) if only == NONE else only
    while True:
        if pause == following:
            boards = max(_gets_to(state, place, free, dwell, pickup.place), pickup.earliest)
            if boards > pickup.latest:
                return False
            alights = max(reached_after(state, pickup, boards, dropoff.place), dropoff.earliest)
            place, free, dwell = dropoff.place, alights + dropoff.service, dropoff.dwell
        if pause == NONE:
            return (
                _gets_to(state, place, free, dwell, stops[tail_of(vehicle)].place) <= state.vehicles[vehicle].shift_end
            )
        there = NONE if stops[pause].floats else stops[pause].place  # other rides could take it anywhere
        begins = max(_gets_to(state, place, free, dwell, there), stops[pause].earliest)
        if begins > stops[pause].latest:
            return False
        place, free, dwell = there, begins + stops[pause].service, 0
        pause = _next_break(state, pause) if only == NONE else NONE


@helper
def _gets_to(state: State, here: int, free: int, dwell: int, there: int) -> int:
    """Returns when a vehicle that is free at `here` gets to `there`. From NONE, which is anywhere, it takes no time."""
    return (
        free
        if here == NONE
        else arrival(state.traffic, free + dwell_between(dwell, here, there), seconds(state.travel, here, there))
    )


@helper
def _could_come_first(state: State, later: int, earlier: int) -> bool:
    return state.stops[later].earliest + state.stops[later].service <= state.stops[earlier].latest


@helper
def _next_break(state: State, at: int) -> int:
    at = state.stops[at].next
    while at != NONE and state.stops[at].kind != BREAK:
        at = state.stops[at].next
    return at
