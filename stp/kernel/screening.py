"""Proofs that need no search: a ride that would be impossible even if no other were waiting."""

from stp.kernel.jit import Entry, helper
from stp.kernel.loads import fits, people
from stp.kernel.rules import may_serve
from stp.kernel.schedule import ready_at
from stp.kernel.state import BREAK, NONE, State
from stp.kernel.travel import seconds
from stp.travel.atlas import NEVER

(
    NO_WAY_THERE,
    RIDE_LIMIT_TOO_SHORT,
    WINDOW_HAS_PASSED,
    WINDOWS_CONFLICT,
    NO_VEHICLE,
    PARTY_TOO_LARGE,
    LOAD_DOES_NOT_FIT,
    ORIGIN_CUT_OFF,
    OUT_OF_REACH,
    OUTSIDE_SHIFTS,
    ROUTE_TOO_LONG,
    BREAKS_IN_THE_WAY,
    NO_OBSTACLE,
) = range(13)


@Entry
def find_obstacle(state: State, ride: int) -> int:
    """What rules the ride out. If that differs by vehicle, it is what stops the one that gets furthest."""
    stops, travel, now = state.stops, state.travel, state.counters[0].now
    pickup, dropoff = stops[ride], stops[ride + 1]
    shortest = pickup.service + seconds(travel, pickup.place, dropoff.place)
    if shortest >= NEVER:
        return NO_WAY_THERE
    if shortest > dropoff.limit:
        return RIDE_LIMIT_TOO_SHORT
    if pickup.latest < now:
        return WINDOW_HAS_PASSED
    if pickup.earliest > pickup.latest:
        return WINDOWS_CONFLICT

    obstacle = NO_VEHICLE
    for vehicle in range(len(state.vehicles)):
        capacity = state.vehicles[vehicle].capacity
        if not may_serve(state, vehicle, ride):
            continue
        if not fits(capacity, pickup.change):
            obstacle = max(obstacle, PARTY_TOO_LARGE if people(pickup.change) > people(capacity) else LOAD_DOES_NOT_FIT)
            continue
        head, tail = stops[2 * vehicle], stops[2 * vehicle + 1]
        approach = seconds(travel, head.place, pickup.place)
        boards = max(ready_at(head, now) + approach, pickup.earliest)
        finished = max(boards + shortest, dropoff.earliest) + dropoff.service
        home = seconds(travel, dropoff.place, tail.place)
        least_aboard = max(dropoff.earliest - pickup.latest, shortest)
        if approach >= NEVER:
            obstacle = max(obstacle, ORIGIN_CUT_OFF)
        elif boards > pickup.latest:
            obstacle = max(obstacle, OUT_OF_REACH)
        elif finished + home > state.vehicles[vehicle].shift_end:
            obstacle = max(obstacle, OUTSIDE_SHIFTS)
        elif finished + home > tail.latest or approach + least_aboard + dropoff.service + home > tail.limit:
            obstacle = max(obstacle, ROUTE_TOO_LONG)
        elif state.vehicles[vehicle].has_breaks and not _fits_between_breaks(state, vehicle, ride):
            obstacle = BREAKS_IN_THE_WAY
        else:
            return NO_OBSTACLE
    return obstacle


@helper
def _fits_between_breaks(state: State, vehicle: int, ride: int) -> bool:
    """Whether the vehicle could serve it with nothing to do but its breaks.

    If those could change their order, it is tested against each by itself.
    """
    before = NONE
    pause = _next_break(state, 2 * vehicle)
    while pause != NONE:
        if before != NONE and _could_come_first(state, pause, before):
            return _fits_beside_each_break(state, vehicle, ride)
        before, pause = pause, _next_break(state, pause)
    pause = _next_break(state, 2 * vehicle)
    while not _fits_before(state, vehicle, ride, pause, NONE):
        if pause == NONE:
            return False
        pause = _next_break(state, pause)
    return True


@helper
def _fits_beside_each_break(state: State, vehicle: int, ride: int) -> bool:
    pause = _next_break(state, 2 * vehicle)
    while pause != NONE:
        if not (_fits_before(state, vehicle, ride, pause, pause) or _fits_before(state, vehicle, ride, NONE, pause)):
            return False
        pause = _next_break(state, pause)
    return True


@helper
def _fits_before(state: State, vehicle: int, ride: int, following: int, only: int) -> bool:
    """Times the breaks, or `only` one of them, with the ride just before `following`, or last if that is NONE."""
    stops, travel = state.stops, state.travel
    pickup, dropoff, head = stops[ride], stops[ride + 1], stops[2 * vehicle]
    place, free = head.place, ready_at(head, state.counters[0].now)
    pause = _next_break(state, 2 * vehicle) if only == NONE else only
    while True:
        if pause == following:
            boards = max(free + seconds(travel, place, pickup.place), pickup.earliest)
            if boards > pickup.latest:
                return False
            arrives = boards + pickup.service + seconds(travel, pickup.place, dropoff.place)
            place, free = dropoff.place, max(arrives, dropoff.earliest) + dropoff.service
        if pause == NONE:
            return free + seconds(travel, place, stops[2 * vehicle + 1].place) <= state.vehicles[vehicle].shift_end
        begins = max(free + seconds(travel, place, stops[pause].place), stops[pause].earliest)
        if begins > stops[pause].latest:
            return False
        place, free = stops[pause].place, begins + stops[pause].service
        pause = _next_break(state, pause) if only == NONE else NONE


@helper
def _could_come_first(state: State, later: int, earlier: int) -> bool:
    return state.stops[later].earliest + state.stops[later].service <= state.stops[earlier].latest


@helper
def _next_break(state: State, at: int) -> int:
    at = state.stops[at].next
    while at != NONE and state.stops[at].kind != BREAK:
        at = state.stops[at].next
    return at
