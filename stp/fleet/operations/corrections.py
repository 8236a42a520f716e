"""Applies an operator's corrections to a shift's hours."""

from stp.errors import InputError
from stp.fleet.fleet import Fleet
from stp.fleet.route import head_of, tail_of
from stp.kernel.data.state import START
from stp.kernel.route import checkpoint
from stp.model import Vehicle


def has_begun(fleet: Fleet, shift: int) -> bool:
    """Says whether the shift's vehicle has left for a stop."""
    return bool(fleet.state.stops["kind"][head_of(shift)] != START)


def set_hours(fleet: Fleet, shift: int, changed: Vehicle) -> None:
    """Gives a shift the hours of `changed`. The caller must then set its route again."""
    old, head, tail = fleet.roster.vehicles[shift], fleet.state.stops[head_of(shift)], fleet.state.stops[tail_of(shift)]
    if changed.shift_start != old.shift_start:
        if has_begun(fleet, shift):
            raise InputError("the vehicle has set out, so the start of its shift cannot change", "shift_start")
        for field in ("start", "planned", "departs", "earliest"):
            head[field] = changed.shift_start
    if changed.shift_end != old.shift_end:
        if old.max_route_s is not None and has_begun(fleet, shift) and changed.shift_end > tail["due"]:
            raise InputError("its route has a limit and has begun, so the shift cannot be extended", "shift_end")
        record = fleet.state.vehicles[shift]
        tail["latest"] = tail["due"] = record["shift_end"] = record["due_end"] = changed.shift_end
    vehicles = fleet.roster.vehicles
    fleet.roster = fleet.roster._replace(vehicles=(*vehicles[:shift], changed, *vehicles[shift + 1 :]))
    checkpoint.touch(fleet.state, shift)


def waiting_rides(fleet: Fleet, shift: int) -> list[int]:
    """Returns the rides of the shift's route that could go in another, in the order of their pickups."""
    return [ride for ride in fleet.route(shift).rides if not fleet.rides(ride).is_break]
