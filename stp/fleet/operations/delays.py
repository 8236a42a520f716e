"""Handles vehicles that are late or early, and lists the rides that are late because of them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stp.fleet import measuring
from stp.fleet.fleet import Fleet
from stp.fleet.route import head_of
from stp.fleet.views import Ints
from stp.kernel.realtime import delays, lateness
from stp.kernel.route import waiting
from stp.travel import NEVER


def shifts_ahead(fleet: Fleet, shifts: list[int]) -> list[int]:
    """Returns those of the shifts that are not over, in the order of their starts."""
    views = {shift: fleet.shifts(shift) for shift in shifts}
    ahead = [shift for shift, view in views.items() if view.tail.planned >= fleet.now and not view.is_broken]
    return sorted(ahead, key=lambda shift: fleet.roster.vehicles[shift].shift_start)


def finish_leg(fleet: Fleet, shift: int) -> None:
    """Fixes the stop that the vehicle is driving to, even if it could still turn or that is its end."""
    fleet.reserve(1)
    delays.finish_leg(fleet.state, shift)


def delay(fleet: Fleet, shifts: list[int], seconds: int) -> None:
    """Delays the first of a vehicle's shifts, whose overtime puts off the next.

    Time windows and limits are relaxed as far as they must be.
    """
    _put_off(fleet, shifts[0], seconds)
    for shift, following in pairwise(shifts):
        if (overlap := int(fleet.shifts(shift).tail.planned - fleet.shifts(following).ready_at)) > 0:
            _put_off(fleet, following, overlap)
    waiting.plan_times(fleet.state)


def _put_off(fleet: Fleet, shift: int, seconds: int) -> None:
    delays.delay(fleet.state, shift, seconds)
    if not lateness.relax_route(fleet.state, shift):
        raise RuntimeError("a route became infeasible by a delay: travel times are inconsistent")


def late_rides(fleet: Fleet) -> dict[int, int]:
    """Returns the seconds by which each late ride is past its promise, by the number of the request."""
    requests, seconds = np.empty((2, len(fleet.state.stops)), np.int64)
    count = lateness.list_late(fleet.state, requests, seconds)
    return dict(sorted(zip(requests[:count].tolist(), seconds[:count].tolist(), strict=True)))


def is_behind(fleet: Fleet, shift: int) -> bool:
    """Says whether any stop or ride of the shift's route is planned past its promise."""
    stops = fleet.state.stops[list(fleet.route(shift).path[1:])]
    is_late = (stops["planned"] > stops["due"]).any()
    return bool(is_late or np.isin(stops["request"], list(late_rides(fleet))).any())


class Legs(NamedTuple):
    """Holds for each shift the leg that it is on, or drove last. The drive to its end never counts as one."""

    origin: Ints
    place: Ints
    request: Ints
    departed_at: Ints
    takes_s: Ints  # the seconds that the plan allows for it
    service_start: Ints
    next_departure: Ints  # NEVER if there is none to come


def present_legs(fleet: Fleet) -> Legs:
    stops, records, heads = fleet.state.stops, fleet.state.vehicles, head_of(np.arange(fleet.size))
    may_turn = records["leaves_at"] < fleet.now
    targets = fleet.stops(np.where(may_turn, stops["next"][heads], heads))
    origins = np.where(may_turn, stops["place"][heads], records["came_from"])
    departures = targets.departure
    takes_s = measuring.arrivals(fleet.state.traffic, departures, targets.drive) - departures
    following = np.where(may_turn, NEVER, records["leaves_at"])
    return Legs(origins, targets.place, targets.request, departures, takes_s, targets.planned, following)


def relax(fleet: Fleet, shift: int) -> bool:
    """Relaxes a linked route's limits as far as its order needs, and says whether that has made it feasible.

    It cannot if the route breaks a rule that has nothing to do with time.
    """
    return lateness.relax_route(fleet.state, shift)
