"""Makes a sheet of each vehicle's day for its driver."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from stp.model import Request
from stp.model.clock import DAY_S
from stp.report.days import day_at
from stp.report.duties import BROKE_DOWN, HELD_UP, Duty, Visit
from stp.report.page import render
from stp.report.record import RunRecord
from stp.report.traces import Traces
from stp.report.wording import day_label, time_label


class Sheet(NamedTuple):
    day: str
    leaves_at: int
    origin: str
    rows: list[tuple[object, ...]]


def sheets_page(record: RunRecord, traces: Traces) -> str:
    vehicles: dict[str, list[Sheet]] = {shift.id: [] for shift in record.shifts}
    for duty in traces.duties:
        vehicles[duty.shift.id] += _sheets(traces, duty, record.requests)
    in_order = sorted((sheet for own in vehicles.values() for sheet in own), key=lambda sheet: sheet.leaves_at)
    days = {day: position for position, day in enumerate(dict.fromkeys(sheet.day for sheet in in_order))}
    return render(
        "sheets.html",
        name=record.scenario.name,
        vehicles=vehicles,
        days=days,
        time_label=lambda time: time_label(traces.clock, time),
    )


def _sheets(traces: Traces, duty: Duty, requests: Mapping[str, Request]) -> Iterator[Sheet]:
    """Yields a shift's sheets. Only a shift of more than 24 hours has several, so a night shift stays on one."""
    clock, place = traces.clock, duty.shift.start
    is_one_day = duty.shift.shift_end - duty.shift.shift_start <= DAY_S // 60 * clock.per_minute
    for position, group in groupby(duty.visits, lambda one: is_one_day or day_at(traces.days, one.stop.departed_at)):
        visits = list(group)
        rows = [_row(traces, visit, requests.get(visit.request or "")) for visit in visits]
        first, last = visits[0].stop, visits[-1].stop
        if duty.broken_from is not None and visits[-1] is duty.visits[-1] and visits[-1].action != BROKE_DOWN:
            rows.append((time_label(clock, duty.broken_from), BROKE_DOWN, traces.labels[last.place], "", "", 0))
        day = day_label(clock, first.departed_at) if is_one_day else traces.days[position].label
        yield Sheet(day, first.departed_at, traces.labels[place], rows)
        place = last.place


def _row(traces: Traces, visit: Visit, request: Request | None) -> tuple[object, ...]:
    stop, action, party = visit.stop, visit.action, []
    if request is not None:
        party = ["parcel" if request.parcel else f"{request.passengers}", *request.needs]
        party += [f"{request.wheelchairs} in a wheelchair"] * (request.wheelchairs > 0)
    if stop.kind == "break" or action == HELD_UP:
        action += f" until {time_label(traces.clock, stop.service_end)}"
    return (
        time_label(traces.clock, stop.service_start),
        action,
        traces.labels[stop.place],
        visit.request or "",
        ", ".join(party),
        stop.load,
    )
