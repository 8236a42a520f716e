"""Works out when each ride took place, and how that compares with its promise."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stp.fleet import Floats, Ints
from stp.fleet.record import StopTable
from stp.model.request_columns import RequestColumns
from stp.travel import NEVER


class RideTimes(NamedTuple):
    """Holds the times of each request's ride, with NEVER for what did not happen.

    A rider whose vehicle broke down counts as having boarded at the first pickup.
    """

    picked_up: Ints
    boarded: Ints
    set_down: Ints

    @classmethod
    def of(cls, stops: StopTable, requests: int) -> "RideTimes":
        times = cls(*np.full((3, requests), NEVER))
        is_pickup, is_dropoff = stops.is_pickup, stops.is_dropoff
        np.minimum.at(times.picked_up, stops.request[is_pickup], stops.service_start[is_pickup])
        np.minimum.at(times.boarded, stops.request[is_pickup], stops.service_end[is_pickup])
        times.set_down[stops.request[is_dropoff]] = stops.service_start[is_dropoff]
        return times


def punctuality(
    asked: RequestColumns, times: RideTimes, promised_until: Mapping[int, int], stranded: Sequence[int]
) -> dict[str, Any]:
    """Returns the figures on lateness.

    `promised_until` has the requests whose promises were narrowed. Both it and `stranded` go by the requests' numbers.
    """
    latest_pickup = _limits(asked.latest_pickup)
    latest_pickup[list(promised_until)] = list(promised_until.values())
    due = np.minimum(
        _limits(asked.latest_dropoff),
        times.boarded + _limits(asked.max_ride_s),
    )
    is_ride = (was_picked_up := times.picked_up < NEVER).copy()
    is_ride[list(stranded)] = True
    rides = max(int(np.count_nonzero(is_ride)), 1)
    lateness = np.sort(np.maximum(times.picked_up - latest_pickup, 0)[was_picked_up])
    late = np.count_nonzero(is_ride & ~was_picked_up) + np.count_nonzero(lateness)
    overlong = np.count_nonzero(is_ride & ((times.set_down > due) | (times.set_down == NEVER)))
    return {
        "on_time_rate": 1 - int(late) / rides,
        "late_s_p95": int(lateness[(len(lateness) * 95 - 1) // 100]) if len(lateness) else 0,
        "overlong_rate": int(overlong) / rides,
    }


def _limits(given: Floats) -> Ints:
    return np.fmin(given, NEVER).astype(np.int64)
