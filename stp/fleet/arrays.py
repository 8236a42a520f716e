"""Makes, copies and grows the kernel's arrays."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.fleet import measuring
from stp.fleet.loads import capacity_of
from stp.fleet.places import Places
from stp.fleet.roster import Roster
from stp.fleet.route import tail_of
from stp.kernel.data.state import (
    BY_KM,
    BY_SHARES,
    BY_TIME,
    COUNTERS,
    END,
    MANY,
    NONE,
    ROW,
    SIDE_BY_SIDE,
    START,
    STOP,
    SUMMARY,
    VEHICLE,
    State,
)
from stp.kernel.route.time_index import TIME_INDEX_SIZE
from stp.model import Objective, Vehicle
from stp.model.driving import Driving
from stp.travel import NEVER

_SMALL_FLEET = 24
_PRICING = {"served": BY_TIME, "distance": BY_KM, "profit": BY_KM, "shared_cost": BY_SHARES}


def empty_state(places: Places, objective: Objective, driving: Driving) -> State:
    counters = np.zeros(1, COUNTERS)
    counters["now"], counters["pricing"], counters["most_per_gap"] = -NEVER, _PRICING[str(objective)], MANY
    counters["first_dirty"], counters["stop_s"] = NONE, driving.stop_s
    counters["diverts"], counters["most_risk"] = driving.divert, np.inf
    if driving.keeps_slack:
        _set_slack(counters, driving)
    return State(
        unused_stops(0),
        np.zeros(0, VEHICLE),
        counters,
        summaries_for(0),
        np.empty(0, ROW),
        places.travel,
        measuring.traffic_profile(driving.traffic),
        np.zeros(TIME_INDEX_SIZE, np.int32),
    )


def _set_slack(counters: NDArray[Any], driving: Driving) -> None:
    """Sets the counters for `on_time`.

    A vehicle with time to spare leaves so early that the leg alone uses up half of the share that may be late.
    """
    assert driving.on_time is not None
    noise, late_share = math.sqrt(math.expm1(driving.noise**2)), 1 - driving.on_time
    counters["noise"], counters["late_share"] = noise, late_share
    counters["head_start"] = noise * NormalDist().inv_cdf(1 - late_share / 2)


def draft_of(state: State, **changes: Any) -> State:
    """Returns a copy in which to change the routes. While it shares the log, its clock must not move."""
    changing = (
        ("stops", "vehicles", "counters", "summaries") if len(state.summaries) else ("stops", "vehicles", "counters")
    )
    return state.replace(**{name: copied(getattr(state, name)) for name in changing}, **changes)


def summaries_for(vehicles: int) -> NDArray[Any]:
    """Returns blank route summaries, which rule nothing out. A small fleet gets none, and is scanned sooner so."""
    return np.frombuffer(
        bytearray(_BLANK.tobytes()) * (0 if vehicles <= _SMALL_FLEET else -(-vehicles // SIDE_BY_SIDE)), SUMMARY
    )


def with_vehicles(state: State, places: Places, roster: Roster, objective: Objective) -> State:
    """Returns the state with the roster's vehicles that it lacks, whose routes are not timed yet.

    The rides' numbers move up, to make room for the new heads and tails.
    """
    vehicles = roster.vehicles[len(state.vehicles) :]
    first, added = 2 * len(state.vehicles), 2 * len(vehicles)
    ends = _heads_and_tails(places, vehicles, first)
    records = np.zeros(len(vehicles), VEHICLE)
    records["capacity"] = [capacity_of(vehicle) for vehicle in vehicles]
    records["per_km"] = 1.0 if objective == "distance" else [vehicle.cost_per_km or 0.0 for vehicle in vehicles]
    records["shift_end"], records["closed_from"] = [vehicle.shift_end for vehicle in vehicles], MANY
    records["owner"], records["home"] = [roster.numbers[vehicle.id] for vehicle in vehicles], ends["place"][::2]
    records["duty_limit"] = records["duty_until"] = records["due_until"] = NEVER
    records["due_end"] = records["shift_end"]
    for position, vehicle in enumerate(vehicles):
        if vehicle.skills:
            records["skills"][position] = roster.bits(vehicle.skills)
        if vehicle.breaks:
            record, tail = records[position], ends[tail_of(position)]
            record["has_breaks"], record["has_floating"] = True, any(pause.anywhere for pause in vehicle.breaks)
            record["duty_limit"], tail["limit"] = tail["limit"], NEVER

    stops = joined([state.stops[:first], ends, state.stops[first:]])
    for part in (stops[:first], stops[first + added :]) if len(state.stops) else ():
        for field in ("next", "previous"):
            part[field] += added * (part[field] >= first)
    counters = copied(state.counters)
    counters["cursor"] += added
    blank = summaries_for(len(roster.vehicles))[len(state.summaries) :]
    summaries = joined([state.summaries, blank]) if len(blank) else state.summaries
    return state.replace(
        stops=stops, vehicles=joined([state.vehicles, records]), counters=counters, summaries=summaries
    )


def _heads_and_tails(places: Places, vehicles: Sequence[Vehicle], first: int) -> NDArray[Any]:
    stops = unused_stops(2 * len(vehicles))
    heads, tails = stops[0::2], stops[1::2]
    heads["kind"], tails["kind"] = START, END
    heads["vehicle"] = tails["vehicle"] = first // 2 + np.arange(len(vehicles))
    heads["next"] = tail_of(heads["vehicle"])
    heads["place"] = [places.number(vehicle.start) for vehicle in vehicles]
    heads["start"] = heads["planned"] = heads["departs"] = [vehicle.shift_start for vehicle in vehicles]
    heads["earliest"], heads["latest"] = heads["start"], NEVER
    tails["place"] = [NONE if vehicle.end is None else places.number(vehicle.end) for vehicle in vehicles]
    tails["earliest"], tails["latest"] = -NEVER, [vehicle.shift_end for vehicle in vehicles]
    tails["due"] = tails["latest"]
    tails["limit"] = [NEVER if vehicle.max_route_s is None else vehicle.max_route_s for vehicle in vehicles]
    tails["due_limit"] = tails["limit"]
    return stops


_UNUSED = np.zeros(1, STOP)
for _field in ("next", "previous", "vehicle", "request", "pinned", "place"):
    _UNUSED[_field] = NONE
_BLANK = np.zeros(1, SUMMARY)
_BLANK["place"], _BLANK["length"], _BLANK["ready"], _BLANK["leaves_at"] = NONE, np.inf, -np.inf, -2 * NEVER
_UNUSED["limit"] = _UNUSED["due"] = NEVER


# NumPy copies records field by field; as bytes they go many times faster.
def unused_stops(count: int) -> NDArray[Any]:
    return np.frombuffer(bytearray(_UNUSED.tobytes()) * count, STOP)


def copied(records: NDArray[Any]) -> NDArray[Any]:
    return np.frombuffer(bytearray(records.view(np.uint8).data), records.dtype)


def joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.frombuffer(bytearray().join(part.view(np.uint8).data for part in parts), parts[0].dtype)


def taken(records: NDArray[Any], numbers: NDArray[np.int64]) -> NDArray[Any]:
    """Returns a copy of the records with these numbers."""
    return records.view(np.uint8).reshape(len(records), -1)[numbers].reshape(-1).view(records.dtype)
