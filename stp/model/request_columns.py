"""Gathers what a run's requests ask for, as columns."""

from collections.abc import Sequence
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.model.request import Request
from stp.model.scenario import direct_seconds
from stp.travel import Network, atlas_of

Floats = NDArray[np.float64]


class RequestColumns(NamedTuple):
    """Holds the requests' times and limits as columns of whole seconds, with NaN where a request names none."""

    booked_at: Floats
    earliest_pickup: Floats
    latest_pickup: Floats
    earliest_dropoff: Floats
    latest_dropoff: Floats
    max_ride_s: Floats
    service_s: Floats
    direct_s: Floats
    origin: NDArray[np.int64]  # the place's number in the network, or -1 if it has no name there
    destination: NDArray[np.int64]

    @classmethod
    def of(cls, network: Network, requests: Sequence[Request]) -> "RequestColumns":
        given = (_column(list(map(attrgetter(field), requests))) for field in cls._fields[:-3])
        atlas = atlas_of(network)
        origin, destination = (
            np.fromiter(map(atlas.numbers.get, map(attrgetter(end), requests), repeat(-1)), np.int64, len(requests))
            for end in ("origin", "destination")
        )
        are_named = np.minimum(origin, destination).min(initial=0) == 0
        direct_s = atlas.seconds(origin, destination) if are_named else direct_seconds(network, requests)
        return cls(*given, np.array(direct_s, float), origin, destination)  # type: ignore[call-arg, arg-type]

    @property
    def last_pickup(self) -> Floats:
        """Returns each latest pickup or, where none is named, the last that keeps the latest drop-off."""
        return _first_given(self.latest_pickup, self.latest_dropoff - self.direct_s - self.service_s)

    @property
    def ready_at(self) -> Floats:
        """Returns when each rider is ready, as `wanted_pickup` has it, but not before the booking."""
        arrival = _first_given(self.earliest_dropoff, self.latest_dropoff)
        for_arrival = np.where(np.isnan(self.latest_pickup), arrival - self.direct_s - self.service_s, np.nan)
        return np.fmax(_first_given(self.earliest_pickup, for_arrival), self.booked_at)


def _column(values: list[int | None]) -> Floats:
    is_blank = not values or (values[0] is None and values.count(None) == len(values))  # which is far quicker
    return np.full(len(values), np.nan) if is_blank else np.array(values, float)


def _first_given(one: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(one), other, one)
