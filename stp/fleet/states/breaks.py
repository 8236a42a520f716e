"""Finding the places of a driver's breaks in a plan that names only its rides."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from stp.fleet.algorithms.searches import RouteCosts
from stp.fleet.fleet import Fleet
from stp.fleet.route import Route, dropoff_of, is_pickup, ride_of

_MOST_TRIES = 20_000


def with_breaks(fleet: Fleet, plan: Route, breaks: Sequence[int], positions: Sequence[int]) -> Route:
    """Returns the plan with the breaks: after so many stops each, or else anywhere that keeps every limit.

    If there is no such way, each break comes as late as the plan's earliest times allow.
    """
    if not breaks:
        return plan
    cost_of, tries = RouteCosts(fleet), iter(range(_MOST_TRIES))

    def is_feasible(route: Route) -> bool:
        return next(tries, None) is not None and cost_of(route) < math.inf

    hinted = None
    if len(positions) == len(breaks) and set(positions) <= set(_empty_points(plan)):
        hinted = _inserted(plan, breaks, positions)
        if is_feasible(hinted):
            return hinted
    # A break that is taken anywhere takes its place from the others, so those come first.
    in_order = sorted(breaks, key=lambda pause: bool(fleet.stops(pause).floats))
    found = next(_placements(plan, in_order, is_feasible), None)
    return found or hinted or _by_the_clock(fleet, plan, breaks)


def _placements(route: Route, breaks: Sequence[int], is_feasible: Callable[[Route], bool]) -> Iterator[Route]:
    if not breaks:
        yield route
        return
    for position in _empty_points(route):
        if is_feasible(longer := _inserted(route, breaks[:1], [position])):
            yield from _placements(longer, breaks[1:], is_feasible)


def _empty_points(route: Route) -> list[int]:
    """Returns each number of stops after which the vehicle is empty."""
    changes = [1 if is_pickup(stop) else -1 for stop in route.stops]
    return [count for count, aboard in enumerate(accumulate(changes, initial=-sum(changes))) if aboard == 0]


def _inserted(route: Route, breaks: Sequence[int], positions: Sequence[int]) -> Route:
    stops = list(route.stops)
    for position, _, pause in sorted(zip(positions, range(len(breaks)), breaks, strict=True), reverse=True):
        stops[position:position] = pause, dropoff_of(pause)
    return Route(route.vehicle, tuple(stops))


def _by_the_clock(fleet: Fleet, plan: Route, breaks: Sequence[int]) -> Route:
    shift, stops = fleet.shifts(plan.vehicle), fleet.stops(np.array(plan.stops, np.int64))
    places = np.append(shift.head.place, stops.place)
    free_at = [int(shift.ready_at)]
    for drive, opens, service in zip(
        fleet.seconds(places[:-1], places[1:]), stops.earliest, stops.service, strict=True
    ):
        free_at.append(max(free_at[-1] + drive, opens) + service)
    points = _empty_points(plan)
    closings = [fleet.stops(ride_of(pause)).due for pause in breaks]
    positions = [max((at for at in points if free_at[at] <= closes), default=points[0]) for closes in closings]
    return _inserted(plan, breaks, positions)
