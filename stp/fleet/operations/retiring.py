"""Takes a vehicle out of service."""

from collections.abc import Sequence

from stp.fleet.fleet import Fleet
from stp.fleet.route import tail_of
from stp.kernel.data.state import MANY, NONE
from stp.kernel.route import checkpoint


def retire(fleet: Fleet, shifts: Sequence[int], first_refused: int) -> int:
    """Retires a vehicle's shifts, and returns when their work now ends.

    They take no request from the number `first_refused` on, and hand over the rides that fit elsewhere.
    """
    fleet.state.counters["has_rules"] = True
    for shift in shifts:
        _close(fleet, shift, first_refused)
    ends = {shift: _wind_down(fleet, shift, shifts, first_refused) for shift in shifts}
    is_working = [
        shift for shift in shifts if fleet.route(shift).stops or fleet.roster.vehicles[shift].shift_start <= fleet.now
    ]
    return max(map(ends.__getitem__, is_working), default=min(ends.values()))


def _wind_down(fleet: Fleet, vehicle: int, shifts: Sequence[int], first_refused: int) -> int:
    """Hands over what it can of a shift's rides, ends the shift as soon as its route allows, and returns when."""
    for ride in fleet.route(vehicle).rides:
        if not fleet.rides(ride).is_break:
            _hand_over(fleet, vehicle, ride, shifts, first_refused)
    _drop_needless_breaks(fleet, vehicle)
    if fleet.set_routes([fleet.route(vehicle)]):  # if not, it is on its way to its end already
        tail = fleet.state.stops[tail_of(vehicle)]
        tail["latest"], tail["due"] = tail["start"], min(tail["due"], tail["start"])
        fleet.set_routes([fleet.route(vehicle)])
    record, shift = fleet.state.vehicles[vehicle], fleet.shifts(vehicle)
    record["shift_end"], record["due_end"] = shift.ends_at, shift.tail.due
    return int(fleet.shifts(vehicle).ends_at)


def _close(fleet: Fleet, vehicle: int, first_refused: int) -> None:
    """Makes the shift refuse every request from the number `first_refused` on."""
    fleet.state.vehicles["closed_from"][vehicle] = first_refused
    checkpoint.touch(fleet.state, vehicle)


def _hand_over(fleet: Fleet, vehicle: int, ride: int, shifts: Sequence[int], first_refused: int) -> None:
    """Moves a ride into the route of a vehicle that is not retiring, if it fits into one."""
    trial = fleet.copy()
    if trial.set_routes([trial.route(vehicle).without(ride)]):
        for shift in shifts:
            _close(trial, shift, -MANY)
        if trial.insert(ride)[0] != NONE:
            for shift in shifts:
                _close(trial, shift, first_refused)
            fleet.become(trial)


def _drop_needless_breaks(fleet: Fleet, vehicle: int) -> None:
    """Drops the breaks that are no longer owed. A driver keeps each one that must begin before the work is done."""
    route = fleet.route(vehicle)
    needless = [ride for ride in route.rides if fleet.rides(ride).is_break]
    while needless:
        trial = fleet.copy()
        if not trial.set_routes([route.without(*needless)]):
            return
        owed = [ride for ride in needless if trial.rides(ride).pickup.due < trial.shifts(vehicle).tail.soonest]
        if not owed:
            return fleet.become(trial)
        needless = [ride for ride in needless if ride not in owed]
