"""Routes as GeoJSON."""

import json
from collections.abc import Sequence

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
    """A line for each leg, along the roads where there are any."""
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
            line = {"type": "LineString", "coordinates": path[:, ::-1].round(6).tolist()}
            features.append({"type": "Feature", "properties": about | times | {"load": load}, "geometry": line})
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False, separators=(",", ":"))
        + "\n"
    )
