"""Runs the rolling horizon over many requests in one call, for as long as insertion and screening settle each."""

from stp.kernel.data.state import NONE, Indices, Ride, State, Table
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import inlined
from stp.kernel.realtime.horizon import receive_ride
from stp.kernel.route.screening import NO_OBSTACLE, obstacle_of
from stp.kernel.search.insertion import insert_ride

VEHICLE, PICKUP_AT, DROPOFF_AT, OBSTACLE, WORK = ANSWER_COLUMNS = range(5)


@EntryPoint
def decide_in_turn(
    state: State, rides: Table, times: Indices, choice: int, searches_further: bool, answers: Table
) -> int:
    """Decides each row of `rides` at its time, writes its row of `answers`, and returns how many it has decided.

    It stops when the arrays have no room left. If the strategy `searches_further`, it also stops at a ride that it can
    neither insert nor rule out.
    """
    counters = state.counters[0]
    for row in range(len(rides)):
        work_before = counters.work
        ride = receive_ride(state, times[row], _ride_in(rides, row))
        if ride == NONE:
            return row
        vehicle, pickup_at, dropoff_at = insert_ride(state, ride, NONE, choice)
        obstacle = obstacle_of(state, ride) if vehicle == NONE else NO_OBSTACLE
        if vehicle == NONE and obstacle == NO_OBSTACLE and searches_further:
            counters.room += 1  # the caller receives it again, into the same pair of stops
            return row
        answers[row, VEHICLE], answers[row, OBSTACLE] = vehicle, obstacle
        answers[row, PICKUP_AT], answers[row, DROPOFF_AT] = pickup_at, dropoff_at
        answers[row, WORK] = counters.work - work_before
    return len(rides)


@inlined
def _ride_in(rides: Table, row: int) -> Ride:
    return Ride(
        rides[row, 0],
        rides[row, 1],
        rides[row, 2],
        rides[row, 3],
        rides[row, 4],
        rides[row, 5],
        rides[row, 6],
        rides[row, 7],
        rides[row, 8],
        rides[row, 9],
        rides[row, 10],
        rides[row, 11],
    )
