"""Picks the rides near a new one. A proof about them holds for the whole day, since dropping rides only helps."""

import math
from collections.abc import Iterator

import numpy as np

from stp.fleet import Fleet, Ints


def neighbours(fleet: Fleet, ride: int) -> Ints:
    """Returns the ride itself and then the movable rides, with the nearest in time and place first."""
    rides = np.append(ride, fleet.movable())
    view = fleet.rides(rides)
    closing = fleet.shifts().ends_at.max(initial=fleet.now)
    middle = (np.maximum(view.pickup.earliest, fleet.now) + np.minimum(view.dropoff.latest, closing)) // 2
    apart = np.abs(middle - middle[0]) + fleet.seconds(view.pickup.place[0], view.pickup.place) // 2
    apart[0] = -1
    return rides[np.lexsort((view.request, apart))]


def widening(rides: Ints, first: int, growth: float = 2) -> Iterator[Ints]:
    """Yields prefixes of `rides` whose length grows by that factor from `first`, and finally all of the rides."""
    size = first
    while size * 4 < len(rides) * 3:
        yield rides[:size]
        size = math.ceil(size * growth)
    yield rides
