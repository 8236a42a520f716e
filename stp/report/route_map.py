"""Draws the map as a picture, which needs no script."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stp.report.ground import Points, longest, simplified
from stp.report.traces import Traces
from stp.travel.atlas import is_named

WIDTH, HEIGHT = 1040, 620
_MARGIN = 40
_FONT_SIZES = {"laptop": 14, "tablet": 22, "phone": 34}  # as in report.css; the picture shrinks with the screen
_LETTER_WIDTH = 0.58  # of the font's size
_MOST_LINKS, _MOST_PLACES, _MOST_LABELS, _MOST_ROADS = 1_500, 1_000, 40, 6_000
_MOST_POINTS = 25_000  # for the links, and again for each kind of road


def route_map(traces: Traces) -> dict[str, Any]:
    ground = traces.ground
    scale = float(min((np.array([WIDTH - 200, HEIGHT]) - 2 * _MARGIN) / np.maximum(traces.high - traces.low, 1)))

    def name_of(place: int) -> str:
        return traces.labels[traces.atlas.names[place]][:80]

    def on_page(points: Points) -> Points:
        return (points - (traces.low + traces.high) / 2) * [scale, -scale] + [WIDTH / 2, HEIGHT / 2]

    def drawn(lines: Sequence[Points]) -> list[str]:
        coarse = simplified([on_page(line) for line in lines], 0.7, _MOST_POINTS)
        return [" ".join(f"{x:.0f},{y:.0f}" for x, y in line.tolist()) for line in coarse]

    def dots(counts: Mapping[int, int], least: float) -> list[dict[str, Any]]:
        most, chosen = max(*counts.values(), 20, 0), Counter(counts).most_common(_MOST_PLACES)
        return [
            {
                "name": name_of(place),
                "is_named": is_named(traces.atlas.names[place]),
                "x": x,
                "y": y,
                "count": count,
                "radius": least + 10 * math.sqrt(count / most) * size,
            }
            for (place, count), (x, y) in zip(
                chosen, on_page(ground.points[[place for place, _ in chosen]]).tolist(), strict=True
            )
        ]

    driven, loaded = _links(traces)
    shown, is_crowded = driven.most_common(_MOST_LINKS), len(driven) > 300
    busiest, size = max(driven.values(), default=1), 0.45 if is_crowded else 1.0
    links = [
        {
            "points": points,
            "width": 1.3 + 8 * (count - 1) / max(busiest - 1, 8),
            "style": "loaded" if 2 * loaded[pair] >= count else "empty",
            "title": f"{' – '.join(map(name_of, pair))}: {count} driven, {loaded[pair]} with riders",
        }
        for (pair, count), points in zip(shown, drawn([ground.way(*pair) for pair, _ in shown]), strict=True)
    ]
    places = dots(traces.visits, 1.2 if is_crowded else 3)
    bar_km = float(f"{140 / scale / ground.units_per_km:.1g}")
    return {
        "roads": ["".join(f"M{line}" for line in drawn(longest(kind, _MOST_ROADS))) for kind in traces.roads],
        "links": links,
        "all_links": len(driven),
        "crowded": is_crowded,
        "places": places,
        "rejected": dots(traces.rejected, 2 if is_crowded else 8),
        "labels": {screen: _labels(places, size) for screen, size in _FONT_SIZES.items()},
        "scale": {"km": f"{bar_km:g}", "width": bar_km * scale * ground.units_per_km} if ground.has_scale else None,
    }


def _links(traces: Traces) -> tuple[Counter[tuple[int, int]], Counter[tuple[int, int]]]:
    """Counts how often each pair of places was driven, and how often with riders.

    On roads, the way back may be another, so each direction counts by itself.
    """
    driven, loaded = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
    for origin, destination, load, _ in traces.legs:
        if origin != destination:
            pair = (origin, destination) if traces.ground.has_roads or origin < destination else (destination, origin)
            driven[pair] += 1
            loaded[pair] += load > 0
    return driven, loaded


def _labels(places: Sequence[dict[str, Any]], font_size: int) -> list[dict[str, Any]]:
    """Puts names beside, above or below the busiest places, wherever they cover no other name or busy place."""
    named = [place for place in places if place["is_named"]][:_MOST_LABELS]
    taken = [(place["x"] - 3, place["x"] + 3, place["y"]) for place in named]
    labels = []
    for place in named:
        text, gap = place["name"][:30], place["radius"] + 4
        width, rise = _LETTER_WIDTH * font_size * len(text), gap + 0.6 * font_size
        # Each spot is where the text is anchored, how, and how much of its width lies to the left of there.
        spots = [(gap, 0, "start", 0), (-gap, 0, "end", 1), (0, -rise, "middle", 0.5), (0, rise, "middle", 0.5)]
        for across, down, anchor, share in spots:
            x, y = place["x"] + across, place["y"] + down
            left = x - share * width
            covers = (left < end and start < left + width and abs(y - other) < font_size for start, end, other in taken)
            is_inside = 0 <= left <= WIDTH - width and font_size / 2 <= y <= HEIGHT - font_size / 2
            if is_inside and not any(covers):
                taken.append((left, left + width, y))
                labels.append({"text": text, "x": x, "y": y + 0.3 * font_size, "anchor": anchor})
                break
    return labels
