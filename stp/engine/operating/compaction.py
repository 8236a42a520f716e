"""Compaction rewrites an engine's tables without the shifts that are over and the requests that only they served."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from stp.engine.store.tables import Tables

_FEWEST_SLOTS = 2


def compact(tables: Tables, setup: Sequence[Any], memory: int, stranded: Collection[int]) -> dict[int, int]:
    """Compacts the tables within the caller's transaction, and returns the new number of each shift that stays.

    The latest `memory` requests stay too, because the strategy learns from them, and so do these `stranded` ones.
    """
    present, routes, vehicles = tables.present(), tables.every_row("routes"), tables.every_row("vehicles")
    now = present["now"]
    live = [at for at, route in enumerate(routes) if now is None or _lasts_until(route) >= now]
    shifts = {old: new for new, old in enumerate(live)}
    past = [row for row in tables.every_row("past") if row[0] in shifts]

    planned = (stop.get("request", -1) for at in live for stop in (routes[at]["head"], *routes[at]["stops"]))
    latest = range(present["totals"]["requests"][0])[-memory:] if memory else ()
    kept = sorted({*planned, *(row[2] for row in past), *latest, *stranded} - {-1})
    numbers = {old: new for new, old in enumerate(kept)}

    slots = sorted({stop["slot"] // 2 for at in live for stop in routes[at]["stops"]})
    pairs = {old: new for new, old in enumerate(slots)}
    rows = {
        "setup": dict(enumerate(setup)),
        "vehicles": {shifts[at]: vehicles[at] for at in live},
        "routes": {shifts[at]: _route(routes[at], kept, numbers, pairs) for at in live},
        "requests": {numbers[old]: _entry(tables.row("requests", old), shifts) for old in kept},
        "past": {key: [shifts[row[0]], row[1], numbers.get(row[2], -1), *row[3:]] for key, row in enumerate(past)},
    }
    first = 2 * len(live)
    layout = present["layout"] | {"slots": first + 2 * len(pairs) + _FEWEST_SLOTS, "cursor": first, "room": 0}
    tables.replace_all(rows, present | {"layout": layout, "stranded": sorted(numbers[old] for old in stranded)})
    return shifts


def _lasts_until(route: Mapping[str, Any]) -> int:
    return max(route["end"]["latest"], route["end"]["end"], route["head"]["end"])


def _route(route: Any, kept: Sequence[int], numbers: Mapping[int, int], pairs: Mapping[int, int]) -> Any:
    for stop in (route["head"], *route["stops"]):
        if "request" in stop:
            stop["request"] = numbers[stop["request"]]
        if "slot" in stop:
            stop["slot"] = 2 * pairs[stop["slot"] // 2] + stop["slot"] % 2
    if route.get("closed_from", 0) > 0:
        route["closed_from"] = bisect_left(kept, route["closed_from"])
    route.pop("promising", None)
    return route


def _entry(entry: Any, shifts: Mapping[int, int]) -> Any:
    """Renumbers the shift in a request's decision. That shift may be gone, since the ride can have moved."""
    entry["outcome"]["vehicle"] = shifts.get(entry["outcome"]["vehicle"], -1)
    return entry
