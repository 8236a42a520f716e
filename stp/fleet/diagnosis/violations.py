"""Naming the rules that a route breaks under its best timing."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stp.errors import LARGEST
from stp.fleet.fleet import Fleet
from stp.fleet.loads import unpacked
from stp.fleet.route import Route, dropoff_of, is_pickup, ride_of, tail_of
from stp.fleet.states.loading import link
from stp.kernel.data.loads import GUARDS, LANES, MASKS
from stp.kernel.data.state import MANY, NONE
from stp.model import Request
from stp.model.rules import Rule
from stp.model.vehicle_state import VehicleState, route_deadline
from stp.travel import NEVER

_LONGEST_OVERRUN_S = 4 * LARGEST
_CAPACITIES: tuple[Rule, ...] = ("seats", "wheelchairs", "max_weight", "max_parties")
_ANY_LOAD = GUARDS | sum(mask << lane for lane, mask in zip(LANES, MASKS, strict=True))


class Breach(NamedTuple):
    rule: Rule
    ride: int  # NONE for a rule of the driver's
    by: float


def breaches(fleet: Fleet, route: Route, state: VehicleState, promise_of: Callable[[int], Request]) -> list[Breach]:
    """Returns how the linked route of this state breaks the rules. The fleet stays as it is.

    `promise_of` gives a ride's request, with the windows that it is promised.
    """
    found = [*_of_loads(fleet, route), *_of_terms(fleet, route, promise_of), *_of_ways(fleet, route)]
    if any(breach.rule == "no_way" for breach in found):
        return found
    return [*found, *(one for one in _Retiming(fleet.copy(), route, state, promise_of).breaches() if one.by > 0)]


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


def _of_terms(fleet: Fleet, route: Route, promise_of: Callable[[int], Request]) -> Iterator[Breach]:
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
            if lacking := set(promise_of(ride).needs) - set(fleet.roster.vehicles[route.vehicle].skills):
                yield Breach("needs", ride, len(lacking))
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


class _Retiming:
    """It times a route again and again in a fleet of its own, with every rule lifted that has nothing to do with time.

    No stop is later than the order forces it to be. Within those times, each ride in turn and then the route is as
    short as it can be.
    """

    def __init__(self, fleet: Fleet, route: Route, state: VehicleState, promise_of: Callable[[int], Request]) -> None:
        self._fleet, self._route, self._vehicle = fleet, route, state.vehicle
        self._deadline, self._stops = route_deadline(state, fleet.now), fleet.state.stops
        self._record, self._tail = fleet.state.vehicles[route.vehicle], self._stops[tail_of(route.vehicle)]
        self._lift_limits(promise_of)

    def _lift_limits(self, promise_of: Callable[[int], Request]) -> None:
        fleet, stops, record = self._fleet, self._stops, self._record
        head, *onward = self._route.path
        stops["change"][onward] = stops["load"][head] = 0
        stops["latest"][onward] = stops["limit"][onward] = record["duty_limit"] = record["duty_until"] = NEVER
        record["capacity"], fleet.state.counters["has_rules"], record["closed_from"] = _ANY_LOAD, False, MANY
        for stop in self._route.stops:  # their windows have been narrowed by what the ride limits imply
            if not is_pickup(stop):
                stops["earliest"][stop] = stops["opens"][stop]
            elif not fleet.stops(stop).is_break:
                opens = promise_of(stop).earliest_pickup
                stops["earliest"][stop] = -NEVER if opens is None else opens

    def breaches(self) -> Iterator[Breach]:
        link(self._fleet, [self._route])
        yield from self._of_windows()
        for ride in self._route.rides:
            dropoff = self._stops[dropoff_of(ride)]
            if dropoff["due_limit"] < NEVER and not self._fleet.rides(ride).is_break:
                yield Breach("max_ride_s", ride, self._least_overrun(partial(_limit_ride, dropoff)))
        if self._vehicle.max_route_s is not None:
            yield Breach(
                "max_route_s", NONE, self._least_overrun(partial(self._limit_route, int(self._tail["latest"])))
            )

    def _of_windows(self) -> Iterator[Breach]:
        """Yields how late each stop is at its earliest, and lets it be no later than that or its promise."""
        for stop in self._route.stops:
            here, ride, is_break = self._stops[stop], ride_of(stop), self._fleet.stops(stop).is_break
            starts, due = int(here["start"]), int(here["due"])
            yield Breach("breaks", NONE, starts - due) if is_break else Breach("time_window", ride, starts - due)
            if ride not in self._route.stops:  # the ride limit of a rider on board is a time too
                ends_by = int(self._stops["planned"][ride] + here["due_limit"])
                yield Breach("max_ride_s", ride, starts - ends_by)
                due = min(due, ends_by)
            here["latest"] = max(due, starts)
        yield Breach("shift", NONE, int(self._tail["start"]) - self._vehicle.shift_end)
        self._tail["latest"] = max(self._tail["start"], self._vehicle.shift_end)

    def _least_overrun(self, set_limit: Callable[[int], None]) -> int:
        """Returns the fewest seconds by which a limit must be longer for some timing, and leaves it at that."""

        def is_enough(overrun: int) -> bool:
            set_limit(overrun)
            return link(self._fleet, [self._route])

        overrun = 0 if is_enough(0) else bisect_left(range(_LONGEST_OVERRUN_S), True, key=is_enough)
        set_limit(overrun)
        return overrun

    def _limit_route(self, shift_ends: int, overrun: int) -> None:
        limit = (self._vehicle.max_route_s or 0) + overrun
        deadline = NEVER if self._deadline is None else self._deadline + overrun
        if self._vehicle.breaks:
            self._record["duty_limit"], self._record["duty_until"] = limit, deadline
        elif self._deadline is None:
            self._tail["limit"] = limit
        else:
            self._tail["latest"] = min(shift_ends, deadline)


def _limit_ride(dropoff: Any, overrun: int) -> None:
    dropoff["limit"] = dropoff["due_limit"] + overrun
