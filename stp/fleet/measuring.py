"""Travel between many places at once, exactly as the kernel has it. The arrays of places broadcast."""

from typing import Any

import numpy as np

from stp.fleet.views import Floats, Ints
from stp.kernel.state import Travel
from stp.kernel.travel import all_km, all_seconds
from stp.travel import Atlas

_MOST_PLACES_TO_TABULATE = 128


def travel_of(atlas: Atlas, most_places: int = _MOST_PLACES_TO_TABULATE) -> Travel:
    """Straight lines get tables too, if there are at most so many places."""
    travel = Travel(*atlas.geometry)
    if len(travel.table) or len(atlas.names) > most_places:
        return travel
    every = np.arange(len(atlas.names))
    table = seconds(travel, every[:, None], every)
    if table.max() >= 2**31:
        return travel
    return travel.replace(table=table.astype(np.int32), km=km(travel, every[:, None], every))


def seconds(travel: Travel, origins: Any, destinations: Any) -> Ints:
    return _measured(all_seconds, np.int64, travel, origins, destinations)


def km(travel: Travel, origins: Any, destinations: Any) -> Floats:
    return _measured(all_km, np.float64, travel, origins, destinations)


def _measured(measure: Any, kind: type, travel: Travel, origins: Any, destinations: Any) -> Any:
    pairs = np.empty((2, *np.broadcast(origins, destinations).shape), np.int64)
    pairs[0], pairs[1] = origins, destinations
    measures: Any = np.empty(pairs.shape[1:], kind)
    measure(travel, *pairs.reshape(2, -1), measures.reshape(-1))
    return measures[()]
