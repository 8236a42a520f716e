"""Plans repositioning moves: drives without a rider, which give way to any ride until the vehicle has left."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.ride_specs import RideSpec
from stp.fleet.route import Route, dropoff_of, ride_of
from stp.kernel.data.state import IN_WINDOW, MOVE, NONE, Ride
from stp.travel import NEVER


class Move(NamedTuple):
    """Describes a drive that repositions an idle vehicle."""

    vehicle: int
    position: int  # how many of its route's stops come first
    place: int
    arrives_at: int


def plan_moves(fleet: Fleet, moves: Sequence[Move]) -> None:
    """Puts the moves into the routes, at most one for each vehicle. A move that does not fit is skipped."""
    rides = fleet.receive_all([move_spec(move.place, move.arrives_at) for move in moves])
    for move, stop in zip(moves, dropoff_of(rides).tolist(), strict=True):
        fleet.state.stops["kind"][stop], fleet.state.stops["dwell"][stop] = MOVE, 0
        stops = fleet.route(move.vehicle).stops
        fleet.set_routes([Route(move.vehicle, (*stops[: move.position], stop, *stops[move.position :]))])


def move_spec(place: int, arrives_at: int) -> RideSpec:
    """Returns the spec of a repositioning move, as a ride of which only the drop-off is used."""
    return RideSpec(Ride(NONE, place, place, -NEVER, NEVER, arrives_at, NEVER, NEVER, 0, 0, 0, IN_WINDOW), None)


def drop_moves(fleet: Fleet) -> None:
    """Takes out the moves that no vehicle has left for."""
    first = fleet.first_ride
    stops = fleet.state.stops[first:]
    planned = np.flatnonzero((stops["kind"] == MOVE) & (stops["vehicle"] != NONE))
    moves, vehicles = ride_of(first + planned).tolist(), stops["vehicle"][planned].tolist()
    if moves and not fleet.set_routes(fleet.route(vehicle).without(*moves) for vehicle in vehicles):
        raise RuntimeError("a route became infeasible by losing a move: travel times are inconsistent")
