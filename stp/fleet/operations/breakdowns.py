"""Stops a vehicle for good, and says which rides it leaves behind."""

from typing import NamedTuple

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import Route, head_of, ride_of, tail_of
from stp.kernel.data.state import AT_STOP, AWAITED, DROPOFF, MANY, MOVE, NONE, PICKUP, RESUME, START, UNTRACKED
from stp.kernel.realtime import delays
from stp.travel import NEVER


class OnBoard(NamedTuple):
    """This is a rider in a vehicle that has stopped. What is left of the ride limit is part of `latest_dropoff`."""

    request: int
    latest_dropoff: int
    late_before: int


class Standstill(NamedTuple):
    place: int
    since: int
    on_board: list[OnBoard]
    unfetched: list[int]  # the numbers of the shift's other requests


def stop_for_good(fleet: Fleet, shift: int, place: int = NONE) -> Standstill:
    """Empties and ends a shift, whose present leg must be fixed. Without a `place`, the plan says where it stands."""
    place, since = _as_planned(fleet, shift) if place == NONE else (place, fleet.now)
    head = fleet.state.stops[head_of(shift)]
    is_unreported = fleet.state.vehicles["tracking"][shift] >= AWAITED
    is_cut_short = bool(head["start"] > fleet.now or is_unreported or _is_still_to_board(fleet, shift))
    on_board, unfetched = _riders(fleet, shift)
    if head["kind"] == DROPOFF and is_cut_short:
        on_board.append(OnBoard(int(head["request"]), int(head["due"]), int(head["late_before"])))
    elif head["kind"] == DROPOFF:
        since = max(since, int(head["start"] + head["service"]))
    elif head["kind"] == MOVE and not is_cut_short:
        head["service"] = min(head["service"], fleet.now - head["start"])
    is_cut_short &= head["kind"] not in (START, RESUME)
    if is_cut_short or head["load"] or head["place"] != place:
        delays.stand_still(fleet.state, shift, place, since, bool(is_cut_short))
    _end(fleet, shift)
    return Standstill(place, since, on_board, unfetched)


def _end(fleet: Fleet, shift: int) -> None:
    tail, record = fleet.state.stops[tail_of(shift)], fleet.state.vehicles[shift]
    ends_at = int(fleet.shifts(shift).ready_at)
    fleet.state.stops["load"][head_of(shift)], tail["place"] = 0, NONE
    tail["latest"] = tail["due"] = record["shift_end"] = record["due_end"] = ends_at
    tail["limit"] = tail["due_limit"] = record["duty_until"] = record["due_until"] = NEVER
    record["closed_from"], record["tracking"] = -MANY, UNTRACKED
    fleet.state.counters["has_rules"] = fleet.is_disrupted = True
    fleet.set_routes([Route(shift)])


def mend(fleet: Fleet, shift: int) -> None:
    """Gives a shift that has stopped for good its hours and its end again. Its route must then be written anew."""
    vehicle, tail, record = fleet.roster.vehicles[shift], fleet.state.stops[tail_of(shift)], fleet.state.vehicles[shift]
    tail["place"] = NONE if vehicle.end is None else fleet.places.number(vehicle.end)
    tail["latest"] = tail["due"] = record["shift_end"] = record["due_end"] = vehicle.shift_end
    tail["due_limit"] = NEVER if vehicle.max_route_s is None else vehicle.max_route_s
    tail["limit"], record["closed_from"] = NEVER if vehicle.breaks else tail["due_limit"], MANY
    fleet.admit_places(np.array([tail["place"]]))


def _as_planned(fleet: Fleet, shift: int) -> tuple[int, int]:
    """Returns where the vehicle stands by the plan, and from when.

    On roads that is the next node, and on a matrix the next stop.
    """
    head, record, now = fleet.shifts(shift).head, fleet.state.vehicles[shift], fleet.now
    has_arrived = record["tracking"] == AT_STOP or record["arrives_at"] <= max(now, head.departure)
    if has_arrived or fleet.state.stops["kind"][head_of(shift)] in (START, RESUME):
        return int(head.place), now
    origin, target, departed = record["came_from"], head.place, head.departure
    drive = fleet.seconds(origin, target)
    driven = drive * (now - departed) // (record["arrives_at"] - departed)
    place = fleet.places.standing(int(origin), int(target), int(driven), int(drive))
    fleet.admit_places(np.array([place]))
    return int(place), max(min(int(fleet.arrivals(departed, origin, place)), int(record["arrives_at"])), now)


def _is_still_to_board(fleet: Fleet, shift: int) -> bool:
    head, tracking = fleet.shifts(shift).head, fleet.state.vehicles["tracking"][shift]
    return bool(head.kind == PICKUP and (head.finished >= fleet.now if tracking == UNTRACKED else tracking >= AWAITED))


def _riders(fleet: Fleet, shift: int) -> tuple[list[OnBoard], list[int]]:
    """Sorts the rides of the route into those on board and those still to be fetched."""
    stops, on_board, unfetched = fleet.state.stops, [], []
    boarding = stops["request"][head_of(shift)] if _is_still_to_board(fleet, shift) else NONE
    for at in (stop for stop in fleet.route(shift).stops if fleet.stops(stop).is_dropoff):
        pickup, dropoff, number = stops[ride_of(at)], stops[at], int(stops["request"][at])
        if pickup["vehicle"] != NONE or number == boarding:
            unfetched.append(number)
        else:
            due = min(int(dropoff["due"]), int(pickup["planned"] + dropoff["due_limit"]))
            on_board.append(OnBoard(number, due, int(dropoff["late_before"])))
    return on_board, unfetched
