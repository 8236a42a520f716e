"""Makes the report of one run: a single HTML file that fetches nothing, and shows its figures without scripts."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from stp.audit import audit
from stp.formats.run import Conditions
from stp.report import leaflet
from stp.report.conditions import has_exact_legs
from stp.report.days import day_at
from stp.report.page import packed, render
from stp.report.record import RunRecord
from stp.report.replay import replay_data
from stp.report.route_map import route_map
from stp.report.timeline import by_hour, timelines
from stp.report.traces import Answered, Traces
from stp.report.wording import STATUS_LABELS, figure_groups, minutes, without
from stp.travel import Roads

_CHART_HEIGHT = 170
_MOST_LISTED = 500  # without scripts


class DayView(NamedTuple):
    """Holds a day's counts, and its two charts as HTML."""

    label: str
    requests: int
    rejected: int
    timeline: str
    hours: str


def run_page(record: RunRecord, conditions: Conditions, traces: Traces, caption: str, tiles: str | None) -> str:
    scenario, figures = record.scenario, without(record.summary, conditions.undefined)
    # What follows a colon in a reason is particular to its request.
    reasons = Counter((one.decision.status, one.decision.reason.partition(":")[0]) for one in traces.rejections)
    days = list(_day_views(traces))
    scripts = ("elements.js", "basemap.js", "replay.js", "charts.js", "rejections.js", "report.js")
    return render(
        "run.html",
        scenario=scenario,
        vehicles=len({shift.id for shift in record.shifts}),
        strategy=record.strategy,
        caption=caption,
        conditions=conditions,
        has_exact_legs=has_exact_legs(record),
        figures=figures,
        minutes=minutes,
        groups=figure_groups(record.summary, conditions.undefined),
        violations=audit(scenario, *record.run),
        labels=STATUS_LABELS,
        days=days,
        day_charts=packed([[day.timeline, day.hours] for day in days]) if len(days) > 1 else "",
        has_breakdown=any(duty.broken_from is not None for duty in traces.duties),
        map=route_map(traces),
        on_roads=isinstance(scenario.network, Roads),
        map_data=replay_data(traces, tiles),
        tile_source=leaflet.tile_source(tiles),
        styles=[leaflet.style(), leaflet.asset("basemap.css"), leaflet.asset("report.css")],
        scripts=[leaflet.script(), *map(leaflet.asset, scripts)],
        reasons=reasons.most_common(),
        rejected_count=len(traces.rejections),
        rejected=[_rejection_row(traces, one) for one in traces.rejections[:_MOST_LISTED]],
    )


def _day_views(traces: Traces) -> Iterator[DayView]:
    by_day: list[list[Answered]] = [[] for _ in traces.days]
    for one in traces.answered:
        by_day[day_at(traces.days, one.asked.time)].append(one)
    for day, answered, timeline in zip(traces.days, by_day, timelines(traces), strict=True):
        label = day.label if len(traces.days) > 1 or traces.clock.spelling == "date" else ""
        hours = by_hour(traces.clock, answered, _CHART_HEIGHT) if answered else None
        yield DayView(
            day.label,
            len(answered),
            sum(not one.decision.accepted for one in answered),
            render("timeline.html", day=label, timeline=timeline),
            render("hours.html", day=label, hours=hours, labels=STATUS_LABELS),
        )


def _rejection_row(traces: Traces, rejection: Answered) -> tuple[str, ...]:
    request, asked, decision = rejection
    origin, destination = traces.labels[request.origin], traces.labels[request.destination]
    return request.id, asked.worded(traces.clock), origin, destination, decision.reason
