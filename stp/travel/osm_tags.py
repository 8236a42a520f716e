"""Works out what OpenStreetMap's tags allow a taxi, or a private car."""

import math
import re
from collections.abc import Mapping, Sequence

Tags = Mapping[str, str]

SPEEDS_KMH = {
    **{"motorway": 110, "trunk": 85, "primary": 70, "secondary": 60, "tertiary": 50, "unclassified": 40},
    **{"motorway_link": 50, "trunk_link": 45, "primary_link": 40, "secondary_link": 35, "tertiary_link": 30},
    **{"residential": 25, "road": 25, "service": 15, "living_street": 7},
}
"""These are the usual speeds by kind of road. A speed limit caps them."""

_BY_PERMISSION_KMH = {"busway": 40, "pedestrian": 7}  # closed, unless a tag names taxis
_TAXI, _CAR = ("taxi", "psv"), ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "delivery"}
_BARRED |= {"bus", "psv", "taxi", "foot", "bicycle", "hgv"}  # for these only
_PASSABLE = {"gate", "lift_gate", "swing_gate", "sliding_gate", "hampshire_gate", "bump_gate", "sally_port", "entrance"}
_PASSABLE |= {"toll_booth", "border_control", "checkpoint", "cattle_grid", "height_restrictor", "arch", "no", "none"}
_TRAPS = {"bus_trap", "sump_buster"}  # which let through what is built like a bus, whoever is allowed
_NAMED_LIMITS = {"walk": 7, "living_street": 7, "urban": 50, "bicycle_road": 30}
_KMH_PER_MPH = 1.609344


class Rules:
    def __init__(self, private_cars: bool) -> None:
        self._privileges = () if private_cars else _TAXI
        self._modes = (*self._privileges, *_CAR)
        self._barred = _BARRED.difference(self._privileges)

    def blocks(self, tags: Tags) -> bool:
        """Tells whether a node with these tags blocks the road. A barrier blocks unless it is known to be passable."""
        if _is_shut(tags):
            return True
        if (barrier := tags.get("barrier")) is None:
            return False
        if barrier in _TRAPS:
            return not self._admits(tags, [mode for mode in self._modes if mode != "psv"], default=False)
        is_low = barrier == "kerb" and (tags.get("kerb") in ("lowered", "flush", "no") or "highway" in tags)
        if barrier in _PASSABLE or is_low:
            return not self._admits(tags, [*self._modes, "access"], default=True)
        return not self._admits(tags, self._modes, default=False)

    def speeds(self, tags: Tags) -> tuple[float, float]:
        """Returns the speeds along a way and against it, with 0 where it is closed."""
        kind = tags.get("highway", "")
        is_permitted = kind in _BY_PERMISSION_KMH and self._admits(tags, self._privileges, default=False)
        if not (kind in SPEEDS_KMH or is_permitted) or _is_shut(tags) or tags.get("area") == "yes":
            return 0, 0
        usual = _BY_PERMISSION_KMH[kind] if is_permitted else SPEEDS_KMH[kind]
        along, against = (
            min(usual, _limit(tags, way)) if self._may_drive(tags, way) else 0 for way in ("forward", "backward")
        )
        return along, against

    def _may_drive(self, tags: Tags, way: str) -> bool:
        keys = [key for mode in (*self._modes, "access") for key in (f"{mode}:{way}", mode)]
        if not self._admits(tags, keys, default=True):
            return False
        if self._admits(tags, [f"{mode}:{way}" for mode in self._privileges], default=False):  # a contraflow lane
            return True
        is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
        oneway = _first(tags, [*(f"oneway:{mode}" for mode in self._modes), "oneway"]) or (
            "yes" if is_implied else "no"
        )
        return oneway not in ("reversible", *(("-1", "reverse") if way == "forward" else ("yes", "true", "1")))

    def _admits(self, tags: Tags, keys: Sequence[str], default: bool) -> bool:
        given = _first(tags, keys)
        return default if given is None else not self._barred.issuperset(map(str.strip, given.split(";")))


def _first(tags: Tags, keys: Sequence[str]) -> str | None:
    return next((tags[key] for key in keys if key in tags), None)


def _is_shut(tags: Tags) -> bool:
    is_impassable = tags.get("impassable") == "yes" or "impassable" in (tags.get("status"), tags.get("smoothness"))
    return is_impassable or tags.get("locked") == "yes"


def _limit(tags: Tags, way: str) -> float:
    text = _first(tags, [f"maxspeed:{way}", "maxspeed", "maxspeed:type", "zone:maxspeed"]) or ""
    if number := re.match(r"(?:[A-Z-]+:)?(?:zone:?)?(\d+(?:\.\d+)?)\s*(mph)?", text):
        is_in_miles = number[2] or text.startswith(("GB:", "UK:"))
        return float(number[1]) * (_KMH_PER_MPH if is_in_miles else 1) or math.inf
    return _NAMED_LIMITS.get(text.rpartition(":")[2], math.inf)
