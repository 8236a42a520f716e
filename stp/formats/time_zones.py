"""Reads time zones, by their names or as they are written after a time."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from stp.errors import InputError

_NAME = r"[a-z]{3,5}|[a-z]+(?:/[a-z_+\-0-9]+)+"
_OFFSET = r"(?:UTC|GMT) ?[+-][0-9][0-9]?(?::?[0-9]{2})?|[+-][0-9]{2}(?::?[0-9]{2})?|Z|UTC|GMT"
_COMMENT = rf"\s*\[[^\]]+\]|\s*\([^)]+\)|\s+(?:{_NAME}|[+-][0-9]+)"
SUFFIX = rf"(?:{_OFFSET})(?:{_COMMENT})?|{_NAME}|\((?:{_NAME})\)|\[(?:{_NAME})\]"
"""This pattern, for Python and for Polars, matches `+01:00`, `GMT+1`, `+0100 CET`, `CET`, `Europe/Berlin` and the like.

Case must be ignored.
"""

_FIGURES = re.compile(r"(?:(?:UTC|GMT) ?)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?![\d:])", re.IGNORECASE)
_UTC = re.compile(r"(Z|UTC|GMT)\b", re.IGNORECASE)

# Hours from UTC. Those that mean several things, such as CST, IST and BST, are left out.
_ABBREVIATIONS = {
    **{"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10},
    **{"WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "SGT": 8, "HKT": 8, "JST": 9, "KST": 9, "BRT": -3},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_WINTER_AND_SUMMER = (datetime(2025, 1, 15), datetime(2025, 7, 15))


def time_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}; use a name like 'Europe/Berlin'", "zone") from None


@lru_cache(maxsize=256)
def parse_suffix(text: str, zone: tzinfo | None, hint: str) -> tzinfo:
    """Returns the offset or the zone that follows a time. An offset in figures goes before any name beside it.

    An abbreviation means what it does in `zone`, if it is one of that zone's. `hint` says how to set that zone.
    """
    if figures := _FIGURES.match(text):
        hours, minutes = int(figures["hours"]), int(figures["minutes"] or 0)
        if hours > 18 or minutes > 59:
            raise InputError(f"{text!r} is not a valid UTC offset")
        return timezone(timedelta(hours=hours, minutes=minutes) * (-1 if figures["sign"] == "-" else 1))
    name = text.strip("()[]")
    if _UTC.match(name):
        return UTC
    if "/" in name:
        return time_zone(name)
    for day in _WINTER_AND_SUMMER:
        if zone is not None and zone.tzname(day) == name.upper():
            return timezone(zone.utcoffset(day) or timedelta())
    if name.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]))
    if zone is not None:
        raise InputError(f"{name!r} is no time of the zone {zone}; write a UTC offset, such as +01:00")
    raise InputError(
        f"{name!r} after the time is not known as one time zone; {hint}, or write a UTC offset, such as +01:00"
    )
