"""Draws days from a log: its whole days, or days that are made up of its single bookings."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

from stp.model import Clock, Event, Request, Scenario, Vehicle
from stp.model.clock import DAY_S
from stp.model.event import DISRUPTIONS, REQUEST_EVENTS
from stp.model.request import moved_by, wanted_pickup
from stp.model.scenario import booking_time, direct_seconds
from stp.model.vehicle import service_start
from stp.study.reshape import random_stream
from stp.travel import NEVER

_NIGHT_S = 2 * 3_600  # the shortest daily stretch without trips that parts one day from the next
_MARGIN_S = 3 * 3_600  # of a shift that is cut to one day, before its first trip and after its last
_MOVED_MINUTES = range(30, 91)  # of a booking that is drawn again
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class _Booking(NamedTuple):
    """Holds a request, or all the requests of a group, with their events and their first and last times of pickup."""

    requests: list[Request]
    events: list[Event]
    first: int
    last: int


class _Day(NamedTuple):
    begins: int
    bookings: list[_Booking]

    @property
    def size(self) -> int:
        return sum(len(booking.requests) for booking in self.bookings)


class Log:
    """Holds the requests of a scenario, divided into the days on which there were any.

    `region` is the scenario without its requests and their events. Each method that returns a day takes such a region,
    whose fleet may have been changed.
    """

    def __init__(self, scenario: Scenario) -> None:
        fleet_events = [event for event in scenario.events if event.event not in REQUEST_EVENTS]
        self.region = replace(scenario, requests=[], events=fleet_events)
        self._days = _in_drawing_order(_days_of(_bookings_of(scenario), scenario.clock))
        self._positions = {request.id: position for position, request in enumerate(scenario.requests)}
        self._event_positions = {event: position for position, event in enumerate(scenario.events)}
        self._pool = [(day, booking) for day in self._days for booking in day.bookings]
        self._openings = {day.begins: service_start(self._shifts(self.region, day)) for day in self._days}
        self._earliest = min(booking.first - day.begins for day, booking in self._pool)
        self._latest = max(booking.last - day.begins for day, booking in self._pool)

    @property
    def sizes(self) -> list[int]:
        """Returns the number of requests of each day, in the order of the seeds."""
        return [day.size for day in self._days]

    def whole_day(self, region: Scenario, seed: int) -> Scenario:
        """Returns one of the days as it was. No day comes twice before all have come once."""
        day = self._days[seed % len(self._days)]
        requests = [request for booking in day.bookings for request in booking.requests]
        events = [event for booking in day.bookings for event in booking.events]
        requests.sort(key=lambda request: self._positions[request.id])  # the file's order breaks ties
        events.sort(key=self._event_positions.__getitem__)
        return self._scenario(region, day, requests, events)

    def mixed_day(self, region: Scenario, seed: int, size: int) -> Scenario:
        """Returns a day of `size` requests, which are drawn with replacement from all days. A group is drawn whole.

        A booking that is drawn again is moved by 30 to 90 minutes, because twins would always share a vehicle.
        """
        day, stream = self._days[seed % len(self._days)], random_stream(seed, "bookings")
        bookings, drawn, missing = list[_Booking](), Counter[int](), size
        while missing > 0:
            position, lot = int(stream.random() * len(self._pool)), stream.random()
            source, booking = self._pool[position]
            moved_s = self._move_within_hours(source, booking, lot) if drawn[position] else 0
            until_opening_s = self._openings[source.begins] - booking_time(booking.requests[0])
            # A pre-booking stays one, and so does a spontaneous request.
            booking_moved_s = min(moved_s, 0) if until_opening_s > 0 else max(moved_s, until_opening_s)
            days_apart_s = day.begins - source.begins
            suffix = f" #{len(bookings) + 1}"
            bookings.append(_copy(booking, suffix, days_apart_s + moved_s, days_apart_s + booking_moved_s))
            drawn[position] += 1
            missing -= len(booking.requests)
        requests = [request for booking in bookings for request in booking.requests]
        events = [event for booking in bookings for event in booking.events]
        return self._scenario(region, _Day(day.begins, bookings), requests, events)

    def spans(self) -> Iterator[tuple[list[Vehicle], int]]:
        """Yields the shifts of each day, and the time of its first booking."""
        for day in self._days:
            yield self._shifts(self.region, day), min(booking_time(one.requests[0]) for one in day.bookings)

    def _move_within_hours(self, day: _Day, booking: _Booking, lot: float) -> int:
        """Returns seconds by which to move a booking, so that it stays between the log's first and last time of day."""
        minute = self.region.clock.per_minute
        back, forward = booking.first - day.begins - self._earliest, self._latest - (booking.last - day.begins)
        moves = [sign * minutes * minute for sign in (-1, 1) for minutes in _MOVED_MINUTES]
        if possible := [move for move in moves if -back <= move <= forward]:
            return possible[int(lot * len(possible))]
        return int(lot * (back + forward)) - back

    def _scenario(self, region: Scenario, day: _Day, requests: list[Request], events: list[Event]) -> Scenario:
        shifts = self._shifts(region, day)
        present = {shift.id for shift in shifts}
        opening, closing = service_start(shifts), max(shift.shift_end for shift in shifts)

        def applies(event: Event) -> bool:
            if len(self._days) == 1 or event.event not in DISRUPTIONS:
                return event.id in present
            assert event.at is not None
            return event.id in present and min(day.begins, opening) <= event.at <= closing

        return replace(region, vehicles=shifts, requests=requests, events=[*filter(applies, region.events), *events])

    def _shifts(self, region: Scenario, day: _Day) -> list[Vehicle]:
        """Returns the shifts that belong to a day. One that lasts longer than a day is cut to it."""
        if len(self._days) == 1:
            return list(region.vehicles)
        first, last = min(one.first for one in day.bookings), max(one.last for one in day.bookings)
        ends = day.begins + DAY_S
        shifts = []
        for shift in region.vehicles:
            meets_trips = shift.shift_start <= last and first <= shift.shift_end
            if shift.shift_end - shift.shift_start > DAY_S and meets_trips:
                shifts.append(_cut(shift, min(day.begins, first - _MARGIN_S), max(ends, last) + _MARGIN_S))
            elif meets_trips or day.begins <= (shift.shift_start + shift.shift_end) // 2 < ends:
                shifts.append(shift)
        # A scenario needs a vehicle, and each one that a ride is pinned to, even if it is off duty that day.
        needed = _pinned_vehicles(day) or {(shifts or region.vehicles)[0].id}
        for name in sorted(needed - {shift.id for shift in shifts}):
            own = [shift for shift in region.vehicles if shift.id == name]
            shifts += sorted(own, key=lambda shift: abs(shift.shift_start - first))[:1]
        return shifts


def _bookings_of(scenario: Scenario) -> list[_Booking]:
    events, groups = defaultdict[str, list[Event]](list), defaultdict[object, list[tuple[Request, int]]](list)
    for event in scenario.events:
        if event.event in REQUEST_EVENTS:
            events[event.id].append(event)
    directs = direct_seconds(scenario.network, scenario.requests)
    for position, (request, direct) in enumerate(zip(scenario.requests, directs, strict=True)):
        at_once = booking_time(request) if request.latest_pickup is None else request.latest_pickup
        pickup = wanted_pickup(request, at_once, direct if direct < NEVER else 0)
        groups[request.group or position].append((request, pickup))
    bookings = []
    for members in groups.values():
        requests, pickups = zip(*members, strict=True)
        own_events = [event for request in requests for event in events.get(request.id, ())]
        bookings.append(_Booking(list(requests), own_events, min(pickups), max(pickups)))
    return bookings


def _days_of(bookings: list[_Booking], clock: Clock) -> list[_Day]:
    """Divides the bookings into days of service, in local time. A group belongs to the day of its first ride."""
    firsts = [booking.first for booking in bookings]
    if clock.spelling == "ticks" or max(firsts) - min(firsts) < DAY_S:
        return [_Day(min(firsts), bookings)]

    def local(time: int) -> int:
        offset = clock.zone and clock.local(time).utcoffset()
        return time + (int(offset.total_seconds()) if offset else 0)

    boundary = _day_boundary([local(time) % DAY_S for booking in bookings for time in (booking.first, booking.last)])
    days: dict[int, _Day] = {}
    for booking in bookings:
        number, since_boundary = divmod(local(booking.first) - boundary, DAY_S)
        days.setdefault(number, _Day(booking.first - since_boundary, [])).bookings.append(booking)
    return [days[number] for number in sorted(days)]


def _day_boundary(times_of_day: Sequence[int]) -> int:
    """Returns the middle of the longest stretch of the day without any trip, or midnight if no stretch is long."""
    times = sorted(times_of_day)
    length, start = max((later - earlier, earlier) for earlier, later in pairwise([*times, times[0] + DAY_S]))
    return (start + length // 2) % DAY_S if length >= _NIGHT_S else 0


def _in_drawing_order(days: list[_Day]) -> list[_Day]:
    """Orders the days so that any first few of them range from quiet to busy, as the whole log does.

    The days stand on a circle by size, and each step goes on by the golden ratio of a turn. The first is drawn at
    random, so that every day has the same chance of every position.
    """
    by_size = sorted(days, key=lambda day: day.size)
    start = random_stream(0, f"days {[day.size for day in days]}").random()
    ranks: dict[int, None] = {}
    steps = count()
    while len(ranks) < len(days):
        ranks.setdefault(int((start + next(steps) * _GOLDEN_RATIO) % 1 * len(days)))
    return [by_size[rank] for rank in ranks]


def _pinned_vehicles(day: _Day) -> set[str]:
    events = [event for booking in day.bookings for event in booking.events]
    requests = [request for booking in day.bookings for request in booking.requests]
    requests += [event.request for event in events if event.request is not None]
    names = [*(request.assigned_to for request in requests), *(event.vehicle for event in events)]
    return {name for name in names if name is not None}


def _cut(shift: Vehicle, start: int, end: int) -> Vehicle:
    start, end = max(start, shift.shift_start), min(end, shift.shift_end)
    breaks = [pause for pause in shift.breaks if start <= pause.earliest and pause.latest + pause.duration_s <= end]
    return replace(shift, shift_start=start, shift_end=end, breaks=breaks)


def _copy(booking: _Booking, suffix: str, rides_moved_s: int, booking_moved_s: int) -> _Booking:
    """Returns a booking under other ids, with its rides and events moved by one time and its booking by another."""
    booked_at = booking_time(booking.requests[0]) + booking_moved_s

    def copied(request: Request) -> Request:
        group = request.group and request.group + suffix
        return replace(moved_by(request, rides_moved_s), id=request.id + suffix, group=group, booked_at=booked_at)

    events = [
        replace(
            event,
            id=event.id + suffix,
            at=None if event.at is None else max(event.at + rides_moved_s, booked_at),
            request=event.request and copied(event.request),
        )
        for event in booking.events
    ]
    requests = list(map(copied, booking.requests))
    return _Booking(requests, events, booking.first + rides_moved_s, booking.last + rides_moved_s)
