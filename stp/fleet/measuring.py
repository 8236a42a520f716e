"""Measures travel between many places at once, exactly as the kernel does. The arrays of places broadcast."""

from typing import Any

import numpy as np

from stp.fleet.views import Floats, Ints
from stp.kernel.data.state import NONE, TrafficProfile, Travel
from stp.kernel.data.time_dependent import all_arrivals, all_factors
from stp.kernel.data.travel import all_km, all_seconds
from stp.model.clock import DAY_S
from stp.model.traffic import Traffic, zone_offsets
from stp.travel import Atlas
from stp.travel.atlas import NEVER, NO_TABLES, PACE_SLACK, tabled

_MOST_PLACES_TO_TABULATE, _MOST_PLACES_OF_A_SEARCH = 128, 400
_NO_TIMES = np.empty(0, np.int64)
_NO_TRAFFIC = TrafficProfile(_NO_TIMES, np.empty(0), 0, _NO_TIMES, _NO_TIMES, 1.0)


def travel_of(atlas: Atlas, most_places: int = _MOST_PLACES_TO_TABULATE) -> Travel:
    """Returns a network's travel for the kernel. Straight lines get tables too, for up to so many places."""
    geometry = atlas.geometry
    travel = Travel(*(geometry or tabled(*NO_TABLES)), np.empty(0, np.int32))
    if geometry is None or len(travel.table) or len(atlas.names) > most_places:
        return travel
    every = np.arange(len(atlas.names))
    table = seconds(travel, every[:, None], every)
    if table.max() >= 2**31:
        return travel
    return travel.replace(table=table.astype(np.int32), km=km(travel, every[:, None], every))


def tabulated(travel: Travel, places: Ints) -> Travel:
    """Returns travel for a search among just these places. Straight lines get a table of times, unless it is large."""
    places = np.unique(places[places != NONE])
    if len(travel.table) or len(places) > _MOST_PLACES_OF_A_SEARCH:
        return travel
    table = seconds(travel, places[:, None], places)
    if table.max() >= 2**31:
        return travel
    slots = np.zeros(places[-1] + 1, np.int32)
    slots[places] = np.arange(len(places))
    return travel.replace(table=table.astype(np.int32), slots=slots)


def traffic_profile(traffic: Traffic | None) -> TrafficProfile:
    if traffic is None:
        return _NO_TRAFFIC
    starts, factors = np.array(traffic.starts, np.int64), np.array(traffic.factors)
    changes, offsets = (np.array(part, np.int64) for part in zone_offsets(traffic.zone))
    return TrafficProfile(
        starts, factors, DAY_S if traffic.is_daily else 0, changes, offsets, min(1.0, *traffic.factors)
    )


def arrivals(traffic: TrafficProfile, leaves: Any, drives: Any) -> Ints:
    return _measured(all_arrivals, np.int64, traffic, leaves, drives) if len(traffic.starts) else leaves + drives


def time_range(traffic: TrafficProfile, drives: Any, opens: Any, closes: Any) -> tuple[Ints, Ints]:
    """Returns the least and the most that each drive can take, if it lies wholly between these times."""
    if not len(traffic.starts):
        return drives, drives
    windows = np.array(np.broadcast_arrays(opens, closes, drives)[:2], np.int64)
    factors = np.empty(windows.shape)
    all_factors(traffic, *windows.reshape(2, -1), *factors.reshape(2, -1))
    least, most = np.where(drives < NEVER, np.ceil(np.minimum(drives * factors, NEVER) - PACE_SLACK), NEVER).astype(
        np.int64
    )
    return least, most


def seconds(travel: Travel, origins: Any, destinations: Any) -> Ints:
    return _measured(all_seconds, np.int64, travel, origins, destinations)


def km(travel: Travel, origins: Any, destinations: Any) -> Floats:
    return _measured(all_km, np.float64, travel, origins, destinations)


def _measured(measure: Any, kind: type, travel: Travel | TrafficProfile, origins: Any, destinations: Any) -> Any:
    """Calls a kernel function on two arrays that broadcast, and returns its results in their shape."""
    pairs = np.empty((2, *np.broadcast(origins, destinations).shape), np.int64)
    pairs[0], pairs[1] = origins, destinations
    measures: Any = np.empty(pairs.shape[1:], kind)
    measure(travel, *pairs.reshape(2, -1), measures.reshape(-1))
    return measures[()]
