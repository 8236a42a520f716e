"""The desk's changes to shifts. None of them breaks a promise: if a ride has no other place, it is refused."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from stp.engine.operating.calls import RidesInTheWay
from stp.engine.store.encoding import serialise_vehicle, vehicle_from
from stp.errors import InputError
from stp.model import Vehicle
from stp.model.clock import DAY_S
from stp.model.objective import check_vehicle_for
from stp.model.vehicle import check_fleet
from stp.service.clock import day_of, on_day, past_midnight
from stp.service.commands import patterns, waiting
from stp.service.commands.office import Office
from stp.service.errors import Conflict, Unknown
from stp.service.store.records import Pattern, Shift, id_of

_LONGEST_S = 7 * DAY_S


def add(office: Office, shift: Vehicle, weekdays: Sequence[int]) -> list[Shift]:
    """Returns those that lie within the horizon."""
    _check_hours(office, shift.shift_start, shift.shift_end, may_be_past=bool(weekdays))
    check_fleet(office.settings.scenario.network, [shift])
    check_vehicle_for(office.settings.scenario.objective, shift)
    pattern = patterns.from_first(shift, weekdays, office.settings.zone)
    with _as_conflict():
        patterns.check_apart([pattern, *Pattern.where(office.db, "vehicle = ?", shift.id)])
        added = patterns.extend(office, [pattern], may_skip=False)
    office.tell("shift_added", vehicle=shift.id, shift_start=shift.shift_start, shift_end=shift.shift_end)
    waiting.note_room(office)
    return added


def change(
    office: Office, vehicle: str, key: int, starts: int | None, ends: int | None, following: bool
) -> list[Shift]:
    """With `following`, the later shifts of its pattern get the same local times."""
    zone, shifts = office.settings.zone, _chosen(office, vehicle, key, following)
    first, day = shifts[0], day_of(shifts[0].starts_at, zone)
    _check_hours(office, first.starts_at if starts is None else starts, first.ends_at if ends is None else ends, False)
    given = {"shift_start": starts, "shift_end": ends}
    hours = {name: past_midnight(time, day, zone) for name, time in given.items() if time is not None}
    for shift in shifts:
        own = {name: on_day(day_of(shift.starts_at, zone), seconds, zone) for name, seconds in hours.items()}
        own |= {name: time for name, time in given.items() if time is not None and shift is first}
        times = own.get("shift_start", shift.starts_at), own.get("shift_end", shift.ends_at)
        assert shift.number is not None
        with _as_conflict():
            changed = office.engine.change_hours(shift.number, *times, office.now, office.deadline_s)
        shift.facts, shift.starts_at, shift.ends_at = serialise_vehicle(changed), changed.shift_start, changed.shift_end
        shift.save(office.db)
    if following and (pattern := Pattern.first(office.db, "key = ?", first.pattern)):
        pattern.facts = serialise_vehicle(replace(vehicle_from(pattern.facts), **hours))  # type: ignore[arg-type]
        pattern.save(office.db)
    office.tell(
        "shift_changed", vehicle=vehicle, shift_start=first.starts_at, shift_end=first.ends_at, following=following
    )
    waiting.note_room(office)
    return shifts


def remove(office: Office, vehicle: str, key: int, following: bool) -> list[Shift]:
    """One that is under way ends once its riders on board have arrived."""
    shifts = _chosen(office, vehicle, key, following)
    for shift in reversed(shifts):
        assert shift.number is not None
        with _as_conflict():
            shift.ends_at = office.engine.end_shift(shift.number, office.now, office.deadline_s)
        has_set_out = any(visit.departed_at < office.now for visit in shift.visits)
        shift.state = "ended" if has_set_out else "removed"
        shift.save(office.db)
    if following:
        office.db.execute("DELETE FROM patterns WHERE key = ?", [shifts[0].pattern])
    office.tell("shift_removed", vehicle=vehicle, shift_start=shifts[0].starts_at, following=following)
    return shifts


def _chosen(office: Office, vehicle: str, key: int, following: bool) -> list[Shift]:
    if (shift := Shift.first(office.db, "key = ? AND vehicle = ?", key, vehicle)) is None:
        raise Unknown(f"the vehicle {vehicle!r} has no shift {key}", "shift")
    if shift.state != "open" or shift.number is None or shift.ends_at < office.now:
        raise Conflict("this shift is over", "shift")
    query = "vehicle = ? AND pattern = ? AND starts_at > ? AND state = 'open' ORDER BY starts_at"
    return [shift, *(Shift.where(office.db, query, vehicle, shift.pattern, shift.starts_at) if following else ())]


def _check_hours(office: Office, starts: int, ends: int, may_be_past: bool) -> None:
    if not 0 < ends - starts <= _LONGEST_S:
        raise InputError("a shift must end after it starts, and within 7 days", "shift_end")
    if ends <= office.now and not may_be_past:
        raise InputError("the shift would be over already", "shift_end")


@contextmanager
def _as_conflict() -> Iterator[None]:
    try:
        yield
    except RidesInTheWay as error:
        names = ", ".join(map(id_of, error.ids))
        raise Conflict(f"no other place was found for these rides, so change or cancel them first: {names}") from None
    except InputError as error:
        raise Conflict(str(error), error.field) from None
