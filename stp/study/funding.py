"""Works out the figures that a service's funders ask for."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from stp.fleet import Floats, Ints
from stp.fleet.record import StopTable
from stp.model import Request, Scenario, Vehicle
from stp.model.clock import DAY_S
from stp.model.scenario import COST_RATES
from stp.travel import Atlas

_HOURS_APART = abs((np.arange(24)[:, None] - np.arange(24) + 12) % 24 - 12)
_NEARNESS = np.maximum(5 - _HOURS_APART, 0) ** 4  # how much the stops of one hour of the day count against another


class LegColumns(NamedTuple):
    """Describes the leg that led to each stop, as columns."""

    is_driven: Any  # false where it began at the same place
    km: Floats  # 0 there; NaN where it is unknown
    load: Ints


def ratio(part: float, total: float) -> float:
    """Divides `part` by `total`. Where there is nothing to average, the figure is 0, so that every figure is finite."""
    return float(part / total) if total else 0.0


def efficiency(
    scenario: Scenario, atlas: Atlas, vehicles: Sequence[Vehicle], stops: StopTable, legs: LegColumns, requests: int
) -> dict[str, Any]:
    is_dropoff = stops.is_dropoff
    rides, hours = stops.request[is_dropoff], _vehicle_hours(vehicles, stops) * 60 / scenario.clock.per_minute
    riders = int((legs.load - stops.load)[is_dropoff].sum())
    origins = np.zeros(requests, np.int64)
    origins[stops.request[stops.is_pickup][::-1]] = stops.place[stops.is_pickup][::-1]  # the first, after a breakdown
    saved = atlas.km(origins[rides], stops.place[is_dropoff]).sum() - legs.km.sum() if len(rides) else -legs.km.sum()
    figures = {
        "riders": riders,
        "vehicle_hours": hours,
        "riders_per_vehicle_hour": ratio(riders, hours),
        "pooled_rate": _pooled_rate(stops, legs, requests),
        "km_saved": float(saved) + 0.0 if np.isfinite(saved) else None,
    }
    return figures | _costs(scenario.defaults, vehicles, stops, legs, hours, len(rides))


def _vehicle_hours(vehicles: Sequence[Vehicle], stops: StopTable) -> float:
    """Returns the hours that the vehicles were on shift.

    A shift of more than a day is nobody's real one, so it counts each day from its first ride to its last.
    """
    lengths = np.array([vehicle.shift_end - vehicle.shift_start for vehicle in vehicles])
    seconds = int(lengths[lengths <= DAY_S].sum())
    if (is_counted := (lengths > DAY_S)[stops.vehicle] & (stops.is_pickup | stops.is_dropoff)).any():
        shift, leaves, ends = stops.vehicle[is_counted], stops.departed_at[is_counted], stops.service_end[is_counted]
        day = (leaves - _quietest_hour(leaves)) // DAY_S
        firsts = np.flatnonzero(np.append(True, (np.diff(shift) != 0) | (np.diff(day) != 0)))
        seconds += int((np.maximum.reduceat(ends, firsts) - leaves[firsts]).sum())
    return seconds / 3_600


def _quietest_hour(times: Ints) -> int:
    """Returns the start of the quietest hour, in seconds of the day.

    There one day of service ends and the next begins, whatever the time zone.
    """
    counts = np.bincount(times % DAY_S // 3_600, minlength=24)
    return 3_600 * int((_NEARNESS @ counts).argmin())


def _pooled_rate(stops: StopTable, legs: LegColumns, requests: int) -> float:
    """Returns the share of rides on which a leg was driven with another booking on board."""
    is_pickup, is_dropoff = stops.is_pickup, stops.is_dropoff
    change = is_pickup.astype(np.int64) - is_dropoff
    before = np.cumsum(change) - change
    is_first = np.append(True, np.diff(stops.vehicle) != 0)[: len(change)]
    on_board = before - before[is_first][np.cumsum(is_first) - 1]  # a vehicle that broke down ends with some
    shared_legs, at_pickup = np.cumsum(legs.is_driven & (on_board > 1)), np.zeros(requests, np.int64)
    at_pickup[stops.request[is_pickup]] = shared_legs[is_pickup]
    ends = np.flatnonzero(is_dropoff)
    return ratio((shared_legs[ends] != at_pickup[stops.request[ends]]).sum(), len(ends))


def _costs(
    rates: Mapping[str, float],
    vehicles: Sequence[Vehicle],
    stops: StopTable,
    legs: LegColumns,
    hours: float,
    rides: int,
) -> dict[str, Any]:
    """Returns the rates and the costs, if the scenario has a rate.

    A vehicle's own `cost_per_km` goes before the scenario's.
    """
    if rates.keys().isdisjoint(COST_RATES):
        return {}
    usual = rates.get("cost_per_km", 0)
    per_km = np.array([usual if vehicle.cost_per_km is None else vehicle.cost_per_km for vehicle in vehicles])
    cost = hours * rates.get("cost_per_hour", 0) + (float(legs.km @ per_km[stops.vehicle]) if per_km.any() else 0)
    figures = {"cost": cost, "cost_per_trip": ratio(cost, rides)}
    return {name: rates.get(name, 0) for name in COST_RATES} | (
        figures if np.isfinite(cost) else dict.fromkeys(figures)
    )


def fairness(requests: Sequence[Request], statuses: Sequence[str], waits: Floats) -> dict[str, Any]:
    """Returns figures for the parties with a wheelchair beside the others, or nothing if there are no such parties.

    `waits` is NaN for those who did not ride.
    """
    if not any(map(attrgetter("wheelchairs"), requests)):
        return {}
    has_wheelchair = np.array([request.wheelchairs > 0 for request in requests])
    is_rejected = np.array(statuses) != "accepted"
    figures: dict[str, Any] = {"wheelchair_requests": int(has_wheelchair.sum())}
    for name, group in (("wheelchair", has_wheelchair), ("others", ~has_wheelchair)):
        own = waits[group & ~np.isnan(waits)]
        figures[f"rejection_rate_{name}"] = ratio(is_rejected[group].sum(), group.sum())
        figures[f"wait_s_{name}"] = ratio(own.sum(), len(own))
    return figures
