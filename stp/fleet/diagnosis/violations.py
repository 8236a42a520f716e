"""Naming the rules that a route breaks under its best timing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.loads import unpacked
from stp.fleet.route import Route, dropoff_of, head_of, is_pickup, ride_of, tail_of
from stp.fleet.states.loading import link
from stp.kernel.data.loads import GUARDS, LANES, MASKS
from stp.kernel.data.state import MANY, NONE
from stp.kernel.realtime import lateness
from stp.model.rules import Rule
from stp.travel import NEVER

_CAPACITIES: tuple[Rule, ...] = ("seats", "wheelchairs", "max_weight", "max_parties")
_ANY_LOAD = GUARDS | sum(mask << lane for lane, mask in zip(LANES, MASKS, strict=True))


class Breach(NamedTuple):
    rule: Rule
    ride: int  # NONE for a rule of the driver's
    by: float


def breaches(fleet: Fleet, route: Route) -> list[Breach]:
    """Returns how a linked route breaks the rules. The fleet stays as it is."""
    found = [*_of_loads(fleet, route), *_of_terms(fleet, route), *_of_ways(fleet, route)]
    if any(breach.rule == "no_way" for breach in found):
        return found
    return [*found, *_of_times(fleet.copy(), route)]


def _of_loads(fleet: Fleet, route: Route) -> Iterator[Breach]:
    room = np.array(unpacked(fleet.state.vehicles["capacity"][route.vehicle]))
    aboard = [ride_of(stop) for stop in route.stops if not is_pickup(stop) and ride_of(stop) not in route.stops]
    for stop in route.stops:
        if not is_pickup(stop):
            aboard.remove(ride_of(stop))
        elif not fleet.rides(stop).is_break:
            aboard.append(stop)
            pickups = fleet.stops(np.array(aboard))
            used, added = np.array(pickups.change).sum(axis=1), np.array(fleet.stops(stop).change)
            for part in np.flatnonzero((used > room) & (added > 0)).tolist():
                yield Breach(_CAPACITIES[part], stop, int(used[part] - room[part]))
            if pickups.is_private.any() and used[-1] > 1 and added[-1]:
                yield Breach("private", stop, int(used[-1] - 1))
        else:
            aboard.append(stop)


def _of_terms(fleet: Fleet, route: Route) -> Iterator[Breach]:
    """Yields the breaches of who may serve a ride, of its stops and of its budget."""
    shift, path = fleet.shifts(route.vehicle), np.array(route.path[:-1])
    stops = fleet.stops(path)
    people = shift.head.load.people + np.cumsum(np.append(0, np.where(stops.is_break, 0, stops.change.people)[1:]))
    shares = shift.per_km * fleet.km(stops.place[:-1], stops.place[1:]) / np.maximum(people[:-1], 1)
    meter = np.cumsum(np.append(0, shares))
    for position, stop in enumerate(route.stops, 1):
        ride, record = ride_of(stop), fleet.state.stops[stop]
        if fleet.rides(ride).is_break:
            continue
        if is_pickup(stop):
            if lacking := int(record["needs"] & ~shift.skills).bit_count():
                yield Breach("needs", ride, lacking)
            if record["pinned"] not in (NONE, shift.owner):
                yield Breach("assigned_to", ride, 1)
            if record["request"] >= shift.closed_from:
                yield Breach("shift", ride, 1)
            continue
        boards = route.path.index(ride) if ride in route.stops else 0
        if (excess := position - boards - 1 - int(record["most_stops"])) > 0:
            yield Breach("max_stops", ride, excess)
        if (owed := meter[position] - meter[boards] - record["cost_cap"]) > 0:
            yield Breach("budget", ride, float(owed * fleet.stops(ride).change.people))


def _of_ways(fleet: Fleet, route: Route) -> Iterator[Breach]:
    for stop in route.path[1:]:
        if fleet.stops(stop).drive >= NEVER // 2:
            is_riders = stop != tail_of(route.vehicle) and not fleet.stops(stop).is_break
            yield Breach("no_way", ride_of(stop) if is_riders else NONE, 1)


def _of_times(fleet: Fleet, route: Route) -> Iterator[Breach]:
    """Times the route as after a delay, with every rule lifted that has nothing to do with time."""
    stops, record, tail = fleet.state.stops, fleet.state.vehicles[route.vehicle], tail_of(route.vehicle)
    vehicle = fleet.roster.vehicles[route.vehicle]
    ends_by = min(int(record["duty_until"]), int(stops["due"][tail]))
    stops["change"][list(route.stops)] = stops["load"][head_of(route.vehicle)] = 0
    record["capacity"], fleet.state.counters["has_rules"], record["closed_from"] = _ANY_LOAD, False, MANY
    if link(fleet, [route]) or not lateness.relax_route(fleet.state, route.vehicle):
        return
    for stop in route.stops:
        here, ride = stops[stop], ride_of(stop)
        if fleet.rides(ride).is_break:
            if is_pickup(stop) and here["start"] > here["due"]:
                yield Breach("breaks", NONE, int(here["start"] - here["due"]))
            continue
        if here["start"] > here["due"]:
            yield Breach("time_window", ride, int(here["start"] - here["due"]))
        if stop == dropoff_of(ride):
            boards = stops["start" if ride in route.stops else "planned"][ride]
            if (too_long := int(here["start"] - boards - here["due_limit"])) > 0:
                yield Breach("max_ride_s", ride, too_long)
    if (overtime := int(stops["start"][tail]) - vehicle.shift_end) > 0:
        yield Breach("shift", NONE, overtime)
    if vehicle.max_route_s is not None and (too_long := _route_overrun(fleet, route, ends_by)) > 0:
        yield Breach("max_route_s", NONE, too_long)


def _route_overrun(fleet: Fleet, route: Route, ends_by: int) -> int:
    """Returns the seconds by which the timed route outlasts its limit, which comes to `ends_by` if it had begun."""
    vehicle, shift = fleet.roster.vehicles[route.vehicle], fleet.shifts(route.vehicle)
    work = [stop for stop in route.stops if not fleet.stops(stop).is_break]
    if not work:
        return 0 if vehicle.breaks or ends_by >= vehicle.shift_end else int(shift.tail.soonest) - ends_by
    first, last = fleet.stops(work[0]), fleet.stops(work[-1])
    dwell = last.dwell if shift.tail.place not in (NONE, last.place) else 0
    ends = int(fleet.arrivals(last.soonest + last.service + dwell, last.place, shift.tail.place))
    if ends_by < vehicle.shift_end:
        return ends - ends_by
    origin = shift.home if vehicle.breaks else shift.head.place
    way_out = fleet.time_range(origin, first.place, shift.ready_at, first.soonest)[0]
    return int(ends - (first.soonest - way_out)) - (vehicle.max_route_s or 0)
