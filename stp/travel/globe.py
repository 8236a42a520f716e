"""Measures distances on the earth."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088  # the mean, as the haversine package has it


def great_circle_km(origins: Any, destinations: Any) -> NDArray[np.float64]:
    """Returns the distances between arrays that broadcast, with latitude and longitude on their last axis."""
    from haversine import haversine, haversine_vector  # noqa: PLC0415 (it loads Numba)

    if np.ndim(origins) == np.ndim(destinations) == 1:
        return haversine(origins, destinations, check=False)
    pairs = np.array(np.broadcast_arrays(origins, destinations))
    km = haversine_vector(*pairs.reshape(2, -1, 2), check=False)
    # Rounding can take the sine past 1 for two points that lie exactly opposite.
    return np.nan_to_num(km, nan=np.pi * EARTH_RADIUS_KM).reshape(pairs.shape[1:-1])


def rough_km(origins: Any, destinations: Any) -> NDArray[np.float64]:
    """Returns what `great_circle_km` does but for rounding, without the second that loading its library takes.

    It is not for travel times.
    """
    (lat, lon), (to_lat, to_lon) = np.radians(origins).T, np.radians(destinations).T
    half_chord = np.sqrt(
        np.sin((to_lat - lat) / 2) ** 2 + np.abs(np.cos(lat) * np.cos(to_lat)) * np.sin((to_lon - lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1))


def on_unit_sphere(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def along_great_circle(here: Any, there: Any, shares: NDArray[np.float64]) -> NDArray[np.float64]:
    """Returns the latitude and longitude at these shares of the way between points on the unit sphere."""
    angle = 2 * np.arcsin(np.clip(np.linalg.norm(there - here, axis=1) / 2, 1e-15, 1))
    x, y, z = np.sin((1 - shares) * angle) * here.T + np.sin(shares * angle) * there.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))
