"""Puts a run's figures into words, for the terminal and the report alike."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from stp.model.clock import Clock

STATUS_LABELS = {
    "accepted": "Accepted",
    "infeasible": "Proved impossible",
    "not_found": "No plan found",
    "declined": "Declined by a rule",
}

DASH = "–"

_Wordings = dict[str, tuple[str, Callable[[Any], str]]]

_LATENCIES = ("decision_ms_p50", "decision_ms_p95", "decision_ms_p99")
_OF_REQUESTS = ("rejection_rate", "rejection_rate_as_asked", "hindsight_rejection_rate", "dod", "edod", *_LATENCIES)
_OF_SERVED_RIDES = (
    *("wait_s", "wait_s_max", "wait_s_wheelchair", "wait_s_others", "late_s_p95"),
    *("excess_ride", "pooled_rate", "cost_per_trip", "shared_rides", "saving"),
)
_FUNDERS: _Wordings = {
    "riders": ("Riders", "{:,}".format),
    "vehicle_hours": ("Vehicle-hours", "{:,.1f}".format),
    "riders_per_vehicle_hour": ("Riders per vehicle-hour", "{:.2f}".format),
    "on_time_rate": ("Share on time", "{:.1%}".format),
    "pooled_rate": ("Rides pooled", "{:.1%}".format),
    "km_saved": ("Saved against driving alone", "{:,.0f} km".format),
    "cost": ("Cost", "{:,.2f}".format),
    "cost_per_trip": ("Cost per trip", "{:,.2f}".format),
}
_FURTHER: _Wordings = {
    "status": ("Status", str),
    "objective": ("Objective", "{:,.2f}".format),
    "bound": ("No plan is better than", "{:,.2f}".format),
    "hindsight_served": ("Most that hindsight could serve", "{:,}".format),
    "hindsight_rejection_rate": ("Least that hindsight would reject", "{:.1%}".format),
    "accepted_offers": ("Accepted at another time", "{:,}".format),
    "rejection_rate_as_asked": ("Rejected as asked", "{:.1%}".format),
    "cancelled": ("Accepted, then cancelled", "{:,}".format),
    "no_shows": ("Accepted, but did not show", "{:,}".format),
    "stranded": ("Stranded by a breakdown", "{:,}".format),
    "parcels": ("Parcels", "{:,}".format),
    "parcels_accepted": ("Parcels accepted", "{:,}".format),
    "paid": ("Paid", "{:,.2f}".format),
    "saving": ("Mean saving on the budget", "{:.1%}".format),
    "shared_rides": ("Rides shared", "{:.1%}".format),
    "unrecovered": ("Borne by drivers after cancellations", "{:,.2f}".format),
    "batch_ms_max": ("Slowest batch", "{:,.0f} ms".format),
}


def worded(figure: Any, word: Callable[[Any], str]) -> str:
    """Returns the figure in words, or a dash if it is None."""
    return DASH if figure is None else word(figure)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f} min"


def day_label(clock: Clock, time: int) -> str:
    if clock.spelling == "date":
        return f"{clock.local(time):%a %d %b %Y}"
    return f"day {time // clock.per_minute // 1440 + 1}"


def time_label(clock: Clock, time: int) -> str:
    if clock.spelling == "date":
        return f"{clock.local(time):%H:%M}"
    return "{:02}:{:02}".format(*divmod(time // clock.per_minute % 1440, 60))


def undefined_keys(summary: Mapping[str, Any]) -> set[str]:
    """Returns the keys of the figures that are means over nothing, for which a summary has 0 or 1."""
    rides = summary["accepted"] - summary.get("cancelled", 0) - summary.get("no_shows", 0)
    is_nobody_served = rides <= summary.get("stranded", 0) and not summary.get("riders")
    others = summary["requests"] - summary.get("wheelchair_requests", 0)
    cases = [
        (not summary["requests"], _OF_REQUESTS),
        (is_nobody_served, _OF_SERVED_RIDES),
        (not rides, ("on_time_rate", "overlong_rate")),
        (not (summary.get("driving_s") or summary["occupancy"]), ("occupancy",)),
        (not summary["occupancy_loaded"], ("occupancy_loaded",)),
        (not summary.get("vehicle_hours"), ("riders_per_vehicle_hour",)),
        (not others, ("rejection_rate_others", "wait_s_others")),
        *((summary.get(f"rejection_rate_{who}") == 1, (f"wait_s_{who}",)) for who in ("wheelchair", "others")),
    ]
    return {key for applies, keys in cases if applies for key in keys if key in summary}


def without(summary: Mapping[str, Any], undefined: Iterable[str] = ()) -> dict[str, Any]:
    """Returns the summary with None for each undefined figure, and for those of the keys in `undefined`."""
    keys = {*undefined_keys(summary), *undefined}
    return {key: None if key in keys else value for key, value in summary.items()}


def figure_groups(
    summary: Mapping[str, Any], undefined: Iterable[str] = (), with_punctuality: bool = False
) -> dict[str, list[tuple[str, str]]]:
    """Returns a summary's figures as labels and values, under their headings. An undefined figure is a dash.

    Unless `with_punctuality` asks for them, the figures on lateness are left out where nothing could be late.
    """
    figures = without(summary, undefined)

    def shown(pattern: str, *keys: str, unit: str = "", per: int = 1) -> str:
        values = [figures[key] for key in keys]
        if all(value is None for value in values):
            return DASH
        return " / ".join(worded(value and value / per, pattern.format) for value in values) + unit

    def share(count: int) -> str:
        return f"{count:,} ({count / summary['requests']:.1%})" if summary["requests"] else "0"

    def km(key: str) -> str:
        return "unknown" if summary[key] is None else f"{summary[key]:,.0f} km"

    def rejected(kind: str) -> str:
        return f"{summary[f'rejection_rate_{kind}']:.1%} of {summary[kind]:,}" if summary[kind] else "none made"

    def listed(wordings: _Wordings) -> list[tuple[str, str]]:
        """Words those of the figures that the summary has. A run of an earlier release lacks some."""
        given = [(key, label, word) for key, (label, word) in wordings.items() if summary.get(key) is not None]
        return [(label, worded(figures[key], word)) for key, label, word in given]

    groups = {
        "Requests": [
            *((label, share(summary[status])) for status, label in STATUS_LABELS.items()),
            ("Pre-bookings rejected", rejected("prebooked")),
            ("Spontaneous bookings rejected", rejected("spontaneous")),
            ("Degree of dynamism (dod / edod)", shown("{:.2f}", "dod", "edod")),
        ],
        "Service": [
            ("Wait, mean / longest", shown("{:,.1f}", "wait_s", "wait_s_max", unit=" min", per=60)),
            ("Excess ride time", shown("{:.1%}", "excess_ride")),
            ("Riders per leg", shown("{:.2f}", "occupancy")),
            ("Riders per loaded leg", shown("{:.2f}", "occupancy_loaded")),
            ("Driven with riders", km("loaded_km")),
            ("Driven empty", km("empty_km")),
            ("Decision time, p50/p95/p99", shown("{:,.2f}", *_LATENCIES, unit=" ms")),
        ],
        "Efficiency": listed(_FUNDERS),
    }
    if (wheelchairs := summary.get("wheelchair_requests")) is not None:
        groups["With a wheelchair / without"] = [
            ("Requests", f"{wheelchairs:,} / {summary['requests'] - wheelchairs:,}"),
            ("Rejected", shown("{:.1%}", "rejection_rate_wheelchair", "rejection_rate_others")),
            ("Mean wait", shown("{:,.1f}", "wait_s_wheelchair", "wait_s_others", unit=" min", per=60)),
        ]
    if with_punctuality or summary.get("noise") or summary.get("on_time_rate", 1) < 1 or summary.get("overlong_rate"):
        groups["Punctuality"] = [
            ("Picked up on time", shown("{:.1%}", "on_time_rate")),
            ("95% of pickups late by at most", worded(figures["late_s_p95"], minutes)),
            ("Rides too long or set down late", shown("{:.1%}", "overlong_rate")),
        ]
    groups["Outcome"] = listed(_FURTHER)
    return {heading: rows for heading, rows in groups.items() if rows}
