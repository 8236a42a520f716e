"""Puts a run's figures into words, for the terminal and the report alike."""

from collections.abc import Callable, Mapping
from typing import Any

from stp.model.clock import Clock

STATUS_LABELS = {
    "accepted": "Accepted",
    "infeasible": "Proved impossible",
    "not_found": "No plan found",
    "declined": "Declined by a rule",
}

_FUNDERS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "riders": ("Riders", "{:,}".format),
    "vehicle_hours": ("Vehicle-hours", "{:,.1f}".format),
    "riders_per_vehicle_hour": ("Riders per vehicle-hour", "{:.2f}".format),
    "on_time_rate": ("Share on time", "{:.1%}".format),
    "pooled_rate": ("Rides pooled", "{:.1%}".format),
    "km_saved": ("Saved against driving alone", "{:,.0f} km".format),
    "cost": ("Cost", "{:,.2f}".format),
    "cost_per_trip": ("Cost per trip", "{:,.2f}".format),
}
_FURTHER: dict[str, tuple[str, Callable[[Any], str]]] = {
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


def figure_groups(summary: Mapping[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Returns a summary's figures as labels and values, under their headings."""

    def share(count: int) -> str:
        return f"{count:,} ({count / max(summary['requests'], 1):.1%})"

    def km(key: str) -> str:
        return "unknown" if summary[key] is None else f"{summary[key]:,.0f} km"

    def rejected(kind: str) -> str:
        return f"{summary[f'rejection_rate_{kind}']:.1%} of {summary[kind]:,}" if summary[kind] else "none made"

    latency = " / ".join(f"{summary[f'decision_ms_p{rank}']:,.2f}" for rank in (50, 95, 99))
    groups = {
        "Requests": [
            *((label, share(summary[status])) for status, label in STATUS_LABELS.items()),
            ("Pre-bookings rejected", rejected("prebooked")),
            ("Spontaneous bookings rejected", rejected("spontaneous")),
            ("Degree of dynamism (dod / edod)", f"{summary['dod']:.2f} / {summary['edod']:.2f}"),
        ],
        "Service": [
            ("Wait, mean / longest", f"{summary['wait_s'] / 60:,.1f} / {minutes(summary['wait_s_max'])}"),
            ("Excess ride time", f"{summary['excess_ride']:.1%}"),
            ("Riders per leg", f"{summary['occupancy']:.2f}"),
            ("Riders per loaded leg", f"{summary['occupancy_loaded']:.2f}"),
            ("Driven with riders", km("loaded_km")),
            ("Driven empty", km("empty_km")),
            ("Decision time, p50/p95/p99", f"{latency} ms"),
        ],
    }
    groups |= _for_funders(summary)
    if summary.get("noise") or summary.get("on_time_rate", 1) < 1 or summary.get("overlong_rate"):
        groups["Punctuality"] = [
            ("Picked up on time", f"{summary['on_time_rate']:.1%}"),
            ("95% of pickups late by at most", minutes(summary["late_s_p95"])),
            ("Rides too long or set down late", f"{summary['overlong_rate']:.1%}"),
        ]
    further = [(label, word(summary[key])) for key, (label, word) in _FURTHER.items() if summary.get(key) is not None]
    return groups | {"Outcome": further} if further else groups


def _for_funders(summary: Mapping[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Returns the groups of figures that funders ask for. A run of an earlier release has none of these."""
    groups = {}
    if known := [
        (label, word(summary[key])) for key, (label, word) in _FUNDERS.items() if summary.get(key) is not None
    ]:
        groups["Efficiency"] = known
    if "wheelchair_requests" in summary:
        rejected, waits = (
            [summary[f"{key}_{who}"] for who in ("wheelchair", "others")] for key in ("rejection_rate", "wait_s")
        )
        groups["With a wheelchair / without"] = [
            (
                "Requests",
                f"{summary['wheelchair_requests']:,} / {summary['requests'] - summary['wheelchair_requests']:,}",
            ),
            ("Rejected", f"{rejected[0]:.1%} / {rejected[1]:.1%}"),
            ("Mean wait", f"{waits[0] / 60:,.1f} / {minutes(waits[1])}"),
        ]
    return groups
