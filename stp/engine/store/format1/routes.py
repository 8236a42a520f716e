"""A vehicle's route as format 1 had it: the earliest timing, and stops that are fixed once it has left for them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stp.engine.store.format1.travel import NEVER, Travel

_KINDS = ("pickup", "dropoff", "move", "break")


@dataclass(eq=False)
class Stop:
    kind: str
    place: Any  # None for an end that may be anywhere
    earliest: int = -NEVER
    latest: int = NEVER
    service: int = 0
    request: int = -1  # a vehicle's breaks count from -2 down
    people: int = 0  # who board, or negative who leave
    first: "Stop | None" = None  # the stop that began its ride
    limit: int = NEVER  # from the start of that one
    stops_left: float = math.inf
    budget_left: float = math.inf
    drive: int = 0
    start: int = 0

    def facts(self) -> dict[str, Any]:
        facts = {"kind": self.kind, "place": self.place, "departed_at": self.start - self.drive, "start": self.start}
        facts["end"] = self.start + self.service
        if self.request != -1:
            facts |= {"request": self.request} if self.request >= 0 else {"break": -2 - self.request}
        limits = ("earliest", "latest", "limit", "stops_left", "budget_left")
        return facts | {name: getattr(self, name) for name in limits if abs(getattr(self, name)) < NEVER // 2}


class Route:
    def __init__(self, number: int, vehicle: Mapping[str, Any], travel: Travel, now: int) -> None:
        self.number, self.vehicle, self._travel = number, vehicle, travel
        self.head = Stop("start", travel.numbers[vehicle["start"]], start=vehicle["shift_start"])
        self.end = Stop("end", travel.numbers.get(vehicle["end"]), latest=vehicle["shift_end"], first=self.head)
        self.end.limit = NEVER if vehicle["max_route_s"] is None else vehicle["max_route_s"]
        self.stops: list[Stop] = []
        self.people = 0
        self.closed_from: int | None = None
        self.end.drive = travel.seconds(self.head.place, self.end.place)
        breaks = []
        for position, pause in enumerate(vehicle["breaks"]):
            place, name = travel.numbers[pause["place"] or vehicle["start"]], -2 - position
            opens, duration = max(pause["earliest"], now), pause["duration_s"]
            begins = Stop("break", place, opens, pause["latest"], duration, name)
            ends = Stop("resume", place, opens + duration, pause["latest"] + duration, 0, name, 0, begins, duration)
            breaks += [begins, ends]
        self.follow(breaks, now)

    def follow(self, stops: list[Stop], now: int) -> bool:
        """Takes this order with its earliest timing, unless it has none."""
        path, drives = [*stops, self.end], []
        times, offsets = {self.head: max(self.head.start + self.head.service, now)}, {self.head: 0}
        place, ready, offset = self.head.place, times[self.head], 0
        for stop in path:
            drives.append(drive := self._travel.seconds(place, stop.place))
            times[stop], offsets[stop] = max(ready + drive, stop.earliest), offset + drive
            place, ready, offset = stop.place, times[stop] + stop.service, offsets[stop] + stop.service
        order = list(times)
        for stop in reversed(path):  # a pickup is delayed just enough for its ride limit
            if stop.first is not None and stop.limit < NEVER:
                if offsets[stop] - offsets[stop.first] > stop.limit:
                    return False
                base = times[stop] - stop.limit - offsets[stop.first]
                for delayed in order[order.index(stop.first) : order.index(stop)]:
                    times[delayed] = max(times[delayed], base + offsets[delayed])
        if any(times[stop] > stop.latest for stop in path):
            return False
        for stop, drive in zip(path, drives, strict=True):
            stop.start, stop.drive = times[stop], drive
        self.stops = stops
        return True

    def advance(self, now: int, past: list[list[int]]) -> None:
        while self.stops and self.stops[0].start - self.stops[0].drive < now:
            head, stop = self.head, self.stops[0]
            paid = self._share(head, stop, self.people)
            for later in self.stops:
                if later.first is not None and later.first not in self.stops:
                    later.stops_left -= 1
                    later.budget_left -= paid
            if head.kind in _KINDS:
                times = [head.start - head.drive, head.start, head.start + head.service]
                past.append(
                    [self.number, _KINDS.index(head.kind), max(head.request, -1), head.place, *times, self.people]
                )
            self.head, self.people = self.stops.pop(0), self.people + stop.people
            for later in [*self.stops, self.end]:  # once its first stop is fixed, a limit is a deadline
                if later.first is stop or (later.first is head and head.kind == "start"):
                    began = stop.start if later.first is stop else stop.start - stop.drive
                    later.latest, later.limit = min(later.latest, began + later.limit), NEVER

    def withdraw(self, request: int, now: int) -> None:
        """The vehicle still drives to a pickup that it has left for. The others' budgets give way if they must."""
        if (head := self.head).request == request:
            self.people -= head.people
            head.kind, head.request, head.people, head.service = "move", -1, 0, max(now - head.start, 0)
        self.follow([stop for stop in self.stops if stop.request != request], now)
        before, people, meter, meters = head, self.people, 0.0, dict[Stop | None, float]()
        for stop in self.stops:
            meters[stop] = meter = meter + self._share(before, stop, people)
            stop.budget_left = max(stop.budget_left, (meter - meters.get(stop.first, 0.0)) * (1 + 1e-10))
            before, people = stop, people + stop.people

    def facts(self) -> dict[str, Any]:
        began = self.stops[0].start - self.stops[0].drive if self.stops else NEVER
        self.end.start = min(self.end.latest, began + self.end.limit)
        stops = [stop.facts() for stop in self.stops]
        for facts, stop in zip(stops, self.stops, strict=True):
            if stop.first is not None and stop.first not in self.stops:
                facts["picked_up_at"] = stop.first.start
        head = {name: value for name, value in self.head.facts().items() if name not in ("earliest", "latest", "limit")}
        closed: dict[str, int] = {} if self.closed_from is None else {"closed_from": self.closed_from}
        return {"head": head, "stops": stops, "end": self.end.facts(), **closed}

    def _share(self, before: Stop, stop: Stop, people: int) -> float:
        km = self._travel.km(before.place, stop.place) if people else 0.0
        return (self.vehicle["cost_per_km"] or 0.0) * km / people if people and math.isfinite(km) else 0.0
