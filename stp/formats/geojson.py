"""Writes routes as GeoJSON."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from stp.errors import InputError
from stp.model import Scenario, Stop
from stp.model.scenario import atlas_for_run
from stp.model.stop import legs
from stp.travel import atlas_of
from stp.travel.atlas import spelled


def check_geographic(scenario: Scenario) -> None:
    if not atlas_of(scenario.network).is_geographic:
        raise InputError("GeoJSON needs places with lat and lon", "geojson")


def routes_geojson(scenario: Scenario, stops: Sequence[Stop]) -> str:
    """Returns GeoJSON with a line for each leg, along the roads where there are any."""
    check_geographic(scenario)
    atlas, features = atlas_for_run(scenario, stops), []
    for place, load, stop in legs(scenario.vehicles, stops):
        path = None if place == stop.place else atlas.path(atlas.numbers[place], atlas.numbers[stop.place])
        if path is not None:
            about = {
                "vehicle": stop.vehicle,
                "from": spelled(place),
                "to": spelled(stop.place),
                "kind": stop.kind,
                "request": stop.request,
            }
            times = {
                "departed_at": scenario.clock.spell(stop.departed_at),
                "arrived_at": scenario.clock.spell(stop.service_start),
            }
            line = _line(path[:, ::-1].round(6).tolist())
            features.append({"type": "Feature", "properties": about | times | {"load": load}, "geometry": line})
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False, separators=(",", ":"))
        + "\n"
    )


def _line(points: Sequence[list[float]]) -> dict[str, Any]:
    """Returns the geometry of a line, which is cut in two wherever it crosses the antimeridian, as RFC 7946 asks."""
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            width = next_lon + 2 * edge - lon
            crossing = round(lat + (next_lat - lat) * ((edge - lon) / width if width else 0), 6)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
