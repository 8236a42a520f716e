"""Vehicles whose stops are done only when their drivers say so."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.operations.delays import relax_timed, retime
from stp.fleet.route import head_of
from stp.kernel.data.state import AT_STOP, AWAITED, REPORTED, UNTRACKED
from stp.kernel.realtime import delays
from stp.kernel.route import checkpoint, waiting

__all__ = ["AT_STOP", "AWAITED", "REPORTED", "UNTRACKED"]

_STEP_S = 60  # by which an estimate slides, so that not every call has to plan anew
_LONGEST_OVERTIME_S = 6 * 3_600  # after which a driver is taken to have gone home without a last report


def tracking_of(fleet: Fleet, shift: int) -> int:
    return int(fleet.state.vehicles["tracking"][shift])


def set_tracking(fleet: Fleet, shift: int, tracking: int) -> None:
    fleet.state.vehicles["tracking"][shift] = tracking
    fleet.is_disrupted = True
    checkpoint.touch(fleet.state, shift)


def is_any_tracked(fleet: Fleet) -> bool:
    return bool(fleet.state.vehicles["tracking"].any())


def overdue_shifts(fleet: Fleet) -> list[int]:
    """Returns those whose head should be done by now, and has not been reported."""
    awaited = np.flatnonzero(fleet.state.vehicles["tracking"] >= AWAITED)
    return awaited[fleet.stops(head_of(awaited)).finished < fleet.now].tolist()


def advance_tracked(fleet: Fleet, now: int) -> bool:
    """Moves the clock, and puts off each stop that is overdue to the next full minute. Says whether any was."""
    fleet.advance(now)
    if not (fleet.is_disrupted and (overdue := overdue_shifts(fleet))):
        return False
    for shift in overdue:
        if now >= _tracked_until(fleet, shift):
            set_tracking(fleet, shift, UNTRACKED)
        else:
            delays.await_until(fleet.state, shift, (now // _STEP_S + 1) * _STEP_S)
            relax_timed(fleet, shift)
    waiting.plan_times(fleet.state)
    fleet.advance(now)
    return True


def put_off_if_overdue(fleet: Fleet, shift: int) -> int:
    """Catches up with the clock, and returns the seconds by which that has put off this shift's head."""
    fleet.advance(fleet.now)
    was_due = int(fleet.shifts(shift).head.finished)
    is_overdue = shift in overdue_shifts(fleet)
    advance_tracked(fleet, fleet.now)
    return int(fleet.shifts(shift).head.finished) - was_due if is_overdue else 0


def put_off_arrival(fleet: Fleet, shift: int, seconds: int) -> None:
    """Delays a vehicle that has not reported its arrival at its head, even if the plan has it there already."""
    delays.await_until(fleet.state, shift, int(fleet.state.stops["start"][head_of(shift)]) + seconds)
    retime(fleet, shift)


def _tracked_until(fleet: Fleet, shift: int) -> int:
    """Returns until when a shift's reports are waited for. That ends at once if a later shift has begun to report."""
    vehicles, own = fleet.roster.vehicles, fleet.roster.vehicles[shift]
    later = [at for at in fleet.roster.shifts_of(own.id) if vehicles[at].shift_start > own.shift_start]
    if any(tracking_of(fleet, at) != UNTRACKED for at in later):
        return fleet.now
    return own.shift_end + _LONGEST_OVERTIME_S


@contextmanager
def clock_at(fleet: Fleet, time: int) -> Iterator[None]:
    """Turns the clock back, so that one route can be put right as it was then. `advance_tracked` must follow.

    The other routes are not disturbed by that, since none of their open stops has been left for even now.
    """
    now = fleet.now
    fleet.state.counters["now"] = min(time, now)
    try:
        yield
    finally:
        fleet.state.counters["now"] = now
