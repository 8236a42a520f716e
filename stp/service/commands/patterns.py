"""Patterns stand for the shifts that lie ahead, which enter the engine as the booking horizon reaches them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from functools import partial

from stp.errors import InputError
from stp.model import Vehicle
from stp.model.clock import DAY_S
from stp.model.vehicle import check_together
from stp.service.clock import day_of, on_day, past_midnight
from stp.service.commands.context import CommandContext
from stp.service.settings import Settings
from stp.service.store.records import PatternRecord, ShiftRecord
from stp.service.values.events import EventDetail

EVERY_DAY = list(range(7))


def retimed(vehicle: Vehicle, convert: Callable[[int], int]) -> Vehicle:
    breaks = []
    for pause in vehicle.breaks:
        opens = convert(pause.earliest)  # In an hour that daylight saving skips, this may overtake a later time.
        breaks.append(replace(pause, earliest=opens, latest=max(convert(pause.latest), opens)))
    starts = convert(vehicle.shift_start)
    return replace(vehicle, shift_start=starts, shift_end=max(convert(vehicle.shift_end), starts), breaks=breaks)


def _moved(shift: Vehicle, days: int) -> Vehicle:
    return retimed(shift, lambda time: time + days * DAY_S)


def repeating(shift: Vehicle, weekdays: Sequence[int], first_day: date) -> PatternRecord:
    """Makes a weekly pattern of a shift whose times count from midnight. A shift is cut off after 24 hours."""
    ends = min(shift.shift_end, shift.shift_start + DAY_S)
    shift = replace(shift, shift_end=ends, breaks=[pause for pause in shift.breaks if pause.earliest < ends])
    return PatternRecord(vehicle=shift.id, definition=shift, weekdays=list(weekdays), next_day=str(first_day))


def once(shift: Vehicle, zone: tzinfo) -> PatternRecord:
    day = day_of(shift.shift_start, zone)
    return PatternRecord(vehicle=shift.id, definition=shift, weekdays=[], next_day=str(day))


def of_scenario(settings: Settings, today: date) -> list[PatternRecord]:
    """Makes patterns of the scenario's shifts. A shift without a date comes again daily."""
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


def from_first(shift: Vehicle, weekdays: Sequence[int], zone: tzinfo) -> PatternRecord:
    """Makes a pattern that repeats a dated shift at the same local times on these weekdays, from its own day on."""
    if not weekdays:
        return once(shift, zone)
    day = day_of(shift.shift_start, zone)
    return repeating(retimed(shift, lambda time: past_midnight(time, day, zone)), weekdays, day)


def check_apart(patterns: Sequence[PatternRecord]) -> None:
    """Refuses repeating patterns whose shifts would overlap. A week and a day are enough to show that."""
    week = [_moved(pattern.definition, day) for pattern in patterns for day in range(8) if day % 7 in pattern.weekdays]
    try:
        check_together(week)
    except InputError as error:
        raise InputError(f"as shifts come again daily, {error}", error.field) from None


def extend(context: CommandContext, patterns: Sequence[PatternRecord], may_skip: bool) -> list[ShiftRecord]:
    """Adds the patterns' shifts up to the booking horizon. With `may_skip`, a shift that clashes is left out."""
    last_day = day_of(context.now, context.settings.zone) + timedelta(context.settings.horizon_days)
    due = [(pattern, shift) for pattern in patterns for shift in _shifts(context, pattern, last_day)]
    for pattern in patterns:
        if pattern.weekdays:
            pattern.next_day = max(pattern.next_day, str(last_day + timedelta(days=1)))
        if pattern.weekdays or pattern.next_day > str(last_day):
            pattern.save(context.db)
        else:
            context.db.execute("DELETE FROM patterns WHERE key = ?", [pattern.key])
    try:
        return _add(context, due)
    except InputError:
        if not may_skip:
            raise
    added = []
    for pattern, shift in due:
        try:
            added += _add(context, [(pattern, shift)])
        except InputError as error:
            detail = EventDetail(shift_start=shift.shift_start, reason=str(error))
            context.log_event("shift_skipped", vehicle=shift.id, detail=detail)
    return added


def _shifts(context: CommandContext, pattern: PatternRecord, last_day: date) -> Iterator[Vehicle]:
    zone, given, first_day = context.settings.zone, pattern.definition, date.fromisoformat(pattern.next_day)
    shifts = [] if pattern.weekdays or first_day > last_day else [given]
    first_day = max(first_day, day_of(context.now, zone) - timedelta(days=1))
    for day in (first_day + timedelta(count) for count in range((last_day - first_day).days + 1)):
        if day.weekday() in pattern.weekdays:
            shifts.append(retimed(given, partial(on_day, day, zone=zone)))
    for shift in shifts:
        if shift.shift_end > max(context.now, shift.shift_start):
            breaks = [pause for pause in shift.breaks if pause.latest >= context.now]
            yield replace(shift, shift_start=max(shift.shift_start, context.now), breaks=breaks)


def _add(context: CommandContext, due: Sequence[tuple[PatternRecord, Vehicle]]) -> list[ShiftRecord]:
    first, added = context.engine.shift_count, []
    if due:
        context.engine.add_shifts([shift for _, shift in due], context.now)
    for number, (pattern, shift) in enumerate(due, first):
        record = ShiftRecord(
            vehicle=shift.id,
            definition=shift,
            pattern=pattern.key if pattern.weekdays else None,
            starts_at=shift.shift_start,
            ends_at=shift.shift_end,
            number=number,
        )
        record.save(context.db)
        added.append(record)
    return added
