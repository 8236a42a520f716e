"""Refusing the calls that do not fit the state."""

from collections.abc import Sequence

from stp.engine.state import State
from stp.errors import InputError, whole
from stp.fleet import Fleet
from stp.model import Request, Vehicle
from stp.model.objective import check_vehicle_for
from stp.model.scenario import check_request
from stp.model.vehicle import MOST_VEHICLES, check_fleet


def checked_time(state: State, now: object) -> int:
    time = whole(now, "now")
    if state.now is not None and time < state.now:
        raise InputError(f"the clock cannot run backwards: now is {time}, after a call at {state.now}", "now")
    return time


def known_number(state: State, request_id: str) -> int:
    number = state.ledger.number(request_id) if isinstance(request_id, str) else None
    if number is None:
        raise InputError(f"there is no request {request_id!r}", "id")
    return number


def checked_request(state: State, request: Request, now: int | None) -> int:
    """Returns the time of the call."""
    fleet = state.fleet
    check_request(fleet.network, fleet.roster.numbers, request, fleet.objective)
    if state.ledger.number(request.id) is not None:
        raise InputError(f"request id {request.id!r} is repeated: it has been decided already", "id")
    return _time_of(state, request, request.booked_at if now is None else now)


def checked_inquiry(state: State, request: Request, now: int | None) -> int:
    """Like `checked_request`, but one may ask about a request that was rejected, and by default at the present time."""
    fleet = state.fleet
    check_request(fleet.network, fleet.roster.numbers, request, fleet.objective)
    if (number := state.ledger.number(request.id)) is not None:
        entry = state.ledger.entry(number)
        if entry.outcome.status == "accepted" and not entry.is_cancelled:
            raise InputError(f"request {request.id!r} has been accepted already", "id")
    if now is None:
        now = max((time for time in (request.booked_at, state.now) if time is not None), default=None)
    return _time_of(state, request, now)


def _time_of(state: State, request: Request, now: int | None) -> int:
    if now is None:
        raise InputError(f"request {request.id!r} has no booked_at, so pass now", "now")
    return checked_time(state, now)


def check_joining(fleet: Fleet, vehicles: Sequence[Vehicle]) -> None:
    check_fleet(fleet.network, vehicles)
    for vehicle in vehicles:
        check_vehicle_for(fleet.objective, vehicle)
        if vehicle.id in fleet.roster.numbers:
            raise InputError(f"vehicle id {vehicle.id!r} is repeated", "id")
    whole(fleet.size + len(vehicles), "the number of vehicles", 1, MOST_VEHICLES)


def vehicle_in_service(fleet: Fleet, vehicle_id: str) -> int:
    vehicle = fleet.roster.numbers.get(vehicle_id) if isinstance(vehicle_id, str) else None
    if vehicle is None or fleet.shifts(vehicle).is_retired:
        raise InputError(f"there is no vehicle {vehicle_id!r} in service", "id")
    return vehicle
