"""These commands edit shifts. None breaks a promise: an edit is refused if a ride then has no place."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from stp.engine.operating import RidesInTheWay
from stp.errors import InputError
from stp.model import Vehicle
from stp.model.clock import DAY_S
from stp.model.objective import check_vehicle_for
from stp.model.vehicle import check_fleet
from stp.service.clock import day_of, on_day, past_midnight
from stp.service.commands import patterns, waiting
from stp.service.commands.context import CommandContext
from stp.service.errors import StateConflict, Unknown
from stp.service.store.records import PatternRecord, ShiftRecord, booking_id_of
from stp.service.values.events import EventDetail

_LONGEST_S = 7 * DAY_S


def add(context: CommandContext, shift: Vehicle, weekdays: Sequence[int]) -> list[ShiftRecord]:
    """Adds a shift that comes again on the `weekdays`, and returns those of its days within the booking horizon."""
    _check_hours(context, shift.shift_start, shift.shift_end, may_be_past=bool(weekdays))
    check_fleet(context.settings.scenario.network, [shift], context.engine.setup.driving.traffic)
    check_vehicle_for(context.settings.scenario.objective, shift)
    pattern = patterns.from_first(shift, weekdays, context.settings.zone)
    with _as_conflict():
        patterns.check_apart([pattern, *PatternRecord.where(context.db, "vehicle = ?", shift.id)])
        added = patterns.extend(context, [pattern], may_skip=False)
    detail = EventDetail(shift_start=shift.shift_start, shift_end=shift.shift_end)
    context.log_event("shift_added", vehicle=shift.id, detail=detail)
    waiting.note_room(context)
    return added


def change(
    context: CommandContext, vehicle: str, key: int, starts: int | None, ends: int | None, following: bool
) -> list[ShiftRecord]:
    """Changes a shift's start, its end or both. With `following`, its later repeats get the same local times."""
    zone, shifts = context.settings.zone, _chosen(context, vehicle, key, following)
    first, day = shifts[0], day_of(shifts[0].starts_at, zone)
    _check_hours(context, first.starts_at if starts is None else starts, first.ends_at if ends is None else ends, False)
    starts_s = None if starts is None else past_midnight(starts, day, zone)
    ends_s = None if ends is None else past_midnight(ends, day, zone)
    _change_hours(context, first, starts, ends)
    for later in shifts[1:]:
        own_day = day_of(later.starts_at, zone)
        own_starts = None if starts_s is None else on_day(own_day, starts_s, zone)
        own_ends = None if ends_s is None else on_day(own_day, ends_s, zone)
        _change_hours(context, later, own_starts, own_ends)
    if following and (pattern := PatternRecord.first(context.db, "key = ?", first.pattern)):
        old = pattern.definition
        pattern.definition = replace(
            old,
            shift_start=old.shift_start if starts_s is None else starts_s,
            shift_end=old.shift_end if ends_s is None else ends_s,
        )
        pattern.save(context.db)
    detail = EventDetail(shift_start=first.starts_at, shift_end=first.ends_at, following=following)
    context.log_event("shift_changed", vehicle=vehicle, detail=detail)
    waiting.note_room(context)
    return shifts


def _change_hours(context: CommandContext, shift: ShiftRecord, starts: int | None, ends: int | None) -> None:
    assert shift.number is not None
    hours = shift.starts_at if starts is None else starts, shift.ends_at if ends is None else ends
    with _as_conflict():
        changed = context.engine.change_hours(shift.number, *hours, context.now, context.deadline_s)
    shift.definition, shift.starts_at, shift.ends_at = changed, changed.shift_start, changed.shift_end
    shift.save(context.db)


def remove(context: CommandContext, vehicle: str, key: int, following: bool) -> list[ShiftRecord]:
    """Removes a shift, and with `following` its later repeats. One under way ends once its riders have arrived."""
    shifts = _chosen(context, vehicle, key, following)
    for shift in reversed(shifts):
        assert shift.number is not None
        with _as_conflict():
            shift.ends_at = context.engine.end_shift(shift.number, context.now, context.deadline_s)
        has_set_out = any(visit.departed_at < context.now for visit in shift.visits)
        shift.state = "ended" if has_set_out else "removed"
        shift.save(context.db)
    if following:
        context.db.execute("DELETE FROM patterns WHERE key = ?", [shifts[0].pattern])
    detail = EventDetail(shift_start=shifts[0].starts_at, following=following)
    context.log_event("shift_removed", vehicle=vehicle, detail=detail)
    return shifts


def _chosen(context: CommandContext, vehicle: str, key: int, following: bool) -> list[ShiftRecord]:
    if (shift := ShiftRecord.first(context.db, "key = ? AND vehicle = ?", key, vehicle)) is None:
        raise Unknown(f"the vehicle {vehicle!r} has no shift {key}", "shift")
    if shift.state != "open" or shift.number is None or shift.ends_at < context.now:
        raise StateConflict("this shift is over", "shift")
    query = "vehicle = ? AND pattern = ? AND starts_at > ? AND state = 'open' ORDER BY starts_at"
    return [
        shift,
        *(ShiftRecord.where(context.db, query, vehicle, shift.pattern, shift.starts_at) if following else ()),
    ]


def _check_hours(context: CommandContext, starts: int, ends: int, may_be_past: bool) -> None:
    if not 0 < ends - starts <= _LONGEST_S:
        raise InputError("a shift must end after it starts, and within 7 days", "shift_end")
    if ends <= context.now and not may_be_past:
        raise InputError("the shift would be over already", "shift_end")


@contextmanager
def _as_conflict() -> Iterator[None]:
    try:
        yield
    except RidesInTheWay as error:
        names = ", ".join(map(booking_id_of, error.ids))
        raise StateConflict(
            f"no other place was found for these rides, so change or cancel them first: {names}"
        ) from None
    except InputError as error:
        raise StateConflict(str(error), error.field) from None
