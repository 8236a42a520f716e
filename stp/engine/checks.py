"""Refuses the calls that do not fit the state."""

from collections.abc import Sequence
from dataclasses import replace

from stp.engine.state import EngineState
from stp.errors import InputError, suggestion, whole
from stp.fleet import Fleet
from stp.model import Request, Vehicle
from stp.model.objective import check_vehicle_for
from stp.model.scenario import check_request
from stp.model.times import moment
from stp.model.vehicle import MOST_SKILLS, MOST_VEHICLES, check_fleet, check_together


def checked_time(state: EngineState, now: object) -> int:
    time = moment(now, "now")
    if state.now is not None and time < state.now:
        raise InputError(f"the clock cannot run backwards: now is {time}, after a call at {state.now}", "now")
    return time


def known_number(state: EngineState, request_id: str) -> int:
    number = state.ledger.number(request_id) if isinstance(request_id, str) else None
    if number is None:
        raise InputError(f"there is no request {request_id!r}", "id")
    return number


def ride_before_boarding(state: EngineState, number: int, action: str) -> int:
    """Returns an accepted request's ride, or raises `InputError` if it is too late to cancel or change it."""
    entry, ride = state.ledger.entry(number), state.fleet.ride_of_request(number)
    if ride is None or entry.roadside or state.fleet.now > state.fleet.rides(ride).boarded_at:
        raise InputError(f"request {entry.request.id!r} cannot be {action}: it has been picked up", "id")
    return ride


def checked_request(state: EngineState, request: Request, now: int | None) -> int:
    """Checks a new request, and returns the time of the call."""
    fleet = state.fleet
    check_request(fleet.network, fleet.roster.numbers, request, fleet.objective)
    if state.ledger.number(request.id) is not None:
        raise InputError(f"request id {request.id!r} is repeated: it has been decided already", "id")
    return _time_of(state, request, request.booked_at if now is None else now)


def checked_inquiry(state: EngineState, request: Request, now: int | None) -> int:
    """Checks a request that is only asked about, and returns the time of the call.

    Unlike a new request, it may have been rejected or cancelled before. The time is by default its `booked_at` or the
    present time, whichever is later.
    """
    fleet = state.fleet
    check_request(fleet.network, fleet.roster.numbers, request, fleet.objective)
    if (number := state.ledger.number(request.id)) is not None:
        entry = state.ledger.entry(number)
        if entry.outcome.status == "accepted" and not entry.is_cancelled:
            raise InputError(f"request {request.id!r} has been accepted already", "id")
    if now is None:
        now = max((time for time in (request.booked_at, state.now) if time is not None), default=None)
    return _time_of(state, request, now)


def _time_of(state: EngineState, request: Request, now: int | None) -> int:
    if now is None:
        raise InputError(f"request {request.id!r} has no booked_at, so pass now", "now")
    return checked_time(state, now)


def check_joining(fleet: Fleet, vehicles: Sequence[Vehicle]) -> None:
    check_fleet(fleet.network, vehicles, fleet.driving.traffic)
    for vehicle in vehicles:
        check_vehicle_for(fleet.objective, vehicle)
    known = [
        shift
        for name in {vehicle.id for vehicle in vehicles} & fleet.roster.numbers.keys()
        for shift in _shifts_as_they_are(fleet, name)
    ]
    check_together([*known, *vehicles])
    if len({*fleet.roster.skills, *(skill for vehicle in vehicles for skill in vehicle.skills)}) > MOST_SKILLS:
        raise InputError(f"a fleet may have at most {MOST_SKILLS} different skills", "skills")
    whole(fleet.size + len(vehicles), "the number of vehicles", 1, MOST_VEHICLES)


def _shifts_as_they_are(fleet: Fleet, vehicle_id: str) -> list[Vehicle]:
    """Returns a vehicle's shifts, in which a retired one ends when its work does, and is left out if it has none."""
    shifts = []
    for number in fleet.roster.shifts_of(vehicle_id):
        given, view = fleet.roster.vehicles[number], fleet.shifts(number)
        if not view.is_retired:
            shifts.append(given)
        elif view.ends_at > given.shift_start:
            shifts.append(replace(given, shift_end=int(view.ends_at)))
    return shifts


def known_shifts(fleet: Fleet, vehicle_id: str) -> list[int]:
    if not isinstance(vehicle_id, str) or vehicle_id not in fleet.roster.numbers:
        hint = suggestion(vehicle_id, fleet.roster.numbers) if fleet.size <= 2_000 else ""
        raise InputError(f"there is no vehicle {vehicle_id!r}{hint}", "vehicle_id")
    return fleet.roster.shifts_of(vehicle_id)


def shifts_in_service(fleet: Fleet, vehicle_id: str) -> list[int]:
    shifts = fleet.roster.shifts_of(vehicle_id) if isinstance(vehicle_id, str) else []
    if not (shifts := [shift for shift in shifts if not fleet.shifts(shift).is_retired]):
        raise InputError(f"there is no vehicle {vehicle_id!r} in service", "id")
    return shifts
