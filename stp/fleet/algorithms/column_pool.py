"""Keeps a column pool: routes in terms that outlast their stops' numbers, for a later batch or decision to reuse."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import Route, dropoff_of, is_pickup, ride_of
from stp.fleet.views import Ints
from stp.kernel.data.state import NONE
from stp.kernel.route import checkpoint

_MOST_REMEMBERED = 16  # routes for each vehicle

PooledRoute = Sequence[int]
"""This is the vehicle, and then for each stop twice its request's number, plus 1 for a drop-off."""


def pooled(fleet: Fleet, route: Route) -> PooledRoute:
    """Returns the route in terms of its requests' numbers, which last longer than those of its stops."""
    stops = np.array(route.stops, np.int64)
    return [route.vehicle, *(2 * fleet.rides(ride_of(stops)).request + stops % 2).tolist()]


def recall(fleet: Fleet, pooled_routes: Iterable[PooledRoute], rides: Ints) -> Iterator[Route]:
    """Yields the pooled routes as they would be now, without the stops that are fixed or gone.

    They keep only these rides and the riders on board. A route is skipped unless it has just the drop-offs that it
    needs. A route that is yielded may have become infeasible.
    """
    on_board = fleet.on_board()
    carriers = fleet.rides(on_board).vehicle
    known = np.concatenate([dropoff_of(on_board), rides, dropoff_of(rides)])
    view = fleet.rides(ride_of(known))
    owners = np.where(view.is_break, view.pinned_to, NONE)  # each vehicle numbers its own breaks
    keys = zip((2 * view.request + known % 2).tolist(), owners.tolist(), strict=True)
    where = dict(zip(keys, known.tolist(), strict=True))
    for vehicle, *names in pooled_routes:
        route = Route(
            vehicle, tuple(where[key] for name in names if (key := (name, vehicle if name < 0 else NONE)) in where)
        )
        needed = set(map(dropoff_of, [*on_board[carriers == vehicle].tolist(), *route.rides]))
        if {stop for stop in route.stops if not is_pickup(stop)} == needed:
            yield route


def remember(fleet: Fleet, routes: Iterable[Route]) -> None:
    """Adds the routes to the fleet's column pool, ahead of those that their vehicles have there already."""
    by_vehicle = defaultdict(list)
    for route in routes:
        by_vehicle[route.vehicle].append(pooled(fleet, route))
    pool = dict(fleet.column_pool)
    for vehicle, new in by_vehicle.items():
        older = [one for one in pool.get(vehicle, ()) if one not in new]
        pool[vehicle] = [*new, *older][:_MOST_REMEMBERED]
        checkpoint.touch(fleet.state, vehicle)
    fleet.column_pool = pool


def remembered(fleet: Fleet, vehicles: Ints, rides: Ints) -> Iterator[Route]:
    """Yields these vehicles' routes from the fleet's column pool, as `recall` makes them for these rides."""
    return recall(fleet, (one for vehicle in vehicles.tolist() for one in fleet.column_pool.get(vehicle, ())), rides)
