"""Makes the report of one run: a single HTML file that fetches nothing, and shows its figures without scripts."""

from collections import Counter, defaultdict

from stp.audit import audit
from stp.formats.run import Run
from stp.model import Scenario, Stop
from stp.model.request import wanted_pickup
from stp.model.scenario import booking_time, direct_seconds
from stp.report import leaflet
from stp.report.page import render
from stp.report.replay import replay_data
from stp.report.route_map import route_map
from stp.report.timeline import LEFT, RIGHT, by_hour, timeline
from stp.report.traces import Traces
from stp.report.wording import STATUS_LABELS, day_label, figure_groups, minutes, time_label
from stp.travel import NEVER, Roads

_CHART_HEIGHT = 170
_MOST_LISTED = 500


def run_page(scenario: Scenario, run: Run, strategy: str, caption: str, tiles: str | None = None) -> str:
    assert run.summary is not None
    routes: dict[str, list[Stop]] = defaultdict(list)
    for stop in run.stops:
        routes[stop.vehicle].append(stop)
    requests = {request.id: request for request in scenario.requests}
    wanted = {
        request.id: wanted_pickup(request, booking_time(request), direct if direct < NEVER else 0)
        for request, direct in zip(scenario.requests, direct_seconds(scenario.network, scenario.requests), strict=True)
    }
    rejected = sorted((d for d in run.decisions if not d.accepted), key=lambda decision: wanted[decision.request])
    # What follows a colon in a reason is particular to its request.
    reasons = Counter((decision.status, decision.reason.partition(":")[0]) for decision in rejected)
    clock = scenario.clock
    statuses = [(wanted[decision.request], decision.status) for decision in run.decisions]
    traces = Traces(scenario, run.stops, [requests[decision.request] for decision in rejected])
    refused = [(requests[decision.request], wanted[decision.request], decision) for decision in rejected]
    return render(
        "run.html",
        scenario=scenario,
        strategy=strategy,
        caption=caption,
        summary=run.summary,
        wait=minutes(run.summary["wait_s"]),
        groups=figure_groups(run.summary),
        violations=audit(scenario, *run),
        labels=STATUS_LABELS,
        left=LEFT,
        right=RIGHT,
        timeline=timeline(scenario, routes),
        hours=by_hour(clock, statuses, _CHART_HEIGHT) if statuses else None,
        chart_height=_CHART_HEIGHT,
        map=route_map(traces),
        on_roads=isinstance(scenario.network, Roads),
        map_data=replay_data(scenario, traces, refused, tiles),
        tile_source=leaflet.tile_source(tiles),
        styles=[leaflet.style(), leaflet.asset("basemap.css")],
        scripts=[leaflet.script(), *map(leaflet.asset, ("elements.js", "basemap.js", "replay.js"))],
        reasons=reasons.most_common(),
        rejected_count=len(rejected),
        rejected=[
            (request, f"{day_label(clock, time)}, {time_label(clock, time)}", decision)
            for request, time, decision in refused[:_MOST_LISTED]
        ],
    )
