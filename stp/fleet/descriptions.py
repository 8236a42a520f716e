"""Routes in terms that outlast the numbers of their stops, so that a later batch can use them again."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import Route, dropoff_of, is_pickup, ride_of
from stp.fleet.views import Ints
from stp.kernel.state import NONE

Description = Sequence[int]
"""The vehicle, and then for each stop twice its request's number, plus 1 for a drop-off."""


def describe(fleet: Fleet, route: Route) -> Description:
    stops = np.array(route.stops, np.int64)
    return [route.vehicle, *(2 * fleet.rides(ride_of(stops)).request + stops % 2).tolist()]


def recall(fleet: Fleet, descriptions: Iterable[Description], waiting: Ints) -> Iterator[Route]:
    """The routes as they would be now, without the stops that are fixed or gone.

    Their rides are those in the routes and those `waiting`. A route is skipped unless it has just the drop-offs that
    it needs.
    """
    routed = fleet.routed_stops()
    known = np.concatenate([routed[routed >= 2 * fleet.size], waiting, dropoff_of(waiting)])
    rides = fleet.rides(ride_of(known))
    owners = np.where(rides.is_break, rides.pinned_to, NONE)  # each vehicle numbers its own breaks
    keys = zip((2 * rides.request + known % 2).tolist(), owners.tolist(), strict=True)
    where = dict(zip(keys, known.tolist(), strict=True))
    for vehicle, *names in descriptions:
        route = Route(
            vehicle, tuple(where[key] for name in names if (key := (name, vehicle if name < 0 else NONE)) in where)
        )
        needed = {*fleet.route(vehicle).with_only(()).stops, *map(dropoff_of, route.rides)}
        if {stop for stop in route.stops if not is_pickup(stop)} == needed:
            yield route
