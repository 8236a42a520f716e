"""Only an operator makes these calls. `Transactions` runs each of them, and undoes one that raises."""

from dataclasses import replace

from stp.engine.changing import changing_routes
from stp.engine.checks import checked_time
from stp.engine.correcting import take_back
from stp.engine.state import EngineState
from stp.errors import InputError
from stp.fleet.operations import corrections, retiring
from stp.fleet.operations.breakdowns import stop_for_good
from stp.model import Vehicle
from stp.model.vehicle import check_fleet, check_together


class RidesInTheWay(InputError):
    """A shift cannot be changed, because no other place was found for the rides with these `ids`."""

    def __init__(self, ids: list[str]) -> None:
        super().__init__(f"no other place was found for these rides: {', '.join(ids)}", "shift")
        self.ids = ids


def release(state: EngineState, request_id: str, now: int, deadline: float) -> None:
    """Cancels a ride, even if the clock has its rider on board or the engine has since forgotten it."""
    now, number = checked_time(state, now), state.ledger.number(request_id)
    if number is None:
        return
    with changing_routes(state, now, deadline):
        if number in state.stranded or state.fleet.ride_of_request(number) is not None:
            take_back(state, number)
        state.ledger.replace(number, state.ledger.entry(number)._replace(is_cancelled=True))


def change_hours(state: EngineState, shift: int, starts: int, ends: int, now: int, deadline: float) -> Vehicle:
    """Gives a shift other hours, places again the rides that no longer fit, and returns the changed shift."""
    with changing_routes(state, checked_time(state, now), deadline):
        fleet, old = state.fleet, state.fleet.roster.vehicles[shift]
        changed = replace(old, shift_start=starts if starts == old.shift_start else max(starts, now), shift_end=ends)
        others = [at for at in fleet.roster.shifts_of(old.id) if at != shift and not fleet.shifts(at).is_retired]
        check_fleet(fleet.network, [changed], fleet.driving.traffic)
        check_together([changed, *(fleet.roster.vehicles[at] for at in others)])
        corrections.set_hours(fleet, shift, changed)
        if not fleet.set_routes([fleet.route(shift)]):
            _place_again(state, _take_out_rides(state, shift), deadline)
    return changed


def end_shift(state: EngineState, shift: int, now: int, deadline: float) -> int:
    """Ends a shift once the riders on board have arrived, and returns that time.

    The rides that it has yet to pick up go to other shifts.
    """
    with changing_routes(state, checked_time(state, now), deadline):
        fleet = state.fleet
        rides = _take_out_rides(state, shift) if corrections.waiting_rides(fleet, shift) else []
        if corrections.has_begun(fleet, shift):
            retiring.retire(fleet, [shift], 0)
        else:
            stop_for_good(fleet, shift)
        _place_again(state, rides, deadline)
    return int(fleet.shifts(shift).ends_at)


def _take_out_rides(state: EngineState, shift: int) -> list[int]:
    rides = corrections.waiting_rides(state.fleet, shift)
    if not state.fleet.set_routes([state.fleet.route(shift).without(*rides)]):
        raise InputError("the vehicle is on its way to its end, or could not finish what it has begun in time", "shift")
    return rides


def _place_again(state: EngineState, rides: list[int], deadline: float) -> None:
    fleet = state.fleet
    left = [ride for ride in rides if state.strategy.decide(fleet, ride, deadline).status != "accepted"]
    if left:
        raise RidesInTheWay([state.ledger.entry(int(fleet.rides(ride).request)).request.id for ride in left])
