"""Putting right what a vehicle is recorded to have done, and with that its head.

The log is only ever added to. A retraction in it takes back the vehicle's last rows, and the true ones follow.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.operations.delays import retime
from stp.fleet.record import StopTable
from stp.fleet.ride_specs import RideSpec
from stp.fleet.route import dropoff_of, head_of, ride_of
from stp.fleet.states import loading
from stp.kernel.data.state import BREAK, DROPOFF, MOVE, NONE, PICKUP, REPORTED, RESUME, RETRACTION, START
from stp.kernel.route import checkpoint
from stp.travel import NEVER

__all__ = ["BREAK", "DROPOFF", "MOVE", "PICKUP"]


class MadeStop(NamedTuple):
    """This is a stop of a vehicle's fixed partial route, in the fleet's numbers. `load` counts the people after it."""

    kind: int
    request: int
    place: int
    departed_at: int
    starts: int
    ends: int
    load: int = 0

    def as_move(self) -> "MadeStop":
        return self._replace(kind=MOVE, request=NONE)


class Standpoint(NamedTuple):
    """The vehicle can serve a stop at this place from `ready_at`, and leave it from `free_at`."""

    place: int
    ready_at: int
    free_at: int


def made_stops(fleet: Fleet, shift: int, archived: StopTable | None) -> list[MadeStop]:
    """Returns the shift's fixed partial route with its head. `archived` has the rows that were handed over."""
    past = fleet.past_stops() if archived is None else archived.followed_by(fleet.past_stops())
    stops = [MadeStop(*row) for _, *row in past.only(past.vehicle == shift).corrected().rows()]
    if not _has_own_row(fleet, shift):
        return stops
    head = fleet.shifts(shift).head
    times = head.place, head.departure, head.planned, head.finished, 0 if head.kind == BREAK else head.load.people
    return [*stops, MadeStop(int(head.kind), int(head.request), *map(int, times))]


def _has_own_row(fleet: Fleet, shift: int) -> bool:
    return fleet.shifts(shift).head.kind not in (START, RESUME)


def with_loads(stops: Sequence[MadeStop], people: Mapping[int, int], on_board: Iterable[int]) -> list[MadeStop]:
    """Counts the loads backward from those on board at the end. `people` has each party's size by its number."""
    load, counted = sum(people[number] for number in on_board), []
    for stop in reversed(stops):
        counted.append(stop._replace(load=load))
        load += 0 if stop.request == NONE else people[stop.request] * (1 if stop.kind == DROPOFF else -1)
        load = max(load, 0)  # a rider may have gone on in another vehicle
    return counted[::-1]


def rewrite(fleet: Fleet, shift: int, old: Sequence[MadeStop], new: Sequence[MadeStop], at: Standpoint) -> None:
    """Replaces the fixed partial route. The head's load is left to `carry`, and the route must be timed again."""
    is_head = bool(new) and new[-1].kind != BREAK and (new[-1].place, new[-1].ends) == at[:2]
    _relog(fleet, shift, old[: len(old) - _has_own_row(fleet, shift)], new[: len(new) - is_head])
    head, record, vehicle = fleet.state.stops[head_of(shift)], fleet.state.vehicles[shift], fleet.roster.vehicles[shift]
    at_start = not new and at == (record["home"], vehicle.shift_start, vehicle.shift_start)
    stop = new[-1] if is_head else MadeStop(START if at_start else RESUME, NONE, at.place, *[at.ready_at] * 3)
    if (stop.kind, stop.request) != (head["kind"], head["request"]):
        head["due"], head["late_before"] = NEVER, 0
    head["kind"], head["request"], head["place"], head["departs"] = stop[:4]
    head["start"] = head["planned"] = record["arrives_at"] = stop.starts
    head["service"], head["dwell"] = stop.ends - stop.starts, at.free_at - at.ready_at
    head["earliest"] = stop.starts
    record["came_from"], record["unseen_s"] = new[-2].place if len(new) > 1 else record["home"], 0
    _begin_route(fleet, shift, new)


def _relog(fleet: Fleet, shift: int, old: Sequence[MadeStop], new: Sequence[MadeStop]) -> None:
    same = next(
        (at for at, pair in enumerate(zip(old, new, strict=False)) if pair[0] != pair[1]), min(len(old), len(new))
    )
    retraction = [MadeStop(RETRACTION, NONE, 0, 0, 0, 0, len(old) - same)] if same < len(old) else []
    rows = [(shift, *stop) for stop in (*retraction, *new[same:])]
    fleet.reserve(len(rows))
    first = fleet.state.counters["logged"][0]
    fleet.state.log[first : first + len(rows)] = rows
    fleet.state.counters["logged"] += len(rows)


def _begin_route(fleet: Fleet, shift: int, stops: Sequence[MadeStop]) -> None:
    """Starts the clock of the limit on the route, if the vehicle has set out sooner than planned."""
    vehicle = fleet.roster.vehicles[shift]
    work = [stop for stop in stops if stop.kind != BREAK and (stop.request != NONE or stop.ends > vehicle.shift_start)]
    if vehicle.max_route_s is not None and work and fleet.state.vehicles["due_until"][shift] == NEVER:
        loading.begin_route(fleet, shift, work[0].departed_at + vehicle.max_route_s)


def carry(fleet: Fleet, shift: int, riders: Sequence[int]) -> None:
    """Sets the head's load to these rides. A retired vehicle may finish any that it has."""
    stops, record, rides = fleet.state.stops, fleet.state.vehicles[shift], np.array(riders, np.int64)
    head, own = stops[head_of(shift)], rides[stops["request"][rides] == stops["request"][head_of(shift)]]
    head["load"], head["change"] = stops["change"][rides].sum(), stops["change"][own].sum()
    record["closed_from"] = max(record["closed_from"], stops["request"][rides].max(initial=NONE) + 1)
    for ride in own.tolist():  # a delay at this stop counts the ride from the head's own times
        longer = head["service"] - stops["service"][ride]
        stops["planned"][ride], head["due"] = head["start"], stops["due"][ride]
        stops["due_limit"][dropoff_of(ride)] += longer * (stops["due_limit"][dropoff_of(ride)] < NEVER)


def keep_allowances(fleet: Fleet, old: int | None, new: int, is_on_board: bool) -> None:
    """Gives a rider who stays on board what was left of the stops and of the cost cap. For others, the cap lapses."""
    stops = fleet.state.stops
    stops["cost_cap"][dropoff_of(new)] = np.inf
    if is_on_board and old is not None and stops["vehicle"][old] == NONE:
        for field in ("most_stops", "cost_cap"):
            stops[field][dropoff_of(new)] = stops[field][dropoff_of(old)]


def riders_of(fleet: Fleet, shift: int) -> list[int]:
    """Returns the requests whose pickups are fixed, and whose drop-offs are in the shift's route or are its head."""
    rides, head = fleet.rides(fleet.on_board()), fleet.shifts(shift).head
    riders = rides.request[(rides.vehicle == shift) & (rides.request > NONE)].tolist()
    return [int(head.request), *riders] if head.kind == DROPOFF else riders


def stop_of(spec: RideSpec, kind: int, ends: int) -> MadeStop:
    """Returns the ride's pickup or drop-off, with its usual service ending at that time."""
    ride = spec.ride
    place, service = (ride.origin, ride.service) if kind == PICKUP else (ride.destination, ride.dropoff_service)
    return MadeStop(kind, ride.request, place, ends - service, ends - service, ends)


def late_before(fleet: Fleet, ride: int) -> int:
    """Returns by how many seconds a rider on board was picked up late."""
    return int(fleet.state.stops["late_before"][dropoff_of(ride)])


def is_at_most_begun(fleet: Fleet, ride: int) -> bool:
    """Says whether a routed ride's pickup is still to be left for, or is its vehicle's head and has not ended."""
    view = fleet.rides(ride)
    head = fleet.shifts(int(view.vehicle)).head
    return bool(view.pickup.vehicle != NONE or (head.request == view.request and head.finished >= fleet.now))


def shifts_that_serve(fleet: Fleet, number: int) -> set[int]:
    """Returns those with a stop for this request in their routes, or in the past that the fleet still has."""
    past, stops = fleet.past_stops(), fleet.state.stops
    return {*past.vehicle[past.request == number].tolist(), *stops["vehicle"][stops["request"] == number].tolist()} - {
        NONE
    }


def break_of(fleet: Fleet, shift: int, stop: MadeStop, others: Collection[int]) -> int:
    """Returns the position of the break that this stop was, among those of the vehicle's that are not `others`."""
    breaks = fleet.roster.vehicles[shift].breaks

    def misfit(at: int) -> tuple[bool, bool, int]:
        return (
            breaks[at].earliest > stop.starts,
            breaks[at].duration_s != stop.ends - stop.starts,
            abs(breaks[at].latest - stop.starts),
        )

    return min((at for at in range(len(breaks)) if at not in others), key=misfit, default=NONE)


def standpoint_after(fleet: Fleet, shift: int, made: Sequence[MadeStop]) -> Standpoint:
    """Returns where these stops leave the vehicle. After a ride's stop, the stop time is still due."""
    if not made:
        return Standpoint(int(fleet.shifts(shift).home), *[fleet.roster.vehicles[shift].shift_start] * 2)
    last, stop_s = made[-1], fleet.driving.stop_s
    dwell = 0 if last.kind == MOVE else max(stop_s - (last.ends - last.starts), 0) if last.kind == BREAK else stop_s
    return Standpoint(last.place, last.ends, last.ends + dwell)


def driven_to(fleet: Fleet, shift: int, stops: Iterable[MadeStop], before: Sequence[MadeStop]) -> list[MadeStop]:
    """Returns the stops `before` and then these, each left for just in time to arrive by its `departed_at`."""
    made = list(before)
    for stop in stops:
        place, ready_at, _ = standpoint_after(fleet, shift, made)
        starts = min(max(stop.starts, ready_at), stop.ends) if made else stop.starts
        leaves_at = min(stop.departed_at, starts) - int(fleet.seconds(place, stop.place))
        made.append(
            stop._replace(
                departed_at=min(max(leaves_at, ready_at), starts if made else stop.departed_at, fleet.now),
                starts=starts,
            )
        )
    return made


def disown(fleet: Fleet, shift: int, old: Sequence[MadeStop], number: int, people: int) -> None:
    """Turns the shift's stops for a request into moves, since it never had that rider."""
    new, aboard = [], 0
    for stop in old:
        aboard = people * (stop.kind == PICKUP) if stop.request == number else aboard
        new.append((stop.as_move() if stop.request == number else stop)._replace(load=max(stop.load - aboard, 0)))
    logged = len(old) - _has_own_row(fleet, shift)
    _relog(fleet, shift, old[:logged], new[:logged])
    head, record = fleet.state.stops[head_of(shift)], fleet.state.vehicles[shift]
    if head["request"] == number:
        head["kind"], head["request"], head["change"] = MOVE, NONE, 0
        record["tracking"] = min(record["tracking"], REPORTED)
    checkpoint.touch(fleet.state, shift)
    route = fleet.route(shift)
    for at in (at for at in route.stops if fleet.stops(at).request == number):
        fleet.state.stops["load"][head_of(shift)] += fleet.state.stops["change"][at]
        loading.link(fleet, [route.without(ride_of(at))])
        retime(fleet, shift)
