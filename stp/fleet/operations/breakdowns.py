"""Stops a vehicle for good, and works out what its rides then need."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.ride_specs import RideSpec
from stp.fleet.route import Route, dropoff_of, head_of, ride_of, tail_of
from stp.fleet.views import Ints
from stp.kernel.data.state import AT_ONCE, DROPOFF, MANY, MOVE, NONE, PICKUP, RESUME, START
from stp.kernel.realtime import delays
from stp.travel import NEVER


class Displaced(NamedTuple):
    """Describes a ride that needs another vehicle after a breakdown."""

    spec: RideSpec
    was_on_board: bool
    late_before: int


def stop_for_good(fleet: Fleet, shift: int, spec_of: Callable[[int], RideSpec]) -> list[Displaced]:
    """Empties and ends a shift, and returns the rides that it had. Its present leg must be fixed.

    `spec_of` returns the spec for a request's number.
    """
    place, since = _standstill(fleet, shift)
    head = fleet.state.stops[head_of(shift)]
    is_cut_short = head["start"] > fleet.now or _is_still_to_board(fleet, shift)
    displaced = [_from_route(fleet, ride, spec_of) for ride in _rides_to_finish(fleet, shift)]
    if head["kind"] == DROPOFF and is_cut_short:
        displaced.append(_from_head(fleet, shift, spec_of))
    elif head["kind"] == DROPOFF:
        since = max(since, int(head["start"] + head["service"]))
    elif head["kind"] == MOVE and not is_cut_short:
        head["service"] = min(head["service"], fleet.now - head["start"])
    displaced = [_fetched(one, place, since) if one.was_on_board else one for one in displaced]
    if head["kind"] not in (START, RESUME) and (is_cut_short or head["load"]):
        delays.stand_still(fleet.state, shift, place, since, is_cut_short)

    head["load"], tail, record = 0, fleet.state.stops[tail_of(shift)], fleet.state.vehicles[shift]
    ends_at = int(fleet.shifts(shift).ready_at)
    tail["place"], tail["limit"], tail["latest"], tail["due"] = NONE, NEVER, ends_at, ends_at
    record["closed_from"], record["shift_end"], record["duty_until"] = -MANY, ends_at, NEVER
    fleet.state.counters["has_rules"] = True
    fleet.set_routes([Route(shift)])
    return displaced


def receive_displaced(fleet: Fleet, displaced: Sequence[Displaced]) -> Ints:
    """Writes the displaced rides into the fleet, each with the lateness that it has had so far, and returns them."""
    rides = fleet.receive_all([one.spec for one in displaced])
    late_before = fleet.state.stops["late_before"]
    late_before[rides] = late_before[dropoff_of(rides)] = [one.late_before for one in displaced]
    return rides


def _standstill(fleet: Fleet, shift: int) -> tuple[int, int]:
    """Returns where the vehicle stands, and from when.

    On roads that is the next node, and on a matrix the next stop.
    """
    head, record, now = fleet.shifts(shift).head, fleet.state.vehicles[shift], fleet.now
    if record["arrives_at"] <= now or fleet.state.stops["kind"][head_of(shift)] in (START, RESUME):
        return int(head.place), now
    origin, target, departed = record["came_from"], head.place, head.departure
    drive = fleet.seconds(origin, target)
    driven = drive * (now - departed) // (record["arrives_at"] - departed)
    place = fleet.places.standing(int(origin), int(target), int(driven), int(drive))
    fleet.admit_places(np.array([place]))
    return int(place), max(min(int(fleet.arrivals(departed, origin, place)), int(record["arrives_at"])), now)


def _rides_to_finish(fleet: Fleet, shift: int) -> list[int]:
    stops = fleet.route(shift).stops
    return [ride_of(stop) for stop in stops if fleet.stops(stop).is_dropoff]


def _is_still_to_board(fleet: Fleet, shift: int) -> bool:
    return bool(fleet.state.stops["kind"][head_of(shift)] == PICKUP and fleet.shifts(shift).head.finished >= fleet.now)


def _from_route(fleet: Fleet, ride: int, spec_of: Callable[[int], RideSpec]) -> Displaced:
    """Returns a ride of the route as displaced, with its promises as they stand, which may be narrower than asked."""
    stops, shift = fleet.state.stops, int(fleet.rides(ride).vehicle)
    pickup, dropoff, head = stops[ride], stops[dropoff_of(ride)], stops[head_of(shift)]
    spec = _unbound(spec_of(int(dropoff["request"]))).changed(earliest_dropoff=int(dropoff["opens"]))
    if head["request"] == dropoff["request"] and _is_still_to_board(fleet, shift):
        pickup = head
    elif pickup["vehicle"] == NONE:
        due = min(int(dropoff["due"]), int(pickup["planned"] + dropoff["due_limit"]))
        return Displaced(spec.changed(latest_dropoff=due), True, int(dropoff["late_before"]))
    window = {"earliest_pickup": int(pickup["earliest"]), "latest_pickup": int(pickup["due"])}
    spec = spec.changed(origin=int(pickup["place"]), latest_dropoff=int(dropoff["due"]), **window)
    return Displaced(spec, False, int(pickup["late_before"]))


def _from_head(fleet: Fleet, shift: int, spec_of: Callable[[int], RideSpec]) -> Displaced:
    """Returns as displaced the rider whom the vehicle was about to set down."""
    head = fleet.state.stops[head_of(shift)]
    spec = _unbound(spec_of(int(head["request"])))
    spec = spec.changed(earliest_dropoff=int(head["earliest"]), latest_dropoff=int(head["due"]))
    return Displaced(spec, True, int(head["late_before"]))


def _unbound(spec: RideSpec) -> RideSpec:
    """Returns the spec without its pin and its cost cap. The operator bears what the new route costs above that."""
    return spec._replace(terms=spec.terms and spec.terms._replace(pinned=NONE, cost_cap=np.inf))


def _fetched(rider: Displaced, place: int, since: int) -> Displaced:
    """Returns the displaced rider as one to be fetched from the broken vehicle, as soon as possible.

    What is left of the ride limit is already part of the latest drop-off.
    """
    changes = {"origin": place, "earliest_pickup": since, "latest_pickup": NEVER, "max_ride": NEVER, "wanted": AT_ONCE}
    return rider._replace(spec=rider.spec.changed(**changes))
