"""Refusing a snapshot that contradicts itself."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from operator import attrgetter

from stp.errors import InputError, suggestion, whole
from stp.model import Objective, Request
from stp.model.request import TIME_FIELDS
from stp.model.scenario import check_requests
from stp.model.vehicle import MOST_VEHICLES, check_together, places_of
from stp.model.vehicle_state import VehicleState, break_positions
from stp.travel import Network, atlas_of

_PROMISED_FIELDS = (
    *TIME_FIELDS[1:],
    "max_ride_s",
    "origin",
    "budget",
)  # in which a promise may differ from its request
_other_fields = attrgetter(*(field.name for field in fields(Request) if field.name not in _PROMISED_FIELDS))


def as_asked(promised: Request, original: Request) -> Request:
    """Returns the original request, with any change that has been made to the ride itself, such as to its party."""
    if _other_fields(promised) == _other_fields(original):
        return original
    return replace(promised, **{field: getattr(original, field) for field in _PROMISED_FIELDS})


def check_consistent(
    network: Network,
    now: int,
    states: Sequence[VehicleState],
    requests: Sequence[Request],
    pending: Sequence[Request],
    objective: Objective,
) -> None:
    """A plan that merely breaks a promise is no contradiction; `validate` names those."""
    vehicles = [state.vehicle for state in states]
    whole(len(vehicles), "the number of vehicles", 0, MOST_VEHICLES)
    check_together(vehicles)
    check_requests(network, vehicles, [*requests, *pending], objective)
    by_id, carriers = {request.id: request for request in requests}, dict[str, VehicleState]()
    for state in states:
        try:
            _check_places(network, state)
            _check_riders(state, by_id, carriers)
            check_load(state, by_id)
            _check_boarding(state, now)
            _check_breaks(state)
        except InputError as error:
            raise InputError(f"vehicle {state.vehicle.id!r}: {error}", error.field) from None
    closed = sorted((set(state.only_for) for state in states if state.only_for is not None), key=len)
    if not all(earlier <= later for earlier, later in pairwise(closed)):
        raise InputError(
            "only_for must name the requests made before a vehicle retired, "
            "so of any two such lists one must hold the other",
            "only_for",
        )


def _check_places(network: Network, state: VehicleState) -> None:
    atlas = atlas_of(network)
    for place in {
        state.place,
        *places_of(state.vehicle),
        *(pause.place for pause in state.breaks or () if pause.place),
    }:
        atlas.check(place, "place")


def _check_riders(state: VehicleState, by_id: Mapping[str, Request], carriers: dict[str, VehicleState]) -> None:
    """`carriers` gathers the state that has each ride."""
    for field in ("on_board", "plan", "only_for"):
        for name in getattr(state, field) or ():
            if name not in by_id:
                raise InputError(
                    f"{field} names {name!r}, which is none of the requests{suggestion(name, by_id)}", field
                )
            if field != "only_for" and (other := carriers.setdefault(name, state)) is not state:
                if other.vehicle.id == state.vehicle.id:
                    raise InputError(f"request {name!r} is in two of its shifts", field)
                raise InputError(f"request {name!r} is in two vehicles: this one and {other.vehicle.id!r}", field)


def _check_boarding(state: VehicleState, now: int) -> None:
    for name, boarded_at in state.on_board.items():
        if boarded_at > (free_at := max(state.free_at, state.vehicle.shift_start, now)):
            raise InputError(
                f"the pickup of request {name!r} ends at {boarded_at}, so it cannot be free at {free_at}", "free_at"
            )


def _check_breaks(state: VehicleState) -> None:
    """Each break to come must be the vehicle's own. Only one that may be taken anywhere can have got a place."""
    if not state.breaks:
        return
    for position, pause in zip(break_positions(state.vehicle, state.breaks), state.breaks, strict=True):
        own = state.vehicle.breaks[position]
        if pause != own and not (own.anywhere and pause.place is not None and pause.latest == own.latest):
            raise InputError(
                f"the break from {pause.earliest} differs from its own; change it in the vehicle", "breaks"
            )


def check_load(state: VehicleState, by_id: Mapping[str, Request]) -> None:
    """Refuses more on board than the vehicle can carry."""
    if not state.on_board:
        return
    riders, vehicle = [by_id[name] for name in state.on_board], state.vehicle
    wheelchairs, parties = sum(one.wheelchairs for one in riders), sum(not one.parcel for one in riders)
    for what, used, room in (
        ("seats", sum(one.passengers for one in riders) - wheelchairs, vehicle.seats),
        ("wheelchair places", wheelchairs, vehicle.wheelchairs),
        ("weight", sum(one.weight for one in riders), vehicle.max_weight),
        ("parties", parties, vehicle.max_parties),
    ):
        if room is not None and used > room:
            names = ", ".join(map(repr, state.on_board))
            raise InputError(
                f"more is on board than it has room for: {names} need {used} of its {room} {what}", "on_board"
            )
    if parties > 1 and (private := [one.id for one in riders if one.private]):
        raise InputError(f"request {private[0]!r} is private, but another party is on board", "on_board")
