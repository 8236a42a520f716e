"""Prepares the data of the map that can be zoomed and replayed, which assets/replay.js reads."""

import base64
import gzip
import json
from collections.abc import Mapping, Sequence
from typing import Any

from stp.model import STOP_KINDS, Decision, Request, Scenario
from stp.report.ground import TOLERANCE_M, as_steps, background, simplified
from stp.report.traces import Traces
from stp.travel.atlas import is_named

_MOST_WAY_POINTS = 250_000
_MOST_BYTES = 2_600_000  # for each 20,000 requests
_LONGEST_NAME = 60


def replay_data(
    scenario: Scenario, traces: Traces, rejected: Sequence[tuple[Request, int, Decision]], tiles: str | None
) -> str:
    """Returns the map's data as packed JSON in base 64.

    `rejected` has each rejected request with its wanted time. If the data is too large, the longest names are cut
    short.
    """
    ground, places = traces.ground, [place for place, _ in traces.visits.most_common()]
    ranks = {place: rank for rank, place in enumerate(places)}
    pairs = list(dict.fromkeys(leg[:2] for leg in traces.legs if ground.has_roads and leg.origin != leg.destination))
    ways = simplified([ground.way(*pair) for pair in pairs], TOLERANCE_M, _MOST_WAY_POINTS)
    reasons = {reason: at for at, reason in enumerate(dict.fromkeys(one.reason[:200] for *_, one in rejected))}
    first = min([*(leg.stop.departed_at for leg in traces.legs), *(wanted for _, wanted, _ in rejected)], default=0)
    clock, numbers = scenario.clock, traces.atlas.numbers
    data: dict[str, Any] = {
        "geographic": ground.is_geographic,
        "scaled": ground.has_scale,
        "tiles": tiles,
        "bounds": [traces.low.tolist(), traces.high.tolist()],
        "clock": {"first": first, "perMinute": clock.per_minute, **_zone(scenario, first)},
        "points": as_steps(ground.points[places]),
        "visits": [traces.visits[place] for place in places],
        "roads": background(traces.roads),
        "ways": [
            [ranks[one], ranks[other], *as_steps(way)[2:-2]] for (one, other), way in zip(pairs, ways, strict=True)
        ],
        "vehicles": _vehicles(traces, ranks, first),
        "kinds": STOP_KINDS,
        "reasons": list(reasons),
        "rejected": [
            [ranks[numbers[one.origin]], ranks[numbers[one.destination]], wanted - first, reasons[told.reason[:200]]]
            for one, wanted, told in rejected
        ],
    }
    texts = {
        "names": [str(name) if is_named(name := traces.atlas.names[place]) else "" for place in places],
        "requests": [leg.stop.request or "" for leg in traces.legs],
        "rejectedIds": [request.id for request, *_ in rejected],
    }
    for length in (_LONGEST_NAME, 20, 8, 0):
        shortened = {key: [text[:length] for text in listed] for key, listed in texts.items()}
        packed = gzip.compress(json.dumps(data | shortened, separators=(",", ":")).encode(), 6, mtime=0)
        if 4 * len(packed) / 3 <= _MOST_BYTES * max(len(scenario.requests) / 20_000, 1):
            break
    return base64.b64encode(packed).decode()


def _zone(scenario: Scenario, first: int) -> dict[str, Any]:
    clock = scenario.clock
    if clock.spelling != "date":
        return {"dated": False, "zone": None, "offset": 0}
    name, offset = getattr(clock.zone, "key", None), clock.local(first).utcoffset()
    return {"dated": True, "zone": name, "offset": 0 if name or not offset else offset.total_seconds()}


def _vehicles(traces: Traces, ranks: Mapping[int, int], first: int) -> list[tuple[str, list[int]]]:
    """Returns each vehicle's legs as seven numbers each.

    They are its two places, the wait, the drive, the service, the load, and the stop's kind.
    """
    vehicles: dict[str, list[int]] = {}
    free_at: dict[str, int] = {}
    for origin, destination, load, stop in traces.legs:
        wait = stop.departed_at - free_at.get(stop.vehicle, first)
        times = wait, stop.service_start - stop.departed_at, stop.service_end - stop.service_start
        record = [ranks[origin], ranks[destination], *times, load, STOP_KINDS.index(stop.kind)]
        vehicles.setdefault(stop.vehicle, []).extend(record)
        free_at[stop.vehicle] = stop.service_end
    return list(vehicles.items())
