"""Spotting coordinates that were entered wrongly."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.travel.globe import great_circle_km

_NEVER_FAR_KM = 200


class Suspect(NamedTuple):
    position: int
    cause: str
    certain: bool  # if not, the place may really be that far away


def find_suspects(lat_lon: NDArray[np.float64]) -> list[Suspect]:
    """The points that lie far from the rest, each with its likely cause."""
    is_zero = (lat_lon[:, 0] == 0) & (lat_lon[:, 1] == 0)
    if is_zero.all():
        return []
    centre = np.quantile(lat_lon[~is_zero], 0.5, axis=0, method="lower")
    km = great_circle_km(centre, lat_lon)
    far_km = max(_NEVER_FAR_KM, 10 * float(np.quantile(km[~is_zero], 0.5, method="lower")))
    km_if_swapped = great_circle_km(centre, lat_lon[:, ::-1])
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
