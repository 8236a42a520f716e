"""Makes a shift's route from a new order of some of its stops. A stop is named by its kind and its request."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.ride_specs import RideSpec
from stp.fleet.route import Route, dropoff_of, ride_of
from stp.fleet.states.breaks import with_breaks
from stp.kernel.data.state import BREAK, DROPOFF, NONE, PICKUP

Order = Sequence[tuple[int, int]]
"""A break counts as one stop here, whose request is `break_number` of its position among the vehicle's own."""


def break_number(position: int) -> int:
    """Turns a break's position into its number as a request, and back."""
    return -2 - position


def order_of(fleet: Fleet, shift: int) -> Order:
    stops = fleet.state.stops[list(fleet.route(shift).stops)]
    return [stop for stop in stops[["kind", "request"]].tolist() if stop[0] in (PICKUP, DROPOFF, BREAK)]


def rides_by_request(fleet: Fleet, shift: int) -> dict[int, int]:
    """Returns the rides of the shift's route, with those on board."""
    stops = [at for at in fleet.route(shift).stops if fleet.state.stops["kind"][at] == DROPOFF]
    return {int(fleet.state.stops["request"][at]): ride_of(at) for at in stops}


def breaks_owed(fleet: Fleet, shift: int) -> dict[int, int]:
    """Returns the positions of the route's breaks, each with the place where it is anchored, or else NONE."""
    vehicle, owed = fleet.roster.vehicles[shift], {}
    for pause in fleet.state.stops[list(fleet.route(shift).stops)]:
        if pause["kind"] == BREAK:
            position = break_number(int(pause["request"]))
            owed[position] = int(pause["place"]) if vehicle.breaks[position].anywhere and not pause["floats"] else NONE
    return owed


def merged(new: Order, old: Order, on_board: Collection[int], finished: Collection[int]) -> Order:
    """Returns the new order, with each other stop of the old one before the stops that it came before.

    A rider on board whom neither names is set down first. One who turns out not to be on board is fetched first.
    """
    ranks = {stop: rank for rank, stop in enumerate(new)}
    keys, before = {stop: (rank, len(old)) for stop, rank in ranks.items()}, len(new)
    for position, stop in reversed(list(enumerate(old))):
        before = min(before, ranks.get(stop, before))
        keys.setdefault(stop, (before, position))
    order = [stop for stop in sorted(keys, key=keys.__getitem__) if stop[1] not in finished]
    order = [(kind, number) for kind, number in order if kind != PICKUP or number not in on_board]
    unfetched = [n for kind, n in order if kind == DROPOFF and n not in on_board and (PICKUP, n) not in keys]
    unnamed = [number for number in on_board if (DROPOFF, number) not in keys]
    return _pickups_first([*((DROPOFF, n) for n in unnamed), *((PICKUP, n) for n in unfetched), *order])


def _pickups_first(order: Order) -> Order:
    """Moves each pickup that comes after its drop-off to just before it, and adds each drop-off that is missing."""
    mended: dict[tuple[int, int], None] = {}
    for kind, number in order:
        if kind == DROPOFF and (PICKUP, number) in order:
            mended[PICKUP, number] = None
        mended[kind, number] = None
        if kind == PICKUP and (DROPOFF, number) not in order:
            mended[DROPOFF, number] = None
    return list(mended)


def receive_with_breaks(
    fleet: Fleet, shift: int, specs: Mapping[int, RideSpec], breaks: Mapping[int, int]
) -> dict[int, int]:
    """Writes these requests and breaks into the fleet, and returns their rides by their numbers as requests."""
    places = {at: None if place == NONE else fleet.atlas.names[place] for at, place in breaks.items()}
    specs = {**specs, **{break_number(at): fleet.break_spec(shift, at, place) for at, place in places.items()}}
    rides = dict(zip(specs, fleet.receive_all(list(specs.values())).tolist(), strict=True))
    if breaks:
        pauses = np.array([rides[break_number(at)] for at in breaks])
        fleet.mark_breaks(pauses, [fleet.roster.vehicles[shift].breaks[at] for at in breaks])
        anchored = pauses[np.array(list(breaks.values())) != NONE]
        fleet.state.stops["floats"][anchored] = fleet.state.stops["floats"][dropoff_of(anchored)] = False
    return rides


def route_in(fleet: Fleet, shift: int, order: Order, rides: Mapping[int, int], breaks: Collection[int]) -> Route:
    """Returns the route with these stops. A break stays where the order has it if it can, and else finds a place."""
    stops, positions = list[int](), {}
    for kind, number in order:
        if kind == BREAK:
            positions[break_number(number)] = len(stops)
        else:
            stops.append(rides[number] if kind == PICKUP else dropoff_of(rides[number]))
    in_order = sorted(
        breaks, key=lambda at: (positions.get(at, 0), list(positions).index(at) if at in positions else -1)
    )
    hints = [positions[at] for at in in_order if at in positions]
    return with_breaks(fleet, Route(shift, tuple(stops)), [rides[break_number(at)] for at in in_order], hints)


def riders_first(fleet: Fleet, route: Route) -> Route:
    """Returns a route of riders on board and breaks with the breaks at its end."""
    return Route(route.vehicle, tuple(sorted(route.stops, key=lambda stop: bool(fleet.stops(stop).is_break))))
