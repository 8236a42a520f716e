"""A run's figures in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

from stp.model.clock import DAY_S, Clock

STATUS_LABELS = {
    "accepted": "Accepted",
    "infeasible": "Proved impossible",
    "not_found": "No plan found",
    "declined": "Declined by a rule",
}


def minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f} min"


def day_label(clock: Clock, time: int) -> str:
    if clock.spelling == "date":
        return f"{clock.local(time):%a %d %b %Y}"
    return f"day {time // DAY_S + 1}"


def time_label(clock: Clock, time: int) -> str:
    if clock.spelling == "date":
        return f"{clock.local(time):%H:%M}"
    return f"{time % DAY_S // 3600:02}:{time % 3600 // 60:02}"


def figure_groups(summary: Mapping[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Labels and values under their headings."""

    def share(count: int) -> str:
        return f"{count:,} ({count / max(summary['requests'], 1):.1%})"

    def km(key: str) -> str:
        return "unknown" if summary[key] is None else f"{summary[key]:,.0f} km"

    def rejected(kind: str) -> str:
        return f"{summary[f'rejection_rate_{kind}']:.1%} of {summary[kind]:,}" if summary[kind] else "none made"

    latency = " / ".join(f"{summary[f'decision_ms_p{rank}']:,.2f}" for rank in (50, 95, 99))
    return {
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
            ("Decision time, p50 / p95 / p99", f"{latency} ms"),
        ],
    }
