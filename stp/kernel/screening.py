"""Proofs that need no search: a ride that would be impossible even if no other were waiting."""

from stp.kernel.jit import Entry
from stp.kernel.loads import fits, people
from stp.kernel.rules import may_serve
from stp.kernel.schedule import ready_at
from stp.kernel.state import State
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
    NO_OBSTACLE,
) = range(11)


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
        if approach >= NEVER:
            obstacle = max(obstacle, ORIGIN_CUT_OFF)
        elif boards > pickup.latest:
            obstacle = max(obstacle, OUT_OF_REACH)
        elif finished + seconds(travel, dropoff.place, tail.place) > tail.latest:
            obstacle = OUTSIDE_SHIFTS
        else:
            return NO_OBSTACLE
    return obstacle
