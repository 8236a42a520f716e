"""Works out the geometry of the charts over time: each vehicle's day, and the requests by hour."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from stp.model import STATUSES, Clock, Scenario, Stop
from stp.model.clock import DAY_S
from stp.model.vehicle import shifts_by_id
from stp.report.wording import day_label, time_label

LEFT, RIGHT = 96, 1020
MOST_VEHICLES = 40
_MOST_BARS = 5_000
_STEPS = (60, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, DAY_S)


class Axis:
    """Lays out an axis of time, from the last round time before `first` to the first one after `last`."""

    def __init__(self, clock: Clock, first: int, last: int, steps: Sequence[int], most_steps: int) -> None:
        span = max(last - first, 1)
        steps = [step // 60 * clock.per_minute for step in steps]
        days = steps[-1] * math.ceil(span / steps[-1] / most_steps)
        self.step = next((step for step in steps if span / step <= most_steps), days)
        offset = clock.local(first).utcoffset() if clock.spelling == "date" else None
        self.first = first - (first + (int(offset.total_seconds()) if offset else 0)) % self.step
        self.count = max(math.ceil((last - self.first) / self.step), 1)
        self._clock = clock

    def x(self, time: int) -> float:
        return LEFT + (RIGHT - LEFT) * min(max((time - self.first) / (self.step * self.count), 0), 1)

    def ticks(self) -> list[tuple[float, str, str]]:
        """Returns each tick's position, its time, and its day where there is a new one and room to name it."""
        ticks, named, named_at = [], "", -math.inf
        for number in range(0, self.count + 1, math.ceil(self.count / 18)):
            time = self.first + number * self.step
            day = day_label(self._clock, time)
            if is_new := day != named and self.x(time) - named_at > 110:
                named, named_at = day, self.x(time)
            ticks.append((self.x(time), time_label(self._clock, time), day if is_new else ""))
        return ticks


class Bar(NamedTuple):
    x: float
    width: float
    style: str
    title: str


def timeline(scenario: Scenario, routes: Mapping[str, Sequence[Stop]]) -> dict[str, Any]:
    shifts, names, bars = shifts_by_id(scenario.vehicles), [], 0
    for name in list(shifts)[:MOST_VEHICLES]:
        if bars < _MOST_BARS:
            names.append(name)
            bars += 2 * len(routes[name])
    routes = {name: routes[name][: _MOST_BARS // 2] for name in names}
    shown = [shift for name in names for shift in shifts[name]]
    # An open-ended shift would squeeze the rides into a sliver, so the axis follows the rides.
    busy = [stop for name in names for stop in routes[name] if stop.kind != "end"]
    first = min((stop.departed_at for stop in busy), default=shown[0].shift_start)
    last = max((stop.service_end for stop in busy), default=shown[0].shift_end)
    closing = max(vehicle.shift_end for vehicle in shown)
    axis = Axis(scenario.clock, first, closing if closing - last <= last - first else last, _STEPS, 18)
    rows = [
        {
            "name": name,
            "shifts": [_bar(axis, shift.shift_start, shift.shift_end, "shift", "on shift") for shift in shifts[name]],
            "bars": _bars(scenario.clock, axis, routes[name]),
        }
        for name in names
    ]
    is_cut = any(len(route) == _MOST_BARS // 2 for route in routes.values())
    return {"rows": rows, "ticks": axis.ticks(), "vehicles": len(shifts), "is_cut": is_cut}


def _bar(axis: Axis, start: int, end: int, style: str, title: str) -> Bar:
    return Bar(axis.x(start), axis.x(end) - axis.x(start), style, title[:100])


def _bars(clock: Clock, axis: Axis, route: Sequence[Stop]) -> list[Bar]:
    bars: list[Bar] = []
    load, free = 0, 0
    for stop in route:
        style = f"load{min(load, 4)}"
        left, arrived = time_label(clock, stop.departed_at), time_label(clock, stop.service_start)
        if load:
            bars.append(_bar(axis, free, stop.departed_at, style, f"waits, {load} on board"))
        drive = f"{left}–{arrived} to {stop.place}, {load} on board"
        bars.append(_bar(axis, stop.departed_at, stop.service_start, style, drive))
        service = f"{arrived} {stop.kind} {stop.request or ''} at {stop.place}"
        bars.append(
            _bar(axis, stop.service_start, stop.service_end, "pause" if stop.kind == "break" else "service", service)
        )
        load, free = stop.load, stop.service_end
    return [bar for bar in bars if bar.width > 0]


def by_hour(clock: Clock, wanted: Sequence[tuple[int, str]], height: int) -> dict[str, Any]:
    """Lays out stacked columns of the requests' statuses, by the time at which each rider wanted to travel."""
    times = [time for time, _ in wanted]
    axis = Axis(clock, min(times), max(times) + 1, _STEPS[_STEPS.index(3600) :], 48)
    counts = Counter(((time - axis.first) // axis.step, status) for time, status in wanted)
    tallest = max(Counter((time - axis.first) // axis.step for time in times).values())
    unit = next(u * 10**power for power in range(9) for u in (1, 2, 5) if tallest <= 5 * u * 10**power)
    top = unit * math.ceil(tallest / unit)
    width = (RIGHT - LEFT) / axis.count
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
    return {"blocks": blocks, "levels": levels, "ticks": axis.ticks(), "hours": axis.step // clock.per_minute // 60}
