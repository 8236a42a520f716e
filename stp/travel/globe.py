"""Distances on the earth."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088  # the mean, as the haversine package has it


def great_circle_km(origins: Any, destinations: Any) -> NDArray[np.float64]:
    """Between arrays that broadcast, with latitude and longitude on their last axis."""
    from haversine import haversine, haversine_vector  # noqa: PLC0415 (it loads Numba)

    if np.ndim(origins) == np.ndim(destinations) == 1:
        return haversine(origins, destinations, check=False)
    pairs = np.array(np.broadcast_arrays(origins, destinations))
    km = haversine_vector(*pairs.reshape(2, -1, 2), check=False)
    # Rounding can take the sine past 1 for two points that lie exactly opposite.
    return np.nan_to_num(km, nan=np.pi * EARTH_RADIUS_KM).reshape(pairs.shape[1:-1])


def on_unit_sphere(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
