"""Handles delays and breakdowns. They have already happened, so the plan gives way to them."""

from dataclasses import replace

import numpy as np

from stp.engine import batches
from stp.engine.changing import changing_routes
from stp.engine.checks import checked_time, known_shifts
from stp.engine.state import EngineState
from stp.fleet import Fleet, Ints, compiling
from stp.fleet.operations import delays
from stp.fleet.operations.breakdowns import Displaced, receive_displaced, stop_for_good
from stp.model.event import checked_delay
from stp.model.replan import STRANDED, Replan
from stp.solvers.budget import Budget
from stp.solvers.search.replanning import lessen_lateness
from stp.travel import NEVER

_WORK, _PATIENCE = 0.12, 600
_SHARE_WHEN_EARLY = 0.2  # a vehicle that is early seldom helps, and often reports
_SHARE_AFTER_BREAKDOWN = 8
_NOBODY = np.empty(0, np.int64)


def delay(state: EngineState, vehicle_id: str, seconds: int, now: int, deadline: float) -> Replan:
    fleet, seconds = state.fleet, checked_delay(seconds)
    shifts = _finish_leg(state, vehicle_id, now, deadline)
    with changing_routes(state, fleet.now, deadline) as change:
        before, change.needs_improving = _carriers(fleet), False
        if shifts:
            delays.delay(fleet, shifts, seconds)
            if seconds < 0 or any(delays.is_behind(fleet, shift) for shift in shifts):
                _replan(state, _NOBODY, _SHARE_WHEN_EARLY if seconds < 0 else 1, deadline)
        moved = _moved(state, before)
    return Replan(_late(state), moved)


def breakdown(state: EngineState, vehicle_id: str, now: int, deadline: float) -> Replan:
    return breakdown_until(state, vehicle_id, NEVER, NEVER, now, deadline)


def breakdown_until(
    state: EngineState, vehicle_id: str, mended_at: int, most_late_s: int, now: int, deadline: float
) -> Replan:
    """Stops a vehicle until `mended_at`, and gives its rides to other vehicles.

    The shifts that start from `mended_at` on stay as they are. A ride whose pickup would be more than `most_late_s`
    late is stranded.
    """
    fleet, ahead = state.fleet, _finish_leg(state, vehicle_id, now, deadline)
    shifts = [shift for shift in ahead if fleet.roster.vehicles[shift].shift_start < mended_at]
    with changing_routes(state, fleet.now, deadline) as change:
        before, change.needs_improving = _carriers(fleet), False
        displaced = [one for shift in shifts for one in stop_for_good(fleet, shift, state.spec_of)]
        displaced.sort(key=lambda one: (not one.was_on_board, one.spec.ride.earliest_pickup))
        rides = receive_displaced(fleet, displaced)
        _place_in_time(state, rides, most_late_s, deadline)
        for one, ride in zip(displaced, rides.tolist(), strict=True):
            _enter(state, one, ride)
            before[one.spec.ride.request] = vehicle_id
        numbers = fleet.rides(rides).request[~fleet.rides(rides).is_routed].tolist()
        moved = _moved(state, before)
    return Replan(_late(state), moved, _ids(state, numbers))


def _place_in_time(state: EngineState, rides: Ints, most_late_s: int, deadline: float) -> None:
    """Places the displaced rides, except those whose pickups would be more than `most_late_s` late.

    It plans again without the rides that were too late, since they may have pushed others aside.
    """
    fleet, before, pickups = state.fleet, state.fleet.copy(), state.fleet.rides(rides).pickup
    limits = np.maximum(np.where(pickups.due < NEVER, pickups.due, pickups.earliest), fleet.now) + most_late_s
    while True:
        _replan(state, rides, _SHARE_AFTER_BREAKDOWN, deadline)
        is_too_late = fleet.rides(rides).is_routed & (fleet.rides(rides).pickup.planned > limits)
        if not is_too_late.any():
            return
        fleet.become(before)
        rides, limits = rides[~is_too_late], limits[~is_too_late]


def _finish_leg(state: EngineState, vehicle_id: str, now: int, deadline: float) -> list[int]:
    """Moves the clock, fixes the leg that the vehicle is on, and returns its shifts that are not over."""
    now, shifts = checked_time(state, now), known_shifts(state.fleet, vehicle_id)
    compiling.load("replanning")
    batches.run_due(state, now, deadline)
    state.fleet.advance(now)
    if shifts := delays.shifts_ahead(state.fleet, shifts):
        delays.finish_leg(state.fleet, shifts[0])
    return shifts


def _carriers(fleet: Fleet) -> dict[int, str]:
    """Returns the id of the vehicle of each ride that is not picked up yet, by the number of the request."""
    rides = fleet.rides(fleet.movable())
    pairs = zip(rides.request.tolist(), rides.vehicle.tolist(), strict=True)
    return {number: fleet.roster.ids[shift] for number, shift in pairs if number >= 0}


def _replan(state: EngineState, waiting: Ints, share: float, deadline: float) -> None:
    effort, seed = share * state.options.effort, state.options.seed + state.fleet.now
    lessen_lateness(state.fleet, waiting, seed, Budget(_WORK * effort, deadline), _PATIENCE * effort)


def _enter(state: EngineState, displaced: Displaced, ride: int) -> None:
    """Enters in the ledger what has become of a displaced ride.

    A rider who waits at the roadside is promised the time now planned, so that no later ride puts that off.
    """
    number, view = displaced.spec.ride.request, state.fleet.rides(ride)
    entry = state.ledger.entry(number)
    entry = entry._replace(request=replace(entry.request, assigned_to=None))
    if not view.is_routed:
        entry = entry._replace(outcome=entry.outcome._replace(reason=STRANDED))
    elif displaced.was_on_board:
        entry = entry._replace(has_boarded=True)
        state.fleet.narrow_window(ride, -NEVER, int(view.pickup.planned))
    state.ledger.replace(number, entry)


def _moved(state: EngineState, before: dict[int, str]) -> tuple[str, ...]:
    """Returns the ids of the requests that are now with another vehicle than `before`."""
    carriers = _carriers(state.fleet)
    return _ids(state, [number for number in carriers if carriers[number] != before[number]])


def _late(state: EngineState) -> dict[str, int]:
    late = delays.late_rides(state.fleet)
    return {state.ledger.entry(number).request.id: seconds for number, seconds in late.items()}


def _ids(state: EngineState, numbers: list[int]) -> tuple[str, ...]:
    return tuple(state.ledger.entry(number).request.id for number in sorted(numbers))
