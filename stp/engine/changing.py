"""Provides the frame around every call that may change the routes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from stp.engine import batches, recovery
from stp.engine.reoptimisation import make_way, reoptimise
from stp.engine.state import EngineState
from stp.fleet.operations.tracking import overdue_shifts


@dataclass
class RouteChange:
    """The call inside the frame says here what has come of it."""

    is_made: bool = True
    search: recovery.Search = recovery.AFTER_CHANGE  # for a better plan for the late and the stranded rides
    needs_improving: bool = True  # whether to search for cheaper routes too


@contextmanager
def changing_routes(state: EngineState, now: int, deadline: float) -> Iterator[RouteChange]:
    """Catches up with the clock before the change, and afterwards lets all who wait gain from it.

    Late and stranded rides come first, then the pending requests, and then the costs. After an exception it does
    nothing, since the transaction is then rolled back.
    """
    catch_up(state, now, deadline)
    yield (change := RouteChange())
    if change.is_made:
        recovery.recover(state, change.search, deadline)
        batches.wake(state)
    reoptimise(state, change.is_made and change.needs_improving, deadline)


def catch_up(state: EngineState, now: int, deadline: float) -> None:
    """Brings the state to the point at which something can be decided at `now`."""
    batches.run_due(state, now, deadline)
    make_way(state, now, deadline)
    state.now = now


def move_clock(state: EngineState, now: int, deadline: float) -> list[int]:
    """Moves the clock when nothing is to be decided, and returns the numbers of the requests that batches answer."""
    answered = batches.run_due(state, now, deadline)
    state.fleet.advance(now)
    if state.needs_recovery or (state.fleet.is_disrupted and overdue_shifts(state.fleet)):
        make_way(state, now, deadline)
        reoptimise(state, False, deadline)
    state.now = now
    return answered
