"""Makes the network for a log's places, and measures the direct ride between them."""

import numpy as np
import polars as pl

from stp.errors import InputError
from stp.formats.frames import Floats
from stp.formats.network import roads_of
from stp.formats.settings import Settings
from stp.importing.places import LogPlaces
from stp.travel import NEVER, GreatCircle, Network, Plane, atlas_of
from stp.travel.globe import rough_km


def network_of(points: dict[str, tuple[float, float]], is_geographic: bool, settings: Settings) -> Network:
    if "travel.osm" not in settings:
        return (GreatCircle if is_geographic else Plane)(points, settings["travel.speed_kmh"])
    if not is_geographic:
        raise InputError("roads need places with latitude and longitude, and these are on a plane", "osm")
    return roads_of(points, settings)


def straight_km(places: LogPlaces, rides: pl.DataFrame) -> Floats:
    here, there = (places.points[rides[end].to_numpy()] for end in ("origin", "destination"))
    return rough_km(here, there) if places.is_geographic else np.linalg.norm(there - here, axis=1)


def direct_seconds(places: LogPlaces, rides: pl.DataFrame, settings: Settings) -> Floats:
    """Returns each ride's direct time without traffic, or NaN where there is no way."""
    if "travel.osm" not in settings:
        return straight_km(places, rides) * 3_600 / settings["travel.speed_kmh"]
    used, ends = np.unique(rides.select("origin", "destination").to_numpy(), return_inverse=True)
    points = {str(at): (lat, lon) for at, (lat, lon) in enumerate(places.points[used].tolist())}
    seconds = atlas_of(network_of(points, places.is_geographic, settings)).seconds(*ends.reshape(-1, 2).T)
    return np.where(seconds < NEVER, seconds, np.nan)
