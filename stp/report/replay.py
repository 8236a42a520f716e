"""Prepares the data of the map that can be zoomed and replayed, and of the search among rejections.

assets/replay.js and assets/rejections.js read it. Its times count from the run's first, and its places go by rank.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from stp.model import Clock
from stp.report.duties import Duty
from stp.report.ground import TOLERANCE_M, as_steps, background, simplified
from stp.report.page import packed
from stp.report.traces import Traces
from stp.travel import Place
from stp.travel.atlas import is_named

_MOST_WAY_POINTS = 250_000
_MOST_BYTES = 2_600_000  # for each 20,000 requests
_LONGEST_TEXTS = (200, 60, 20, 8)
_LONGEST_REASON = 400


def replay_data(traces: Traces, tiles: str | None) -> str:
    """Returns the data in packed form. If it is too large, the longest names and ids are cut short."""
    ground, atlas, clock = traces.ground, traces.atlas, traces.clock
    places = [place for place, _ in traces.visits.most_common()]
    names = [atlas.names[place] for place in places]
    ranks = {place: rank for rank, place in enumerate(places)}
    rank_of = {name: rank for rank, name in enumerate(names)}
    pairs = list(dict.fromkeys(leg[:2] for leg in traces.legs if ground.has_roads and leg.origin != leg.destination))
    ways = simplified([ground.way(*pair) for pair in pairs], TOLERANCE_M, _MOST_WAY_POINTS)
    reasons = _numbered(one.decision.reason[:_LONGEST_REASON] for one in traces.rejections)
    actions = _numbered(leg.visit.action for leg in traces.legs)
    first = traces.days[0].first
    data: dict[str, Any] = {
        "geographic": ground.is_geographic,
        "scaled": ground.has_scale,
        "tiles": tiles,
        "bounds": [traces.low.tolist(), traces.high.tolist()],
        "clock": {"first": first, "perMinute": clock.per_minute, **_zone(clock, first)},
        "days": [[day.first - first, day.last - first] for day in traces.days],
        "points": as_steps(ground.points[places]),
        "named": [int(is_named(name)) for name in names],
        "roads": background(traces.roads),
        "ways": [
            [ranks[one], ranks[other], *as_steps(way)[2:-2]] for (one, other), way in zip(pairs, ways, strict=True)
        ],
        "shifts": [_shift(duty, rank_of, actions, first) for duty in traces.duties],
        "actions": list(actions),
        "reasons": list(reasons),
        "rejected": [
            [rank_of[one.origin], rank_of[one.destination], asked.time - first, reasons[told.reason[:_LONGEST_REASON]]]
            for one, asked, told in traces.rejections
        ],
        "asked": [one.asked.worded(clock) for one in traces.rejections],
    }
    texts = {
        "labels": [traces.labels[name] for name in names],
        "requests": [leg.visit.request or "" for leg in traces.legs],
        "rejectedIds": [one.request.id for one in traces.rejections],
    }
    for length in _LONGEST_TEXTS:
        shortened = {key: [text[:length] for text in listed] for key, listed in texts.items()}
        text = packed(data | shortened | {"longestText": length})
        if len(text) <= _MOST_BYTES * max(len(traces.answered) / 20_000, 1):
            break
    return text


def _numbered(texts: Iterable[str]) -> dict[str, int]:
    return {text: number for number, text in enumerate(dict.fromkeys(texts))}


def _zone(clock: Clock, first: int) -> dict[str, Any]:
    if clock.spelling != "date":
        return {"dated": False, "zone": None, "offset": 0}
    name, offset = getattr(clock.zone, "key", None), clock.local(first).utcoffset()
    return {"dated": True, "zone": name, "offset": 0 if name or not offset else offset.total_seconds()}


def _shift(duty: Duty, rank_of: Mapping[Place, int], actions: Mapping[str, int], first: int) -> dict[str, Any]:
    """Returns a shift, in which each stop is six numbers.

    They are its place, the wait before leaving for it, the drive, the service, the load after it, and its action.
    """
    numbers, free = [], duty.start
    for stop, action, _ in duty.visits:
        times = stop.departed_at - free, stop.service_start - stop.departed_at, stop.service_end - stop.service_start
        numbers += [rank_of[stop.place], *times, stop.load, actions[action]]
        free = stop.service_end
    return {
        "vehicle": duty.shift.id,
        "place": rank_of[duty.shift.start],
        "start": duty.start - first,
        "end": duty.end - first,
        "brokenFrom": None if duty.broken_from is None else duty.broken_from - first,
        "stops": numbers,
    }
