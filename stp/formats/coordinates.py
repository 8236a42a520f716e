"""Spots coordinates that were entered wrongly."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.formats.settings import Settings
from stp.travel.globe import rough_km
from stp.travel.graph import Snapper
from stp.travel.road_atlas import MAX_SNAP_M, snap_error
from stp.travel.roads import road_map

_NEVER_FAR_KM = 200


class Suspect(NamedTuple):
    position: int
    cause: str
    certain: bool  # if not, the place may really be that far away


def doubtful_points(lat_lon: NDArray[np.float64], settings: Settings) -> list[Suspect]:
    """Returns the points that look wrong, in order.

    With a map extract in the settings, they include those that are too far from its roads.
    """
    found = {suspect.position: suspect for suspect in _far_from_the_rest(lat_lon)}
    if "travel.osm" in settings:
        most = settings.get("travel.max_snap_m", MAX_SNAP_M)
        roads = road_map(Path(settings["travel.osm"]).absolute(), settings.get("travel.private_cars", False))
        snapper = Snapper(roads.graph, is_geographic=True)
        metres = np.concatenate([snapper.snap(part)[1] for part in np.array_split(lat_lon, len(lat_lon) // 50_000 + 1)])
        for at in np.flatnonzero(metres > most).tolist():
            found[at] = Suspect(at, found[at].cause if at in found else f"it {snap_error(metres[at], most)}", True)
    for at in np.flatnonzero(np.abs(lat_lon[:, 0]) > 90).tolist():
        found[at] = Suspect(at, "a latitude lies between -90 and 90; latitude and longitude may be swapped", True)
    return sorted(found.values())


def _far_from_the_rest(lat_lon: NDArray[np.float64]) -> list[Suspect]:
    """Returns the points that lie far from the rest, each with its likely cause."""
    is_zero = (lat_lon[:, 0] == 0) & (lat_lon[:, 1] == 0)
    if is_zero.all():
        return []
    centre = np.quantile(lat_lon[~is_zero], 0.5, axis=0, method="lower")
    km = rough_km(centre, lat_lon)
    far_km = max(_NEVER_FAR_KM, 10 * float(np.quantile(km[~is_zero], 0.5, method="lower")))
    km_if_swapped = rough_km(centre, lat_lon[:, ::-1])
    suspects = []
    for position in np.flatnonzero(km > far_km).tolist():
        where = f"{lat_lon[position, 0]:g},{lat_lon[position, 1]:g} lies {km[position]:,.0f} km from the other places"
        if is_zero[position]:
            suspects.append(Suspect(position, f"{where}; 0,0 usually stands for a missing position", True))
        elif km_if_swapped[position] <= far_km:
            suspects.append(Suspect(position, f"{where}; latitude and longitude look swapped", True))
        else:
            suspects.append(Suspect(position, where, False))
    return suspects
