"""A place that is given by its coordinates is labelled here with the nearest place that has a name."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stp.travel import Atlas, Place
from stp.travel.atlas import is_named
from stp.travel.globe import great_circle_km


@lru_cache(4_096)  # The desk asks for the same day again and again.
def nearest_named(atlas: Atlas, place: Place) -> tuple[str, float] | None:
    """Returns a name with its distance in km, or None if the place has a name of its own or no other has one."""
    if is_named(place) or atlas.coordinates is None or not len(named := _named_places(atlas)):
        return None
    point = atlas.coordinates[atlas.numbers[place]] if isinstance(place, str) else np.array(place)
    others = atlas.coordinates[named]
    km = great_circle_km(point, others) if atlas.is_geographic else np.linalg.norm(others - point, axis=1)
    return str(atlas.names[named[km.argmin()]]), round(float(km.min()), 1)


@lru_cache(4)
def _named_places(atlas: Atlas) -> NDArray[np.int64]:
    return np.flatnonzero([is_named(name) for name in atlas.names])
