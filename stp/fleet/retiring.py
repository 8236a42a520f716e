"""Taking a vehicle out of service."""

from stp.fleet.fleet import Fleet
from stp.fleet.route import tail_of
from stp.kernel import checkpoint
from stp.kernel.state import MANY, NONE


def retire(fleet: Fleet, vehicle: int, first_refused: int) -> int:
    """It takes no request from that number on, and hands over what it can. Returns the new end of its shift."""
    fleet.state.counters["has_rules"] = True
    _close(fleet, vehicle, first_refused)
    for ride in fleet.route(vehicle).rides:
        if not fleet.rides(ride).is_break:
            _hand_over(fleet, vehicle, ride, first_refused)
    _drop_needless_breaks(fleet, vehicle)
    if fleet.set_routes([fleet.route(vehicle)]):  # if not, it is on its way to its end already
        fleet.state.stops["latest"][tail_of(vehicle)] = fleet.shifts(vehicle).tail.soonest
        fleet.set_routes([fleet.route(vehicle)])
    fleet.state.vehicles["shift_end"][vehicle] = fleet.shifts(vehicle).ends_at
    return int(fleet.shifts(vehicle).ends_at)


def _close(fleet: Fleet, vehicle: int, first_refused: int) -> None:
    fleet.state.vehicles["closed_from"][vehicle] = first_refused
    checkpoint.touch(fleet.state, vehicle)


def _hand_over(fleet: Fleet, vehicle: int, ride: int, first_refused: int) -> None:
    trial = fleet.copy()
    if trial.set_routes([trial.route(vehicle).without(ride)]):
        _close(trial, vehicle, -MANY)
        if trial.insert(ride)[0] != NONE:
            _close(trial, vehicle, first_refused)
            fleet.become(trial)


def _drop_needless_breaks(fleet: Fleet, vehicle: int) -> None:
    """A driver keeps each break that must begin before the vehicle has finished."""
    route = fleet.route(vehicle)
    needless = [ride for ride in route.rides if fleet.rides(ride).is_break]
    while needless:
        trial = fleet.copy()
        if not trial.set_routes([route.without(*needless)]):
            return
        owed = [ride for ride in needless if trial.rides(ride).pickup.latest < trial.shifts(vehicle).tail.soonest]
        if not owed:
            return fleet.become(trial)
        needless = [ride for ride in needless if ride not in owed]
