"""Works out the geometry of a day's charts over time: each vehicle's day, and the requests by hour.

Positions along the time axis are percentages of the chart's width, so that a chart fits any screen and its text keeps
its size.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from stp.model import STATUSES, Clock
from stp.model.clock import DAY_S
from stp.report.days import Day
from stp.report.duties import Duty, Visit
from stp.report.traces import Answered, Traces
from stp.report.wording import day_label, time_label

MOST_VEHICLES = 50  # on one day
_THINNEST = 0.01  # a bar below this percentage is less than a pixel wide on any screen
_STEPS_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 240)
_MOST_TICKS, _MOST_TICKS_ON_A_PHONE = 12, 5
_LONGEST_TITLE = 160


class Tick(NamedTuple):
    x: float
    label: str
    is_major: bool  # only these have their label on a narrow screen


class Axis:
    """Lays out an axis of time, from the last round time before `first` to the first one after `last`."""

    def __init__(self, clock: Clock, first: int, last: int, steps_minutes: Sequence[int], most_steps: int) -> None:
        steps = [minutes * clock.per_minute for minutes in steps_minutes]
        self.step = next((step for step in steps if (last - first) / step <= most_steps), steps[-1])
        offset = clock.local(first).utcoffset() if clock.spelling == "date" else None
        self.first = first - (first + (int(offset.total_seconds()) if offset else 0)) % self.step
        self.count = max(math.ceil((last - self.first) / self.step), 1)
        self.last = self.first + self.step * self.count
        self.clock = clock

    def x(self, time: int) -> float:
        return 100 * min(max((time - self.first) / (self.last - self.first), 0), 1)

    def ticks(self) -> list[Tick]:
        times = range(self.first, self.last + 1, self.step * math.ceil(self.count / (_MOST_TICKS + 1)))
        every = math.ceil(len(times) / _MOST_TICKS_ON_A_PHONE)
        return [Tick(self.x(time), time_label(self.clock, time), at % every == 0) for at, time in enumerate(times)]


class Span(NamedTuple):
    start: int
    end: int
    style: str
    title: str


def timelines(traces: Traces) -> Iterator[dict[str, Any]]:
    """Yields each day's chart, which has a row for each vehicle that is on shift then."""
    fleet: dict[str, list[Duty]] = defaultdict(list)
    for duty in traces.duties:
        fleet[duty.shift.id].append(duty)
    dated = [(day_label(traces.clock, duty.start), duty) for duty in traces.duties]
    work: dict[str, list[Span]] = {}
    for day in traces.days:
        axis = _axis_of(traces.clock, day, dated)
        on_shift = {
            name: shifts
            for name, own in fleet.items()
            if (shifts := [duty for duty in own if duty.start <= axis.last and duty.end >= axis.first])
        }
        rows = []
        for name, shifts in list(on_shift.items())[:MOST_VEHICLES]:
            if name not in work:
                work[name] = [span for duty in fleet[name] for span in _work(traces, duty.visits)]
            spans = [*(span for duty in shifts for span in _shift_spans(traces, duty)), *_within(axis, work[name])]
            rows.append({"name": name, "bars": _bars(axis, spans)})
        yield {"rows": rows, "ticks": axis.ticks(), "vehicles": len(on_shift)}


def _axis_of(clock: Clock, day: Day, dated: Sequence[tuple[str, Duty]]) -> Axis:
    """Returns an axis for the day's rides and, within 24 hours, for its shifts, which come with their dates.

    An open-ended shift would squeeze the rides into a sliver, so it does not count.
    """
    whole_day, today = DAY_S // 60 * clock.per_minute, day_label(clock, day.first)
    first, last = day.first, day.last
    for date, duty in dated:
        is_today = date == today or (duty.start <= day.last and duty.end >= day.first)
        if is_today and max(last, duty.end) - min(first, duty.start) < whole_day:
            first, last = min(first, duty.start), max(last, duty.end)
    return Axis(clock, first, last, _STEPS_MINUTES, _MOST_TICKS)


def _bars(axis: Axis, spans: Sequence[Span]) -> list[dict[str, Any]]:
    return [
        {"x": axis.x(span.start), "width": width, "style": span.style, "title": span.title[:_LONGEST_TITLE]}
        for span in spans
        if (width := axis.x(span.end) - axis.x(span.start)) >= _THINNEST
    ]


def _shift_spans(traces: Traces, duty: Duty) -> Iterator[Span]:
    def hours(start: int, end: int) -> str:
        return f"{time_label(traces.clock, start)}–{time_label(traces.clock, end)}"

    works_until = duty.end if duty.broken_from is None else duty.broken_from
    title = f"On shift {hours(duty.start, works_until)}, from {traces.labels[duty.shift.start]}"
    yield Span(duty.start, works_until, "shift", title)
    yield Span(works_until, duty.end, "broken", f"{hours(works_until, duty.end)} broken down")


def _within(axis: Axis, spans: Sequence[Span]) -> Sequence[Span]:
    """Returns those of one vehicle's spans, which follow one another, that reach into the axis."""
    first = bisect_left(spans, axis.first, key=attrgetter("end"))
    return spans[first : bisect_right(spans, axis.last, key=attrgetter("start"))]


def _work(traces: Traces, visits: Sequence[Visit]) -> Iterator[Span]:
    load, free = 0, 0
    for stop, action, request in visits:
        style, place = f"load{min(load, 4)}", traces.labels[stop.place]
        left, arrived = time_label(traces.clock, stop.departed_at), time_label(traces.clock, stop.service_start)
        if load:
            yield Span(free, stop.departed_at, style, f"Waits until {left}, {load} on board")
        yield Span(stop.departed_at, stop.service_start, style, f"{left}–{arrived} to {place}, {load} on board")
        title = f"{arrived} {action}{f': {request}' if request else ''}, at {place}"
        yield Span(stop.service_start, stop.service_end, "pause" if stop.kind == "break" else "service", title)
        load, free = stop.load, stop.service_end


def by_hour(clock: Clock, answered: Sequence[Answered], height: int) -> dict[str, Any]:
    """Lays out stacked columns of one day's requests and their statuses, by the time that each rider named."""
    times = [one.asked.time for one in answered]
    axis = Axis(clock, min(times), max(times) + 1, [60], 1)
    counts = Counter(((one.asked.time - axis.first) // axis.step, one.decision.status) for one in answered)
    tallest = max(Counter((time - axis.first) // axis.step for time in times).values())
    unit = next(u * 10**power for power in range(9) for u in (1, 2, 5) if tallest <= 5 * u * 10**power)
    top = unit * math.ceil(tallest / unit)
    width = 100 / axis.count
    blocks = []
    for column in range(axis.count):
        base, start = 0, axis.first + column * axis.step
        for status in (*STATUSES[1:], "accepted"):
            if count := counts[column, status]:
                base += count
                blocks.append(
                    {
                        "x": axis.x(start) + 0.08 * width,
                        "y": height * (1 - base / top),
                        "width": 0.84 * width,
                        "height": height * count / top,
                        "status": status,
                        "count": count,
                        "from": time_label(clock, start),
                    }
                )
    levels = [(height * (1 - level / top), level) for level in range(0, top + 1, unit)]
    return {"blocks": blocks, "levels": levels, "ticks": axis.ticks(), "height": height}
