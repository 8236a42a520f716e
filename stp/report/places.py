"""Gives each place a label that a person can read."""

import math
from collections.abc import Iterable

import shapely

from stp.report.ground import Ground
from stp.travel import Atlas, Place
from stp.travel.atlas import is_named

_DIRECTIONS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_SAME_PLACE_KM, _FARTHEST_KM = 0.05, 20


def place_labels(atlas: Atlas, ground: Ground, places: Iterable[Place]) -> dict[Place, str]:
    """Returns each place's name or, if it has none, a label such as "0.8 km NE of Altenau (51.80512, 10.45301)"."""
    labels = {place: str(place) for place in places}
    unnamed = [place for place in labels if not is_named(place)]
    if not unnamed or atlas.coordinates is None:
        return labels
    numbers, decimals = atlas.numbered(unnamed), 5 if atlas.is_geographic else 3  # either is about a metre
    for place, (first, second) in zip(unnamed, atlas.coordinates[numbers].tolist(), strict=True):
        labels[place] = f"{first:.{decimals}f}, {second:.{decimals}f}"
    if not (named := [number for number, name in enumerate(atlas.names) if is_named(name)]):
        return labels
    nearest = shapely.STRtree(shapely.points(ground.points[named])).nearest(shapely.points(ground.points[numbers]))
    for place, number, position in zip(unnamed, numbers, nearest, strict=True):
        east, north = (ground.points[number] - ground.points[named[position]]) / ground.units_per_km
        if math.hypot(east, north) <= _FARTHEST_KM:
            labels[place] = f"{_bearing(east, north)} {atlas.names[named[position]]} ({labels[place]})"
    return labels


def _bearing(east_km: float, north_km: float) -> str:
    if (km := math.hypot(east_km, north_km)) < _SAME_PLACE_KM:
        return "At"
    return f"{km:.1f} km {_DIRECTIONS[round(math.degrees(math.atan2(east_km, north_km)) / 45) % 8]} of"
