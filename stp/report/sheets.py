"""Makes a sheet of each vehicle's day for its driver."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from stp.formats.run import Run
from stp.model import Clock, Request, Scenario, Stop
from stp.model.clock import DAY_S
from stp.model.scenario import as_changed
from stp.model.stop import by_shift
from stp.report.page import render
from stp.report.wording import day_label, time_label
from stp.travel.atlas import spelled

_ACTIONS = {"pickup": "Pick up", "dropoff": "Set down", "move": "Drive on to", "break": "Break", "end": "End of shift"}


def sheets_page(scenario: Scenario, run: Run) -> str:
    requests = {request.id: request for request in as_changed(scenario, run.changes).requests}
    vehicles: dict[str, list[dict[str, Any]]] = {vehicle.id: [] for vehicle in scenario.vehicles}
    for shift, route in by_shift(scenario.vehicles, run.stops):
        is_one_day = shift.shift_end - shift.shift_start <= DAY_S
        for day, stops in _days(scenario.clock, route, is_one_day):
            rows = [_row(scenario.clock, stop, requests.get(stop.request or "")) for stop in stops]
            vehicles[shift.id].append(
                {"day": day, "leaves": time_label(scenario.clock, stops[0].departed_at), "rows": rows}
            )
    return render("sheets.html", name=scenario.name, vehicles=vehicles)


def _days(clock: Clock, route: Sequence[Stop], is_one_day: bool) -> Iterator[tuple[str, list[Stop]]]:
    """Yields a route's stops day by day.

    With `is_one_day` they are not split, so that a night shift stays on one sheet.
    """
    for day, stops in groupby(route, lambda stop: day_label(clock, (route[0] if is_one_day else stop).service_start)):
        yield day, list(stops)


def _row(clock: Clock, stop: Stop, request: Request | None) -> tuple[object, ...]:
    party = []
    if request is not None:
        party = ["parcel" if request.parcel else f"{request.passengers}", *request.needs]
        party += [f"{request.wheelchairs} in a wheelchair"] * (request.wheelchairs > 0)
    action = _ACTIONS[stop.kind] + f" until {time_label(clock, stop.service_end)}" * (stop.kind == "break")
    return (
        time_label(clock, stop.service_start),
        action,
        spelled(stop.place),
        stop.request or "",
        ", ".join(party),
        stop.load,
    )
