"""Shifts that lie ahead, and how they enter the engine as the booking horizon reaches them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from functools import partial

from stp.engine.store.encoding import serialise_vehicle, vehicle_from
from stp.errors import InputError
from stp.model import Vehicle
from stp.model.clock import DAY_S
from stp.model.vehicle import check_together
from stp.service.clock import day_of, on_day, past_midnight
from stp.service.commands.office import Office
from stp.service.settings import Settings
from stp.service.store.records import Pattern, Shift

EVERY_DAY = list(range(7))


def retimed(vehicle: Vehicle, convert: Callable[[int], int]) -> Vehicle:
    breaks = []
    for pause in vehicle.breaks:
        opens = convert(pause.earliest)  # in an hour that daylight saving skips, this may pass a later time
        breaks.append(replace(pause, earliest=opens, latest=max(convert(pause.latest), opens)))
    starts = convert(vehicle.shift_start)
    return replace(vehicle, shift_start=starts, shift_end=max(convert(vehicle.shift_end), starts), breaks=breaks)


def _moved(shift: Vehicle, days: int) -> Vehicle:
    return retimed(shift, lambda time: time + days * DAY_S)


def repeating(shift: Vehicle, weekdays: Sequence[int], first_day: date) -> Pattern:
    """Its times count from midnight. One that lasts over a day is cut to that."""
    ends = min(shift.shift_end, shift.shift_start + DAY_S)
    shift = replace(shift, shift_end=ends, breaks=[pause for pause in shift.breaks if pause.earliest < ends])
    return Pattern(vehicle=shift.id, facts=serialise_vehicle(shift), weekdays=list(weekdays), next_day=str(first_day))


def once(shift: Vehicle, zone: tzinfo) -> Pattern:
    day = day_of(shift.shift_start, zone)
    return Pattern(vehicle=shift.id, facts=serialise_vehicle(shift), weekdays=[], next_day=str(day))


def of_scenario(settings: Settings, today: date) -> list[Pattern]:
    """A shift without a date comes again daily."""
    daily: dict[Vehicle, None] = {}
    patterns = []
    for shift in settings.scenario.vehicles:
        if settings.moment(shift.shift_start) is None:
            daily[_moved(shift, -(shift.shift_start // DAY_S))] = None
        else:
            patterns.append(once(retimed(shift, lambda time: settings.moment(time) or time), settings.zone))
    repeats = [repeating(shift, EVERY_DAY, today - timedelta(days=1)) for shift in daily]
    check_apart(repeats)
    return patterns + repeats


def from_first(shift: Vehicle, weekdays: Sequence[int], zone: tzinfo) -> Pattern:
    """One that comes again at the same local times on these days, from its own day on."""
    if not weekdays:
        return once(shift, zone)
    day = day_of(shift.shift_start, zone)
    return repeating(retimed(shift, lambda time: past_midnight(time, day, zone)), weekdays, day)


def check_apart(patterns: Sequence[Pattern]) -> None:
    """Of those that repeat, over a week and a day."""
    week = [
        _moved(vehicle_from(pattern.facts), day)
        for pattern in patterns
        for day in range(8)
        if day % 7 in pattern.weekdays
    ]
    try:
        check_together(week)
    except InputError as error:
        raise InputError(f"as shifts come again daily, {error}", error.field) from None


def extend(office: Office, patterns: Sequence[Pattern], may_skip: bool) -> list[Shift]:
    """Adds their shifts up to the horizon. With `may_skip`, one that clashes with another is left out."""
    last_day = day_of(office.now, office.settings.zone) + timedelta(office.settings.horizon_days)
    due = [(pattern, shift) for pattern in patterns for shift in _shifts(office, pattern, last_day)]
    for pattern in patterns:
        if pattern.weekdays:
            pattern.next_day = max(pattern.next_day, str(last_day + timedelta(days=1)))
        if pattern.weekdays or pattern.next_day > str(last_day):
            pattern.save(office.db)
        else:
            office.db.execute("DELETE FROM patterns WHERE key = ?", [pattern.key])
    try:
        return _add(office, due)
    except InputError:
        if not may_skip:
            raise
    added = []
    for pattern, shift in due:
        try:
            added += _add(office, [(pattern, shift)])
        except InputError as error:
            office.tell("shift_skipped", vehicle=shift.id, shift_start=shift.shift_start, reason=str(error))
    return added


def _shifts(office: Office, pattern: Pattern, last_day: date) -> Iterator[Vehicle]:
    zone, given, first_day = office.settings.zone, vehicle_from(pattern.facts), date.fromisoformat(pattern.next_day)
    shifts = [] if pattern.weekdays or first_day > last_day else [given]
    first_day = max(first_day, day_of(office.now, zone) - timedelta(days=1))
    for day in (first_day + timedelta(count) for count in range((last_day - first_day).days + 1)):
        if day.weekday() in pattern.weekdays:
            shifts.append(retimed(given, partial(on_day, day, zone=zone)))
    for shift in shifts:
        if shift.shift_end > max(office.now, shift.shift_start):
            breaks = [pause for pause in shift.breaks if pause.latest >= office.now]
            yield replace(shift, shift_start=max(shift.shift_start, office.now), breaks=breaks)


def _add(office: Office, due: Sequence[tuple[Pattern, Vehicle]]) -> list[Shift]:
    first, added = office.engine.shift_count, []
    if due:
        office.engine.add_shifts([shift for _, shift in due], office.now)
    for number, (pattern, shift) in enumerate(due, first):
        times = {"starts_at": shift.shift_start, "ends_at": shift.shift_end}
        key = pattern.key if pattern.weekdays else None
        added.append(Shift(vehicle=shift.id, facts=serialise_vehicle(shift), pattern=key, number=number, **times))  # type: ignore[arg-type]
        added[-1].save(office.db)
    return added
