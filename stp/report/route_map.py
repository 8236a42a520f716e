"""The geometry of the map."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.model import Scenario, Stop
from stp.model.scenario import atlas_for_run
from stp.model.stop import legs as legs_of
from stp.travel import Atlas, Roads
from stp.travel.atlas import Place, spelled

WIDTH, HEIGHT = 1040, 620
_MARGIN = 40
_MOST_LINKS = 3_000
_MOST_PLACES = 1_500
_MOST_LABELS = 40
_KM_PER_DEGREE = 111.2


def route_map(scenario: Scenario, routes: Mapping[str, Sequence[Stop]]) -> dict[str, Any]:
    network, stops = scenario.network, [stop for route in routes.values() for stop in route]
    atlas = atlas_for_run(scenario, stops)
    on_roads = isinstance(network, Roads)  # where the way back may be another
    legs: Counter[tuple[Place, Place]] = Counter()
    loaded: Counter[tuple[Place, Place]] = Counter()
    visits = Counter({vehicle.start: 0 for vehicle in scenario.vehicles})
    for place, load, stop in legs_of(scenario.vehicles, stops):
        if stop.place != place:
            is_forward = on_roads or spelled(place) < spelled(stop.place)
            pair = (place, stop.place) if is_forward else (stop.place, place)
            legs[pair] += 1
            loaded[pair] += load > 0
        visits[stop.place] += stop.request is not None
    if len(network.places) <= _MOST_LABELS:
        visits.update(dict.fromkeys(network.places, 0))

    km = _on_a_circle(len(network.places)) if atlas.coordinates is None else _in_km(atlas, atlas.coordinates)
    used = km[atlas.numbered(visits)]
    # Among thousands of points, a few far ones should not shrink all the rest.
    low, high = np.quantile(used, [0.005, 0.995] if len(used) > 1_000 else [0, 1], axis=0)
    scale = float(min((np.array([WIDTH - 200, HEIGHT]) - 2 * _MARGIN) / np.maximum(high - low, 1e-3)))

    def on_page(km: NDArray[np.float64]) -> NDArray[np.float64]:
        return (km - (low + high) / 2) * [scale, -scale] + [WIDTH / 2, HEIGHT / 2]

    pixels = on_page(km).tolist()

    def at(place: Place) -> list[float]:
        return pixels[atlas.numbers[place]]

    def way(origin: Place, destination: Place) -> str:
        path = atlas.path(atlas.numbers[origin], atlas.numbers[destination])
        points = np.array([at(origin), at(destination)]) if path is None else on_page(_in_km(atlas, path))
        shows = np.concatenate([[True], np.diff(points[:-1] // 3, axis=0).any(axis=1), [True]])
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in points[shows].tolist())

    busiest = max(legs.values(), default=1)
    crowded = len(legs) > 300
    links = [
        {
            "points": way(*pair),
            "width": (0.5 if crowded else 1.0) + 9 * (count - 1) / max(busiest - 1, 8),
            "style": "loaded" if 2 * loaded[pair] >= count else "empty",
            "title": f"{pair[0]} – {pair[1]}: {count} driven, {loaded[pair]} with riders",
        }
        for pair, count in legs.most_common(_MOST_LINKS)
    ]
    most = max(*visits.values(), 20)
    places = [
        {"name": spelled(name), "x": at(name)[0], "y": at(name)[1], "visits": count}
        | {"radius": 1.2 if crowded and count < 3 else 3 + 11 * math.sqrt(count / most)}
        for name, count in visits.most_common(_MOST_PLACES)
    ]
    bar_km = float(f"{140 / scale:.1g}")
    return {
        "links": links,
        "all_links": len(legs),
        "crowded": crowded,
        "on_roads": on_roads,
        "places": places,
        "labels": _labels(places) if len(visits) <= 3 * _MOST_LABELS else [],
        "scale": None if atlas.coordinates is None else {"km": f"{bar_km:g}", "width": bar_km * scale},
    }


def _on_a_circle(count: int) -> NDArray[np.float64]:
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.sin(angle), np.cos(angle)])


def _in_km(atlas: Atlas, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """East and north."""
    if atlas.coordinates is None or not atlas.is_geographic:
        return points
    lat, lon = atlas.coordinates[0]
    return _KM_PER_DEGREE * np.column_stack(
        [((points[:, 1] - lon + 180) % 360 - 180) * np.cos(np.radians(lat)), points[:, 0]]
    )


def _labels(places: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Names to the right or left of the busiest places, wherever they cover no other name or place."""
    taken = [(place["x"] - 3, place["x"] + 3, place["y"]) for place in places]
    labels = []
    for place in places[:_MOST_LABELS]:
        width, gap, y = 7 * len(place["name"][:30]), place["radius"] + 4, place["y"]
        for left in (place["x"] + gap, place["x"] - gap - width):
            if not any(left < end and start < left + width and abs(y - other) < 13 for start, end, other in taken):
                taken.append((left, left + width, y))
                anchor = "start" if left > place["x"] else "end"
                x = left if anchor == "start" else left + width
                labels.append({"text": place["name"][:30], "x": x, "y": y + 4, "anchor": anchor})
                break
    return labels
