"""Provides the frame around every call that may change the routes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from stp.engine import batches
from stp.engine.reoptimisation import make_way, reoptimise
from stp.engine.state import EngineState


@dataclass
class RouteChange:
    """The call inside the frame says here what has come of it."""

    is_made: bool = True
    needs_improving: bool = True  # false if the call has searched for the best routes by itself


@contextmanager
def changing_routes(state: EngineState, now: int, deadline: float) -> Iterator[RouteChange]:
    """Catches up with the clock before the change, and afterwards tells the pending requests and reoptimises.

    After an exception it does nothing, since the transaction is then rolled back.
    """
    catch_up(state, now, deadline)
    yield (change := RouteChange())
    if change.is_made:
        batches.wake(state)
    reoptimise(state, change.is_made and change.needs_improving, deadline)


def catch_up(state: EngineState, now: int, deadline: float) -> None:
    """Brings the state to the point at which something can be decided at `now`."""
    batches.run_due(state, now, deadline)
    make_way(state, now)
    state.now = now
