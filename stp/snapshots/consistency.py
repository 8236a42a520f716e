"""Refusing a snapshot that contradicts itself."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from stp.errors import InputError, suggestion, whole
from stp.model import Objective, Request
from stp.model.scenario import check_requests
from stp.model.vehicle import MOST_VEHICLES, check_together, places_of
from stp.model.vehicle_state import VehicleState
from stp.travel import Network, atlas_of


def check_consistent(
    network: Network,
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
    for field in ("on_board", "plan"):
        for name in getattr(state, field):
            if name not in by_id:
                raise InputError(
                    f"{field} names {name!r}, which is none of the requests{suggestion(name, by_id)}", field
                )
            if (other := carriers.setdefault(name, state)) is not state:
                raise InputError(f"request {name!r} is in two vehicles: this one and {other.vehicle.id!r}", field)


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
